"""A floor that does just as it is told gives no cause for another plan."""

import random
from datetime import UTC, datetime

import pytest

from replan_agent.events.entry import Entry
from replan_agent.floor.event_log import MemoryLog
from replan_agent.planning.planner import new_planner
from replan_agent.planning.problem_builder import build_problem
from replan_agent.policy import Policy
from replan_solver import parse_shop
from replan_solver.messages import as_text
from replan_solver.stopping import Stop
from tests.desk import MONDAY
from tests.random_shops import WHOLE_SHOP, random_shop


def events_as_planned(shop, plan):
    """Tick and event, with deliveries first and starts last among those of one tick."""
    events = [
        (
            round(1000 * receipt["time"]),
            0,
            {"type": "material.received", "material": it["id"], "quantity": receipt["quantity"]},
        )
        for it in shop["materials"]
        for receipt in it["receipts"]
    ]
    for task in sorted(plan, key=lambda it: (it.start, it.end)):
        names = {"order": task.order, "lot": task.lot, "operation": task.operation, "machine": task.machine}
        events.append((task.start, 2, {"type": "task.started", **names}))
        events.append((task.end, 1 if task.end > task.start else 2, {"type": "task.finished", **names}))
    return [(tick, event) for tick, _, event in sorted(events, key=lambda it: it[:2])]


@pytest.mark.parametrize("seed", range(40))
def test_no_drift_is_seen_and_every_end_is_expected_as_planned(seed):
    shop, begins = random_shop(random.Random(seed), WHOLE_SHOP), MONDAY.timestamp()
    planner = new_planner(parse_shop(shop), Policy(), begins, MemoryLog())
    planner.plan_afresh(begins, as_text("first"), Stop(iterations=50))
    plan = planner.published.waiting
    assert not planner.published.blocked
    for number, (tick, event) in enumerate(events_as_planned(shop, plan)):
        now = begins + 0.06 * tick
        assert planner.tracker.drift(tick) in (None, *late_orders_done(planner))
        entry = Entry({"id": number, "time": datetime.fromtimestamp(now, UTC).isoformat(), **event}, now)
        calls_for_repair = planner.apply(entry)
        assert entry.status == "applied", entry.reason
        assert not calls_for_repair or event["type"] == "material.received", planner.pending_repair.reason
        assert not build_problem(planner.floor, planner.resolved_shop, tick, planner.tracker.queues).blocked
    assert planner.floor.notices == {}
    assert max(order.closed_at for order in planner.floor.orders.values()) == planner.published.measures["makespan"]
    left = {key: it.stock for key, it in planner.floor.materials.items()}
    assert left == stock_left(shop)


def late_orders_done(planner):
    return [f"Order {order} is done" for order in planner.published.late]


def stock_left(shop):
    stock = {it["id"]: it["stock"] + sum(receipt["quantity"] for receipt in it["receipts"]) for it in shop["materials"]}
    for order in shop["orders"]:
        for operation in next(it for it in shop["products"] if it["id"] == order["product"])["operations"]:
            for material, each in operation.get("consumes", {}).items():
                stock[material] -= each * order["quantity"] * (order["inspect"] or not operation.get("inspection"))
    return {key: round(1_000_000 * it) for key, it in stock.items()}
