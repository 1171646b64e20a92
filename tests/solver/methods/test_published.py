import random
import threading
from dataclasses import replace

import numpy as np
import pytest

from replan_solver import InputError, NoPlanError, check, parse_shop, solve
from replan_solver.evaluation.validator import validate
from replan_solver.methods import load_method
from replan_solver.methods.aco import _NestedColonies
from replan_solver.methods.aco_ants import choose_machines
from replan_solver.methods.dominance import crowding, front_numbers, survivors
from replan_solver.methods.ga import split
from replan_solver.methods.parameters import PARAMETERS, AcoParameters
from replan_solver.methods.runs import PublishedMethod
from replan_solver.methods.swarms import ranks
from replan_solver.shop.to_problem import problem_of
from replan_solver.stopping import Stop
from tests.outside_checker import outside_checker
from tests.random_shops import WHOLE_SHOP, random_shop
from tests.solver.live_problems import live_problem
from tests.solver.published import published_shop

OWN_PROBLEM = {"pso": "flexible-line", "aco": "pcb", "nspso": "quality-4x8", "ga": "lots-4x6"}
each_method = pytest.mark.parametrize("method", PARAMETERS)


def run(method, problem, stop, seed=0):
    return load_method(method)(problem, stop, seed=seed, threads=1, start=None, on_progress=None)


@each_method
def test_a_live_problem_gets_a_valid_plan_or_a_refusal(method):
    planned = 0
    for seed in range(120):
        problem = live_problem(random.Random(seed))
        try:
            found = run(method, problem, Stop(iterations=130), seed)
        except InputError as error:
            assert f"{method} does not fit" in str(error)
            continue
        assert validate(problem, found.plan) == [], seed
        assert found.bound <= max(task.end for task in found.plan), seed
        planned += 1
    assert planned >= (120 if method in ("ga", "nspso") else 10)


@each_method
@pytest.mark.parametrize("rules", [(), WHOLE_SHOP], ids=["machines and tools", "whole shop"])
def test_plans_for_random_shops_pass_the_independent_checker(method, rules, test_data):
    planned = 0
    for seed in range(60):
        document = random_shop(random.Random(seed), rules)
        try:
            solution = solve(parse_shop(document), method=method, iterations=130, threads=1)
        except InputError:
            continue
        assert outside_checker(test_data).check(document, solution.document)[0] == [], seed
        planned += 1
    assert planned >= 10


@each_method
def test_nothing_to_plan(method):
    problem = replace(live_problem(random.Random(1)), jobs=())
    assert run(method, problem, Stop()).plan == ()
    assert run(method, replace(problem, machines=()), Stop()).plan == ()


@pytest.mark.parametrize(
    ("method", "iterations", "most"),
    [("pso", 30_000, 150), ("nspso", 8000, 59), ("ga", 90_000, 92)],
)
def test_each_does_on_its_own_problem_about_what_its_paper_did(method, iterations, most):
    shop = published_shop(OWN_PROBLEM[method])
    first = solve(shop, method=method, iterations=0, threads=1)
    assert solve(shop, method=method, iterations=iterations, threads=1).measures["makespan"] <= most
    assert first.measures["makespan"] > most


def aco_makespans(shop, iterations):
    options = {"method": "aco", "iterations": iterations, "threads": 1}
    return [solve(published_shop(shop), **options, seed=seed).measures["makespan"] for seed in range(3)]


def test_aco_comes_within_a_hundredth_of_the_optimum_with_whole_orders():
    assert max(aco_makespans("pcb-unsplit", 20_000)) <= 1.01 * 3013.14


def test_aco_is_clearly_better_than_the_method_that_its_paper_beat():
    assert max(aco_makespans("pcb", 5000)) <= 0.93 * 2153.46


def test_machine_pheromone_leads_from_one_lots_machine_to_the_next_lots():
    shop = {
        "machines": [{"id": name, "groups": "all"} for name in "ABC"],
        "products": [{"id": "P", "operations": [{"id": "cut", "time": {"all": 2}}]}],
        "orders": [{"id": number, "product": "P"} for number in range(7)],
    }
    parameters, chosen = AcoParameters(runs=1), []

    def prepare(method_run):
        aco = _NestedColonies(method_run, parameters)
        colonies, tables = aco.colonies, method_run.tables
        colonies.tour[:] = range(7)
        aco._form_lots()
        # From A to C, from B to A, from C to B; and B first.
        colonies.machine_trail.pheromone.reshape(3, 4)[[2, 0, 1, 1], range(4)] = 1
        choose_machines(colonies)
        chosen.extend("ABC"[machine] for machine in tables.machine[method_run.evaluator.draft.option[:7]])
        return aco.run

    PublishedMethod(prepare, parameters)(problem_of(parse_shop(shop)), Stop(iterations=1))
    assert "".join(chosen) == "BACBACB"


