"""Seeded floors whose people tap wrongly, skip, repeat, stop and report late."""

import logging
import random

import pytest

from replan_agent.events.entry import Entry
from replan_solver.evaluation.validator import validate
from tests.desk import MONDAY, Desk

MACHINES = ("M1", "M2", "M3", "M4")
WHY_NOT = (
    "states the same time",
    "the machine is down",
    "no longer fits",
    "a newer event",
    "is up again",
    "ends the outage",
)


def careless_shop(rng, most_lots=1):
    def route():
        return [
            {"id": f"op{n}", "time": dict.fromkeys(rng.sample(MACHINES, 2), rng.choice([0.5, 1, 2]))}
            | {"setup": rng.choice([0, 3]), "unreported": rng.random() < 0.1}
            for n in range(rng.randint(1, 4))
        ]

    orders = [
        {"id": f"W{n}", "product": f"P{rng.randrange(3)}", "quantity": rng.randint(2, 30), "due": rng.randint(30, 300)}
        | {"max_lots": rng.randint(1, most_lots)}
        for n in range(4)
    ]
    machines = [{"id": name, "breaks": [[100, 130]] if rng.random() < 0.3 else []} for name in MACHINES]
    products = [{"id": f"P{n}", "operations": route()} for n in range(3)]
    return {"start": MONDAY.isoformat(), "machines": machines, "products": products, "orders": orders}


def careless_report(rng, desk, *, overcounts=True):
    """Mostly about a task that a list shows, and now and then about any."""
    order = desk.floor.orders[rng.choice(sorted(desk.floor.orders))]
    anything = {"order": order.spec.id, "lot": 1, "quantity": order.spec.quantity, "machine": rng.choice(MACHINES)}
    anything["operation"] = rng.choice(order.record.route).operation
    near = [task for body in desk.lists.values() for task in body["tasks"][:2]]
    task = rng.choice(near) if near and rng.random() < 0.8 else anything
    kinds = ["progress", "paused", "finished", "finished"] if task.get("status") == "running" else ["started"] * 3
    event = {"type": f"task.{rng.choice([*kinds, 'started', 'progress', 'finished'])}"}
    event |= {name: task[name] for name in ("order", "operation", "machine", *["lot"] * (rng.random() < 0.5))}
    if event["type"] != "task.started" and rng.random() < 0.7:
        pieces = task["quantity"] + rng.choice([0] * 8 + [2, 100] * overcounts)
        scrap = rng.choice([0, 0, 0, min(pieces, 1)])
        whole = event["type"] == "task.finished" and rng.random() < 0.8
        event |= {"good": pieces - scrap if whole else rng.randint(0, pieces - scrap), "scrap": scrap}
    return event | ({"operator": rng.choice("ab")} if rng.random() < 0.3 else {})


def careless_event(rng, desk, **options):
    if rng.random() < 0.7:
        return careless_report(rng, desk, **options)
    order, machine = desk.floor.orders[rng.choice(sorted(desk.floor.orders))], rng.choice(MACHINES)
    name, minute = order.spec.id, (desk.now - desk.begins) // 60
    operations = [it.model_dump() for it in desk.floor.products[order.spec.product].operations]
    operations[rng.randrange(len(operations))] |= {"id": f"new{rng.randrange(10**6)}"}
    back = rng.choice([{}, {"operation": rng.choice(order.record.route).operation}])
    return rng.choice(
        [
            {"type": "lot.split", "order": name, "quantity": rng.randint(1, 4), **back},
            {"type": "lot.split", "order": name, "quantity": 1, **back},
            {"type": "order.set", "order": {"id": name, "quantity": rng.randint(2, 30)}},
            {"type": "order.set", "order": {"id": f"N{rng.randrange(3)}", "product": "P0", "priority": 3}},
            {"type": rng.choice(["order.paused", "order.resumed", "order.resumed"]), "order": name},
            {"type": "machine.down", "machine": machine, "until": minute + rng.randint(5, 40)},
            {"type": "machine.up", "machine": machine},
            {"type": "machine.counted", "machine": machine, "good": rng.randint(1, 3), "scrap": rng.randint(0, 1)},
            {"type": "downtime.booked", "machine": machine, "from": minute + 10, "until": minute + 25},
            {"type": "tag.assigned", "tag": name, "order": name, "lot": 1},
            {"type": "rfid.read", "tag": name, "station": f"{machine}/{rng.choice(['entry', 'exit'])}"},
            {"type": "product.defined", "product": {"id": order.spec.product, "operations": operations}},
        ]
    )


