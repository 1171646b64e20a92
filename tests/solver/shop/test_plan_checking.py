"""`check`, and with it the validator and the measures, against an independent checker."""

import json
import random
from collections import Counter

import pytest

from replan_solver import InputError, check, parse_shop, solve
from tests.outside_checker import outside_checker
from tests.random_shops import WHOLE_SHOP, random_shop
from tests.solver.shop.careless_plans import careless_plan, mutated

SHOP = {
    "machines": [{"id": "M"}],
    "products": [{"id": "P", "operations": [{"id": "cut", "time": {"M": 60}}]}],
    "orders": [{"id": "W", "product": "P", "quantity": 2, "max_lots": 2}],
}
DAY_SHIFT = {
    "machines": [{"id": "M", "calendar": "days"}],
    "calendars": [{"id": "days", "shifts": [{"days": "mon-fri", "from": "08:00", "to": "16:00"}]}],
}


def row(start, end, lot=1, quantity=2):
    where = {"order": "W", "lot": lot, "operation": "cut", "quantity": quantity, "machine": "M"}
    return where | {"setup_start": start, "start": start, "end": end}


def agreed_validity(test_data, document, shop, plan):
    broken, measures = outside_checker(test_data).check(document, plan)
    verdict = check(shop, plan)
    # The outside checker lets attendance pass that nothing asks for, and rounds no weighted time to ticks.
    if verdict.broken and all(fault.endswith("which needs nobody") for fault in verdict.broken):
        return False
    assert bool(verdict.broken) == bool(broken), (verdict.broken, broken)
    if not broken:
        assert verdict.measures.pop("weighted_tardiness") == pytest.approx(measures.pop("weighted_tardiness"), abs=6e-4)
        assert verdict.measures == pytest.approx(measures, abs=2e-6)
    return not broken


def test_agrees_on_the_reference_plans_and_their_mutations(test_data):
    rng, outcomes = random.Random(1), Counter()
    plans = [path for path in sorted((test_data / "problems" / "plans").glob("*.json")) if "front" not in path.name]
    for path in plans:
        document = json.loads((test_data / "problems" / path.name).read_text())
        shop, plan = parse_shop(document), json.loads(path.read_text())
        assert agreed_validity(test_data, document, shop, plan), path.name
        for _ in range(40 if len(plan["tasks"]) < 100 else 5):
            outcomes[agreed_validity(test_data, document, shop, mutated(plan, document, rng))] += 1
    assert min(outcomes[True], outcomes[False]) > 30


@pytest.mark.parametrize(("name", "mutations"), [("whole-200", 30), ("whole-1000", 0)])
def test_agrees_on_the_plans_of_whole_shops(test_data, name, mutations):
    rng, folder = random.Random(2), test_data / "whole-shop"
    document, plan = (json.loads((folder / f"{name}{kind}.json").read_text()) for kind in ("", ".plan"))
    shop = parse_shop(document)
    assert agreed_validity(test_data, document, shop, plan)
    for _ in range(mutations):
        agreed_validity(test_data, document, shop, mutated(plan, document, rng))


@pytest.mark.parametrize("rules", [(), WHOLE_SHOP], ids=["machines and tools", "whole shop"])
def test_agrees_on_random_shops(test_data, rules):
    outcomes = Counter()
    for seed in range(300):
        rng = random.Random(seed)
        document = random_shop(rng, rules)
        shop = parse_shop(document)
        plan = careless_plan(shop, rng)
        for variant in [plan, *(mutated(plan, document, rng) for _ in range(5))]:
            outcomes[agreed_validity(test_data, document, shop, variant)] += 1
    assert min(outcomes[True], outcomes[False]) > 200


def test_agrees_on_the_searchs_plans_for_whole_shops_and_their_mutations(test_data):
    outcomes = Counter()
    for seed in range(1000, 1100):
        rng = random.Random(seed)
        document = random_shop(rng, WHOLE_SHOP)
        shop = parse_shop(document)
        solution = solve(shop, iterations=300, threads=1)
        assert agreed_validity(test_data, document, shop, solution.document), seed
        assert solution.bound <= solution.measures["makespan"], seed
        for _ in range(4):
            outcomes[agreed_validity(test_data, document, shop, mutated(solution.document, document, rng))] += 1
    assert min(outcomes[True], outcomes[False]) > 20


def test_lots_may_have_any_numbers_but_not_be_too_many():
    tasks = [row(0, 60, lot=7, quantity=1), row(60, 120, lot=0, quantity=1)]
    assert check(parse_shop(SHOP), {"tasks": tasks}).broken == []
    unsplit = parse_shop(SHOP | {"orders": [{"id": "W", "product": "P", "quantity": 2}]})
    assert "W/7: is one lot more than the order may have" in check(unsplit, {"tasks": tasks}).broken


def test_a_false_claim_is_named():
    verdict = check(parse_shop(SHOP), {"tasks": [row(0, 120)], "measures": {"makespan": 100, "idle": 0, "moved": 3}})
    assert verdict.broken == ["measures.makespan: the plan claims 100, but it is 120"]


def test_a_malformed_plan_is_bad_input():
    with pytest.raises(InputError) as error:
        check(parse_shop(SHOP), {"tasks": [row(0, "late"), 5, row(0, 1e17)]})
    assert error.value.faults == [
        "tasks[0].end: must be a number, not 'late'",
        "tasks[1]: must be keys with values, not 5",
        "tasks[2].end: must be at most 10,000,000,000, not 1e+17",
    ]


def test_calendars_hold_as_far_as_the_plan_reaches():
    shop = parse_shop(SHOP | DAY_SHIFT | {"start": "2026-03-06T15:00"})  # a Friday, an hour before closing
    weeks = 200 * 7 * 24 * 60
    assert check(shop, {"tasks": [row(weeks, weeks + 120 + 64 * 60)]}).broken == []
    assert check(shop, {"tasks": [row(weeks, weeks + 120)]}).broken == [
        f"W/1/cut: ends at {weeks + 120}, but its work ends at {weeks + 120 + 64 * 60}"
    ]


def test_the_plan_tells_the_start_where_the_shop_does_not():
    plan = {"tasks": [row(0, 120)]}
    assert check(parse_shop(SHOP | DAY_SHIFT), plan | {"start": "2026-03-06T08:00Z"}).broken == []
    assert check(parse_shop(SHOP | DAY_SHIFT), plan | {"start": "2026-03-06T15:00Z"}).broken != []
    with pytest.raises(InputError, match="start: is missing"):
        check(parse_shop(SHOP | DAY_SHIFT), plan)
    started = parse_shop(SHOP | DAY_SHIFT | {"start": "2026-03-05T08:00"})
    assert check(started, plan | {"start": "2026-03-06T08:00Z"}).broken[0].startswith("start: the plan counts from")
