"""Reads a chain from YAML, JSON or TOML."""

import json
import re
import tomllib
from collections.abc import Callable, Hashable
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import yaml

from stream_app.adapters.files.dates import DateReader
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.text import UNDECODABLE, as_text, detect_encoding
from stream_app.errors import Rejected, ReplanError, shown
from stream_app.messages.chain import Chain, parse_chain

_TEXT_FIELDS = {"chain_id", "id", "supplier", "policy", "schedule_start"}


def read_chain(path: str | Path, options: ReadOptions | None = None) -> Chain:
    """Raises `Rejected` for a chain that is wrong, and `ReplanError` for a file that cannot be opened."""
    options = options or ReadOptions()
    try:
        stream = BytesIO(Path(path).read_bytes())
    except OSError as error:
        raise ReplanError(f"Cannot read {path}: {error.strerror}.") from None
    text = as_text(stream, detect_encoding(stream, str(path), options)).read().rstrip("\x1a")
    try:
        if not text.strip():
            raise Rejected("invalid_field", "The file is empty.")
        if UNDECODABLE in text:
            line = text.count("\n", 0, text.index(UNDECODABLE)) + 1
            raise Rejected("invalid_field", f"Line {line} has bytes that are not text. Pass the file's --encoding.")
        return parse_chain(_with_start_read(_parse(text, Path(path).suffix.lower()), options))
    except Rejected as rejection:
        raise Rejected(rejection.code, f"{path}: {rejection}", rejection.field) from None


def _parse(text: str, suffix: str) -> object:
    parsers: dict[str, tuple[str, Callable[[str], object]]] = {
        ".json": ("JSON", lambda text: json.loads(text, object_pairs_hook=_without_repeats)),
        ".toml": ("TOML", tomllib.loads),
        ".yaml": ("YAML", lambda text: yaml.load(text, _TextLoader)),
    }
    if suffix not in (*parsers, ".yml"):
        suffix = ".json" if text.lstrip().startswith("{") else ".toml" if re.search(r"^\w+ *=", text, re.M) else ".yaml"
    name, parse = parsers.get(suffix, parsers[".yaml"])
    try:
        return parse(text)
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        raise Rejected("invalid_field", f"It is not valid {name}: {' '.join(str(error).split())}") from None


def _with_start_read(data: object, options: ReadOptions) -> object:
    if not isinstance(data, dict) or (start := data.get("schedule_start")) is None:
        return data
    try:
        return {**data, "schedule_start": DateReader(options).read(start)}
    except ValueError as problem:
        raise Rejected("invalid_field", f"schedule_start is {shown(start)}. {problem}", "schedule_start") from None


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    fields = {}
    for name, value in pairs:
        if not isinstance(name, str) or name in fields:
            raise ValueError(f"{shown(name)} is given twice, or is no name")
        fields[name] = value
    return fields


class _TextLoader(yaml.BaseLoader):
    """Takes types from the field and not from the spelling: by YAML's own rules, `id: 010` is 8 and `1e5` is text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        fields = _without_repeats(self.construct_pairs(node, deep=True))
        merged = fields.pop("<<", {})
        fields = {**merged, **fields} if isinstance(merged, dict) else {"<<": merged, **fields}
        for name, value in fields.items():
            if name not in _TEXT_FIELDS and isinstance(value, str):
                with suppress(ValueError):
                    fields[name] = float(value)
        return fields
