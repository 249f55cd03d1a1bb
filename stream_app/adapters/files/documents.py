"""Reads a file of YAML, JSON or TOML, such as a chain or a mapping."""

import json
import re
import tomllib
from collections.abc import Callable, Hashable
from io import BytesIO
from pathlib import Path
from typing import Any

import yaml

from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.text import UNDECODABLE, as_text, detect_encoding
from stream_app.errors import Rejected, ReplanError, shown


class TextLoader(yaml.BaseLoader):
    """Leaves every value as text: by YAML's own rules, `id: 010` is 8, `id: NO` is false and `1e5` is text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        fields = _without_repeats(self.construct_pairs(node, deep=True))
        merged = fields.pop("<<", {})
        return {**merged, **fields} if isinstance(merged, dict) else {"<<": merged, **fields}


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ReplanError(f"Cannot read {path}: {error.strerror}.") from None


def parse_document(content: bytes, path: Path, options: ReadOptions, loader: type[TextLoader] = TextLoader) -> object:
    """Raises `Rejected`, with a reason that does not name the file."""
    stream = BytesIO(content)
    text = as_text(stream, detect_encoding(stream, str(path), options)).read().rstrip("\x1a")
    if not text.strip():
        raise Rejected("invalid_field", "The file is empty.")
    if UNDECODABLE in text:
        line = text.count("\n", 0, text.index(UNDECODABLE)) + 1
        raise Rejected("invalid_field", f"Line {line} has bytes that are not text. Pass the file's --encoding.")

    parsers: dict[str, tuple[str, Callable[[str], object]]] = {
        ".json": ("JSON", lambda text: json.loads(text, object_pairs_hook=_without_repeats)),
        ".toml": ("TOML", tomllib.loads),
        ".yaml": ("YAML", lambda text: yaml.load(text, loader)),
    }
    suffix = path.suffix.lower()
    if suffix not in (*parsers, ".yml"):
        suffix = ".json" if text.lstrip().startswith("{") else ".toml" if re.search(r"^\w+ *=", text, re.M) else ".yaml"
    name, parse = parsers.get(suffix, parsers[".yaml"])
    try:
        return parse(text)
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        raise Rejected("invalid_field", f"It is not valid {name}: {' '.join(str(error).split())}") from None


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    fields = {}
    for name, value in pairs:
        if not isinstance(name, str) or name in fields:
            raise ValueError(f"{shown(name)} is given twice, or is no name")
        fields[name] = value
    return fields
