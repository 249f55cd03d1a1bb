"""The open outages of a chain or network, as a table."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from stream_app.cli.output import Column, write_table, write_text
from stream_app.planner.chains.views import OutageView
from stream_app.planner.networks.views import NetworkOutageView

Outage = TypeVar("Outage", OutageView, NetworkOutageView)

_COLUMNS = [
    Column("outage_id", "Open outage"),
    Column("out", "Out"),
    Column("started_at", "Since", may_fold=False),
    Column("ends_at", "Until", may_fold=False),
    Column("note", ""),
]


def write_open_outages(outages: Iterable[Outage], what_is_out: Callable[[Outage], str]) -> None:
    if rows := [_row(outage, what_is_out(outage)) for outage in outages if outage.status == "open"]:
        write_text("")
        write_table(_COLUMNS, rows)


def _row(outage: OutageView | NetworkOutageView, out: str) -> dict[str, str]:
    notes = {"end assumed": outage.end_assumed, "past its end": outage.past_estimated_end}
    return {
        "outage_id": outage.outage_id,
        "out": out,
        "started_at": f"{outage.started_at:%Y-%m-%d}",
        "ends_at": f"{outage.ends_at:%Y-%m-%d}",
        "note": ", ".join(note for note, applies in notes.items() if applies),
    }
