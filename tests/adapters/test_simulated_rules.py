"""The simulated floor keeps to the rules for people, parts, ovens, outside work and material by itself."""

import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest

from replan_adapters.files import read_shop
from replan_adapters.simulation.by_rule import by_rule
from replan_adapters.simulation.floor import SimulatedFloor
from replan_adapters.simulation.running import run_policy
from replan_adapters.simulation.scenario import Disturbances, Incident, Scenario
from replan_solver import parse_shop
from replan_solver.problem import TICKS
from replan_solver.shop.to_problem import problem_of
from replan_solver.windows import open_time
from tests.adapters.test_simulation import (
    CARELESSNESS,
    POLICIES,
    POLICY,
    QUIET,
    assert_made_once_and_known,
    events_of,
)
from tests.desk import MONDAY, shop_of
from tests.random_shops import WHOLE_SHOP, random_shop
from tests.solver.published import SHOPS

CALM = replace(QUIET, absences=0, late_deliveries=0)
ROUGH = Disturbances(0.05, load=0.5, breakdowns=10, pauses=0.2, scrap=0.2, absences=12, late_deliveries=0.3)
OVEN = {"id": "oven", "batch_size": 5}
HARDEN = {"id": "harden", "time": {"oven": 0}, "time_per_lot": 60, "wait": 15}


def reports_of(orders, operations, *incidents, **more):
    """Minute, kind, operation and operator; and when each order is complete."""
    scenario = Scenario(parse_shop(shop_of(orders, operations=operations, start=MONDAY, **more)), CALM, 1)
    scenario.incidents = [Incident(minute * TICKS, event) for minute, event in incidents]
    floor, planner, _ = run_policy(scenario, "replan", POLICY, 50)
    reports = [
        (round((it.received - MONDAY.timestamp()) / 60, 3), it.type[5:], *map(it.data.get, ("operation", "operator")))
        for it in events_of(planner)
        if it.type.startswith("task.")
    ]
    return reports, sorted(order.done_at / TICKS for order in floor.orders.values())


def test_one_setter_sets_up_one_machine_after_the_other():
    cut = {"id": "cut", "time": {"cell": 100}, "setup": 20, "attend": {"setup": "S"}}
    assert reports_of(["W", "X"], [cut], operators=[{"id": "S"}])[1] == [120, 140]


def test_work_halts_when_its_operator_leaves_until_another_takes_over():
    operators = [{"id": "O1", "skills": ["fitter"]}, {"id": "O2", "skills": ["fitter"], "breaks": [[0, 50]]}]
    fit, leaves = {"id": "fit", "time": {"A": 60}, "attend": "fitter"}, {"type": "operator.absent", "operator": "O1"}
    assert reports_of(["W"], [fit], (20, leaves), operators=operators)[0] == [
        (0, "started", "fit", "O1"),
        (50, "progress", "fit", "O2"),
        (90, "finished", "fit", None),
    ]


def test_what_began_on_pieces_sent_ahead_waits_for_the_last_ones():
    cut = {"id": "cut", "time": {"A": 10}, "send_ahead": 2, "wait": 3, "attend": "O"}
    away = [
        (minute, {"type": f"operator.{what}", "operator": "O"}) for minute, what in ((30, "absent"), (130, "present"))
    ]
    operations = [cut, {"id": "drill", "time": {"B": 10}}]
    assert reports_of([{"id": "W", "quantity": 6}], operations, *away, operators=[{"id": "O"}])[0] == [
        (0, "started", "cut", "O"),
        (23, "started", "drill", None),
        (160, "finished", "cut", None),
        (183, "finished", "drill", None),
    ]


def test_lots_share_an_oven_and_a_large_one_takes_several_fillings():
    orders = [{"id": "W", "quantity": 2, "due": 0}, {"id": "X", "quantity": 3, "due": 0}, {"id": "Y", "quantity": 7}]
    assert reports_of(orders, [HARDEN], machines=[OVEN])[1] == [75, 75, 195]


def test_a_subcontractor_does_all_at_once_and_an_assembly_waits_for_its_part():
    plate = {"id": "plate", "time": {"out": 0}, "time_per_lot": 100, "setup": 5, "wait": 10}
    orders = ["W", "X", {"id": "Y", "needs": ["W"]}]
    assert reports_of(orders, [plate], machines=[{"id": "out", "unlimited": True}])[1] == [115, 115, 225]


def test_work_waits_for_a_late_delivery():
    materials = [{"id": "bar", "stock": 1, "receipts": [{"time": 30, "quantity": 1}]}]
    cut = {"id": "cut", "time": {"cell": 10}, "consumes": {"bar": 1}}
    shop = parse_shop(shop_of(["W", "X"], operations=[cut], materials=materials, start=MONDAY))
    for seed in range(4):
        scenario = Scenario(shop, replace(CALM, late_deliveries=1), seed)
        floor, _, _ = run_policy(scenario, "replan", POLICY, 20)
        comes = scenario.incidents[-1].at
        assert comes > 30 * TICKS
        assert sorted(it.done_at for it in floor.orders.values()) == [10 * TICKS, comes + 10 * TICKS]


