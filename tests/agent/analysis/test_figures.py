"""The analysis on floors small enough to work out by hand. The desk's clock begins on a Monday at 06:00."""

from datetime import date

import pytest

from replan_agent.analysis.attainment import attainment_figures, days_known
from replan_agent.analysis.load import load_figures
from replan_agent.analysis.real_times import RoutingTime, real_times, with_time
from replan_agent.analysis.scrap import scrap_figures, trend_figures, yield_figures
from replan_agent.store.queries import plan_at, scrap_reports
from tests.desk import Desk, shop_of

HOUR, DAY = 3600, 1440
DAYS = [{"id": "days", "shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "14:00"}]}]


def on_days(*names, **more):
    return [{"id": name, "groups": ["cell"], "calendar": "days", **more} for name in names]


def load_of(desk, period="day"):
    """The bottleneck, and each row's hours."""
    figures = load_figures(desk.planner.fork(desk.now), desk.now, period, lambda: None)
    rows = {
        row["id"]: row | {name: [it / HOUR for it in row[name]] for name in ("setup", "work", "capacity")}
        for row in figures["rows"]
    }
    return None if figures["bottleneck"] is None else figures["rows"][figures["bottleneck"]]["id"], rows


def run(desk, order, begin, end, machine="A", operation="cut", **counts):
    task = {"order": order, "lot": 1, "operation": operation, "machine": machine}
    desk.at(begin).report("started", task)
    return desk.at(end).report("finished", task, **counts)


def test_load_is_open_time_by_day_and_week():
    operations = [{"id": "cut", "time": {"cell": 60}, "setup": 60}]
    orders = [{"id": "W1", "quantity": 11, "pin": {"cut": "A"}}, {"id": "W2", "quantity": 2, "pin": {"cut": "B"}}]
    desk = Desk(shop_of(orders, machines=on_days("A", "B"), operations=operations, calendars=DAYS))
    bottleneck, rows = load_of(desk)
    assert rows["A"]["capacity"] == [8, 8, 8, 8, 8, 0, 0]
    assert (rows["A"]["setup"][:3], rows["A"]["work"][:3]) == ([1, 0, 0], [7, 4, 0])
    assert (bottleneck, [rows[name]["share"] for name in ("A", "B", "cell")]) == ("A", [1, 3 / 12, 15 / 24])
    _, weeks = load_of(desk, "week")
    assert (weeks["cell"]["work"], weeks["cell"]["capacity"]) == ([13, 0, 0, 0], [80] * 4)

    desk.do("downtime.booked", machine="B", **{"from": desk.moment(2 * DAY), "until": desk.moment(2 * DAY + 180)})
    desk.do("overtime.booked", machine="B", **{"from": desk.moment(5 * DAY), "until": desk.moment(5 * DAY + 240)})
    assert load_of(desk.at(120))[1]["B"]["capacity"] == [6, 8, 5, 8, 8, 4, 0]
    desk.do("machine.down", machine="B")
    assert load_of(desk)[1]["B"]["capacity"] == [0] * 7


def test_twins_that_are_both_full_are_a_bottleneck_as_a_group_and_an_idle_shop_has_none():
    assert load_of(Desk(shop_of(["W1", "W2"])))[0] == "cell"
    assert load_of(Desk(shop_of()))[0] is None


def test_a_scarce_setter_is_the_bottleneck_and_other_skills_take_from_capacity():
    operations = [{"id": "cut", "time": {"cell": 6}, "setup": 60, "attend": {"setup": "setter"}}]
    orders = [{"id": f"W{name}", "pin": {"cut": name}} for name in "ABC"]
    operators = [{"id": "Li", "skills": ["setter", "fitter"], "calendar": "days"}]
    desk = Desk(shop_of(orders, machines="ABC", operations=operations, operators=operators, calendars=DAYS))
    bottleneck, rows = load_of(desk)
    assert (bottleneck, rows["setter"]["share"]) == ("setter", pytest.approx(180 / 186))
    assert [rows[name]["capacity"][0] for name in ("setter", "fitter")] == [8, 5]
    assert [rows[name]["setup"][0] for name in ("setter", "fitter", "A", "B", "C")] == [3, 0, 1, 1, 1]


def test_an_ovens_load_counts_once_and_outside_work_not_at_all():
    operations = [{"id": it, "time": {it: 0}, "time_per_lot": 120} for it in ("oven", "plater")]
    machines = [{"id": "oven", "batch_size": 5}, {"id": "plater", "unlimited": True}]
    _, rows = load_of(Desk(shop_of(["W1", "W2", "W3"], machines=machines, operations=operations)))
    assert {name: row["load"] for name, row in rows.items()} == {"oven": 2 * HOUR}


def test_yesterdays_plan_against_what_happened():
    orders = [{"id": f"W{n}", "quantity": 6, "due": 60 * n + 10} for n in range(1, 6)]
    desk = Desk(shop_of(orders, machines=on_days("A"), calendars=DAYS))
    run(desk, "W1", 0, 60)
    run(desk, "W2", 60, 180)
    desk.do("order.cancelled", order="W5")
    run(desk, "W3", 450, DAY + 30)
    assert days_known(desk.floor, desk.now, desk.begins) == (date(2026, 3, 2), date(2026, 3, 3))

    def figures(day, midnight):
        plan = plan_at(desk.store, desk.begins + 60 * midnight)
        return attainment_figures(desk.planner.fork(desk.now), plan, date(2026, 3, day), desk.now, lambda: None)

    monday = figures(2, -360)
    assert [(it["order"], it["outcome"]) for it in monday["tasks"]] == [
        ("W1", "done"),
        ("W2", "done"),
        ("W3", "later"),
        ("W4", "waiting"),
        ("W5", "withdrawn"),
    ]
    assert {it["order"]: it["on_time"] for it in monday["orders"]} == {"W1": 1, "W2": 0, "W3": 0, "W4": 0}
    assert [monday[name] / HOUR for name in ("open", "planned", "worked")] == [8, 5, 3.5]
    tuesday = figures(3, DAY - 360)
    assert [tuesday[name] / HOUR for name in ("open", "planned", "worked")] == [0.5, 0.5, 0.5]
    assert [(it["order"], it["outcome"]) for it in tuesday["tasks"]] == [("W3", "done")]


def test_scrap_shows_at_once_by_reason_without_what_was_taken_back():
    desk = Desk(shop_of([{"id": "W1", "quantity": 20}], machines="A"), make_up=False)
    task = desk.tasks("A")[0]

    def reasons():
        return dict(scrap_figures(desk.floor, scrap_reports(desk.store, 0), desk.now)["reasons"])

    desk.at(10).report("progress", task, scrap=2, reason="burr", operator="Li")
    slip = desk.at(20).report("progress", task, scrap=9, reason="crack")
    assert reasons() == {"burr": 2, "crack": 7}
    desk.do("event.retracted", event=slip.id)
    desk.at(30).report("progress", task, scrap=6, reason="size")
    desk.at(40).report("paused", task, good=5, scrap=5)
    desk.at(50).report("started", task)
    desk.at(60).report("progress", task, scrap=1, reason="burr")
    desk.at(70).report("finished", task, good=8, scrap=2)
    assert reasons() == {"burr": 3, "size": 3, None: 1}
    assert yield_figures(desk.floor) == [{"id": "A", "quality": 1, "good": 13, "scrap": 7}]

    desk.at(80).timer("quality.refreshed")
    trend = trend_figures(desk.floor, "A", desk.store.quality_history("A"), desk.now + 600)
    points = [((time - desk.begins) / 60, value) for time, value in trend["quality"]]
    assert (points[0], [it for it in points if it[1] < 1]) == ((0, 1), [(80, 0.86), (90, 0.86)])
    assert sum(pieces for _, pieces in trend["scrap"]) == 7


def times_of(desk):
    rows = real_times(desk.planner.fork(desk.now), desk.now, lambda: None)["rows"]
    return [tuple(row[name] for name in ("field", "name", "routing", "real", "runs")) for row in rows]


def test_real_times_are_the_median_of_undisturbed_runs_in_open_time():
    operations = [{"id": "cut", "time": {"cell": 10}, "time_per_lot": 4, "setup": {"A": 3}}]
    orders = [{"id": f"W{n}", "quantity": 2} for n in range(7)]
    desk = Desk(shop_of(orders, machines=on_days("A", "B"), operations=operations, calendars=DAYS))
    run(desk, "W0", 0, 30)
    run(desk, "W1", 30, 230, "B")
    desk.report("started", shared := {"order": "W2", "lot": 1, "operation": "cut", "machine": "A"})
    run(desk, "W3", 240, 300)
    desk.report("finished", shared)
    desk.at(310).report("finished", shared | {"order": "W4"})
    assert times_of(desk) == []
    run(desk, "W5", 470, DAY + 24, good=1, scrap=1)
    assert times_of(desk) == [("time", "cell", 10, 15, 3)]

    before = desk.floor.products["P"]
    assert with_time(before, RoutingTime("P", "cut", "time", "A"), 10, 15) is None
    assert with_time(before, RoutingTime("P", "cut", "time", "cell"), 12, 15) is None
    desk.do("product.defined", product=with_time(before, RoutingTime("P", "cut", "time", "cell"), 10, 15))
    assert desk.floor.products["P"].operations == (before.operations[0].model_copy(update={"time": {"cell": 15}}),)
    assert times_of(desk) == []


@pytest.mark.parametrize(("took", "found"), [(108, []), (80, [("time_per_lot", None, 100, 80, 3)])])
def test_an_ovens_load_is_one_run_of_the_time_for_a_lot(took, found):
    operations = [{"id": "cut", "time": {"A": 0}, "time_per_lot": 100}]
    desk = Desk(shop_of([f"W{n}" for n in range(6)], machines=[{"id": "A", "batch_size": 2}], operations=operations))
    for load in range(3):
        for what, minute in (("started", 200 * load), ("finished", 200 * load + took)):
            for order in (f"W{2 * load}", f"W{2 * load + 1}"):
                desk.at(minute).report(what, {"order": order, "lot": 1, "operation": "cut", "machine": "A"})
    assert times_of(desk) == found
