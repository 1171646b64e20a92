"""Random shops under random events, through the real store."""

import json
import logging
import random
from collections import Counter
from contextlib import suppress
from dataclasses import astuple, replace
from datetime import UTC, datetime

import pytest

from replan_agent.events.entry import Entry
from replan_agent.floor.apply import apply, first_floor
from replan_agent.floor.event_log import MemoryLog
from replan_agent.floor.work.pieces import all_lots
from replan_agent.planning.plan_alerts import plan_alerts
from replan_agent.planning.planner import new_planner
from replan_agent.planning.problem_builder import build_problem
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.policy import Policy
from replan_agent.runtime.transaction import Delivery, TransactionRunner
from replan_agent.store.packing import pack_floor, unpack_floor
from replan_agent.store.writing import Store
from replan_solver import InputError, parse_shop
from replan_solver.evaluation.validator import validate
from replan_solver.messages import as_text
from replan_solver.stopping import Stop
from tests.desk import MONDAY, HandClock
from tests.random_shops import WHOLE_SHOP, random_shop


def random_event(rng, planner, now):
    floor = planner.floor
    order, machine = rng.choice(list(floor.orders)), rng.choice(list(floor.machines))
    until = rng.choice([{}, {"until": planner.ticks(now) // 1000 + rng.randint(1, 40)}])
    product = rng.choice(list(floor.products))
    new = {
        "id": f"N{rng.randrange(30)}",
        "product": product,
        "quantity": rng.randint(1, 8),
        "max_lots": rng.randint(1, 3),
    }
    tasks = [*planner.published.running, *planner.published.waiting]
    if tasks and rng.random() < 0.55:
        task = (
            rng.choice(tasks)
            if rng.random() < 0.3
            else min(rng.sample(tasks, min(4, len(tasks))), key=lambda t: t.start)
        )
        kind = rng.choice(["started", "started", "progress", "paused", "finished", "finished"])
        fields = {"order": task.order, "lot": task.lot, "operation": task.operation}
        counts = {
            name: rng.randint(0, task.quantity)
            for name in ("good", "scrap")
            if kind != "started" and rng.random() < 0.3
        }
        return {"type": f"task.{kind}", "machine": task.machine if rng.random() < 0.9 else machine, **fields, **counts}
    change = rng.choice(
        [{"quantity": rng.randint(1, 12)}, {"due": 50}, {"priority": 3}, {"inspect": True}, {"max_lots": 2}]
    )
    route = [operation.id for operation in floor.product_of(floor.orders[order]).operations]
    rework = rng.choice([{}, {"operation": rng.choice(route)}])
    booking = {"from": planner.ticks(now) // 1000 + rng.randint(0, 20), "until": planner.ticks(now) // 1000 + 30}
    return rng.choice(
        [
            {"type": "order.created", "order": new | {"priority": rng.randint(1, 3), "tags": [new["id"]]}},
            {"type": "order.changed", "order": {"id": order, **change}},
            {"type": rng.choice(["order.paused", "order.resumed", "order.resumed", "order.cancelled"]), "order": order},
            {"type": "machine.down", "machine": machine, **until},
            {"type": "machine.up", "machine": machine},
            {"type": rng.choice(["machine.up", "machine.removed"]), "machine": machine},
            {
                "type": "machine.added",
                "machine": rng.choice([{"id": machine}, {"id": "new", "groups": ["cut", "mill"]}]),
            },
            {"type": "lot.split", "order": order, "quantity": rng.randint(1, 3), **rework},
            {"type": rng.choice(["downtime.booked", "overtime.booked"]), "machine": machine, **booking},
            {"type": "machine.state", "machine": machine, "state": "setup"},
            {"type": "machine.counted", "machine": machine, "good": rng.randint(0, 2), "scrap": rng.randint(0, 1)},
            {"type": rng.choice(["tool.available", "tool.unavailable"]), "tool_set": f"T{rng.randrange(2)}", **until},
            {"type": "rfid.read", "tag": order, "station": f"{machine}/{rng.choice(['entry', 'exit'])}"},
            {
                "type": "product.defined",
                "product": rng.choice(list(floor.products.values())).model_dump() | {"id": product},
            },
        ]
    )


def random_event_of_a_whole_shop(rng, planner, now):
    floor, minute = planner.floor, planner.ticks(now) // 1000
    order, other = (rng.choice(list(floor.orders)) for _ in range(2))
    operator, material = rng.choice(list(floor.operators)), rng.choice(list(floor.materials))
    stretch = {
        name: minute + rng.randint(*span)
        for name, span in (("from", (-5, 20)), ("until", (21, 60)))
        if rng.random() < 0.5
    }
    receipt = {"id": rng.choice(["R1", "R2"]), "time": minute + rng.randint(-5, 40), "quantity": rng.randint(0, 20)}
    if planner.published.waiting and rng.random() < 0.3:
        task = rng.choice(planner.published.waiting)
        start = rng.choice([{}, {"start": task.start / 1000}, {"start": minute + rng.randint(0, 90)}])
        names = {"order": task.order, "lot": task.lot, "operation": task.operation}
        machine = rng.choice([task.machine, task.machine, *floor.machines])
        return {"type": "task.locked", **names, "machine": machine, **start}
    locks = [{"order": key, "lot": it.lot, "operation": it.operation} for key, its in floor.locks.items() for it in its]
    kind = rng.choice([{"batch_size": 5}, {"unlimited": True}, {"batch_size": None, "unlimited": False}])
    return rng.choice(
        [
            *({"type": "task.unlocked", **names} for names in locks[:1]),
            {"type": "operator.absent", "operator": operator, **stretch},
            {"type": "operator.present", "operator": operator, **stretch},
            {"type": "operator.present", "operator": operator},
            {"type": "operator.defined", "operator": {"id": f"O{rng.randrange(4)}", "skills": ["setter", "welder"]}},
            {"type": "rfid.read", "tag": operator, "station": f"{rng.choice(list(floor.machines))}/badge"},
            {"type": "material.expected", "material": material, "receipt": receipt},
            {"type": "material.received", "material": material, "quantity": 9, "receipt": rng.choice([None, "R1"])},
            {"type": "material.counted", "material": material, "stock": rng.randint(0, 60)},
            {"type": "order.changed", "order": {"id": order, "needs": rng.choice([[], [other], ["N1"]])}},
            {"type": "order.changed", "order": {"id": order, "weight": rng.choice([None, 0.5])}},
            {"type": "machine.changed", "machine": {"id": rng.choice(list(floor.machines)), **kind}},
        ]
    )


def assert_locks_are_kept_or_told(planner):
    floor, missed = planner.floor, plan_alerts(planner.floor, planner.published)
    for task in planner.tracker.waiting:
        if lock := floor.lock_of(task.key):
            assert task.machine == lock.machine
            is_due = task.start <= planner.ticks(planner.published.made)
            assert lock.start is None or task.start >= lock.start
            assert lock.start in (None, task.start) or is_due or ("lock.missed", task.order) in missed


def assert_what_is_kept_is_as_if_built_afresh(planner, now):
    def by_value(live):
        jobs = tuple(job._replace(steps=tuple(map(astuple, job.steps))) for job in live.problem.jobs)
        deliveries = {key: kept.delivery for key, kept in live.orders.items()}
        return replace(live.problem, jobs=jobs), live.running, live.blocked, live.waits_for_plan, deliveries

    floor, ticks, queues, fresh = planner.floor, planner.ticks(now), planner.tracker.queues, ResolvedShop(planner.floor)
    fresh.started = planner.resolved_shop.started
    kept, again = (build_problem(floor, planner.resolved_shop, ticks, queues) for _ in range(2))
    assert by_value(kept) == by_value(build_problem(floor, fresh, ticks, queues))
    for part in ("jobs", "machines", "operators"):
        assert list(map(id, getattr(kept.problem, part))) == list(map(id, getattr(again.problem, part)))


def assert_every_piece_is_planned_once(planner):
    floor, waiting = planner.floor, planner.tracker.waiting
    assert len({task.key for task in waiting}) == len(waiting)
    for order_id, order in floor.orders.items():
        planned = {(task.lot, task.operation): task.quantity for task in waiting if task.order == order_id}
        if order.paused or order.cancelled or order.closed_at is not None:
            assert not planned
        if order.paused or order.cancelled or order_id in planner.published.blocked:
            continue
        lots = all_lots(order, make_up=True)
        work = [(number, it) for number, lot in lots.items() for it in lot.work if it.state == "waiting"]
        expected = {(number, it.operation): it.pieces - it.counted for number, it in work if it.pieces > it.counted}
        assert planned == expected
        # More than was ordered is only ever made by lots that had begun.
        alive = sum(lot.alive for lot in lots.values())
        assert alive == max(order.spec.quantity, sum(lot.alive for lot in order.lots.values()))


@pytest.mark.parametrize(("seed", "rules"), [(seed, () if seed < 40 else WHOLE_SHOP) for seed in range(52)])
def test_plans_are_valid_pieces_are_kept_and_the_log_replays(seed, rules, tmp_path, caplog):
    rng, clock, store = random.Random(seed), HandClock(), Store(tmp_path / "floor.db")
    store.db.execute("PRAGMA synchronous = OFF")
    transactions = TransactionRunner(store, clock, 1, lambda: None)
    transactions.begin(parse_shop(random_shop(rng, rules)), Policy(first_search_time=0, search_time=0))
    statuses = Counter()
    for step in range(60):
        planner = transactions.planner
        clock.now += rng.choice([0, 1, 60, 400])
        draw = random_event_of_a_whole_shop if rules and rng.random() < 0.4 else random_event
        event = {
            "id": f"e{rng.randrange(step + 1) if rng.random() < 0.05 else step}",
            **draw(rng, planner, clock.now),
        }
        if rng.random() < 0.2:
            event["time"] = datetime.fromtimestamp(clock.now - rng.uniform(0, 900), UTC).isoformat()
        entry, version = Entry(json.loads(json.dumps(event)), clock.now), planner.published.version
        twin, packed = planner.floor.copy(), pack_floor(planner.floor)
        transactions.take([Delivery([entry], None, clock.tick())])
        assert pack_floor(twin) == packed, "a copy of the floor shares something that changes"
        statuses[entry.status] += 1
        if planner.pending_repair.count:
            planner.repair(clock.now)
        if rng.random() < 0.2 and (improvement := planner.improvement(clock.now)):
            planner.conclude_search(improvement.run(Stop(iterations=30)), clock.now)
        transactions.take([])
        if planner.published.version != version:
            assert validate(planner.problem, planner.published.waiting) == []
        assert_every_piece_is_planned_once(planner)
        assert_locks_are_kept_or_told(planner)
        if rules or step % 5 == 0:
            assert_what_is_kept_is_as_if_built_afresh(planner, clock.now)
        if rng.random() < 0.05:
            before = planner.floor, planner.tracker.waiting
            transactions.reload()
            assert (transactions.planner.floor, transactions.planner.tracker.waiting) == before

    first, *rest = [entry for _, entry in store.entries()]
    replayed = first_floor(first)
    for entry in rest:
        with suppress(InputError):
            apply(replayed, entry)
    assert replayed == transactions.planner.floor == unpack_floor(pack_floor(replayed)) == replayed.copy()
    assert statuses["applied"] > 20
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []
    store.close()


@pytest.mark.parametrize("seed", [*range(40), 77, 169])
def test_no_trigger_or_search_moves_a_lock_that_can_be_kept(seed):
    """Tasks are locked where the plan has them, and no event takes anything that their orders had."""
    rng, now = random.Random(seed), MONDAY.timestamp()
    shop = random_shop(rng, WHOLE_SHOP if seed % 2 else ())
    for material in shop.get("materials", ()):
        material["stock"] += 1000
    planner = new_planner(parse_shop(shop), Policy(), now, MemoryLog())
    planner.plan_afresh(now, as_text("first"), Stop(iterations=50))
    locked = rng.sample(planner.published.waiting, min(rng.randint(1, 3), len(planner.published.waiting)))
    events = [
        {
            "type": "task.locked",
            **dict(zip(("order", "lot", "operation"), it.key, strict=True)),
            "machine": it.machine,
            "start": it.start / 1000,
        }
        for it in locked
    ]
    for number in range(8):
        new = {
            "id": f"N{number}",
            "product": rng.choice(shop["products"])["id"],
            "quantity": rng.randint(1, 8),
            "due": 0,
        }
        events += rng.choice(
            [
                [{"type": "order.created", "order": new | {"priority": rng.choice([1, 3, 3])}}],
                [{"type": "order.created", "order": new}, {"type": "order.cancelled", "order": new["id"]}],
                [{"type": "order.changed", "order": {"id": rng.choice(shop["orders"])["id"], "priority": 3, "due": 0}}],
                [{"type": "machine.added", "machine": {"id": f"new{number}", "groups": ["cut", "mill", "turn"]}}],
            ]
        )
    for number, event in enumerate(events):
        planner.apply(entry := Entry({"id": number, **event}, now))
        assert entry.status == "applied", entry.reason
        for answer in (
            lambda: planner.pending_repair.count and planner.repair(now),
            lambda: planner.improve(now, Stop(iterations=200)),
        ):
            if number >= len(locked) - 1:
                answer()
                places = [(it.machine, it.start) for it in (planner.tracker.planned(task.key) for task in locked)]
                assert places == [(task.machine, task.start) for task in locked], event
