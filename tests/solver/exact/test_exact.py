import random
import threading
from dataclasses import dataclass, fields, replace
from itertools import cycle

import pytest

from replan_solver import InputError, check, parse_shop, solve
from replan_solver.evaluation.bounds import Bounds
from replan_solver.evaluation.measures import MEASURES
from replan_solver.evaluation.validator import validate
from replan_solver.exact.horizon import safe_horizon
from replan_solver.exact.levels import cost, levels_of, values_of
from replan_solver.exact.plans import hint_plan
from replan_solver.exact.prover import Prover
from replan_solver.exact.resolution import coarsened, retimed
from replan_solver.exact.variables import total
from replan_solver.methods import load_method
from replan_solver.problem import Job, Problem
from replan_solver.shop.to_problem import problem_of
from replan_solver.stopping import Countdown, Stop
from tests.outside_checker import outside_checker
from tests.random_shops import WHOLE_SHOP, random_shop
from tests.solver.live_problems import live_problem
from tests.solver.published import published_shop
from tests.solver.small_floors import floor, step


def run(method, problem, stop):
    return load_method(method)(problem, stop, seed=0, threads=1, start=None, on_progress=None)


def few_tasks(problem):
    return sum(len(job.steps) * len(job.lots) for job in problem.jobs) <= 9


def test_it_proves_49_and_the_levels_below():
    solution = solve(published_shop("quality-4x8"), method="exact", iterations=200_000, threads=1)
    assert (solution.proven, solution.bound) == (True, 49)
    assert [solution.measures[name] for name in ("makespan", "quality", "idle")] == [49, 0.711765, 20]


def test_it_proves_135():
    solution = solve(published_shop("flexible-line"), method="exact", iterations=1_000_000, threads=1)
    assert solution.proven
    assert [solution.measures[name] for name in ("tardiness", "priority_inversions", "makespan")] == [0, 0, 135]


def small_shops(rules, count):
    """Operators are kept only where nothing has breaks, which is where `exact` knows them."""
    for seed in range(count):
        rng = random.Random(seed)
        document = random_shop(rng, [rule for rule in rules if rule != "attend" or seed % 2])
        for owner in [*document["machines"], *document["operators"]] if "operators" in document else ():
            owner.pop("breaks", None)
        problem = problem_of(parse_shop(document))
        ovens = [machine for machine in problem.machines if machine.batch_size]
        steps = [step for job in problem.jobs for step in job.steps]
        if few_tasks(problem) and all(it.work_on(oven, 1) for oven in ovens for it in steps if oven.id in it.times):
            yield document


@pytest.mark.parametrize("rules", [(), WHOLE_SHOP], ids=["machines and tools", "whole shop"])
def test_search_and_exact_agree_on_small_shops_and_the_independent_checker_accepts_both(test_data, rules):
    agreed = []
    for document in small_shops(rules, 70):
        shop = parse_shop(document)
        exact, search = (solve(shop, method=name, iterations=50_000, threads=1) for name in ("exact", "search"))
        assert all(outside_checker(test_data).check(document, each.document)[0] == [] for each in (exact, search))
        costs = [[each.measures[n] * (-1 if n == "quality" else 1) for n in shop.objective] for each in (exact, search)]
        assert exact.proven and costs[0] <= costs[1]
        agreed.append(costs[0] == costs[1])
    assert len(agreed) >= 25 and sum(agreed) >= 0.9 * len(agreed)


