"""Counts come by the thousand, and what spares work on them must change nothing."""

import random
from contextlib import suppress

import pytest

from replan_agent.events.entry import Entry
from replan_agent.floor.apply import apply, first_floor
from replan_agent.floor.work import history, reports
from replan_agent.store.packing import pack_floor, unpack_floor
from replan_solver import InputError
from tests.agent.floor.test_careless_floors import careless_event, careless_shop, live_through
from tests.desk import Desk, shop_of

CUT = {"order": "W", "operation": "cut", "machine": "A"}


def careless_event_or_count(rng, desk):
    running = [task for task in desk.tasks() if task["status"] == "running"]
    if not running or rng.random() < 0.5:
        return careless_event(rng, desk)
    task = rng.choice(running)
    if rng.random() < 0.3:
        return {"type": "machine.counted", "machine": task["machine"], "good": 1, "scrap": int(rng.random() < 0.1)}
    names = {name: task[name] for name in ("order", "lot", "operation", "machine")}
    return {"type": "task.progress", **names, "good": rng.randint(0, task["quantity"] + 2)}


def replayed(desk):
    first, *rest = [entry for _, entry in desk.store.entries()]
    floor, effects = first_floor(first), []
    for entry in rest:
        with suppress(InputError):
            effects.append(apply(floor, entry))
    return floor, effects


@pytest.mark.parametrize("seed", range(6))
def test_deriving_a_lot_after_every_count_comes_to_the_same(seed, monkeypatch):
    rng = random.Random(seed)
    desk = Desk(careless_shop(rng, most_lots=3), first_search_time=0)
    live_through(rng, desk, 60, careless_event_or_count, late=0.05)
    spared = replayed(desk)
    monkeypatch.setattr(reports, "_undisturbed_run", lambda *_: None)
    assert replayed(desk) == spared


def counted_up(minutes):
    """A piece in each of these minutes, reported with its time."""
    desk = Desk(shop_of([{"id": "W", "quantity": 1000}]))
    floor = desk.floor.copy()
    for number, minute in enumerate(minutes):
        event = {"id": minute, "type": "task.progress", **CUT, "good": minute, "time": desk.moment(minute)}
        apply(floor, Entry(event, desk.now + 60 * (number + 10)))
        if number % 150 == 149:
            floor = unpack_floor(pack_floor(floor))
    return floor


def test_reports_in_order_are_taken_once_however_many_they_are(monkeypatch):
    taken = []
    monkeypatch.setitem(history._STEPS, "progress", lambda *it: taken.append(it[1].good) or reports.take_report(*it))
    order = counted_up(range(1, 451)).orders["W"]
    assert taken == list(range(1, 451))
    assert [fact.good for fact in order.history] == list(range(301, 451))
    assert order.baseline.lots[1].work[0].good == 300


@pytest.mark.parametrize("late", [99, 100, 101, 199, 200, 201, 300])
def test_the_baseline_holds_a_late_report_and_none_that_is_still_kept(late):
    minutes = [*range(1, late), late + 1, late + 2, late, *range(late + 3, 420)]
    floor = counted_up(minutes)
    order = floor.orders["W"]
    assert [fact.good for fact in order.history] == list(range(301, 420))
    assert (order.baseline.lots[1].work[0].good, order.lots[1].work[0].good) == (300, 419)
    assert sum(row[2] for row in floor.machines["A"].yields) == 419
