"""Published plans of either kind, in each output format."""

import json
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, islice
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

from stream_app.cli import chain_plans, network_plans
from stream_app.cli.output import Format, resolve, say, write_csv, write_line, write_text

Fields = dict[str, Any]

_ROWS_PER_TABLE = 200
_SPOOLED_IN_MEMORY = 16_000_000


class _Kind(NamedTuple):
    csv_keys: list[str]
    csv_rows: Callable[[Fields], Iterator[Fields]]
    write_detail: Callable[[Fields], None]
    write_summaries: Callable[[list[Fields]], None]
    footnotes: Callable[[list[Fields]], list[str]]


_KINDS = _CHAIN, _NETWORK = [
    _Kind(module.CSV_KEYS, module.csv_rows, module.write_detail, module.write_summaries, module.footnotes)
    for module in (chain_plans, network_plans)
]


def write_plans(
    plans: Iterable[bytes], chosen: Format | None, *, detail: bool = False, live: bool = False, one_chain: bool = False
) -> None:
    """With `live`, each plan shows as soon as it comes. `one_chain` promises that all are of one kind."""
    if live:
        plans = _flushing(plans)
    match resolve(chosen):
        case Format.jsonl:
            for plan in plans:
                write_line(plan)
        case Format.csv if live or one_chain:
            _write_csv_of_one_kind(map(json.loads, plans), as_the_first=one_chain)
        case Format.csv:
            _write_csv(map(json.loads, plans))
        case Format.table if detail or live:
            for fields in map(json.loads, plans):
                _kind_of(fields).write_detail(fields)
        case Format.table:
            _write_summaries(map(json.loads, plans))


def noting_unused_policy(plans: Iterable[bytes], policy: str | None) -> Iterator[bytes]:
    """Passes the plans on, and says so if `--policy` was given and one of them is a network's."""
    plans = iter(plans)
    for plan in plans if policy else ():
        yield plan
        if _kind_of(json.loads(plan)) is _NETWORK:
            say("--policy works only on a chain of the paper's kind. Networks are planned as usual.")
            break
    yield from plans


def _kind_of(plan: Fields) -> _Kind:
    return _NETWORK if "orders" in plan else _CHAIN


def _flushing(plans: Iterable[bytes]) -> Iterator[bytes]:
    for plan in plans:
        yield plan
        sys.stdout.flush()


def _write_summaries(plans: Iterator[Fields]) -> None:
    """A table for each kind, a page at a time."""
    footnotes: dict[str, None] = {}
    # A large network's tables take megabytes, and a summary shows none of them.
    heads = (plan | dict.fromkeys(plan.keys() & network_plans.TABLES) for plan in plans)
    while page := list(islice(heads, _ROWS_PER_TABLE)):
        for kind in _KINDS:
            if of_kind := [plan for plan in page if _kind_of(plan) is kind]:
                if footnotes:
                    write_text("")
                kind.write_summaries(of_kind)
                footnotes |= dict.fromkeys(kind.footnotes(of_kind))
    if not footnotes:
        say("No plans.")
    for footnote in footnotes:
        write_text(footnote, "dim")


def _write_csv(plans: Iterator[Fields]) -> None:
    """The columns depend on which kinds there are, so the plans are put aside until the last has come."""
    present, count = [], 0
    with SpooledTemporaryFile(_SPOOLED_IN_MEMORY) as spool:
        for plan in plans:
            pickle.dump(plan, spool)
            count += 1
            if _kind_of(plan) not in present:
                present.append(_kind_of(plan))
        spool.seek(0)
        keys = [key for kind in _KINDS if kind in (present or [_CHAIN]) for key in kind.csv_keys]
        spooled = (pickle.load(spool) for _ in range(count))
        write_csv(list(dict.fromkeys(keys)), (row for plan in spooled for row in _kind_of(plan).csv_rows(plan)))


def _write_csv_of_one_kind(plans: Iterator[Fields], *, as_the_first: bool) -> None:
    """Plans that are yet to come cannot be waited for. Unless told otherwise, programs expect a chain's columns."""
    first = list(islice(plans, 1 if as_the_first else 0))
    kind, say_once = _kind_of(first[0]) if first else _CHAIN, cache(say)

    def rows(plan: Fields) -> Iterable[Fields]:
        if _kind_of(plan) is kind:
            return kind.csv_rows(plan)
        say_once(f"Network {plan['chain_id']} needs other columns, and is left out. Follow it with --chain-id.")
        return ()

    write_csv(kind.csv_keys, (row for plan in chain(first, plans) for row in rows(plan)))
