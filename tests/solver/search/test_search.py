import random
import threading
from dataclasses import replace

import pytest

from replan_adapters.files import read_shop
from replan_solver.evaluation.bounds import makespan_bound
from replan_solver.evaluation.measures import MEASURES, in_units, measure
from replan_solver.evaluation.validator import validate
from replan_solver.problem import TICKS, Job, ResolvedMachine
from replan_solver.search import search
from replan_solver.shop.to_problem import problem_of
from replan_solver.stopping import Stop
from tests.outside_checker import outside_checker
from tests.solver.live_problems import live_problem, without_tools_and_windows
from tests.solver.small_floors import floor, lists, orders, step


@pytest.mark.parametrize("batch", range(3))
def test_random_problems_get_valid_plans_with_true_measures(batch):
    for seed in range(100 * batch, 100 * batch + 100):
        problem, told = live_problem(random.Random(seed)), []
        stop = Stop(iterations=seed % 3 * 1000)
        found = search(problem, stop, seed=seed, on_progress=lambda _, measures, told=told: told.append(measures))
        assert validate(problem, found.plan) == [], seed
        measures = measure(problem, found.plan)
        assert told[-1] == pytest.approx({name: measures[name] for name in problem.objective}), seed
        assert found.bound == makespan_bound(problem) <= measures["makespan"], seed


def test_the_outside_checker_accepts_a_plan_for_every_file(test_data):
    checker = outside_checker(test_data)
    paths = [*test_data.glob("problems/*.json"), *test_data.glob("fjsp/*.fjs")]
    assert paths
    for path in paths:
        plan = search(problem_of(read_shop(path)), Stop(iterations=1000)).plan
        rows = [
            task._asdict() | {time: getattr(task, time) / TICKS for time in ("setup_start", "start", "end")}
            for task in plan
        ]
        assert checker.check(checker.read_problem(path), {"tasks": rows})[0] == [], path.name


def test_the_flexible_line_beats_its_paper(test_data):
    problem = problem_of(read_shop(test_data / "problems" / "flexible-line.json"))
    measures = in_units(measure(problem, search(problem, Stop(iterations=200_000)).plan))
    assert (measures["tardiness"], measures["priority_inversions"]) == (0, 0)
    assert measures["makespan"] <= 143


@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_is_best_when_it_is_the_objective(name):
    problem = replace(live_problem(random.Random(12), most_jobs=9), weights=None)
    problem = replace(problem, jobs=tuple(job._replace(rush=False) for job in problem.jobs))

    def value(objective):
        found = search(replace(problem, objective=(objective,)), Stop(iterations=20_000))
        return measure(problem, found.plan)[name] * (-1 if name == "quality" else 1)

    assert value(name) <= min(value("makespan"), value("setup"))


@pytest.mark.parametrize(("weight", "machine"), [(10, "fast"), (100, "good")])
def test_weights_trade_time_for_yield(weight, machine):
    machines = [ResolvedMachine("fast", quality=0.8), ResolvedMachine("good")]
    problem = floor(machines, orders(1, step(fast=10, good=20)), weights={"makespan": 1, "quality": weight})
    assert list(lists(search(problem, Stop(iterations=500)).plan)) == [machine]


def test_a_rush_job_goes_first_whatever_the_objective():
    problem = floor("A", [*orders(3, step(A=10), due=0), Job("rush", (step(A=50),), rush=True)])
    assert lists(search(problem, Stop(iterations=2000)).plan)["A"][0] == "rush"


def test_lots_are_cut_where_that_helps_and_the_search_ends_when_it_is_proven_best():
    job = Job("W", (step("cut", A=1), step("mill", B=1)), quantity=8, lots=(1, 2, 3, 4), lot_multiple=2)
    problem = floor("AB", [job], objective=("makespan",))
    found = search(problem, Stop(seconds=60), threads=2)
    assert (measure(problem, found.plan)["makespan"], found.bound, found.proven) == (10, 10, True)


def test_the_bound_counts_pieces_through_and_not_before():
    route = (step("cut", A=10), step("mill", B=10), step("pack", C=10))
    problem = floor("ABC", [Job("W", route, quantity=4, through=(1, 2, 3), not_before=(0, 47, 0))])
    found = search(replace(problem, objective=("makespan",)), Stop(iterations=100))
    assert (measure(problem, found.plan)["makespan"], found.bound, found.proven) == (77, 77, True)


def test_seed_and_iterations_repeat_a_run_on_several_threads():
    for seed in range(12):
        problem = live_problem(random.Random(seed), most_jobs=20)
        first, second = (search(problem, Stop(iterations=5000), seed=7, threads=3) for _ in range(2))
        assert first == second


def test_a_start_is_not_lost():
    problem = live_problem(random.Random(3), most_jobs=20)
    start = search(problem, Stop(iterations=20_000)).plan
    assert sorted(search(problem, Stop(iterations=0), start=start).plan) == sorted(start)


def test_cancelling_keeps_the_best_so_far():
    problem, cancel = live_problem(random.Random(3), most_jobs=20), threading.Event()
    found = search(problem, Stop(cancel=cancel), threads=2, on_progress=lambda *_: cancel.set())
    assert validate(problem, found.plan) == []


def test_nothing_to_plan():
    assert search(floor("", []), Stop()) == ((), 0, True, 0)


def test_a_population_on_several_threads_is_repeatable():
    for seed in range(6):
        problem = without_tools_and_windows(live_problem(random.Random(seed), most_jobs=20))
        problem = replace(problem, jobs=tuple(job._replace(lots=job.lots[:1]) for job in problem.jobs))
        first, second = (search(problem, Stop(iterations=10_000), threads=3) for _ in range(2))
        assert first == second
        assert validate(problem, first.plan) == []


@pytest.mark.parametrize(("name", "best"), [("mk01", 40), ("mk04", 60), ("mk09", 307)])
def test_it_reaches_the_optimum_of_public_instances(test_data, name, best):
    problem = problem_of(read_shop(test_data / "fjsp" / f"{name}.fjs"))
    assert measure(problem, search(problem, Stop(iterations=40_000)).plan)["makespan"] == best * TICKS
