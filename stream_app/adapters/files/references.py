"""Ids that a network's tables leave out, repeat, or spell in another letter case."""

from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date
from typing import Any

Entries = list[dict[str, Any]]
_REFERENCES = {"item": "items", "line": "lines", "source": "sources"}
_ID_FROM = {"sources": ("item", "supplier"), "demands": ("item", "customer", "due", "from")}


class Ids:
    def __init__(self, lists: dict[str, Entries], notify: Callable[[str], None]) -> None:
        """Completes `lists` in place."""
        self._notify = notify
        self._by_folded: dict[tuple[str, str], set[str]] = defaultdict(set)
        for table in ("items", "lines", "sources", "demands", "open_orders"):
            for entry in lists[table]:
                entry |= {field: self.known(of, entry[field]) for field, of in _REFERENCES.items() if field in entry}
            if table in _ID_FROM and not any("id" in entry for entry in lists[table]):
                _derive_ids(lists[table], _ID_FROM[table])
            for entry in lists[table]:
                self._by_folded[table, str(entry.get("id")).casefold()].add(str(entry.get("id")))
        _find_sources(lists["open_orders"], lists["sources"])
        _tell_lines_apart(lists["open_orders"], ("source", "arrives"))
        _tell_lines_apart([one for one in lists["demands"] if "due" in one], ("item", "due"))

    def known(self, table: str, name: str) -> str:
        """The id of that table which `name` stands for, or else `name`."""
        alike = self._by_folded.get((table, name.casefold()), ())
        if len(alike) != 1 or name in alike:
            return name
        self._notify("Reading ids that differ only in their letter case as the same.")
        return next(iter(alike))


def _derive_ids(entries: Entries, fields: tuple[str, ...]) -> None:
    for entry in entries:
        if "item" in entry:
            entry["id"] = "/".join(_as_part(entry[field]) for field in fields if field in entry)


def _find_sources(orders: Entries, sources: Entries) -> None:
    """An ERP's order names its item and its supplier."""
    by_item = defaultdict(list)
    for source in sources:
        by_item[source.get("item")].append(source)
    for order in orders:
        item, supplier = order.pop("item", None), order.pop("supplier", "").casefold()
        if "source" not in order and item is not None:
            fitting = [one for one in by_item[item] if supplier in ("", one.get("supplier", "").casefold())]
            order |= {"source": fitting[0].get("id")} if len(fitting) == 1 else {}


def _tell_lines_apart(entries: Entries, fields: tuple[str, ...]) -> None:
    """The lines of one order get ids such as PO-7/flour. Those that differ in nothing stay, and are refused."""
    for field in (*fields, "quantity"):
        counts = Counter(entry.get("id") for entry in entries)
        values = defaultdict(set)
        for entry in entries:
            values[entry.get("id")].add(entry.get(field))
        for entry in entries:
            if "id" in entry and field in entry and counts[entry["id"]] > 1 and len(values[entry["id"]]) > 1:
                entry["id"] = f"{entry['id']}/{_as_part(entry[field])}"


def _as_part(value: object) -> str:
    return f"{value:%Y-%m-%d}" if isinstance(value, date) else f"{value:g}" if isinstance(value, float) else str(value)
