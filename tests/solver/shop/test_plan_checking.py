"""`check`, and with it the validator and the measures, against an independent checker."""

import copy
import json
import random
from collections import Counter

import pytest

from replan_solver import InputError, check, parse_shop
from replan_solver.evaluation.setups import setup_between
from replan_solver.plan import Task
from replan_solver.shop.plan_document import plan_document
from replan_solver.shop.to_problem import problem_of
from replan_solver.windows import advance
from tests.outside_checker import outside_checker
from tests.random_shops import random_shop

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


def careless_plan(shop, rng):
    """Right about machines and routes, but blind to tool copies, changers and unavailable windows."""
    problem = problem_of(shop)
    machines = {machine.id: machine for machine in problem.machines}
    lots = []
    for job in problem.jobs:
        cut = job.lot_multiple if len(job.lots) > 1 and rng.random() < 0.5 else 0
        sizes = filter(None, [job.quantity - cut, cut])
        lots += [[job, lot, size, list(job.steps), job.release, None] for lot, size in enumerate(sizes, 1)]
    last, tasks = {}, []
    while lots := [lot for lot in lots if lot[3]]:
        job, number, size, steps, ready, at = lot = rng.choice(lots)
        step = steps.pop(0)
        machine = machines[rng.choice(list(step.times))]
        before, free = last.get(machine.id, (None, 0))
        ready += step.transfer if at not in (None, machine.id) else 0
        change = bool(step.tool_set) and (before is None or before.tool_set != step.tool_set)
        setup_start = max(free, ready) if problem.setup_needs_part else free
        setup = setup_between(machine, before, step) + change * problem.tool_change_time
        start = max(ready, advance(machine.breaks, setup_start, setup))
        end = advance(machine.breaks, start, size * step.times[machine.id])
        tasks.append(Task(job.order, number, step.operation, size, machine.id, setup_start, start, end, change))
        last[machine.id], lot[4:] = (step, end), [end, machine.id]
    return plan_document(shop, tuple(tasks), {})


def mutated(plan, machines, rng):
    tasks = copy.deepcopy(plan["tasks"])
    task, shift = rng.choice(tasks), rng.choice([-7, -1, -0.001, 0.001, 1, 7])
    kind = rng.choice(["slide", "slide", "time", "machine", "tools", "quantity", "lot", "drop", "repeat"])
    if kind in ("slide", "time"):
        keys = ["setup_start", "start", "end"]
        task.update({key: round(task[key] + shift, 3) for key in (keys if kind == "slide" else [rng.choice(keys)])})
    elif kind == "machine":
        task["machine"] = rng.choice(machines)["id"]
    elif kind == "tools":
        task["tool_change"] = not task.get("tool_change")
    elif kind in ("quantity", "lot"):
        task[kind] += rng.choice([-1, 1])
    elif kind == "drop":
        tasks.remove(task)
    else:
        tasks.append(dict(task))
    return {"tasks": tasks}


def agreed_validity(test_data, document, shop, plan):
    broken, measures = outside_checker(test_data).check(document, plan)
    verdict = check(shop, plan)
    assert bool(verdict.broken) == bool(broken), (verdict.broken, broken)
    if not broken:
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
            outcomes[agreed_validity(test_data, document, shop, mutated(plan, document["machines"], rng))] += 1
    assert min(outcomes[True], outcomes[False]) > 30


def test_agrees_on_random_shops(test_data):
    outcomes = Counter()
    for seed in range(300):
        rng = random.Random(seed)
        document = random_shop(rng)
        shop = parse_shop(document)
        plan = careless_plan(shop, rng)
        for variant in [plan, *(mutated(plan, document["machines"], rng) for _ in range(5))]:
            outcomes[agreed_validity(test_data, document, shop, variant)] += 1
    assert min(outcomes[True], outcomes[False]) > 200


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
        check(parse_shop(SHOP), {"tasks": [row(0, "late"), 5]})
    assert error.value.faults == [
        "tasks[0].end: must be a number, not 'late'",
        "tasks[1]: must be keys with values, not 5",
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
