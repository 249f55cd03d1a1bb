"""Which snapshot a topic's records lead to."""

import random
from types import SimpleNamespace

import msgspec
import pytest

from stream_app.delivery.partition import Mark
from stream_app.delivery.snapshot import BOOKMARK_FIELD, Draft, pages, survey
from stream_app.errors import CannotContinue

LARGE = random.Random(0).randbytes(1_700_000)


def snapshot(offset, *fields, parent=None, log_id="log"):
    """Its id, and the values of its records."""
    draft = Draft()
    values = [value for page in fields for _, value in draft.page(page)]
    return draft.snapshot_id, [*values, draft.manifest(parent, log_id, Mark(offset))[1]]


def restored(values):
    records = [SimpleNamespace(offset=offset, value=value) for offset, value in enumerate(values)]
    latest = survey(records, "log").whole[-1]
    within = records[latest.bookmark.start : latest.bookmark.stop]
    return {name: value for page in pages(latest, within) for name, value in page.items() if name != BOOKMARK_FIELD}


FULL_ID, FULL = snapshot(10, {"a": b"1", "large": LARGE}, {"b": b"1"})
CHANGE_ID, CHANGE = snapshot(20, {"a": b"2"}, {"large": LARGE[::-1]}, parent=FULL_ID)
AT_10 = {"a": b"1", "b": b"1", "large": LARGE}
AT_20 = {"a": b"2", "b": b"1", "large": LARGE[::-1]}


def test_a_field_larger_than_a_message_is_cut_and_joined():
    assert max(map(len, FULL)) < 510_000
    assert (restored(FULL), restored(FULL + CHANGE)) == (AT_10, AT_20)


@pytest.mark.parametrize("written", range(len(CHANGE)))
def test_a_snapshot_that_was_cut_short_does_not_count(written):
    assert restored(FULL + CHANGE[:written]) == AT_10


@pytest.mark.parametrize("position", range(len(CHANGE)))
@pytest.mark.parametrize("damage", [lambda value: None, lambda value: b"\xc1", lambda value: value[:-1] + b"?"])
def test_a_damaged_snapshot_and_its_descendants_give_way_to_the_one_before(position, damage):
    damaged = [damage(value) if index == position else value for index, value in enumerate(CHANGE)]
    assert restored(FULL + damaged + snapshot(30, {"b": b"3"}, parent=CHANGE_ID)[1]) == AT_10


@pytest.mark.parametrize("seed", range(10))
def test_doubled_records_and_a_replaced_workers_older_snapshots_change_nothing(seed):
    rng = random.Random(seed)
    ours = [value for value in CHANGE for _ in range(rng.randint(1, 2))]
    theirs = snapshot(15, {"a": b"old"}, parent=FULL_ID)[1] + snapshot(16, {"a": b"old", "large": LARGE})[1]
    turns = rng.sample([iter(ours)] * len(ours) + [iter(theirs)] * len(theirs), len(ours) + len(theirs))
    assert restored(FULL + [next(writer) for writer in turns]) == AT_20


def test_a_snapshot_of_another_log_is_ignored_and_one_of_a_later_release_is_refused():
    assert restored(FULL + snapshot(99, {"a": b"other"}, log_id="another log")[1]) == AT_10
    later = msgspec.msgpack.encode(msgspec.msgpack.decode(CHANGE[-1]) | {"format": 99})
    with pytest.raises(CannotContinue, match="Upgrade"):
        restored([*FULL, *CHANGE[:-1], later])
