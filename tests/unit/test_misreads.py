"""What a file says must be read as it is meant, or refused. It must never be dropped in silence."""

import json
import zipfile

import openpyxl
import pytest

from tests.support.offline import json_lines, replan, write_log

HEAD = "event_id,material,started_at"


@pytest.fixture
def replay(tmp_path):
    def run(content, *options, chain="examples/chain.yaml"):
        path = tmp_path / "log"
        content.save(path) if isinstance(content, openpyxl.Workbook) else path.write_text(content)
        return replan("replay", path, "--chain", chain, *options)

    return run


def sheet(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "header",
    [
        "Event ID,Material,Started at,End date",
        "ID,Part number,Start date,Estimated End Date",
        "event_id,SKU,From,Until",
        "Alert No,Item,Begin,ETA",
    ],
)
def test_the_usual_synonyms_of_columns_are_known(replay, header):
    row = "\ne1,flour,2026-02-09,2026-04-30\n"
    result, [expected] = replay(header + row), json_lines(replay(f"{HEAD},ends_at{row}").stdout)
    assert (result.returncode, json_lines(result.stdout)) == (0, [expected])
    assert expected["lost_units"] > 10_000
    assert "as ends_at" in result.stderr


@pytest.mark.parametrize(
    ("column", "cell", "field"),
    [
        ("Back in stock", "2026-04-30", "ends_at"),
        ("Duration (weeks)", "11", "duration_days"),
        ("State", "Cancelled", "status"),
    ],
)
def test_a_row_is_refused_if_an_ignored_column_plainly_holds_what_it_lacks(replay, column, cell, field):
    result = replay(f"{HEAD},{column}\ne1,flour,2026-02-09,{cell}\n")
    assert (result.returncode, result.stdout) == (1, "")
    assert f"{field} is missing, but the ignored column '{column}' seems to hold it" in result.stderr


def test_another_date_is_not_taken_for_the_end(replay):
    result = replay(f"{HEAD},Contract end\ne1,flour,2026-02-09,2027-01-01\n")
    assert (result.returncode, json_lines(result.stdout)[0]["warnings"]) == (0, ["end_assumed"])


def test_two_columns_that_could_both_be_the_end_are_refused(replay):
    result = replay(f"{HEAD},Actual end,Estimated end\ne1,flour,2026-02-09,,2026-04-30\n")
    assert (result.returncode, "either could be ends_at" in result.stderr) == (2, True)


def test_a_formula_that_was_never_computed_is_not_an_empty_cell(replay):
    result = replay(sheet([*HEAD.split(","), "ends_at"], ["e1", "flour", "2026-02-09", "=C2+80"]))
    assert (result.returncode, result.stdout) == (1, "")
    assert "ends_at is a formula that was never computed" in result.stderr


def test_a_computed_formula_is_read_by_its_result(replay, tmp_path):
    sheet([*HEAD.split(","), "duration_days"], ["e1", "flour", "2026-02-09", "=40*2"]).save(tmp_path / "raw.xlsx")
    with zipfile.ZipFile(tmp_path / "raw.xlsx") as raw, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in raw.namelist():
            saved.writestr(
                name,
                raw.read(name)
                .replace(b"<v></v>", b"<v>80</v>")
                .replace(b"<v/>", b"<v>80</v>")
                .replace(b"<v />", b"<v>80</v>"),
            )
    expected = replay(f"{HEAD},duration_days\ne1,flour,2026-02-09,80\n").stdout
    assert replan("replay", tmp_path / "saved.xlsx", "--chain", "examples/chain.yaml").stdout == expected


def test_a_merged_cell_counts_in_each_of_its_rows(replay):
    book = sheet(
        [*HEAD.split(","), "ends_at"], ["e1", "flour", "2026-02-09", "2026-04-30"], ["e2", "butter", "2026-02-01"]
    )
    book.active.merge_cells("D2:D3")
    expected = replay(f"{HEAD},ends_at\ne1,flour,2026-02-09,2026-04-30\ne2,butter,2026-02-01,2026-04-30\n").stdout
    assert replay(book).stdout == expected != ""


def test_a_cancelled_row_may_have_any_dates(replay):
    rows = ["event_id,outage_id,material,status,started_at,ends_at", "1,a,flour,open,2026-02-09,2026-04-30"]
    result = replay("\n".join([*rows, "2,a,flour,Canceled,tbd,99/99/9999"]))
    assert (result.returncode, json_lines(result.stdout)[-1]["strategy"]) == (0, "none")


@pytest.mark.parametrize("share", ["0.5", "0,5", "50%", "50 %"])
def test_a_table_can_name_a_networks_source_line_and_share(replay, tmp_path, share):
    table = (
        f'event_id,source_id,line_id,capacity_left,started_at,duration_days\n1,import-beans,,"{share}",2026-03-09,28\n'
    )
    table += "2,,packer,,2026-04-06,7\n"
    events = [
        {
            "event_id": "1",
            "source_id": "import-beans",
            "capacity_left": 0.5,
            "started_at": "2026-03-09",
            "duration_days": 28,
        },
        {"event_id": "2", "line_id": "packer", "started_at": "2026-04-06", "duration_days": 7},
    ]
    expected = replay(write_log(tmp_path / "events", events).read_text(), chain="examples/network.yaml")
    assert (expected.returncode, len(json_lines(expected.stdout))) == (0, 3)
    assert replay(table, chain="examples/network.yaml").stdout == expected.stdout


def test_a_papers_chain_takes_a_row_whatever_the_columns_of_networks_hold(replay):
    result = replay(f"{HEAD},source,line,source_id,line_id,capacity_left\ne1,flour,2026-02-09,ERP,3,17,x,plenty\n")
    assert (result.returncode, len(json_lines(result.stdout))) == (0, 1)


@pytest.mark.parametrize(
    "content",
    [
        "".join(json.dumps({"report": number, "drug": "x"}) + "\n" for number in range(80_000)),
        "event_id,material,note\n" + "1,flour,x\n" * 80_000,
        "Report,Drug\n" + "1,x\n" * 80_000,
    ],
    ids=["JSON Lines", "a column is missing", "no column is known"],
)
def test_a_file_of_the_wrong_shape_gets_one_message(replay, content):
    result = replay(content)
    [message] = [line for line in result.stderr.splitlines() if "ignoring" not in line]
    assert (result.returncode, "--mapping" in message) == (2, True)