@pytest.mark.parametrize(
    ("machines", "times", "first"), [("AB", (5, 5), "1"), ("BA", (5, 5), "1"), ("AB", (5, 6), "2")]
)
def test_the_changer_serves_the_most_work_and_then_the_lowest_task(machines, times, first):
    shop = {
        "machines": [{"id": "A"}, {"id": "B"}],
        "tool_sets": [{"id": "1"}, {"id": "2"}],
        "tool_change": {"time": 4, "changers": 1},
        "products": [
            {"id": name, "operations": [{"id": "cut", "time": {machine: time}, "tool_set": name}]}
            for name, machine, time in zip("12", machines, times, strict=True)
        ],
        "orders": [{"id": name, "product": name} for name in "12"],
    }
    tasks = solve(parse_shop(shop), method="pso", iterations=1, threads=1).document["tasks"]
    assert {task["order"]: task["start"] for task in tasks if task["start"] < 8} == {first: 4}


@each_method
def test_a_run_by_iterations_is_repeatable_on_two_threads(method):
    shop = published_shop(OWN_PROBLEM[method])
    one, again, other = (solve(shop, method=method, iterations=700, threads=2, seed=seed) for seed in (4, 4, 5))
    assert one.document == again.document != other.document


@each_method
def test_a_cancelled_method_still_gives_a_plan(method):
    shop, cancel = published_shop(OWN_PROBLEM[method]), threading.Event()
    cancel.set()
    assert check(shop, solve(shop, method=method, seconds=3600, cancel=cancel).document).broken == []


@each_method
def test_it_stops_at_the_bound(method):
    shop = {
        "machines": [{"id": "A"}, {"id": "B"}],
        "products": [{"id": "P", "operations": [{"id": "cut", "time": {"A": 2, "B": 2}}]}],
        "orders": [{"id": number, "product": "P"} for number in range(4)],
        "objective": "makespan",
    }
    solution = solve(parse_shop(shop), method=method, seconds=3600)
    assert (solution.measures["makespan"], solution.bound, solution.proven) == (4, 4, True)


def test_the_repair_is_what_keeps_machines_and_priorities():
    shop, options = published_shop("flexible-line"), {"method": "pso", "threads": 1}
    assert solve(shop, **options, iterations=1).measures["priority_inversions"] == 0
    with pytest.raises(NoPlanError, match="machine that cannot run it"):
        solve(shop, **options, iterations=60, parameters={"repair": False})


def test_runs_and_generations_end_a_method_before_its_time():
    method = load_method("ga", parameters={"runs": 2, "generations": "3", "population": 10})
    found = method(problem_of(published_shop("lots-6x6")), Stop(3600), seed=0, threads=1, start=None, on_progress=None)
    assert found.iterations == 2 * (10 + 3 * 9)


@pytest.mark.parametrize(
    ("method", "shop", "words"),
    [("pso", "pcb", "O1 also has a choice of machines at operation insert"), ("aco", "lots-4x6", "needs a flow shop")],
)
def test_a_shop_that_does_not_fit_is_told_why(method, shop, words):
    with pytest.raises(InputError, match=words):
        solve(published_shop(shop), method=method)


@pytest.mark.parametrize(
    ("method", "parameters", "words"),
    [
        ("ga", {"populaton": 5}, "did you mean 'population'"),
        ("ga", {"mutation": 2}, "mutation: must be at most 1"),
        ("pso", {"inertia": "nan"}, "must be a number"),
        ("pso", {"repair": "maybe"}, "true or false"),
        ("search", {"runs": 1}, "has no parameters"),
    ],
)
def test_faulty_parameters(method, parameters, words):
    with pytest.raises(InputError, match=words):
        load_method(method, parameters=parameters)


def test_rank_mapping():
    assert ranks(np.array([[2.5, -1, 7, 2.5]])).tolist() == [[1, 0, 3, 2]]


def test_sorting_by_front_and_crowding():
    values = np.array([[0, 10], [1, 9], [2, 5], [10, 0], [3, 6], [4, 7]], float)
    assert front_numbers(values).tolist() == [0, 0, 0, 0, 1, 2]
    assert crowding(values[:4]).tolist() == pytest.approx([np.inf, 0.7, 1.8, np.inf])
    assert sorted(survivors(values, 3)[0]) == [0, 2, 3]


def test_flexible_splitting_gives_every_count_of_lots_and_keeps_the_multiple():
    cuts = [split(np.random.default_rng(seed), 23, 5, 9) for seed in range(100)]
    assert {len(cut) for cut in cuts} == {1, 2, 3, 4, 5}
    assert all(sum(cut) == 23 and min(cut) > 0 and not any(size % 5 for size in cut[:-1]) for cut in cuts)
