"""A date means the same in a table, in a JSON log and on the input topic."""

import csv
import json
from datetime import UTC, datetime

import pytest

from stream_app.adapters.files.event_log import open_log
from stream_app.adapters.files.options import ReadOptions
from stream_app.errors import Rejected
from stream_app.messages.decode import decode_event
from tests.support.offline import json_lines, replan, write_log

EVENT = {"event_id": "e", "chain_id": "c", "material": "m"}


@pytest.fixture
def readings(tmp_path):
    """The start, or None for a rejection, as each of the three ways in reads it."""

    def readings(value):
        event = EVENT | {"started_at": value}
        with (tmp_path / "log.csv").open("w", newline="", encoding="utf-8") as table:
            csv.writer(table).writerows([event, event.values()])
        try:
            contents = [decode_event(json.dumps(event).encode())]
        except Rejected as rejection:
            contents = [rejection]
        for path in (write_log(tmp_path / "log.jsonl", [event]), tmp_path / "log.csv"):
            with open_log(path, ReadOptions(notify=print)) as log:
                contents += [entry.content for entry in log]
        return [getattr(content, "started_at", None) for content in contents]

    return readings


@pytest.mark.parametrize(
    "spelling",
    [
        "2 Mar 2026 08:00 CEST+02:00",
        "2 Mar 2026 08:00 CEST +02:00",
        "2 Mar 2026 08:00 cest+2",
        "2 Mar 2026 08:00 +02:00 CEST",
        "2 Mar 2026 08:00 +0200 (CEST)",
        "2 Mar 2026 08:00 CEST (UTC+2)",
        "2 Mar 2026 08:00 (UTC+02:00)",
        "2 Mar 2026 08:00 UTC + 2",
        "2 Mar 2026 08:00GMT+2",
        "2 Mar 2026 8h00 UTC+2",
        "2 Mar 2026 11:30 IST+5:30",
        "2 Mar 2026 11:45 +0545",
        "2 Mar 2026 01:00 EST-05:00",
        "2 Mar 2026 01:00 UTC\u22125",
        "02-MAR-2026 08:00 +02:00",
        "02-Mar-26 8:00 AM +02:00",
        "March 2, 2026 1:00 AM EST-0500",
        "March 1, 2026 at 10pm GMT-8",
        "March 1, 2026 10:00 PM -08:00",
        "Mon, 02 Mar 2026 08:00:00 +0200",
        "Mon, 02 Mar 2026 06:00:00 GMT",
        "Mon Mar 02 2026 08:00:00 GMT+0200 (Eastern European Standard Time)",
        "Mon Mar 02 08:00:00 GMT+02:00 2026",
        "Mon Mar 2 08:00:00 +0200 2026",
        "2026-03-02T08:00:00+02:00[Europe/Athens]",
        "2026-03-02 08:00:00.000 +0200 EET",
        "2026-03-02 08:00:00 +02",
        "2026-03-02 06:00:00 UTC",
        "2026-03-02-06:00",
        "2026/03/02 08:00 EET+2",
        "02.03.2026 08:00 MESZ+02:00",
        "20260302060000",
        1772431200,
        1772431200.0,
        1772431200000,
        1772431200000000,
        "1772431200",
        "1772431200.000",
        "1772431200000",
        "1772431200000000000",
    ],
)
def test_any_usual_spelling_of_a_moment_is_read_alike(readings, spelling):
    assert readings(spelling) == [datetime(2026, 3, 2, 6, tzinfo=UTC)] * 3


def test_an_offset_after_a_date_alone_is_not_a_time_of_day(readings):
    assert readings("2026-03-02+02:00") == readings("2 Mar 2026 UTC+2") == [datetime(2026, 3, 1, 22, tzinfo=UTC)] * 3


@pytest.mark.parametrize(
    "spelling",
    [
        "2 Mar 2026 08:00 CEST",
        "2 Mar 2026 08:00 Etc/GMT+2",
        "2 Mar 2026 08:00 UTC+5.5",
        "2 Mar 2026 08:00 +25:00",
        "03/04/2026",
        "March 2026",
        "17731011120",
        "1.7731E+12",
        2026,
        -1772431200,
        True,
    ],
)
def test_what_is_uncertain_is_rejected_alike(readings, spelling):
    assert readings(spelling) == [None] * 3


@pytest.mark.parametrize("reported_at", ["1773101112000", 1773101112000, "1773101112", 1773101112])
def test_a_revision_reported_in_unix_time_is_not_dropped(tmp_path, reported_at):
    outage = {"outage_id": "a", "chain_id": "bakery", "material": "flour", "started_at": "2026-03-02"}
    revision = outage | {"event_id": "e2", "ends_at": "2026-04-01", "reported_at": reported_at}
    assert decode_event(json.dumps(revision).encode()).reported_at == datetime(2026, 3, 10, 0, 5, 12, tzinfo=UTC)

    first = outage | {"event_id": "e1", "ends_at": "2026-03-12", "reported_at": "2026-03-02"}
    result = replan("replay", write_log(tmp_path / "log", [first, revision]), "--chain", "examples/chain.yaml")
    assert json_lines(result.stdout)[-1]["event_id"] == "e2"
