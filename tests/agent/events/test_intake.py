"""What a message may hold."""

import json

import pytest

from replan_agent.events.intake import entries_of
from replan_agent.events.parsing import read_event
from replan_solver import InputError

PAUSE = {"id": "e1", "type": "order.paused", "order": "W1"}


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b" " * (4 * 2**20 + 1), "the limit is 4,194,304"),
        (json.dumps([1] * 20_001).encode(), "holds 20,001 events"),
        (b'{"id": "e1", "note": ' + b"[" * 199 + b"]" * 199 + b"}", "nested more than 32 levels deep"),
        (b"[" * 100_000, "nested more than 32 levels deep"),
        (json.dumps(PAUSE).encode("utf-16"), "looks like UTF-16"),
        (b'{"id": "\\ud800"}', "is not JSON"),
    ],
    ids=["bytes", "events", "deep", "deeper", "utf-16", "surrogate"],
)
def test_a_message_past_a_limit_is_kept_as_one_rejected_entry(payload, reason):
    [entry] = entries_of(payload, 0)
    assert isinstance(entry.data, str)
    with pytest.raises(InputError, match=reason):
        read_event(entry)


def test_a_huge_event_is_rejected_by_its_id_and_its_neighbours_are_not():
    events = [PAUSE | dict.fromkeys(map(str, range(200))), PAUSE | {"id": "e2", "note": [0] * 50_000}, PAUSE]
    assert [(entry.id, entry.unfit) for entry in entries_of(json.dumps(events).encode(), 0)] == [
        ("e1", "the event has 203 keys; the limit is 200"),
        ("e2", "the event has 50,005 values; the limit is 50,000"),
        ("e1", None),
    ]


@pytest.mark.parametrize(("levels", "is_too_deep"), [(30, False), (31, True)])
def test_the_limit_on_nesting_holds_for_one_event_among_many(levels, is_too_deep):
    note = json.loads("[" * levels + "1" + "]" * levels)
    entries = entries_of(json.dumps([PAUSE] * 100 + [PAUSE | {"note": note}]).encode(), 0)
    assert len(entries) == (1 if is_too_deep else 101)


def test_a_key_is_foreign_or_a_slip_by_what_else_each_event_has():
    for event in [PAUSE | {"reasn": "x", "reason": "y"}] * 2:
        assert read_event(entries_of(json.dumps(event).encode(), 0)[0])[1] == ["reasn"]
    with pytest.raises(InputError, match="reason"):
        read_event(entries_of(json.dumps(PAUSE | {"reasn": "x"}).encode(), 0)[0])
