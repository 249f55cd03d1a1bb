"""Finds the file or sheet that a mapping names."""

import re
from functools import cached_property
from pathlib import Path

from stream_app.adapters.erp import records
from stream_app.adapters.erp.mapping import Origin
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.rows import squashed
from stream_app.adapters.files.sheets import TEXT_SUFFIXES, Sheet, files_in, sheets_in
from stream_app.errors import ReplanError, shown

_SUFFIXES = (*TEXT_SUFFIXES, *records.SUFFIXES, ".xlsx", ".xlsm", ".xls", ".ods")


class Exports:
    """`path` is a folder, or one file with several sheets."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options

    def sheet_of(self, origin: Origin) -> Sheet | None:
        """None if it is optional and missing. Raises `ReplanError`."""
        path = self._path
        if origin.file is not None:
            path = (path.parent if path.is_file() else path) / origin.file
            if origin.optional and not path.exists():
                return None
        sheets = self._all if origin.file is None else self._sheets_of(path)
        wanted = set(map(squashed, origin.sheet))
        found = [sheet for sheet in sheets if not wanted or wanted & set(map(squashed, sheet.aliases))]
        if len(found) > 1:
            names = " and ".join(shown(sheet.name) for sheet in found[:2])
            raise ReplanError(f"{path} has both {names}. Keep one, or name it in the mapping.")
        if not found and not origin.optional:
            listed = ", ".join(shown(sheet.name) for sheet in sheets[:30]) or "none"
            raise ReplanError(f"{path} has no sheet or file {shown(next(iter(origin.sheet), ''))}. It has {listed}.")
        return found[0] if found else None

    @cached_property
    def _all(self) -> list[Sheet]:
        if not self._path.is_dir():
            return self._sheets_of(self._path)
        files = (file for file in files_in(self._path) if file.suffix.lower() in _SUFFIXES)
        return [sheet for file in files for sheet in self._sheets_of(file)]

    def _sheets_of(self, file: Path) -> list[Sheet]:
        if file.suffix.lower() in records.SUFFIXES:
            return records.record_sheets(file, self._options)
        sheets = sheets_in(file, self._options)
        if len(sheets) != 1:
            return sheets
        # Odoo names an export "Bill of Material (mrp.bom).xlsx", and a browser adds " (1)".
        stem = re.sub(r" \(\d+\)$", "", file.stem)
        names = (*sheets[0].aliases, stem, *re.findall(r"\(([^()]+)\)", stem))
        return [sheets[0]._replace(name=file.name, aliases=names)]
