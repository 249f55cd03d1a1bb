"""A log gives the same events however it was saved, or an error that says what to do."""

import csv
import io
import json
import unicodedata
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stream_app.adapters.files import json_rows
from stream_app.adapters.files.event_log import open_log
from stream_app.adapters.files.options import ReadOptions
from stream_app.errors import Rejected, ReplanError
from stream_app.messages.outage import OutageEvent

EVENTS = [
    {"event_id": "007", "material": "Müsli, süß", "started_at": "2026-03-02T08:30:00Z", "duration_days": 2.5},
    {"event_id": "8", "material": "crème", "started_at": "2026-04-23T00:00:00Z", "duration_days": 12},
]
EXPECTED = [OutageEvent(chain_id="c", **event) for event in EVENTS]
JSON_LINES = "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in EVENTS)


def table(delimiter=",", header=None, dates=None, days=None):
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter)
    writer.writerow(header or EVENTS[0])
    for index, event in enumerate(EVENTS):
        changes = {name: values[index] for name, values in (("started_at", dates), ("duration_days", days)) if values}
        writer.writerow((event | changes).values())
    return out.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


SHEET = [
    ["Outages"],
    [],
    [None, "Event ID", "Material", "Started At", "Duration (days)"],
    [None, "007", "Müsli, süß", datetime(2026, 3, 2, 8, 30), 2.5],
    [None, 8, "crème", datetime(2026, 4, 23).date(), "12"],
]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_log(path, ReadOptions(chain_id="c", notify=read.notices.append, **options)) as log:
            read.entries = list(log)
        return [entry.content for entry in read.entries]

    read.notices = []
    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text", [table(), JSON_LINES, json.dumps(EVENTS, ensure_ascii=False)], ids=["csv", "jsonl", "json"]
)
def test_encodings(read, text, encoding):
    assert read(text.encode(encoding)) == EXPECTED
    assert any("cp1252" in notice for notice in read.notices) == (encoding == "cp1252")


def test_the_chains_names_or_an_option_settle_a_code_page(read):
    content = "event_id,material,started_at\n1,mąka żytnia,2026-03-02\n".encode("cp1250")
    assert read(content, known_names=["mąka żytnia"])[0].material == "mąka żytnia"
    assert read(content, encoding="cp1250")[0].material == "mąka żytnia"
    assert "Pass the file's --encoding" in read(content, encoding="utf-8")[0].reason


@pytest.mark.parametrize(
    "content",
    [
        table("\t"),
        table(";", days=["2,5", "12"]),
        "sep=;\n" + table(";"),
        table(header=[" Event ID ", "MATERIAL", "startedAt", "Duration-Days"]),
        "Outages, spring 2026\n\n" + table().replace("\r\n", "\r\n,,,\r\n\r\n"),
        table().replace("\r\n", "\r"),
        table().replace("\r\n", ",,\n"),
        json.dumps(EVENTS, indent=2),
        json.dumps({"events": EVENTS}, indent=2),
        "\n".join(json.dumps(event, indent=2) for event in EVENTS),
        "\r\n" + JSON_LINES.replace("\n", "\r\n\r\n"),
        workbook(notes=[["nothing here"]], outages=SHEET),
    ],
    ids=range(12),
)
def test_layouts(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    "dates",
    [
        ("2026-03-02 08:30", "2026-04-23"),
        ("2026/3/2 8:30:00", "20260423"),
        ("02/03/2026 08:30", "23/04/2026"),
        ("3/2/26 8:30 AM", "4/23/26"),
        ("02.03.2026 08:30", "23.4.2026"),
        ("2 March 2026 08:30", "Apr 23, 2026"),
        ("Mon, 02 Mar 2026 08:30:00 GMT", "23-Apr-26"),
        ("2026-03-02T09:30:00+01:00", "2026-04-23 02:00 UTC+2"),
        ("46083.3541666667", "1776902400"),
    ],
)
def test_date_spellings(read, dates):
    assert read(table(dates=dates)) == EXPECTED


def test_an_ambiguous_date_names_the_option_that_settles_it(read):
    content = table(dates=["02/03/2026 08:30", "2026-04-23"])
    rejection, other = read(content)
    assert "started_at is '02/03/2026 08:30'" in rejection.reason
    assert "--date-order" in rejection.reason
    assert other == EXPECTED[1]
    assert read(content, date_order="dmy") == EXPECTED
    assert read(content, date_order="mdy")[0].started_at.month == 2


def test_an_ambiguous_number_names_the_option_that_settles_it(read):
    assert "--decimal" in read(table(";", days=["1.250", "12"]))[0].reason
    assert read(table(";", days=["1.250", "12"]), decimal="point")[0].duration_days == 1.25
    assert read(table(";", days=["1.250", "12,5"]))[0].duration_days == 1250
    assert read(table(",", days=["1.250", "12"]))[0].duration_days == 1.25


