"""Records in JSON or XML as sheets, in the shape in which ERPs export them to a spreadsheet."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from stream_app.adapters.files.documents import parse_document, read_bytes
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.sheets import Grid, Sheet
from stream_app.errors import Rejected, ReplanError

SUFFIXES = (".json", ".xml")
Record = dict[str, Any]


def record_sheets(file: Path, options: ReadOptions) -> list[Sheet]:
    """One for each model that the records name, or else one for the file. Raises `ReplanError`."""
    by_model: dict[str, list[Record]] = defaultdict(list)
    try:
        for model, record in _in_xml(file) if file.suffix.lower() == ".xml" else _in_json(file, options):
            by_model[model] += _rows_of(record)
    except (ElementTree.ParseError, Rejected) as error:
        raise ReplanError(f"{file} cannot be read: {error}") from None
    return [_sheet(f"{file.name}: {model}", model, rows) for model, rows in by_model.items()]


def _sheet(name: str, model: str, rows: list[Record]) -> Sheet:
    header = list(dict.fromkeys(column for row in rows for column in row))
    grid = Grid(list(enumerate([header, *(list(map(row.get, header)) for row in rows)])))
    return Sheet(name, (model,), lambda _: grid)


def _in_json(file: Path, options: ReadOptions) -> Iterator[tuple[str, Record]]:
    """A list of records, also within `data` as Frappe serves it, or of Django's `model` and `fields`."""
    document = parse_document(read_bytes(file), file, options)
    records = document.get("data") if isinstance(document, dict) else document
    for record in records if isinstance(records, list) else ():
        if isinstance(record, dict):
            is_django = "model" in record and isinstance(record.get("fields"), dict)
            yield (str(record["model"]), record["fields"]) if is_django else (file.stem, record)


def _in_xml(file: Path) -> Iterator[tuple[str, Record]]:
    """Odoo's data files. A field that is Python code is never run, and so is empty."""
    for record in ElementTree.fromstring(read_bytes(file)).iter("record"):
        fields = {
            field.get("name", "") + ("/id" if "ref" in field.attrib else ""): field.get("ref", field.text)
            for field in record.findall("field")
        }
        yield record.get("model", file.stem), {"id": record.get("id")} | fields


def _rows_of(record: Record) -> list[Record]:
    """The first row has its own fields. Its lists run down beside them, in columns such as items/qty."""
    lists = [
        [{f"{name}/{field}": value for field, value in child.items()} for child in children if isinstance(child, dict)]
        for name, children in record.items()
        if isinstance(children, list)
    ]
    return [
        {name: value for part in parts for name, value in part.items() if not isinstance(value, dict | list)}
        for parts in zip_longest([record], *lists, fillvalue={})
    ]