def test_an_assembly_arrives_with_parts_and_material_of_its_own():
    events = [it.event for it in Scenario(read_shop(SHOPS / "whole-shop.yaml"), Disturbances(), 1).incidents]
    orders = {it["order"]["id"]: it["order"] for it in events if it["type"] == "order.created"}
    pump = next(it for it in orders.values() if it["product"] == "pump")
    assert {key: [orders[it]["product"] for it in names] for key, names in pump["needs"].items()} == {
        "fit": ["gear", "shaft"],
        "close": ["housing"],
    }
    bought = {it["receipt"]: it["quantity"] for it in events if it["type"] == "material.received"}
    assert [bought[it] for it in pump["needs"]["fit"]] == [2, 8]


def test_an_undisturbed_floor_completes_each_order_when_it_was_planned():
    shop = read_shop(SHOPS / "whole-shop.yaml")
    plan = by_rule(problem_of(shop))
    waits = {it.id: it.operations[-1].wait * TICKS for it in shop.products}
    planned = {it.id: max(task.end for task in plan if task.order == it.id) + waits[it.product] for it in shop.orders}
    floor, _, _ = run_policy(Scenario(shop, CALM, 1), "rule", POLICY, 20)
    assert {key: it.done_at for key, it in floor.orders.items()} == planned


def test_the_rule_fills_ovens_and_hurries_parts():
    orders = [{"id": name, "quantity": 2, "due": 500} for name in "VW"]
    orders += [{"id": "part", "quantity": 3}, {"id": "whole", "quantity": 5, "due": 100, "needs": ["part"]}]
    plan = by_rule(problem_of(parse_shop(shop_of(orders, operations=[HARDEN], machines=[OVEN]))))
    assert {it.order: it.start / TICKS for it in plan} == {"part": 0, "V": 0, "W": 60, "whole": 120}


def watch(monkeypatch, shop, seen):
    """Judge each moment that the floor comes to."""
    work, operators = SimulatedFloor._work, {it.id: it for it in problem_of(shop).operators}
    before = {}

    def watched(floor):
        for name, since in before.items():
            assert open_time(operators[name].breaks, since, floor.now) == floor.now - since
        work(floor)
        machines = floor._machines.values()
        going = [it for one in machines for it in (one.setting, one.working) if it and it.skill and not it.is_halted]
        before.clear()
        before.update({it.operator: floor.now for it in going})
        assert len(before) == len(going)
        assert all(it.skill in operators[it.operator].skills for it in going)
        assert floor._staff._absent.isdisjoint(before)
        assert min(floor.stores.stock.values(), default=0) >= 0
        for machine in (it for it in machines if len(it.load) > 1):
            oven = floor._lists.machine(machine.id)
            assert len({floor._lists.step(it).family_on(oven) for it in machine.load}) == 1
            assert sum(map(floor._lists.pieces, machine.load)) <= oven.batch_size
            seen["loads"] += 1
        seen["attended"] += len(going)
        seen["outside"] += sum(bool(it.only and it.load) for it in machines) > 1

    monkeypatch.setattr(SimulatedFloor, "_work", watched)


@pytest.mark.parametrize("rates", [ROUGH, replace(ROUGH, **CARELESSNESS)], ids=["careful", "careless"])
def test_all_is_made_within_the_rules_whatever_befalls(monkeypatch, rates):
    seen = Counter()
    for seed in range(16):
        shop = parse_shop(random_shop(random.Random(seed), WHOLE_SHOP) | {"start": MONDAY})
        with monkeypatch.context() as patch:
            watch(patch, shop, seen)
            floor, planner, _ = run_policy(Scenario(shop, rates, seed), POLICIES[seed % 4], POLICY, 20)
        assert_made_once_and_known(floor, planner)
        assert {key: it.stock for key, it in planner.floor.materials.items()} == floor.stores.stock
        for order in floor.orders.values():
            for lot in order.lots.values():
                for operation, work in zip(order.route, lot.work, strict=True):
                    parts = order.needs.get(operation, ()) if work.machine else ()
                    assert all(floor.orders[it].done_at <= work.start for it in parts)
                    seen["assemblies"] += len(parts)
                for feeder, fed in (pair for pair in pairwise(lot.work) if pair[1].machine):
                    assert fed.end >= feeder.end + feeder.wait
                    assert fed.start >= feeder.end + feeder.wait or feeder.send_ahead or rates.early_handovers
                    seen["sent ahead"] += fed.start < feeder.end
    assert min(seen[it] for it in ("loads", "attended", "outside", "assemblies", "sent ahead")) > 0
