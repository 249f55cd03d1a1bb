"""Writes the folder `schemas/`: `python -m stream_app.web.write_schemas schemas`."""

import json
import sys
from pathlib import Path

from stream_app.messages.schemas import Schema, asyncapi, json_schemas
from stream_app.web.app import create_web_app


def documents() -> dict[str, Schema]:
    schemas = {f"{name}.schema.json": schema for name, schema in json_schemas().items()}
    return {**schemas, "asyncapi.json": asyncapi(), "openapi.json": create_web_app(None).openapi()}


if __name__ == "__main__":
    for name, document in documents().items():
        Path(sys.argv[1], name).write_text(json.dumps(document, indent=2) + "\n")
