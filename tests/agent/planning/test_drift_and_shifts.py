from datetime import UTC, datetime

import pytest

from tests.desk import Desk, shop_of

SIX = [f"W{number}" for number in range(6)]


def ends(desk, machine="A"):
    return [desk.minute(task["end"]) for task in desk.tasks(machine)]


def running_desk(**policy):
    desk = Desk(shop_of(SIX[:3], machines=["A"]), **policy)
    desk.report("started", desk.tasks()[0])
    desk.sent.clear()
    return desk


def test_an_overrun_moves_the_plan_only_past_the_tolerance():
    desk = running_desk()
    assert (desk.at(10.9).sent, desk.planner.published.version) == ([], 1)
    assert ends(desk.at(15)) == [16, 26, 36]
    assert "is overrunning on A: times are up to 6 min later" in desk.lists["A"]["reason"]
    assert desk.planner.published.moved == ()


def test_an_early_end_pulls_the_plan_forward():
    desk = running_desk()
    desk.at(4).report("finished", desk.tasks()[0])
    assert ends(desk) == [14, 24]
    assert "ended early on A" in desk.lists["A"]["reason"]


def test_work_on_plan_updates_one_list_and_makes_no_plan():
    desk = Desk(shop_of(SIX))
    task = desk.tasks("A")[0]
    desk.sent.clear()
    desk.at(0.2).report("started", task)
    desk.at(10.5).report("finished", task)
    reasons = [(it["machine"], it["reason"]) for it in desk.sent if it["plan_version"] == 1]
    assert reasons[0] == ("A", f"{task['order']} cut started")


def test_a_task_that_is_not_started_moves_the_plan():
    desk = Desk(shop_of(SIX[:2], machines=["A"]))
    assert ends(desk.at(7)) == [17, 27]
    assert "has not started on A" in desk.lists["A"]["reason"]


def test_a_few_seconds_do_not_resend_a_list():
    desk = Desk(shop_of([{"id": "W", "pin": {"cut": "A"}}]))
    desk.sent.clear()
    desk.at(0.1).do("order.created", order={"id": "N", "product": "P", "pin": {"cut": "B"}})
    assert [it["machine"] for it in desk.sent] == ["B"]


def test_a_clock_that_jumps_either_way_is_followed():
    desk = Desk(shop_of(SIX[:2], machines=["A"]))
    assert ends(desk.at(100_000)) == [100_010, 100_020]
    desk.report("started", desk.tasks()[0])
    assert ends(desk.at(5)) == [15, 25]


def test_with_everything_frozen_nothing_moves_unless_it_is_forced():
    desk = Desk(shop_of(SIX), freeze="30d", eagerness="eager")
    before = {machine: desk.orders_on(machine) for machine in "AB"}
    desk.do("order.changed", order={"id": before["A"][-1], "due": 10})
    desk.do("machine.added", machine={"id": "C", "groups": ["cell"]})
    desk.improve()
    assert {machine: desk.orders_on(machine) for machine in "ABC"} == before | {"C": []}
    desk.do("machine.removed", machine="A")
    assert (desk.orders_on("B")[:3], len(desk.tasks())) == (before["B"], 6)


@pytest.mark.parametrize(("eagerness", "moves"), [("calm", False), ("eager", True)])
def test_a_small_gain_is_worth_its_moves_only_to_the_eager(eagerness, moves):
    desk = Desk(shop_of(SIX, machines=["A"]), eagerness=eagerness)
    before = desk.orders_on("A")
    desk.do("order.changed", order={"id": before[-1], "due": 55})
    desk.improve()
    assert (desk.orders_on("A") != before) == moves


def test_lateness_is_announced_once_and_cleared_once():
    desk = Desk(shop_of([{"id": "W", "due": 20}], machines=["A"]))
    for minute in range(0, 40, 2):
        desk.at(minute)
    desk.do("order.changed", order={"id": "W", "due": 500})
    assert desk.alerts == [("order.late", "W", "raised"), ("order.late", "W", "cleared")]


def shift_shop(orders, **shifts):
    calendars = [{"id": name, "time_zone": "Europe/Berlin", "shifts": [shift]} for name, shift in shifts.items()]
    machines = [{"id": name, "groups": ["cell"], "calendar": name} for name in shifts]
    return shop_of(orders, machines=machines, calendars=calendars)


EARLY = {"days": "mon-fri", "from": "06:00", "to": "14:00"}
LATE = {"days": "mon-fri", "from": "14:00", "to": "22:00"}


def test_an_order_waits_for_the_shift_of_the_only_machine_that_can_run_it():
    desk = Desk(shift_shop([], A=EARLY, B=LATE))
    desk.do("order.created", order={"id": "U", "product": "P", "priority": "urgent", "pin": {"cut": "B"}})
    (task,) = desk.tasks()
    assert (task["start"][:16], task["end"][:16]) == ("2026-03-02T14:00", "2026-03-02T14:10")
    version = desk.planner.published.version
    assert (desk.at(300).order("U")["state"], desk.planner.published.version) == ("planned", version)


def test_running_work_pauses_over_the_weekend_and_is_no_overrun():
    desk = Desk(shift_shop([{"id": "W", "quantity": 12}], A=EARLY), begins=datetime(2026, 3, 6, 12, tzinfo=UTC))
    desk.report("started", desk.tasks()[0])
    assert desk.at(2 * 1440).tasks()[0]["end"] == "2026-03-09T07:00:00.000+01:00"
    assert desk.planner.published.version == 1


@pytest.mark.parametrize(
    ("saturday", "end"),
    [((2026, 3, 28, 21), "2026-03-29T23:00:00.000+02:00"), ((2026, 10, 24, 20), "2026-10-25T05:00:00.000+01:00")],
)
def test_a_night_shift_has_seven_hours_in_spring_and_nine_in_autumn(saturday, end):
    desk = Desk(shift_shop([], A={"days": "mon-sun", "from": "22:00", "to": "06:00"}), datetime(*saturday, tzinfo=UTC))
    desk.do("order.created", order={"id": "W", "product": "P", "quantity": 48})
    assert desk.tasks()[0]["end"] == end


def test_the_calendar_holds_as_far_as_the_plan_reaches():
    desk = Desk(shift_shop([], A=EARLY), begins=datetime(2026, 3, 2, 5, tzinfo=UTC))
    desk.do("order.created", order={"id": "W", "product": "P", "quantity": 48 * 5 * 60})
    assert desk.tasks()[0]["end"] == "2027-04-23T14:00:00.000+02:00"