def live_through(rng, desk, steps, make=careless_event, *, late=0.2):
    """Send careless events, check each plan, and return the entries."""
    entries = []
    for step in range(steps):
        desk.clock.now += 60 * rng.choice([0, 1, 3, 10])
        minute = (desk.now - desk.begins) / 60 - (rng.uniform(0, 20) if rng.random() < late else 0)
        time = {"time": desk.moment(round(minute, 2))} if rng.random() < 0.7 else {}
        entries.append(Entry({"id": f"c{step}", **time, **make(rng, desk)}, desk.now))
        desk.settle(entries[-1])
        if rng.random() < 0.1:
            desk.improve(30)
        assert_valid(desk)
    return entries


def assert_valid(desk):
    planner = desk.planner
    assert not planner.pending_repair.count
    assert planner.problem is None or validate(planner.problem, planner.published.waiting) == []
    keys = [(task["order"], task["lot"], task["operation"]) for task in desk.tasks()]
    assert len(keys) == len(set(keys))
    running = {key for key, task in zip(keys, desk.tasks(), strict=True) if task["status"] == "running"}
    assert running == {task for machine in desk.floor.machines.values() for task in machine.running}
    assert not {kind for kind, _ in desk.store.raised_alerts()} & {"repair.failed", "plan.failed", "search.failed"}


def work_down_the_lists(desk):
    """Do exactly what the lists say, each lot along its route. Returns the tasks that were finished."""
    for order in desk.floor.orders:
        desk.do("order.resumed", order=order)
    done = []
    while tasks := desk.tasks():
        task = min(tasks, key=lambda it: place_on_route(desk, it))
        desk.clock.now += 60
        if task["status"] == "waiting":
            desk.report("started", task)
        desk.report("finished", task)
        done.append((task["order"], task["lot"], task["operation"]))
        assert len(done) < 500
    return done


def place_on_route(desk, task):
    order = desk.floor.orders[task["order"]]
    lot = order.lots.get(task["lot"])
    return [it.operation for it in (lot.work if lot else order.record.route)].index(task["operation"])


@pytest.fixture(autouse=True)
def no_warnings(caplog):
    yield
    assert [it.message for it in caplog.get_records("call") if it.levelno >= logging.WARNING] == []


@pytest.mark.parametrize("seed", range(30))
def test_doing_what_the_lists_say_makes_each_ordered_piece_once(seed):
    rng = random.Random(seed)
    desk = Desk(careless_shop(rng, most_lots=3), list_length=500)
    entries = live_through(rng, desk, 50, lambda *it: careless_event(*it, overcounts=seed % 2))
    desk.at((desk.now - desk.begins) / 60 + 41)
    listed = {(task["order"], task["lot"], task["operation"]) for task in desk.tasks()}
    held = {key for key, order in desk.floor.orders.items() if order.paused}
    done = work_down_the_lists(desk)
    assert len(done) == len(set(done))
    assert {task for task in done if task[0] not in held} <= listed
    told = {str(it.data.get("order")) for it in entries if "more than the lot had" in (it.reason or "")}
    told |= {it.data["order"]["id"] for it in entries if it.type == "order.set" and "quantity" in it.data["order"]}
    for key, order in desk.state()["orders"].items():
        assert order["state"] == "done"
        assert order["good"] == order["quantity"] or (
            order["good"] > order["quantity"] and was_overcounted(key, told, entries)
        )


def was_overcounted(order, told, entries):
    """More is made than ordered only if the floor said so, or corrected a loss after its make-up lot had begun."""
    words = ("names no lot", "replaces the finish", "runs again", "open again", "waits again")
    mine = [it for it in entries if it.data.get("order") == order and it.status == "applied"]
    return order in told or any(
        it.data.get("lot", 1) > 1 or any(word in (it.reason or "") for word in words) for it in mine
    )


