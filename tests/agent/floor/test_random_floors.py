"""Random shops under random events, through the real store."""

import json
import logging
import random
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from replan_agent.events.kinds import Entry
from replan_agent.floor.apply import apply, first_floor
from replan_agent.floor.work.pieces import all_lots
from replan_agent.policy import Policy
from replan_agent.runtime.transaction import Delivery, TransactionRunner
from replan_agent.store.packing import pack_floor, unpack_floor
from replan_agent.store.writing import Store
from replan_solver import InputError, parse_shop
from replan_solver.evaluation.validator import validate
from replan_solver.stopping import Stop
from tests.desk import HandClock
from tests.random_shops import random_shop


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


@pytest.mark.parametrize("seed", range(40))
def test_plans_are_valid_pieces_are_kept_and_the_log_replays(seed, tmp_path, caplog):
    rng, clock, store = random.Random(seed), HandClock(), Store(tmp_path / "floor.db")
    store.db.execute("PRAGMA synchronous = OFF")
    transactions = TransactionRunner(store, clock, 1, lambda: None)
    transactions.begin(parse_shop(random_shop(rng)), Policy(first_search_time=0, search_time=0))
    statuses = Counter()
    for step in range(60):
        planner = transactions.planner
        clock.now += rng.choice([0, 1, 60, 400])
        event = {
            "id": f"e{rng.randrange(step + 1) if rng.random() < 0.05 else step}",
            **random_event(rng, planner, clock.now),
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
