"""Small valid shop documents that mix every rule. Points in time are numbers, and there are no calendars."""

import random

from replan_solver.evaluation.measures import MEASURES


def random_shop(rng: random.Random) -> dict:
    decimals = rng.choice([0, 0, 1, 3])

    def duration(most: float, least: float = 0) -> float:
        return round(rng.uniform(least, most), decimals)

    machines = [_machine(rng, f"M{number}", duration) for number in range(1, rng.randint(2, 5) + 1)]
    names = sorted({name for machine in machines for name in _names(machine)})
    tool_sets = [{"id": f"T{number}", "copies": rng.choice([1, 1, 2])} for number in range(rng.choice([0, 1, 2, 3]))]
    products = [_product(rng, f"P{number}", names, tool_sets, duration) for number in range(1, rng.randint(1, 4) + 1)]
    families = sorted({product.get("family", product["id"]) for product in products})
    shop = {
        "name": "random",
        "machines": machines,
        "tool_sets": tool_sets,
        "tool_change": {"time": duration(5), **({"changers": rng.randint(1, 2)} if rng.random() < 0.6 else {})},
        "changeovers": [
            {
                "on": rng.sample(names, rng.randint(1, 2)),
                "times": {a: {b: duration(8) for b in families if rng.random() < 0.8} for a in families},
            }
            for _ in range(rng.choice([0, 1, 2]))
        ],
        "setup_needs_part": rng.random() < 0.3,
        "products": products,
        "orders": [
            _order(rng, f"W{number}", rng.choice(products), machines, duration)
            for number in range(1, rng.randint(1, 6) + 1)
        ],
    }
    if rng.random() < 0.7:
        shop["objective"] = rng.sample(MEASURES, rng.randint(1, 3))
    return shop


def _names(machine: dict) -> list[str]:
    return [machine["id"], *machine["groups"]]


def _windows(rng: random.Random, duration) -> list[list[float]]:
    windows, end = [], 0.0
    for _ in range(rng.randint(1, 3)):
        begin = round(end + duration(40), 3)
        end = round(begin + duration(15, 1), 3)
        windows.append([begin, end])
    return windows


def _machine(rng: random.Random, name: str, duration) -> dict:
    machine = {"id": name, "groups": rng.sample(["cut", "mill", "turn"], rng.randint(0, 2))}
    if rng.random() < 0.5:
        machine["quality"] = round(rng.uniform(0.7, 1), 2)
    if rng.random() < 0.35:
        machine["breaks"] = _windows(rng, duration)
    if rng.random() < 0.25:
        machine["unavailable"] = _windows(rng, duration)
    if rng.random() < 0.2:
        machine["priority_order"] = False
    return machine


def _product(rng: random.Random, name: str, names: list[str], tool_sets: list[dict], duration) -> dict:
    operations = []
    for number in range(1, rng.randint(1, 3) + 1):
        able = rng.sample(names, rng.randint(1, min(3, len(names))))
        operation = {"id": f"op{number}", "time": {on: 0 if rng.random() < 0.03 else duration(9, 1) for on in able}}
        if rng.random() < 0.5:
            operation["setup"] = duration(6) if rng.random() < 0.5 else {rng.choice(names): duration(6)}
        if tool_sets and rng.random() < 0.6:
            operation["tool_set"] = rng.choice(tool_sets)["id"]
        if rng.random() < 0.3:
            operation["transfer"] = duration(4)
        if number > 1 and rng.random() < 0.25:
            operation["inspection"] = True
        operations.append(operation)
    return {"id": name, "operations": operations, **({"family": rng.choice("AB")} if rng.random() < 0.5 else {})}


def _order(rng: random.Random, name: str, product: dict, machines: list[dict], duration) -> dict:
    order = {
        "id": name,
        "product": product["id"],
        "quantity": rng.choice([1, 1, 2, 3, 5, 8]),
        "priority": rng.choice(["normal", "normal", "high", "urgent"]),
        "inspect": rng.random() < 0.5,
    }
    if rng.random() < 0.3:
        order["release"] = duration(30)
    if rng.random() < 0.7:
        order["due"] = duration(120, 5)
    if rng.random() < 0.4:
        order |= {"max_lots": rng.randint(2, 3), "lot_multiple": rng.randint(1, 3)}
    if rng.random() < 0.2:
        operation = rng.choice(product["operations"])
        able = [machine for machine in machines if set(_names(machine)) & set(operation["time"])]
        order["pin"] = {operation["id"]: rng.choice(_names(rng.choice(able)))}
    return order