@pytest.mark.parametrize("seed", range(30))
def test_an_event_and_its_retraction_equal_neither(seed, monkeypatch):
    monkeypatch.setattr("replan_agent.runtime.transaction._SNAPSHOT_EVENTS", 7)
    monkeypatch.setattr("replan_agent.store.writing._SNAPSHOT_GAP_EVENTS", 7)
    rng = random.Random(seed)
    shop, wrong = careless_shop(rng), set()

    def careless_or_retraction(rng, desk):
        earlier = [it for _, it in desk.store.entries() if not it.internal and it.type != "event.retracted"]
        if not earlier or rng.random() > 0.12:
            return careless_event(rng, desk)
        if rng.random() < 0.3:
            desk.restart(killed=rng.random() < 0.5)
        wrong.add(event := rng.choice(earlier[-rng.choice([1, 5, 50]) :]).id)
        return {"type": "event.retracted", "event": event}

    desk, other = Desk(shop), Desk(shop)
    for entry in live_through(rng, desk, 50, careless_or_retraction):
        other.clock.now = entry.received
        if entry.type == "event.retracted":
            assert entry.status == "applied", entry.reason
        elif entry.id not in wrong:
            other.settle(Entry(entry.data, entry.received))
    for each in (desk, other):
        each.timer("quality.refreshed")
    assert desk.floor == other.floor
    assert desk.state()["machines"] == other.state()["machines"]


def picture(desk):
    orders = {
        key: (
            order.closed_at,
            {n: [(it.state, it.pieces, it.good, it.scrap) for it in lot.work] for n, lot in order.lots.items()},
        )
        for key, order in desk.floor.orders.items()
    }
    machines = {
        key: (it.state, it.running, it.previous, sum(row[2] for row in it.yields), sum(row[3] for row in it.yields))
        for key, it in desk.floor.machines.items()
    }
    alerts = {kind: {key: it[0] for key, it in notices.items()} for kind, notices in desk.floor.notices.items()}
    return orders, machines, alerts


def in_two_orders(seed):
    """One floor hears the reports as they happen; the other hears them all at the end, shuffled."""
    rng = random.Random(seed)
    shop = careless_shop(rng)
    desk, other, entries = Desk(shop), Desk(shop), []
    for step in range(30):
        desk.clock.now += rng.choice([0] + [7, 60, 200, 600] * 8)
        event = careless_report(rng, desk) if rng.random() < 0.97 else {"type": "machine.down", "machine": "M1"}
        if rng.random() < 0.05:
            event = {"type": "lot.split", "order": event.get("order", "W0"), "quantity": 1}
        time = desk.moment((desk.now - desk.begins) / 60)
        entries.append(Entry({"id": f"c{step}", "time": time, **event}, desk.now))
        desk.settle(entries[-1])
    other.clock.now, spread = desk.now, rng.choice([3, 10, 100])
    shuffled = sorted(
        (Entry(it.data, desk.now) for it in entries), key=lambda it: int(it.id[1:]) + rng.uniform(0, spread)
    )
    for first in range(0, len(shuffled), 3):
        other.settle(*shuffled[first : first + 3])
    assert_valid(other)
    return desk, other, entries, shuffled


def unexplained(desk, other, entries, shuffled):
    """Orders that differ, though no result about them or about a machine says why."""
    first, (ours, theirs) = {it.id: it for it in entries}, (picture(desk), picture(other))

    def explains(entry):
        # A split's result names the new lot, which keeps that number whatever arrives later.
        is_renumbered = entry.type == "lot.split" and entry.reason != first[entry.id].reason
        return (
            entry.status != first[entry.id].status or is_renumbered or any(it in (entry.reason or "") for it in WHY_NOT)
        )

    told = {entry.data.get("order") for entry in shuffled if explains(entry)}
    orders = {key for key in ours[0] if ours[0][key] != theirs[0][key]}
    if ours == theirs or None in told or (told and not orders):
        return set()
    return set() if orders & told else orders or {"machines"}


def test_reports_that_state_their_time_come_to_one_floor_in_any_order():
    same = 0
    for seed in range(40):
        desk, other, entries, shuffled = in_two_orders(seed)
        same += picture(other) == picture(desk)
        assert not unexplained(desk, other, entries, shuffled), seed
    assert same >= 20
