"""Ways in which the planner itself once misled."""

from datetime import timedelta

import pytest

from replan_agent.planning import planner
from tests.desk import MONDAY, Desk, shop_of

MANY = [f"W{number}" for number in range(12)]
EARLY = [{"id": "early", "shifts": [{"days": "mon-fri", "from": "06:00", "to": "14:00"}]}]


def test_a_repair_that_raises_moves_nothing_and_says_so(monkeypatch):
    desk = Desk(shop_of(MANY))
    before = {machine: desk.orders_on(machine) for machine in "AB"}
    with monkeypatch.context() as patch:
        patch.setattr(planner, "repair", lambda *_, **__: 1 / 0)
        desk.do("order.created", order={"id": "N", "product": "P", "due": 5, "priority": "high"})
    assert {machine: [it for it in desk.orders_on(machine) if it != "N"] for machine in "AB"} == before
    assert desk.tasks(order="N")
    desk.do("order.cancelled", order="N")
    assert [it[2] for it in desk.alerts if it[0] == "repair.failed"] == ["raised", "cleared"]


@pytest.mark.parametrize("unit", ["s", "min", "h"])
@pytest.mark.parametrize("microseconds", [29_000, 31_400, 999_999])
def test_a_round_time_stays_round_whenever_the_state_began(unit, microseconds):
    shop = shop_of([{"id": "W", "due": "2026-03-02T16:00Z"}], time_unit=unit)
    desk = Desk(shop, MONDAY + timedelta(seconds=17, microseconds=microseconds))
    assert desk.order("W")["due"] == "2026-03-02T16:00:00.000+00:00"


def test_calendars_shrink_again_when_a_far_order_goes():
    desk = Desk(shop_of(["W"], machines=[{"id": "A", "groups": ["cell"], "calendar": "early"}], calendars=EARLY))
    usual = len(desk.planner.resolved_shop.resolved_machines["A"].breaks)
    desk.do("order.created", order={"id": "far", "product": "P", "release": "2035-03-02T06:00Z"})
    assert len(desk.planner.resolved_shop.resolved_machines["A"].breaks) > 20 * usual
    desk.do("order.cancelled", order="far")
    assert len(desk.planner.resolved_shop.resolved_machines["A"].breaks) <= 2 * usual


def test_waiting_for_a_lot_is_not_shown_as_setup():
    operations = [{"id": "cut", "time": {"A": 40}}, {"id": "mill", "time": {"B": 10}, "setup": 30}]
    desk = Desk(shop_of(["W"], operations=operations))
    desk.report("started", desk.tasks("A")[0])
    for minute in range(10, 180, 5):
        (task,) = desk.at(minute).tasks("B")
        assert desk.minute(task["start"]) - desk.minute(task["setup_start"]) == 30


@pytest.mark.parametrize(("calendar", "still_there", "gone"), [("early", 505, 511), (None, 715, 721)])
def test_an_operator_is_signed_off_after_the_shift(calendar, still_there, gone):
    desk = Desk(shop_of(["W"], machines=[{"id": "A", "groups": ["cell"], "calendar": calendar}], calendars=EARLY))
    desk.do("rfid.read", tag="op-1", station="A/badge")
    assert [desk.at(minute).state()["machines"]["A"]["operator"] for minute in (still_there, gone)] == ["op-1", None]


def test_stored_plans_are_thinned_to_a_bounded_size(monkeypatch):
    desk = Desk(shop_of(MANY))
    for minute in range(0, 600, 5):
        desk.at(minute)
    sizes = "SELECT sum(length(body)), count(*) FROM plans"
    size, count = desk.store.db.execute(sizes).fetchone()
    monkeypatch.setattr("replan_agent.store.plans._MOST_PLAN_BYTES", size // 3)
    while desk.store.forget_some(desk.floor.policy.retention, desk.now):
        pass
    assert desk.store.db.execute(sizes).fetchone() <= (size // 3, count)
    assert len(desk.store.plans()) == count
    assert 0 <= 90 * 60 - (desk.store.state(desk.begins + 90 * 60).published.made - desk.begins) <= 3600
    assert desk.store.state().published == desk.planner.published
