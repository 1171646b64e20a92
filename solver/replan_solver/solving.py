"""One plan for a shop, from scratch."""

import math
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from replan_solver.faults import InputError, shown
from replan_solver.found import Found
from replan_solver.limits import MAX_CALENDAR_DAYS, MAX_ITERATIONS, MAX_SEED, MAX_THREADS
from replan_solver.measures import in_units, measure, units
from replan_solver.methods import DEFAULT_METHOD, OnProgress, load_method
from replan_solver.model import Shop
from replan_solver.plan import Plan
from replan_solver.plan_document import plan_document
from replan_solver.problem import Problem
from replan_solver.shop_parsing import parse_shop
from replan_solver.shop_problem import calendar_reach, has_calendars, problem_of
from replan_solver.stopping import Stop
from replan_solver.validator import validate

DEFAULT_SECONDS = 10.0


class NoPlanError(RuntimeError):
    """The shop is in order, but the method came to no valid plan."""


@dataclass(frozen=True, slots=True)
class Solution:
    """A valid plan. Times are in the shop's unit."""

    document: dict[str, Any] = field(repr=False)
    """What a plan file holds: `tasks`, `measures` and, where the shop has one, `start`."""
    measures: dict[str, float]
    late: dict[str, float]
    """By how much each late order is late, the latest first."""
    bound: float | None
    """No plan has a shorter makespan."""
    proven: bool
    """No plan is better by the shop's objective."""


def solve(
    shop: Shop,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    method: str = DEFAULT_METHOD,
    cancel: threading.Event | None = None,
    on_progress: OnProgress | None = None,
) -> Solution:
    """Search until `seconds` or `iterations` run out (10 seconds if neither is given) or `cancel` is set."""
    shop = parse_shop(shop)
    if faults := option_faults(seconds=seconds, iterations=iterations, seed=seed, threads=threads):
        raise InputError(faults)
    run = load_method(method)
    stop = Stop(DEFAULT_SECONDS if seconds is None and iterations is None else seconds, iterations, cancel)

    def report(elapsed: float, measures: dict[str, float]) -> None:
        if on_progress:
            on_progress(elapsed, in_units(measures))

    def search(problem: Problem) -> Found:
        listener = report if on_progress else None
        return run(problem, stop, seed=seed, threads=threads or _cores(), start=None, on_progress=listener)

    problem, found = _within_calendars(shop, search, _first_horizon(shop))
    if broken := validate(problem, found.plan):
        raise NoPlanError("\n".join([f"the plan of the method {method!r} is not valid:", *broken[:10]]))
    document = plan_document(shop, found.plan, measure(problem, found.plan))
    bound = None if found.bound is None else units(found.bound)
    return Solution(document, document["measures"], _late(problem, found.plan), bound, found.proven)


def option_faults(*, seconds: float | None, iterations: int | None, seed: int, threads: int | None) -> list[str]:
    ranges = [
        ("iterations", iterations, 0, MAX_ITERATIONS),
        ("seed", seed, 0, MAX_SEED),
        ("threads", threads, 1, MAX_THREADS),
    ]
    faults = [
        f"{name}: must be from {least} to {most:,}, not {shown(value)}"
        for name, value, least, most in ranges
        if value is not None and not least <= value <= most
    ]
    if seconds is not None and not 0 <= seconds < math.inf:
        faults.append(f"the search time must be 0 seconds or more, and finite, not {shown(seconds)}")
    return faults


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end(plan: Plan) -> int:
    return max((task.end for task in plan), default=0)


def _first_horizon(shop: Shop) -> int:
    """How far to lay out calendars. A plan made without search tells, so that a long search is seldom redone."""
    if not has_calendars(shop):
        return 0
    run, reach = load_method(DEFAULT_METHOD), calendar_reach(shop)

    def construct(problem: Problem) -> Found:
        return run(problem, Stop(iterations=0), seed=0, threads=1, start=None, on_progress=None)

    _, found = _within_calendars(shop, construct, reach // 100)
    return min(reach, 2 * _end(found.plan) + reach // 100)


def _within_calendars(shop: Shop, search: Callable[[Problem], Found], horizon: int) -> tuple[Problem, Found]:
    """Machines look always open beyond the horizon, so a plan that passes it is made again with a wider one."""
    reach = calendar_reach(shop)
    while True:
        problem = problem_of(shop, horizon)
        found = search(problem)
        if not has_calendars(shop) or _end(found.plan) <= horizon:
            return problem, found
        if horizon >= reach:
            raise InputError(f"orders: reach more than {MAX_CALENDAR_DAYS:,} days ahead, the limit with calendars")
        horizon = min(reach, 4 * _end(found.plan))


def _late(problem: Problem, plan: Plan) -> dict[str, float]:
    due = {job.order: job.due for job in problem.jobs if job.due is not None}
    late: dict[str, float] = {}
    for ticks, order in sorted((due[task.order] - task.end, task.order) for task in plan if task.order in due):
        if ticks < 0:
            late.setdefault(order, units(-ticks))
    return late
