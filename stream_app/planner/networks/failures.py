"""Tells the user why the solver gave up on a network."""

from collections.abc import Iterator
from contextlib import contextmanager

from stream_app.errors import Rejected, shown
from stream_app.messages.network import Network
from stream_app.messages.network_checks import PARTS
from stream_app.model.network.solver import NotSolved, OverWorkLimit


@contextmanager
def solver_failures_rejected(network: Network, subject: str = "The solver") -> Iterator[None]:
    try:
        yield
    except OverWorkLimit as error:
        raise Rejected("over_limit", f"{subject} {error}. Nothing has changed. Use fewer, longer periods.") from None
    except NotSolved as error:
        raise Rejected("not_solved", f"{subject} {error}. Nothing has changed.{_extremes(network)}") from None


def _extremes(network: Network) -> str:
    numbers = [
        (value, f"{field} of {shown(row.id)}")
        for part in PARTS
        for row in getattr(network, part)
        for field, value in (*row, *((f"inputs.{name}", units) for name, units in getattr(row, "inputs", {}).items()))
        if isinstance(value, float) and value
    ]
    if not numbers:
        return ""
    least, most = (f"{value:g} ({place})" for value, place in (min(numbers), max(numbers)))
    return f" The numbers run from {least} to {most}. Count those items in units that bring them closer."
