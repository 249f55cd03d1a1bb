"""Quix Streams with its own state store: RocksDB, a changelog topic, at-least-once, and a checkpoint every 5 s."""

import os
import tempfile
from typing import Any

from quixstreams import Application

from benchmarks.contenders.per_event import plan


def replan(value: bytes, key: bytes, timestamp: int, headers: Any, state: Any) -> list[Any]:
    # Raw bytes spare the state the JSON that Quix would otherwise put it through.
    stored, messages = plan(state.get_bytes("chain"), key, value)
    state.set_bytes("chain", stored)
    return messages


def main(state_folder: str) -> None:
    namespace = os.environ["REPLAN_NAMESPACE"]
    app = Application(
        os.environ["REPLAN_KAFKA"],
        consumer_group=f"{namespace}.replan",
        auto_offset_reset="earliest",
        state_dir=state_folder,
        loglevel="WARNING",
    )
    events = app.topic(f"{namespace}.disruptions", value_deserializer="bytes")
    plans = app.topic(f"{namespace}.recovery-plans", value_serializer="bytes")
    messages = app.dataframe(events).apply(replan, stateful=True, metadata=True, expand=True)
    messages.set_headers(lambda message, *_: message[1]).apply(lambda message: message[0]).to_topic(plans)
    app.run()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
