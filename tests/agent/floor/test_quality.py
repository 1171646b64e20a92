"""E_k, its refresh, and the use of time."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from replan_agent.runtime.timers import first_run, quality_trigger
from replan_solver.errors import InputError
from tests.desk import Desk, shop_of

BERLIN = ZoneInfo("Europe/Berlin")
MANY = [f"W{number}" for number in range(12)]


def quality(desk):
    desk.timer("quality.refreshed")
    return desk.state()["machines"]["A"]["quality"]


def runs(every, since, count):
    """When the scheduler would run the job, which asks for the next time just after each run."""
    trigger, now, due, found = (
        quality_trigger(every, BERLIN),
        datetime.fromisoformat(since).astimezone(BERLIN),
        None,
        [],
    )
    for _ in range(count):
        due = trigger.get_next_fire_time(due, now)
        now = datetime.fromtimestamp(due.timestamp() + 0.01, BERLIN)
        found.append(now.strftime("%a %d %H:%M%z")[:-2])
    return found


def test_three_pieces_do_not_condemn_a_machine_and_old_ones_are_forgotten():
    desk = Desk(shop_of(machines=[{"id": "A", "groups": ["cell"], "quality": 0.99}]), quality={"window": "1h"})
    desk.do("quality.measured", machine="A", good=0, scrap=3)
    assert desk.state()["machines"]["A"]["quality"] == 0.99
    assert quality(desk) == 0.9
    desk.at(30).do("quality.measured", machine="A", good=485, scrap=485)
    assert quality(desk) == pytest.approx(0.513, abs=0.001)
    assert quality(desk.at(92)) == 0.99


def test_a_small_change_makes_no_plan():
    desk = Desk(shop_of(MANY))
    desk.do("quality.measured", machine="A", good=99, scrap=1)
    assert (quality(desk) < 1, desk.planner.published.version) == (True, 1)


def test_scrap_moves_work_away_as_far_as_nothing_gets_late():
    desk = Desk(shop_of([{"id": order, "due": 90} for order in MANY]))
    assert len(desk.tasks("A")) == 6
    desk.do("quality.measured", machine="A", good=30, scrap=30)
    quality(desk)
    desk.improve(20_000)
    assert (len(desk.tasks("A")), desk.planner.published.late) == (3, {})


def test_the_config_can_rank_quality_above_lateness():
    desk = Desk(shop_of([{"id": order, "due": 60} for order in MANY]), objective=["quality", "tardiness"])
    desk.do("quality.measured", machine="A", good=30, scrap=30)
    quality(desk)
    desk.improve(20_000)
    assert len(desk.tasks("A")) <= 2


def test_the_plan_uses_the_yield_with_the_operator_who_is_signed_on():
    desk = Desk(shop_of([{"id": "W", "quantity": 200, "tags": ["W"], "pin": {"cut": "A"}}]))
    desk.do("rfid.read", tag="W", station="A/entry")
    for operator, good in (("op-1", 100), ("op-2", 60)):
        desk.do("rfid.read", tag=operator, station="A/badge")
        desk.do("machine.counted", machine="A", good=good, scrap=100 - good)
    machine, overall = desk.floor.machines["A"], quality(desk)
    assert machine.operator_quality["op-1"] > overall > machine.operator_quality["op-2"] == machine.planned_quality
    desk.do("rfid.read", tag="op-1", station="A/badge")
    assert machine.planned_quality == machine.operator_quality["op-1"]


def test_scrap_that_is_reported_alone_is_set_against_the_whole_task():
    desk = Desk(shop_of([{"id": "W", "quantity": 70, "pin": {"cut": "A"}}]))
    task = desk.tasks()[0]
    desk.report("progress", task, scrap=5)
    desk.report("finished", task)
    assert quality(desk) == 0.95


@pytest.mark.parametrize(
    ("every", "since", "expected"),
    [
        ("30 2 * * *", "2026-03-28T12:00Z", ["Sun 29 03:30+02", "Mon 30 02:30+02"]),
        ("30 2 * * *", "2026-10-24T12:00Z", ["Sun 25 02:30+02", "Mon 26 02:30+01"]),
        ("0 6 * * *", "2026-03-27T12:00Z", ["Sat 28 06:00+01", "Sun 29 06:00+02", "Mon 30 06:00+02"]),
        ("0 6 * * *", "2026-10-23T12:00Z", ["Sat 24 06:00+02", "Sun 25 06:00+01", "Mon 26 06:00+01"]),
        ("0 * * * *", "2026-10-24T23:30Z", ["Sun 25 02:00+02", "Sun 25 02:00+01", "Sun 25 03:00+01"]),
        ("0 * * * *", "2026-03-28T23:30Z", ["Sun 29 01:00+01", "Sun 29 03:00+02", "Sun 29 04:00+02"]),
        ("0 6 * * 1", "2026-03-04T12:00Z", ["Mon 09 06:00+01"]),
        ("0 6 * * Sat-Mon", "2026-03-04T12:00Z", ["Sat 07 06:00+01", "Sun 08 06:00+01", "Mon 09 06:00+01"]),
        ("0 6 5 * 7", "2026-03-04T12:00Z", ["Thu 05 06:00+01", "Sun 08 06:00+01"]),
    ],
)
def test_cron_lines_mean_what_they_do_in_cron_across_both_clock_changes(every, since, expected):
    assert runs(every, since, len(expected)) == expected


@pytest.mark.parametrize("every", ["1", "0s", "soon", "61 * * * *", "0 6 * * 8", "0 6 30 2 *"])
def test_a_schedule_that_cannot_be_is_refused(every):
    with pytest.raises(InputError, match=r"quality\.every"):
        quality_trigger(every, UTC)


@pytest.mark.parametrize(("every", "wait"), [("1h", 3000), ("0 * * * *", 1800)])
def test_only_a_missed_refresh_is_caught_up(every, wait):
    trigger, now = quality_trigger(every, BERLIN), datetime(2026, 3, 2, 8, 30, tzinfo=BERLIN)
    assert first_run(trigger, now.timestamp() - 400 * 86400, now) == first_run(trigger, None, now) == now
    assert (first_run(trigger, now.timestamp() - 600, now) - now).total_seconds() == wait


def test_time_is_measured_by_shift_and_closed_time_is_left_out():
    shifts = [
        {"name": name, "days": "mon-fri", "from": begin, "to": end}
        for name, begin, end in (("early", "06:00", "14:00"), ("late", "14:00", "22:00"))
    ]
    machine = {"id": "A", "groups": ["cell"], "calendar": "week"}
    desk = Desk(shop_of(machines=[machine], calendars=[{"id": "week", "timezone": "UTC", "shifts": shifts}]))
    desk.at(30).do("machine.state", machine="A", state="setup")
    desk.at(60).do("machine.state", machine="A", state="executing")
    desk.at(200).timer("history.trimmed")
    desk.at(500).do("machine.down", machine="A")
    use = desk.at(1200).state()["machines"]["A"]
    kinds = ("idle", "setup", "working", "down")
    assert [use[kind] for kind in kinds] == [30, 30, 440, 460]
    assert [(it["shift"], *(it[kind] for kind in kinds)) for it in use["shifts"]] == [
        ("early", 30, 30, 420, 0),
        ("late", 0, 0, 20, 460),
    ]
