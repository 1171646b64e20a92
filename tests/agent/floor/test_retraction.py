"""Taking an event back, beyond what the stories in floor_cases/ show."""

import pytest

from replan_agent.events.entry import Entry
from replan_agent.events.kinds import REPORTS_OF_WORK
from replan_agent.publishing.what_if import read_question, try_events
from tests.desk import Desk, shop_of

TASK = {"order": "W", "operation": "cut", "machine": "A"}


def retract(desk, entry, may_retract=None):
    event = {"id": f"undo-{entry.id}-{desk.store.last_seq()}", "type": "event.retracted", "event": entry.id}
    desk.settle(retraction := Entry(event, desk.now, may_retract=may_retract))
    return retraction


def pass_hours(desk, hours):
    for _ in range(hours):
        desk.clock.now += 3600
        desk.timer("history.trimmed")
        desk.improve(10)


@pytest.mark.parametrize("killed", [False, True])
def test_yesterdays_event_is_retracted_across_snapshots_and_a_restart(killed):
    desk = Desk(shop_of([{"id": "W", "quantity": 100}]), retention={"events": "1h", "orders": "1h"})
    pass_hours(desk, 60)
    wrong = desk.do("task.finished", **TASK, good=40, scrap=60)
    desk.do("task.finished", **TASK, lot=2)
    desk.timer("quality.refreshed")
    assert desk.retained["quality", "A"]["quality"] < 0.6
    pass_hours(desk, 23)
    assert "W" not in desk.floor.orders
    assert retract(desk.restart(killed=killed), wrong).status == "applied"
    assert [(task["lot"], task["quantity"]) for task in desk.tasks()] == [(1, 100)]
    assert [desk.retained["quality", "A"][name] for name in ("quality", "good", "scrap")] == [1, 0, 0]
    before = desk.floor
    assert desk.restart(killed=True).floor == before


def test_the_past_is_still_shown_as_it_was_believed():
    desk = Desk(shop_of(["W"]))
    wrong = desk.at(1).do("order.cancelled", order="W")
    retract(desk.at(5), wrong)
    assert [desk.store.state(desk.begins + 60 * it).floor.orders["W"].cancelled for it in (0, 3, 6)] == [
        False,
        True,
        False,
    ]
    assert [entry.type for _, entry in desk.store.entries() if not entry.internal] == [
        "order.cancelled",
        "event.retracted",
    ]


def test_an_event_and_its_retraction_may_share_a_message():
    desk = Desk(shop_of(["W"]))
    events = [
        {"id": "a", "type": "order.cancelled", "order": "W"},
        {"id": "b", "type": "event.retracted", "event": "a"},
    ]
    desk.settle(*(Entry(event, desk.now) for event in events))
    assert desk.order("W")["state"] == desk.restart(killed=True).order("W")["state"] == "planned"


def test_an_event_that_is_too_far_back_is_refused(monkeypatch):
    monkeypatch.setattr("replan_agent.floor.retraction._MOST_REPLAYED", 10)
    desk = Desk(shop_of(["W"]))
    wrong = desk.do("order.paused", order="W")
    pass_hours(desk, 25)
    assert "too long ago" in retract(desk, wrong).reason
    assert desk.order("W")["state"] == "paused"


def test_a_terminal_takes_back_only_reports_of_work_even_by_way_of_a_retraction():
    desk = Desk(shop_of(["W"]))
    pause, start = desk.do("order.paused", order="W"), desk.do("task.started", **TASK)
    assert retract(desk, start, REPORTS_OF_WORK).status == "applied"
    assert "may not retract" in retract(desk, pause, REPORTS_OF_WORK).reason
    assert retract(desk, retract(desk, pause), REPORTS_OF_WORK).status == "rejected"
    assert desk.restart(killed=True).order("W")["state"] == "planned"


def test_what_its_sender_was_not_allowed_to_send_never_comes_to_life():
    desk = Desk(shop_of(["W"]))
    start = desk.do("task.started", **TASK)
    desk.settle(Entry({"id": "x", "type": "order.cancelled", "order": "W"}, desk.now, unfit="not from a terminal"))
    retract(desk, start)
    assert desk.order("W")["state"] == "planned"


def test_a_task_whose_start_is_retracted_is_first_again():
    desk = Desk(shop_of([f"W{number}" for number in range(5)], machines=["A"]), freeze="1h")
    before = desk.orders_on("A")
    start = desk.report("started", desk.tasks()[0])
    desk.do("order.created", order={"id": "N", "product": "P"})
    retract(desk, start)
    assert desk.orders_on("A") == [*before, "N"]


def test_an_order_whose_creation_is_retracted_may_come_from_the_shop_file():
    desk = Desk(shop_of(["W"]))
    retract(desk, desk.do("order.created", order={"id": "N", "product": "P"}))
    assert list(desk.restart(shop_of(["W", "N"])).floor.orders) == ["W", "N"]


def test_a_retraction_can_be_tried_first():
    desk = Desk(shop_of(["W"]))
    wrong = desk.do("order.cancelled", order="W")
    entries = read_question({"type": "event.retracted", "event": wrong.id}).entries(desk.now)
    answer = try_events(desk.planner.fork(desk.now), entries, desk.now)
    assert [(it["order"], it["state"]) for it in answer["orders"]] == [("W", "planned")]
    assert desk.order("W")["state"] == "cancelled"


def test_an_id_that_comes_again_is_told_whether_it_stands_retracted():
    desk = Desk(shop_of(["W"]))
    first = desk.do("task.started", **TASK)

    def again():
        return Entry(first.data, desk.now)

    entries = [again(), Entry({"id": "undo", "type": "event.retracted", "event": first.id}, desk.now), again()]
    desk.settle(*entries)
    desk.settle(later := again())
    retract(desk, entries[1])
    desk.settle(restored := again())
    codes = [it.reason and it.reason.code for it in (entries[0], entries[2], later, restored)]
    assert codes == [None, "event.retracted_before", "event.retracted_before", None]
