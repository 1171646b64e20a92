"""The plans among which one measure can only be bettered at the cost of another."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from replan_solver.evaluation.measures import measure
from replan_solver.methods import DEFAULT_METHOD, Method, OnProgress, checked_parameters, load_method
from replan_solver.methods.dominance import front_numbers, survivors
from replan_solver.methods.parameters import NspsoParameters
from replan_solver.pareto.delaying import is_small, part_of
from replan_solver.pareto.exploring import capacity_for, explore
from replan_solver.pareto.ranking import costs, rank
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.shop.ahp import scales
from replan_solver.stopping import Countdown, Stop


class TradeOffs(NamedTuple):
    """A front as plans, of which there is at least one."""

    plans: list[Plan]
    """In the order of the objective."""
    complete: bool
    """It is proven that no other plan belongs to the front."""


def find_front(
    problem: Problem,
    stop: Stop,
    *,
    method: str,
    parameters: Mapping[str, object],
    seed: int,
    threads: int,
    on_progress: OnProgress | None,
) -> TradeOffs:
    """The front over the problem's objective. `on_progress` hears of the best plans by that objective."""
    run, checked = load_method(method, parameters=parameters), checked_parameters(method, parameters)
    countdown, pool = Countdown(stop), _Pool(problem)
    share, complete = 1.0, False
    if len(problem.objective) == 1 or not any(job.steps for job in problem.jobs):
        found = run(problem, stop, seed=seed, threads=threads, start=None, on_progress=on_progress)
        return TradeOffs([found.plan], found.proven)
    if isinstance(checked, NspsoParameters):
        from replan_solver.methods.nspso import nspso

        by_thread: list[Plan] = []
        found = nspso(checked, by_thread.append)(problem, stop, seed=seed, threads=threads, on_progress=on_progress)
        pool.add([found.plan, *sorted(by_thread, key=tuple)])
    elif method == "exact":
        from replan_solver.exact import exact_front

        plans, complete = exact_front(problem, problem.objective, stop, seed, threads, on_progress)
        pool.add(plans)
    else:
        share = 1.0 if method != DEFAULT_METHOD else 0.2 if is_small(problem) else 0.9
        _sweep(run, pool, part_of(countdown, share), seed, threads, on_progress)
    # A named method's plans are only delayed: their lots, machines and sequences stay its own.
    rest = part_of(countdown, 1, 1 - share) if share < 1 else Stop(iterations=0)
    pool.add(explore(problem, list(pool.measures), rest, seed, threads, whole_front=True))
    front = pool.front()
    return TradeOffs(front, complete and len(front) == len(pool.measures))


class _Pool:
    """Plans with their measures, of which none dominates or equals another."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.measures: dict[Plan, dict[str, float]] = {}

    def add(self, plans: list[Plan]) -> None:
        for first in range(0, len(plans), 500):
            self._add({plan: measure(self.problem, plan) for plan in plans[first : first + 500]})

    def _add(self, new: dict[Plan, dict[str, float]]) -> None:
        distinct: dict[tuple[float, ...], tuple[Plan, dict[str, float]]] = {}
        for plan, measures in (self.measures | new).items():
            distinct.setdefault(costs(measures, self.problem.objective), (plan, measures))
        numbers = front_numbers(np.array(list(distinct)))
        self.measures = dict(entry for entry, number in zip(distinct.values(), numbers, strict=True) if not number)

    def values(self) -> list[tuple[float, ...]]:
        return [costs(measures, self.problem.objective) for measures in self.measures.values()]

    def best_for(self, problem: Problem) -> Plan | None:
        return min(self.measures, key=lambda plan: rank(problem, self.measures[plan]), default=None)

    def front(self) -> list[Plan]:
        ranked = sorted(zip(self.values(), self.measures, strict=True))
        count = min(len(ranked), capacity_for(len(ranked[0][1])))
        kept = survivors(np.array([values for values, _ in ranked]), count)[0]
        return [ranked[index][1] for index in sorted(kept)]


def _sweep(run: Method, pool: _Pool, stop: Stop, seed: int, threads: int, on_progress: OnProgress | None) -> None:
    """Search once with each measure first, then on mixtures of them, each time from the best plan so far."""
    problem, countdown, random = pool.problem, Countdown(stop), np.random.default_rng(seed)
    names, searches = problem.objective, 3 * len(problem.objective)
    for number in range(searches):
        if number and countdown.interrupted():
            return
        if number < len(names):
            aim = replace(problem, objective=tuple(dict.fromkeys((names[number], *names))))
        else:
            scale = scales(problem)
            extents = [extent or scale[name] for name, extent in zip(names, np.ptp(pool.values(), axis=0), strict=True)]
            weights = random.dirichlet(np.ones(len(names))) / extents
            aim = replace(problem, weights=dict(zip(names, weights.tolist(), strict=True)))
        # The first has no plan to start from, and is the one that the shop's ranking asks for.
        turn = part_of(
            countdown, 1 / (searches - number) if number else 0.25, 0.75 / (searches - 1) if number else 0.25
        )
        listener = None if number else on_progress
        pool.add(
            [run(aim, turn, seed=seed + number, threads=threads, start=pool.best_for(aim), on_progress=listener).plan]
        )