def test_local_times(read):
    berlin = ZoneInfo("Europe/Berlin")
    assert read(table(dates=["2026-03-02 09:30", "2026-04-23T00:00:00Z"]), timezone=berlin) == EXPECTED
    assert read(JSON_LINES.replace("00:00:00Z", "02:00:00"), timezone=berlin) == EXPECTED
    for rejection in read(table(dates=["2026-03-29 02:30", "2026-10-25 02:30"]), timezone=berlin):
        assert "twice or never" in rejection.reason


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("1,m,March 2026,3", "started_at is 'March 2026'. It must have a year, a month and a day"),
        ("1,m,2026-02-30,3", "started_at is '2026-02-30'"),
        ("1,m,2026-03-02 08:00 CST,3", "The zone 'CST'"),
        ("1,m,soon,3", "started_at is 'soon'"),
        ("1,m,2026-03-02,three", "duration_days is 'three'"),
        ("1,m,2026-03-02,2,5", "5 cells"),
        ('1,"m"x,2026-03-02,3', "quotes"),
        (",m,2026-03-02,3", "event_id is missing"),
    ],
)
def test_a_bad_row_is_reported_by_line_and_the_others_go_on(read, row, reason):
    header, first, second = table().splitlines()
    before, rejection, after = read(f"Title\n{header}\n{first}\n\n{row}\n{second}\n")
    assert [before, after] == EXPECTED
    assert reason in rejection.reason
    assert [entry.line for entry in read.entries] == [3, 5, 6]


def test_bad_lines_of_json_cost_only_themselves(read):
    contents = read(b'{"event_id": \n' + JSON_LINES.encode() + b'{"event_id": "\xff"}\n[]\n')
    assert contents[1:3] == EXPECTED
    assert [entry.line for entry in read.entries if isinstance(entry.content, Rejected)] == [1, 4, 5]


def test_a_long_json_array_streams_and_keeps_count_of_its_lines(read, monkeypatch):
    monkeypatch.setattr(json_rows, "_CHUNK", 1000)
    text = json.dumps(EVENTS * 50, indent=1)
    assert read(text) == EXPECTED * 50
    assert [entry.line for entry in read.entries] == list(range(2, 602, 6))
    assert "The rest of it was not read" in read(text[:-20])[-1].reason


def test_an_accent_that_is_stored_apart_from_its_letter_is_the_same_name(read):
    assert [event.material for event in read(unicodedata.normalize("NFD", table()))] == ["Müsli, süß", "crème"]


def test_a_placeholder_counts_as_an_empty_cell_with_a_notice(read):
    assert [event.duration_days for event in read(table(days=["NaN", 12]))] == [None, 12]
    assert read.notices == ["Reading 'NaN' as an empty cell."]


@pytest.mark.parametrize("content", ["", "[]", "event_id,material\n"])
def test_a_log_without_events_gets_a_notice(read, content):
    assert read(content) == []
    assert read.notices[0].endswith("log holds no events.")


def test_unknown_columns_are_named(read):
    read("event_id,material,started_at,note\n1,m,2026-03-02,called them\n")
    assert "ignoring the columns 'note'" in read.notices[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("just some text\n", "no header row"),
        ("event_id,material,Material\n", "material twice"),
        (workbook(march=SHEET, april=SHEET), "--sheet"),
        (workbook(march=SHEET)[:900], "not a readable workbook"),
        (b"\xd0\xcf\x11\xe0....", "save it as xlsx"),
    ],
    ids=range(5),
)
def test_a_file_that_cannot_be_read_says_why(read, content, message):
    with pytest.raises(ReplanError, match=message):
        read(content)


def test_a_sheet_can_be_chosen(read):
    assert read(workbook(march=SHEET[:4], april=SHEET), sheet="april") == EXPECTED


SAMPLES = [table().encode(), table(";", dates=["2/3/26", "1 May 2026"]).encode("utf-16"), JSON_LINES.encode()]
SAMPLES += [json.dumps(EVENTS, indent=1).encode(), workbook(outages=SHEET)]


def assert_is_read_or_refused(read, content):
    try:
        contents = read(content)
    except ReplanError as refusal:
        assert str(refusal)
    else:
        assert all(isinstance(content, OutageEvent | Rejected) for content in contents)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(st.sampled_from([b"", *SAMPLES]), st.floats(0, 1), st.integers(0, 9), st.binary() | st.text().map(str.encode))
def test_damaged_files_and_arbitrary_bytes_are_read_or_refused(read, sample, where, length, noise):
    start = int(where * len(sample))
    assert_is_read_or_refused(read, sample[:start] + noise + sample[start + length :])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(st.lists(st.text("0123456789./-:, +eEZT'MayUTC٣²", max_size=24) | st.text(max_size=9), min_size=4, max_size=4))
def test_arbitrary_cells_are_read_or_rejected(read, cells):
    assert_is_read_or_refused(read, table(";", dates=cells[:2], days=cells[2:]))
