"""The demo's servers, its worker, and the events that it sends."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from importlib.resources import files
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from stream_app.adapters.embedded import LocalServers, local_servers
from stream_app.adapters.files.options import ReadOptions
from stream_app.adapters.kafka.topics import open_namespace
from stream_app.adapters.kafka.writer import TopicWriter
from stream_app.adapters.processes import LOOPBACK, Child, free_port
from stream_app.cli.log_input import LogInput
from stream_app.library import paper_chain
from stream_app.messages.decode import decode_event, parse_event
from stream_app.messages.events import Event, NetworkEvent, announcing
from stream_app.messages.fields import iso
from stream_app.messages.outage import OutageEvent
from stream_app.operations.plans import read_plans
from stream_app.settings import Settings

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_STRIKE_ENDS = ((-2, 0.25), (0, 0.4), (2, 0.25), (4, 0.1))
"""Weeks after the last estimate, each with its probability."""
_LAST_REPORT = date(2026, 5, 18)
"""Of the example network's outages. It leaves a customer short in the weeks after it."""


class Demo:
    def __init__(self, settings: Settings, servers: LocalServers, worker: Child) -> None:
        self.settings = settings
        self.children = (*servers.children, worker)
        self.exports = f"REPLAN_KAFKA={servers.kafka} REPLAN_REDIS_URL={servers.redis_url}"
        self._worker = worker

    def plan_table_4(self) -> list[bytes]:
        outages = [
            decode_event(line) for line in (files("stream_app") / "data" / "table4.jsonl").read_bytes().splitlines()
        ]
        return self._plan([announcing(paper_chain(), "chain:paper"), *outages], "paper", len(outages))

    def plan_dated_example(self) -> None:
        """Outages around today, so that the dashboard has something current to show."""
        today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        chain = paper_chain().model_copy(
            update={"chain_id": "dated-example", "policy": "optimal", "schedule_start": today - timedelta(days=66)}
        )

        def outage(number: int, name: str, start: int, end: int | None, **fields: Any) -> Event:
            times = {"started_at": start, "ends_at": end}
            fields |= {field: today + timedelta(days=days) for field, days in times.items() if days is not None}
            return parse_event({"event_id": f"d-{number}", "outage_id": name, "chain_id": chain.chain_id, **fields})

        outages = [
            outage(1, "port-strike", -57, -48, material="rm-1"),
            outage(2, "port-strike", -57, -51, material="rm-1", status="resolved"),
            outage(3, "quality-hold", -24, None, material="rm-2"),
            outage(4, "plant-flood", -3, 12, supplier="s-3"),
        ]
        self._plan([announcing(chain, "chain:dated-example"), *outages], chain.chain_id, len(outages))

    def plan_example_network(self) -> None:
        events = example_network_events(datetime.now(UTC).date())
        self._plan(events, "roastery", len(events))

    def _plan(self, events: list[Event], chain_id: str, count: int) -> list[bytes]:
        layout = open_namespace(self.settings)
        with TopicWriter(self.settings) as writer:
            for event in events:
                writer.send_event(event, layout)
        self._worker.wait_until(lambda: len(list(read_plans(self.settings, chain_id))) >= count, "publish its plans")
        return list(read_plans(self.settings, chain_id))


def example_network_events(today: date) -> list[Event]:
    """The example network and its outages, moved by whole weeks so that the last report falls in the past week."""
    shift = timedelta(weeks=(today - _LAST_REPORT).days // 7)
    with TemporaryDirectory() as folder:
        network, log = Path(folder, "network.yaml"), Path(folder, "network-outages.csv")
        for path in (network, log):
            text = (files("stream_app") / "data" / path.name).read_text(encoding="utf-8")
            path.write_text(_DATE.sub(lambda day: str(date.fromisoformat(day[0]) + shift), text), encoding="utf-8")
        definition, *rows = LogInput(str(log), network, ReadOptions())
    reports = [row for row in rows if isinstance(row, OutageEvent)]
    assert isinstance(definition, NetworkEvent)
    # The log is kept short, and never says that its first outages ended. The dashboard would mark them as overdue.
    endings = [
        report.model_copy(update={"event_id": f"{name}-over", "status": "resolved", "reported_at": report.ends_at})
        for report in reports
        if (name := report.outage_id) != reports[-1].outage_id
    ]
    end = reports[-1].ends_at or definition.network.as_of
    ends = [{"ends_at": iso(end + timedelta(weeks=weeks)), "probability": chance} for weeks, chance in _STRIKE_ENDS]
    reports[-1] = reports[-1].model_copy(update={"possible_ends": ends})
    return [definition, *sorted([*reports, *endings], key=attrgetter("reported_at"))]


@contextmanager
def running_demo() -> Iterator[Demo]:
    # The user's own settings may name real servers, and credentials that the embedded ones do not take.
    for name in [name for name in os.environ if name.upper().startswith("REPLAN_")]:
        del os.environ[name]
    with local_servers() as servers:
        os.environ.update(
            REPLAN_KAFKA=servers.kafka, REPLAN_REDIS_URL=servers.redis_url, REPLAN_HTTP=f"{LOOPBACK}:{free_port()}"
        )
        settings = Settings()
        open_namespace(settings)
        with Child("The worker", [sys.executable, "-m", "stream_app", "serve"]) as worker:
            yield Demo(settings, servers, worker)
