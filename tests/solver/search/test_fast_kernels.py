"""What each of the faster kernels reckons for its plan is what the timing kernel gives that plan."""

import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from replan_solver.evaluation.validator import validate
from replan_solver.kernels import schedule as m
from replan_solver.kernels.greedy.search import Greedy
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.sequence import load
from replan_solver.kernels.serial.search import Serial
from replan_solver.kernels.single_machine import SingleMachine
from replan_solver.kernels.tabu.search import Tabu, begin_tabu, tabu_search
from replan_solver.problem import ResolvedOperator
from replan_solver.search import evolution, search
from replan_solver.search.fast_annealing import fast_annealing
from replan_solver.search.workers import Budget, WorkerPool
from replan_solver.stopping import Countdown, Stop
from tests.solver.search.plain_problems import dispatched, on_one_machine, plain_problem, with_needs, with_pools
from tests.solver.small_floors import floor, orders, step

SHOPS = {
    "tardiness": lambda rng, jobs: plain_problem(rng, rng.choice(["tardiness", "weighted_tardiness"]), jobs),
    "one machine": lambda rng, jobs: on_one_machine(rng, plain_problem(rng, "weighted_tardiness", jobs)),
    "operators": lambda rng, jobs: with_pools(rng, plain_problem(rng, "makespan", jobs)),
    "assemblies": lambda rng, jobs: with_needs(rng, plain_problem(rng, "makespan", jobs, split=rng.random() < 0.3)),
}


def begun(kind, kernel, seeds, jobs=10):
    """For those of the seeds whose shop goes to that kernel, which must be most."""
    found = 0
    for seed in range(seeds):
        problem = SHOPS[kind](random.Random(seed), jobs)
        structure, schedule, draft = dispatched(problem)
        annealing = fast_annealing(structure, Rng(seed))
        if annealing and isinstance(annealing.state, kernel):
            found += 1
            annealing.state.best.take(draft)
            annealing.run(True, 0, 0)
            yield seed, problem, annealing, schedule
    assert found > seeds / 2


@pytest.mark.parametrize(
    ("kind", "kernel", "jobs"),
    [("tardiness", Greedy, 10), ("tardiness", Greedy, 120), ("one machine", SingleMachine, 20)],
)
def test_the_tardiness_is_true(kind, kernel, jobs):
    for seed, problem, (state, run, *_), schedule in begun(kind, kernel, 800 // jobs, jobs):
        index = m.TARDINESS if problem.objective == ("tardiness",) else m.WEIGHTED_TARDINESS
        assert state.least == schedule.measure[index], seed
        for state.temperature in (300, 30, 3):
            state.least = np.inf
            run(False, 300, 10**9)
            load(schedule, state.best)
            assert state.least in (np.inf, schedule.measure[index]), seed


def test_a_cold_queue_never_gets_worse_and_ends_where_no_move_gains():
    for seed, _, (state, run, *_), schedule in begun("one machine", SingleMachine, 30, 7):
        state.temperature = state.load_rate = 0
        for _ in range(50):
            run(False, 20, 10**9)
            assert state.tardiness[-1] == state.least, seed
        best = state.best.sequence[: state.best.count].tolist()
        for origin, goal in permutations(range(len(best)), 2):
            moved = best[:]
            moved.insert(goal, moved.pop(origin))
            state.best.sequence[: len(best)] = moved
            load(schedule, state.best)
            assert schedule.measure[m.WEIGHTED_TARDINESS] >= state.least, seed


def test_a_list_for_pools_is_timed_no_later():
    equal = []
    for seed, _, (state, run, *_), schedule in begun("operators", Serial, 100):
        assert state.least <= schedule.measure[m.MAKESPAN], seed
        state.temperature = 3
        run(False, 200, 10**9)
        load(schedule, state.best)
        assert schedule.measure[m.MAKESPAN] <= state.least, seed
        equal.append(schedule.measure[m.MAKESPAN] == state.least)
    assert np.mean(equal) > 0.9


def test_the_tabu_search_times_assemblies_truly():
    for seed in range(150):
        structure, schedule, draft = dispatched(SHOPS["assemblies"](random.Random(seed), 12))
        assert structure.suits_tabu_search, seed
        tabu = Tabu(schedule.tables, Rng(seed))
        tabu.best.take(draft)
        begin_tabu(tabu)
        assert tabu.least_makespan == schedule.measure[m.MAKESPAN], seed
        tabu_search(tabu, 200, 200, 0, 10**9)
        g = tabu.graph
        draft.sequence[: g.count], draft.option[:] = g.sequence[: g.count], g.option[: g.tables.tasks]
        load(schedule, draft)
        tasks = g.sequence[: g.count]
        assert schedule.end[tasks].tolist() == g.end[tasks].tolist(), seed


def test_a_search_by_stretches_of_time_loses_nothing_and_gains(monkeypatch):
    monkeypatch.setattr(evolution, "_WINDOW", 12)
    monkeypatch.setattr(evolution, "_WINDOW_PATIENCE", 20)
    gains = []
    for seed in range(40):
        _, schedule, draft = dispatched(SHOPS["assemblies"](random.Random(seed), 30))
        tabu, first = Tabu(schedule.tables, Rng(seed)), schedule.measure[m.MAKESPAN]
        tabu.best.take(draft)
        worker = WorkerPool(Countdown(Stop(iterations=600)), 1).workers[0]
        evolution.descend(tabu, Budget(worker, 1, 600), 100, 0, lambda: False)
        load(schedule, tabu.best)
        assert schedule.measure[m.MAKESPAN] == tabu.least_makespan <= first, seed
        gains += [tabu.least_makespan < first] * (draft.count > 24)
    assert np.mean(gains) > 0.8


@pytest.mark.parametrize("kind", SHOPS)
def test_searches_are_valid_and_repeatable(kind):
    for seed in range(12):
        problem = SHOPS[kind](random.Random(seed), 8)
        problem = replace(problem, objective=(*problem.objective, "total_load")[: 1 + seed % 2])
        first, second = (search(problem, Stop(iterations=6000), seed=seed, threads=2) for _ in range(2))
        assert first == second, seed
        assert validate(problem, first.plan) == [], seed


@pytest.mark.parametrize(
    "operators",
    [
        [ResolvedOperator("Ann", frozenset(["a", "b"])), ResolvedOperator("Bo", frozenset(["b"]))],
        [ResolvedOperator("Ann", frozenset(["a", "b"]), breaks=((5, 9),))],
        [ResolvedOperator("Ann", frozenset(["a", "b"]), free_at=3)],
    ],
)
def test_operators_who_are_not_alike_are_no_pool(operators):
    steps = replace(step("cut", A=4), work_skill="a"), replace(step("mill", B=4), work_skill="b")
    problem = floor("AB", orders(3, *steps), objective=("makespan",), operators=tuple(operators))
    assert dispatched(problem)[0].pools is None
