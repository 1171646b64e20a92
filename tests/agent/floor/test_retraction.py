"""Taking an event back, beyond what the stories in floor_cases/ show."""

import pytest

from replan_agent.events.entry import Entry
from replan_agent.events.kinds import REPORTS_OF_WORK
from replan_agent.floor import retraction
from replan_agent.floor.event_log import rebuild
from replan_agent.publishing.what_if import read_question, try_events
from replan_solver.messages import Text
from tests.desk import Desk, shop_of

TASK = {"order": "W", "operation": "cut", "machine": "A"}


def retract(desk, entry, may_retract=None):
    event = {"id": f"undo-{entry.id}-{desk.store.last_seq()}", "type": "event.retracted", "event": entry.id}
    desk.settle(undoing := Entry(event, desk.now, may_retract=may_retract))
    return undoing


def retract_all(desk, entries):
    events = [{"id": f"undo-{it.id}", "type": "event.retracted", "event": it.id} for it in entries]
    desk.settle(*(retractions := [Entry(it, desk.now) for it in events]))
    return retractions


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


def test_retractions_in_a_row_build_the_floor_once_and_each_gets_its_own_result(monkeypatch):
    desk, built = Desk(shop_of(["W"])), []
    created = [desk.do("order.created", order={"id": f"N{n}", "product": "P"}) for n in range(4)]
    paused, again = desk.do("order.paused", order="N1"), Entry({"id": f"undo-{created[0].id}"}, 0)
    monkeypatch.setattr(retraction, "rebuild", lambda *given: built.append(1) or rebuild(*given))
    results = retract_all(desk, [created[0], Entry({"id": "nothing"}, 0), created[1], created[1], created[2], again])
    assert [it.status for it in results] == ["applied", "rejected", "applied", "duplicate", "applied", "applied"]
    assert results[-1].reason == Text("retraction.others_now_rejected", events=[paused.id])
    assert (len(built), list(desk.floor.orders)) == (1, ["W", "N0", "N3"])
    assert list(desk.restart(killed=True).floor.orders) == ["W", "N0", "N3"]


def test_a_retraction_says_so_if_a_later_event_states_the_same():
    desk = Desk(shop_of([{"id": "W", "quantity": 10}]))
    edits = [
        desk.do("product.defined", product={"id": "P", "operations": [{"id": "cut", "time": {"cell": time}}]})
        for time in (8, 6)
    ]
    counts = [desk.do("task.progress", **TASK, good=good, scrap=1) for good in (2, 5)]
    assert retract(desk, edits[0]).reason == Text("retraction.routing_stays", product="P")
    assert retract(desk, counts[0]).reason == Text("retraction.counts_stay", good=5, scrap=1)
    assert [retract(desk, it[1]).reason for it in (edits, counts)] == [None, None]


@pytest.mark.parametrize(("minutes", "is_back"), [(0, True), (11, False)])
def test_undoing_the_last_triggers_at_once_brings_back_the_plan_before(minutes, is_back):
    orders = [{"id": f"W{n}", "quantity": 1 + n % 4} for n in range(12)]
    desk = Desk(shop_of(orders, machines=["A", "B", "C"]), search_time=0)

    def turns():
        return [desk.orders_on(machine) for machine in "ABC"]

    before, slips = turns(), [desk.do("machine.down", machine=machine) for machine in "AB"]
    desk.at(minutes)
    for slip in reversed(slips):
        retract(desk, slip)
    assert (turns() == before) == is_back


def test_an_operator_reports_what_happens_and_decides_nothing():
    desk = Desk(shop_of([{"id": "W", "quantity": 10}, {"id": "X", "quantity": 10}]))

    def send(type_, sender="tablet", **fields):
        event = {"id": f"o{desk.store.last_seq()}", "type": type_, **fields}
        desk.settle(entry := Entry(event, desk.now, sender=sender))
        return entry

    started = send("task.started", **TASK)
    for split in ({"order": "W"}, {"order": "X"}, {"order": "X", "operation": "cut"}):
        assert send("lot.split", quantity=2, **split).reason == Text("split.planners_only")
    send("task.progress", **TASK, good=3)
    assert send("lot.split", order="W", quantity=2, operation="cut").status == "applied"

    # A tablet's clock may be wrong, so its time ahead counts as now.
    announced = desk.do("machine.down", machine="A", time=desk.moment(600))
    down = send("machine.down", machine="B", time=desk.moment(600), until=desk.moment(700))
    for time in (0, 800):
        send("machine.up", machine="A", time=desk.moment(time))
    undone = desk.do("event.retracted", event=desk.do("order.paused", order="X").id)
    desk.restart(killed=True)
    first, second = desk.floor.machines.values()
    assert (down.reason.code, second.down, second.downtime) == ("event.time_ahead", True, ())
    assert (first.goes_down[0], first.downtime) == (600_000, ())

    for sender, entry in (("tablet", announced), ("tablet", undone), ("other tablet", started)):
        assert send("event.retracted", sender, event=entry.id).reason.code == "retraction.not_own"
    own = send("event.retracted", event=down.id)
    assert (own.status, send("event.retracted", event=own.id).status) == ("applied", "applied")
