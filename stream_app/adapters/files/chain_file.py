"""Reads a chain of either kind from YAML, JSON or TOML, and a network also from tables or through a mapping."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from stream_app.adapters.erp.mapping import is_mapping, parse_mapping
from stream_app.adapters.erp.reading import read_mapped_network
from stream_app.adapters.files import network_values
from stream_app.adapters.files.dates import DateReader
from stream_app.adapters.files.documents import TextLoader, parse_document, read_bytes
from stream_app.adapters.files.network_tables import read_network_tables
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.files.workbooks import WORKBOOKS
from stream_app.errors import Rejected, ReplanError, shown
from stream_app.messages.chain import Chain, parse_chain
from stream_app.messages.events import Definition
from stream_app.messages.network import Network, parse_network

_TEXT_FIELDS = {"policy", "schedule_start", "closed_on", *network_values.NAMES, *network_values.DATES}
_SWITCHES = {"keep_past"}


def read_chain(path: str | Path, options: ReadOptions | None = None) -> Definition:
    """Raises `Rejected` for a chain that is wrong, and `ReplanError` for a file that cannot be opened."""
    path, options = Path(path), options or ReadOptions()
    if path.is_dir() or (content := read_bytes(path)).startswith(WORKBOOKS):
        return read_network_tables(path, options)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise ReplanError(f"{path} is one table. Give the folder that holds all of the network's tables.")
    try:
        data = parse_document(content, path, options, _ChainLoader)
        if is_mapping(data):
            mapping = parse_mapping(parse_document(content, path, options))
        elif isinstance(data, dict) and _is_network(data):
            return parse_network(network_values.with_values_read(data, options))
        else:
            return parse_chain(_with_start_read(data, options))
    except Rejected as rejection:
        raise Rejected(rejection.code, f"{path}: {rejection}", rejection.field) from None
    return read_mapped_network(mapping, path, options)


def read_paper_chain(path: str | Path, options: ReadOptions | None = None) -> Chain:
    """For what only the paper's model can do."""
    chain = read_chain(path, options)
    if not isinstance(chain, Chain):
        raise ReplanError(f"{path} is a network, but this works only on a chain of the paper's kind.")
    return chain


def parse_definition(data: object) -> Definition:
    """Check a dictionary that has the shape of either kind of file. Raises `Rejected`."""
    return parse_network(data) if isinstance(data, dict) and _is_network(data) else parse_chain(data)


def _is_network(fields: dict[str, Any]) -> bool:
    """By the greater number of known fields, so that a file with a mistake gets the errors of its own kind."""
    return len(fields.keys() & Network.model_fields.keys()) > len(fields.keys() & Chain.model_fields.keys())


def _with_start_read(data: object, options: ReadOptions) -> object:
    if not isinstance(data, dict) or (start := data.get("schedule_start")) is None:
        return data
    try:
        return {**data, "schedule_start": DateReader(options).read(start)}
    except ValueError as problem:
        raise Rejected("invalid_field", f"schedule_start is {shown(start)}. {problem}", "schedule_start") from None


class _ChainLoader(TextLoader):
    """Takes types from the field and not from the spelling."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        fields = super().construct_mapping(node, deep)
        for name, value in fields.items():
            if name in _SWITCHES and isinstance(value, str):
                fields[name] = network_values.TRUTHS.get(value.lower(), value)
            elif name not in _TEXT_FIELDS:
                fields[name] = network_values.number_if_it_is_one(value)
        return fields
