import pytest

from tests.desk import Desk, shop_of

SIX = [f"W{number}" for number in range(6)]


def test_an_urgent_order_goes_first_whatever_the_objective_and_stays_there():
    desk = Desk(shop_of(SIX, machines=["A"], objective=["makespan"]))
    desk.report("started", desk.tasks()[0])
    desk.do("order.created", order={"id": "U", "product": "P", "priority": "urgent"})
    desk.do("order.created", order={"id": "N", "product": "P", "due": 15})
    desk.improve()
    assert desk.orders_on("A")[1] == "U"


def test_raising_an_order_to_urgent_moves_it_up():
    desk = Desk(shop_of(SIX, machines=["A"]))
    last = desk.orders_on("A")[-1]
    desk.do("order.changed", order={"id": last, "priority": 3})
    assert desk.orders_on("A")[0] == last
    assert f"Order {last} became urgent" in desk.lists["A"]["reason"]


def test_a_normal_order_does_not_get_ahead_of_frozen_work():
    desk = Desk(shop_of(SIX, machines=["A"]), freeze="25min")
    frozen = desk.orders_on("A")[:3]
    desk.do("order.created", order={"id": "N", "product": "P", "due": 10, "priority": "high"})
    desk.improve()
    assert desk.orders_on("A")[:4] == [*frozen, "N"]


@pytest.mark.parametrize(("event", "state"), [("order.paused", "paused"), ("order.cancelled", "cancelled")])
def test_a_stopped_order_finishes_its_running_task_and_no_more(event, state):
    operations = [{"id": "cut", "time": {"A": 10}}, {"id": "wash", "time": {"B": 10}}]
    desk = Desk(shop_of(["W"], operations=operations))
    cut = desk.tasks("A")[0]
    desk.report("started", cut)
    desk.do(event, order="W")
    assert [(task["operation"], task["status"]) for task in desk.tasks()] == [("cut", "running")]
    desk.at(10).report("finished", cut)
    assert (desk.tasks(), desk.order("W")["state"]) == ([], state)


def test_a_late_event_never_undoes_a_newer_fact():
    desk = Desk(shop_of(["W"])).at(30)
    desk.do("order.resumed", order="W", time=desk.moment(20))
    assert "newer" in desk.do("order.paused", order="W", time=desk.moment(10)).reason
    desk.do("order.changed", order={"id": "W", "quantity": 3}, time=desk.moment(20))
    desk.do("order.changed", order={"id": "W", "quantity": 2, "priority": "high"}, time=desk.moment(10))
    assert [desk.order("W")[name] for name in ("state", "quantity", "priority")] == ["planned", 3, "high"]


def test_a_sender_whose_clock_runs_fast_does_not_silence_the_others():
    desk = Desk(shop_of(["W"]))
    desk.do("order.paused", order="W", time=desk.moment(600))
    desk.at(5).do("order.resumed", order="W", time=desk.moment(5))
    assert desk.order("W")["state"] == "planned"


def test_a_new_routing_applies_to_what_is_left():
    operations = [{"id": "cut", "time": {"A": 10}}, {"id": "wash", "time": {"B": 10}}]
    desk = Desk(shop_of(["W"], operations=operations))
    desk.report("finished", desk.tasks("A")[0])
    desk.do("product.defined", product={"id": "P", "operations": [operations[0], {"id": "dry", "time": {"A": 1}}]})
    assert [task["operation"] for task in desk.tasks()] == ["dry"]
    desk.do("product.defined", product={"id": "P", "operations": [{"id": "other", "time": {"B": 1}}]})
    assert [task["operation"] for task in desk.tasks()] == ["dry"]


@pytest.mark.parametrize(
    ("type_", "fields", "reason"),
    [
        ("order.create", {}, "did you mean 'order.created'"),
        ("shop.loaded", {}, "unknown event type"),
        ("order.created", {"order": {"id": "W", "product": "P"}}, "exists already"),
        ("order.created", {"order": {"id": "N", "product": "Q"}}, "unknown product 'Q'"),
        ("order.created", {"order": {"id": "N", "product": "P", "quantity": 0}}, "order.quantity: must be at least 1"),
        ("order.created", {"order": {"id": "N", "product": "P", "prio": 3}}, "did you mean 'priority'"),
        ("order.created", {"order": {"id": "N", "product": "P", "pin": {"x": "A"}}}, "order.pin"),
        ("order.changed", {"order": {"quantity": 2}}, "order.id"),
        ("order.changed", {"order": {"id": "W", "due": "soon"}}, "order.due"),
        ("order.changed", {"order": {"id": "nobody"}}, "unknown order 'nobody'"),
        ("order.paused", {"order": "W", "time": 5}, "time: must be a timestamp"),
        ("machine.down", {"machine": "a"}, "did you mean 'A'"),
        ("machine.down", {"machine": "A", "until": -5}, "until"),
        ("machine.added", {"machine": {"id": "C\n"}}, "U+000A"),
        ("machine.added", {"machine": {"id": "C", "calendar": "none"}}, "unknown calendar"),
        ("task.started", {"order": "W", "operation": "cat", "machine": "A"}, "did you mean 'cut'"),
        ("task.started", {"order": "W", "operation": "cut", "machine": "A", "lot": 2}, "no lot 2, only 1"),
        ("task.finished", {"order": "W", "operation": "cut", "machine": "A", "scarp": 1}, "did you mean 'scrap'"),
        ("task.finished", {"order": "W", "operation": "cut", "machine": "A", "good": -1}, "good: must be at least 0"),
        ("tool.unavailable", {"tool_set": "T"}, "unknown tool set"),
        ("rfid.read", {"tag": "1", "station": "door"}, "unknown station"),
    ],
)
def test_a_bad_event_is_rejected_with_its_reason_and_changes_nothing(type_, fields, reason):
    desk = Desk(shop_of(["W"]))
    before = desk.floor.copy()
    entry = desk.send(type_, **fields)
    assert (entry.status, desk.floor) == ("rejected", before)
    assert reason in entry.reason


def test_keys_of_the_senders_own_are_passed_over_and_named():
    assert Desk(shop_of(["W"])).do("order.paused", order="W", ticket=7).reason == "passed over: 'ticket'"


def test_events_cannot_take_the_floor_past_the_limits_of_a_shop():
    desk = Desk(shop_of(["W"], time_unit="h"))
    desk.do("order.created", order={"id": "big", "product": "P", "quantity": 600_000})
    slower = {"id": "P", "operations": [{"id": "cut", "time": {"cell": 20}}]}
    for entry in (
        desk.send("order.created", order={"id": "bigger", "product": "P", "quantity": 600_000}),
        desk.send("order.changed", order={"id": "W", "quantity": 600_000}),
        desk.send("product.defined", product=slower),
    ):
        assert entry.reason.startswith("with this, the floor's open orders may make 12,000,0")
