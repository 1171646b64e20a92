"""Reports that come after the plan or the machine has moved on."""

from datetime import timedelta

import pytest

from replan_agent.events.entry import Entry, internal_entry
from replan_agent.floor.apply import apply
from replan_agent.floor.work.pieces import all_lots
from replan_solver import InputError
from tests.desk import MONDAY, Desk, shop_of

CUT = {"order": "W", "operation": "cut", "machine": "A"}


def minute(number):
    return (MONDAY + timedelta(minutes=number)).isoformat()


def floor_cut_twice(first, second):
    """Without a planner, which would cut the order in its own way."""
    floor = Desk(shop_of([{"id": "W", "quantity": 4, "max_lots": 2}])).floor.copy()
    for at, sizes in ((1, first), (10, second)):
        apply(floor, internal_entry("lots.cut", MONDAY.timestamp() + 60 * at, orders={"W": list(enumerate(sizes, 1))}))
    return floor


def start(floor, at, **fields):
    return apply(floor, Entry({"id": at, "type": "task.started", **CUT, **fields}, MONDAY.timestamp() + 60 * at))


@pytest.mark.parametrize(("then", "now", "lot", "pieces"), [((2, 2), (4,), 2, 2), ((4,), (1, 3), 1, 4)])
def test_a_late_start_means_the_lot_that_the_list_showed_then(then, now, lot, pieces):
    floor = floor_cut_twice(then, now)
    effect = start(floor, 15, lot=lot, time=minute(5))
    assert effect.trigger
    assert [note.code for note in effect.notes] == ["report.lot_as_it_was"]
    assert floor.orders["W"].lots[lot].size == pieces
    assert sum(it.size for it in all_lots(floor.orders["W"], make_up=True).values()) == 4


def test_a_lot_of_an_earlier_cut_is_not_made_of_pieces_that_have_started():
    floor = floor_cut_twice((2, 2), (4,))
    start(floor, 12, lot=1)
    with pytest.raises(InputError, match="has no lot 2"):
        start(floor, 15, lot=2, time=minute(5))


def test_a_start_that_was_held_up_does_not_end_a_breakdown_that_came_just_after_it():
    desk = Desk(shop_of(["W"]))
    desk.at(10).do("machine.down", machine="A")
    desk.at(16).do("task.started", **CUT, time=minute(9.99))
    assert (desk.floor.machines["A"].state, desk.floor.machines["A"].running) == ("down", [])
