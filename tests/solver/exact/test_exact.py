import random
import threading
from dataclasses import dataclass, fields, replace

import pytest

from replan_solver import InputError, check, parse_shop, solve
from replan_solver.evaluation.measures import MEASURES
from replan_solver.evaluation.validator import validate
from replan_solver.exact.horizon import safe_horizon
from replan_solver.exact.levels import cost, levels_of, values_of
from replan_solver.exact.plans import hint_plan
from replan_solver.exact.prover import Prover
from replan_solver.exact.resolution import coarsened, retimed
from replan_solver.exact.variables import total
from replan_solver.methods import load_method
from replan_solver.problem import Problem
from replan_solver.shop.to_problem import problem_of
from replan_solver.stopping import Countdown, Stop
from tests.outside_checker import outside_checker
from tests.random_shops import random_shop
from tests.solver.live_problems import live_problem
from tests.solver.published import published_shop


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


def test_search_and_exact_agree_on_small_shops_and_the_independent_checker_accepts_both(test_data):
    documents = (random_shop(random.Random(seed)) for seed in range(70))
    agreed = []
    for document in (document for document in documents if few_tasks(problem_of(parse_shop(document)))):
        shop = parse_shop(document)
        exact, search = (solve(shop, method=name, iterations=50_000, threads=1) for name in ("exact", "search"))
        assert all(outside_checker(test_data).check(document, each.document)[0] == [] for each in (exact, search))
        costs = [[each.measures[n] * (-1 if n == "quality" else 1) for n in shop.objective] for each in (exact, search)]
        assert exact.proven and costs[0] <= costs[1]
        agreed.append(costs[0] == costs[1])
    assert len(agreed) >= 25 and sum(agreed) >= 0.9 * len(agreed)


def test_on_live_problems_the_model_has_only_valid_plans_and_all_of_the_searchs():
    """Without a warm start to fall back on, and pulled towards each measure in turn."""
    problems = [problem for seed in range(90) if few_tasks(problem := live_problem(random.Random(seed), 3))]
    assert len(problems) >= 30
    for number, given in enumerate(problems):
        problem, resolution = coarsened(given)
        searched = retimed(
            run("search", given, Stop(iterations=500)).plan, lambda time, resolution=resolution: time // resolution
        )
        prover = Prover(problem, safe_horizon(problem, True), Countdown(Stop(iterations=10**6)), 0, 1)
        name, variables = MEASURES[number % len(MEASURES)], prover.variables
        measure = prover.costs.of({name: 1})
        best = prover.minimise(variables.model.clone(), measure, None, most_work=0.3)
        assert validate(problem, best.plan) == [], number
        if best.complete:
            assert best.bound == values_of(problem, best.plan)[name] <= values_of(problem, searched)[name], number
        model = variables.model.clone()
        hint_plan(variables, model, searched)
        for index, value in zip(model.proto.solution_hint.vars, model.proto.solution_hint.values, strict=True):
            model.add(model.get_int_var_from_proto_index(index) == value)
        assert prover.minimise(model, total([]), None).plan, number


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
    class Staffed(Problem):
        operators: int = 0

    problem = live_problem(random.Random(2))
    staffed = Staffed(**{field.name: getattr(problem, field.name) for field in fields(problem)}, operators=2)
    with pytest.raises(InputError, match="cannot express the rule 'operators'"):
        run("exact", staffed, Stop(1))
    with pytest.raises(InputError, match="a negative weight on 'idle'"):
        run("exact", replace(problem, weights={"idle": -1}), Stop(1))


def test_a_shop_too_large_is_refused_with_the_rule_that_makes_it_so():
    with pytest.raises(InputError, match="cannot express setups and tool changes that depend on the sequence"):
        solve(published_shop("plant-10000"), method="exact")


def test_nothing_to_plan():
    assert run("exact", replace(live_problem(random.Random(1)), jobs=()), Stop()).plan == ()