def hold_the_model_to_the_search(given, name):
    """Without a warm start to fall back on, and pulled towards the measure."""
    problem, resolution = coarsened(given)
    searched = retimed(run("search", given, Stop(iterations=500)).plan, lambda time: time // resolution)
    prover = Prover(problem, safe_horizon(problem, True), Countdown(Stop(iterations=10**6)), 0, 1)
    variables, measure = prover.variables, prover.costs.of({name: 1})
    best = prover.minimise(variables.model.clone(), measure, None, most_work=0.3)
    assert validate(problem, best.plan) == []
    assert Bounds(problem).of(name) <= values_of(problem, best.plan)[name]
    if best.complete:
        assert best.bound == values_of(problem, best.plan)[name] <= values_of(problem, searched)[name]
    model = variables.model.clone()
    hint_plan(variables, model, searched)
    for index, value in zip(model.proto.solution_hint.vars, model.proto.solution_hint.values, strict=True):
        model.add(model.get_int_var_from_proto_index(index) == value)
    assert prover.minimise(model, total([]), None).plan


def test_on_live_problems_the_model_has_only_valid_plans_and_all_of_the_searchs():
    problems = [problem for seed in range(90) if few_tasks(problem := live_problem(random.Random(seed), 3))]
    assert len(problems) >= 30
    for problem, name in zip(problems, cycle(MEASURES)):
        hold_the_model_to_the_search(problem, name)


def test_on_whole_shops_too_and_no_plan_of_it_is_below_a_bound():
    documents = list(small_shops(WHOLE_SHOP, 90))
    assert len(documents) >= 30
    for document, name in zip(documents, cycle([name for other in MEASURES for name in ("makespan", other)])):
        hold_the_model_to_the_search(problem_of(parse_shop(document)), name)


def test_weights_come_before_the_objective():
    problem = replace(problem_of(published_shop("quality-4x8")), weights={"quality": 1e6, "makespan": 0.001})
    found = run("exact", problem, Stop(iterations=300_000))
    values = values_of(problem, found.plan)
    first = levels_of(problem, values)[0]
    assert found.proven and values["makespan"] == 82_000
    assert cost(first, values) < cost(first, values_of(problem, run("ga", problem, Stop(iterations=99)).plan))


def test_a_cancel_ends_a_proof_that_would_take_for_ever():
    shop, cancel = published_shop("pcb"), threading.Event()

    def cancel_once_solving():
        while not cancel.wait(0.01):
            if any(thread.name.startswith("exact") for thread in threading.enumerate()):
                cancel.set()

    threading.Thread(target=cancel_once_solving, daemon=True).start()
    solution = solve(shop, method="exact", iterations=300_000, threads=1, cancel=cancel)
    assert cancel.is_set() and not solution.proven
    assert check(shop, solution.document).broken == []


def test_a_rule_that_the_model_does_not_know_is_refused_by_name():
    @dataclass(frozen=True)
    class Metered(Problem):
        power: int | None = None

    problem = live_problem(random.Random(2))
    metered = Metered(**{field.name: getattr(problem, field.name) for field in fields(problem)}, power=0)
    with pytest.raises(InputError, match="cannot express the rule 'power'"):
        run("exact", metered, Stop(1))
    with pytest.raises(InputError, match="a negative weight on 'idle'"):
        run("exact", replace(problem, weights={"idle": -1}), Stop(1))


@pytest.mark.parametrize(
    ("machine", "operation", "order", "refusal"),
    [
        ({}, {"attend": "Bo"}, {}, "'attend' for an operator with breaks or a calendar"),
        ({"breaks": [[1, 2]]}, {"attend": "Ann"}, {}, "'attend' on a machine with breaks or a calendar"),
        ({"batch_size": 2}, {"time": {"M": 0}}, {}, "'batch_size' for an operation that takes no time"),
        ({}, {}, {"weight": 1 / 3}, "'weight' with more than 6 decimals"),
    ],
)
def test_what_it_cannot_combine_is_refused_by_the_shop_files_name(machine, operation, order, refusal):
    document = {
        "machines": [{"id": "M"} | machine],
        "operators": [{"id": "Ann"}, {"id": "Bo", "breaks": [[1, 2]]}],
        "products": [{"id": "P", "operations": [{"id": "cut", "time": {"M": 3}} | operation]}],
        "orders": [{"id": "W", "product": "P"} | order],
    }
    with pytest.raises(InputError, match=f"^exact cannot express the rule {refusal}$"):
        solve(parse_shop(document), method="exact")


@pytest.mark.parametrize(("weights", "late"), [((0, 0.001), "W0"), ((0.75, 0.5), "W1"), ((1.25, 1.4), "W0")])
def test_an_orders_weight_counts_with_its_decimals(weights, late):
    jobs = [Job(f"W{n}", (step(A=1000),), due=1000, priority=3 - n, weight=it) for n, it in enumerate(weights)]
    problem, _ = coarsened(floor("A", jobs))
    prover = Prover(problem, 2, Countdown(Stop(iterations=10**6)), 0, 1)
    cost = prover.costs.of({"weighted_tardiness": 1})
    assert prover.minimise(prover.variables.model, cost, None).plan[-1].order == late


def test_a_shop_too_large_is_refused_with_the_rule_that_makes_it_so():
    with pytest.raises(InputError, match="cannot express setups and tool changes that depend on the sequence"):
        solve(published_shop("plant-10000"), method="exact")


def test_nothing_to_plan():
    assert run("exact", replace(live_problem(random.Random(1)), jobs=()), Stop()).plan == ()
