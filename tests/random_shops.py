"""Small valid shop documents that mix every rule. Points in time are numbers, and there are no calendars."""

import random
from collections.abc import Collection
from itertools import pairwise

from replan_solver.evaluation.measures import MEASURES

WHOLE_SHOP = (
    *("weight", "needs", "time_per_lot", "wait", "send_ahead"),
    *("attend", "consumes", "set_up_for", "unlimited", "batch_size"),
)


def random_shop(rng: random.Random, rules: Collection[str] = ()) -> dict:
    """It may also use these `rules` of `WHOLE_SHOP`, and can be planned all the same."""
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
    for rule in WHOLE_SHOP:
        if rule in rules:
            _ADD[rule](rng, shop, duration)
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


def _operations(shop: dict) -> list[dict]:
    return [operation for product in shop["products"] for operation in product["operations"]]


def _route(shop: dict, order: dict) -> list[dict]:
    product = next(product for product in shop["products"] if product["id"] == order["product"])
    return [operation for operation in product["operations"] if order["inspect"] or not operation.get("inspection")]


def _some(rng: random.Random, items: list, share: float) -> list:
    return [item for item in items if rng.random() < share]


def _runs_on(shop: dict, machine: dict) -> list[dict]:
    return [operation for operation in _operations(shop) if set(_names(machine)) & set(operation["time"])]


def _add_weights(rng: random.Random, shop: dict, duration) -> None:
    for order in _some(rng, shop["orders"], 0.4):
        order["weight"] = rng.choice([0, 0.25, 1.5, 2, 7])


def _add_needs(rng: random.Random, shop: dict, duration) -> None:
    orders = rng.sample(shop["orders"], len(shop["orders"]))
    for place, order in _some(rng, list(enumerate(orders))[1:], 0.5):
        route = _route(shop, order)
        needs = {
            operation["id"]: [part["id"] for part in rng.sample(orders[:place], rng.randint(1, min(2, place)))]
            for operation in rng.sample(route, rng.randint(1, min(2, len(route))))
        }
        order["needs"] = needs if rng.random() < 0.5 else next(iter(needs.values()))


def _add_times_per_lot(rng: random.Random, shop: dict, duration) -> None:
    for operation in _some(rng, _operations(shop), 0.35):
        on = rng.choice(list(operation["time"]))
        operation["time_per_lot"] = duration(12, 1) if rng.random() < 0.6 else {on: duration(12, 1)}
        if rng.random() < 0.3:
            operation["time"][on] = 0


def _add_waits(rng: random.Random, shop: dict, duration) -> None:
    for operation in _some(rng, _operations(shop), 0.3):
        operation["wait"] = duration(15)


def _add_send_ahead(rng: random.Random, shop: dict, duration) -> None:
    for operation in _some(rng, _operations(shop), 0.5):
        operation["send_ahead"] = rng.choice([1, 1, 2, 3])


def _add_operators(rng: random.Random, shop: dict, duration) -> None:
    shop["operators"] = [
        {"id": f"O{number}", "skills": rng.sample(["setter", "welder"], rng.randint(0, 2))}
        for number in range(1, rng.randint(1, 3) + 1)
    ]
    for operator in _some(rng, shop["operators"], 0.5):
        operator["breaks"] = _windows(rng, duration)
    skills = [skill for operator in shop["operators"] for skill in [operator["id"], *operator["skills"] * 2]]
    for operation in _some(rng, _operations(shop), 0.6):
        phases = rng.choice([[], ["setup"], ["work"], ["setup", "work"]])
        operation["attend"] = {phase: rng.choice(skills) for phase in phases} or rng.choice(skills)


def _add_materials(rng: random.Random, shop: dict, duration) -> None:
    shop["materials"] = []
    for name in ["steel", "paint"][: rng.randint(1, 2)]:
        for operation in _some(rng, _operations(shop), 0.35):
            operation.setdefault("consumes", {})[name] = rng.choice([0.25, 1, 1, 2.5])
        needed = sum(
            order["quantity"] * operation.get("consumes", {}).get(name, 0)
            for order in shop["orders"]
            for operation in _route(shop, order)
        )
        levels = [*sorted(rng.randint(0, int(needed)) for _ in range(rng.randint(0, 2))), needed + rng.choice([0, 3])]
        receipts = [{"time": duration(60), "quantity": more - less} for less, more in pairwise(levels) if more > less]
        shop["materials"].append({"id": name, "stock": levels[0], "receipts": receipts})


def _add_first_families(rng: random.Random, shop: dict, duration) -> None:
    for machine in _some(rng, shop["machines"], 0.4):
        product = rng.choice(shop["products"])
        machine["set_up_for"] = product.get("family", product["id"])


def _add_unlimited(rng: random.Random, shop: dict, duration) -> None:
    for machine in _some(rng, shop["machines"][:1], 0.5):
        machine["unlimited"] = True
        for operation in _runs_on(shop, machine):
            operation.pop("tool_set", None)


def _add_oven(rng: random.Random, shop: dict, duration) -> None:
    for machine in _some(rng, shop["machines"][-1:], 0.6):
        machine["batch_size"] = rng.choice([2, 4, 6, 12])
        for operation in _runs_on(shop, machine):
            operation.pop("tool_set", None)
            operation.pop("attend", None)
            if rng.random() < 0.6:
                operation["recipe"] = rng.choice(["hot", "hot", "warm"])
        recipes = ["hot", "warm", "P1/op1"]
        if rng.random() < 0.6:
            times = {before: {after: duration(8) for after in recipes} for before in recipes}
            shop["changeovers"].insert(0, {"on": [machine["id"]], "times": times})
        if "set_up_for" in machine:
            machine["set_up_for"] = rng.choice(recipes)


_ADD = {
    "weight": _add_weights,
    "needs": _add_needs,
    "time_per_lot": _add_times_per_lot,
    "wait": _add_waits,
    "send_ahead": _add_send_ahead,
    "attend": _add_operators,
    "consumes": _add_materials,
    "set_up_for": _add_first_families,
    "unlimited": _add_unlimited,
    "batch_size": _add_oven,
}
