"""One plan for a shop, or a front of them, from scratch."""

import math
import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from replan_solver.errors import InputError, shown
from replan_solver.evaluation.bounds import makespan_bound
from replan_solver.evaluation.measures import completions, in_units, measure, units
from replan_solver.evaluation.validator import validate
from replan_solver.limits import MAX_CALENDAR_DAYS, MAX_ITERATIONS, MAX_SEED, MAX_THREADS
from replan_solver.methods import DEFAULT_METHOD, Method, NoPlanError, OnProgress, load_method
from replan_solver.plan import Plan, SearchResult
from replan_solver.problem import Problem
from replan_solver.shop.ahp import weighted
from replan_solver.shop.blocking_faults import never_attended
from replan_solver.shop.parsing import parse_shop
from replan_solver.shop.plan_document import plan_document
from replan_solver.shop.schema import Shop
from replan_solver.shop.to_problem import calendar_reach, has_calendars, problem_of
from replan_solver.stopping import Stop

DEFAULT_SECONDS = 10.0

T = TypeVar("T")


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


@dataclass(frozen=True, slots=True)
class Front:
    """Plans of which none is as good as another in all of `measures`, in the order of the shop's objective."""

    measures: tuple[str, ...]
    solutions: list[Solution]
    chosen: int
    """By the shop's `ahp` if it has one, else the first."""
    complete: bool
    """It is proven that no other plan belongs to it."""


def solve(
    shop: Shop,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    method: str = DEFAULT_METHOD,
    parameters: Mapping[str, object] | None = None,
    cancel: threading.Event | None = None,
    on_progress: OnProgress | None = None,
) -> Solution:
    """Search until `seconds` or `iterations` run out (10 seconds if neither is given) or `cancel` is set."""
    shop, stop = parse_shop(shop), _checked_stop(seconds, iterations, seed, threads, cancel)
    run = prepare(shop, method, parameters or {})

    def search(problem: Problem) -> tuple[SearchResult, int]:
        aim = weighted(problem, shop.ahp) if shop.ahp else problem
        found = run(
            aim, stop, seed=seed, threads=threads or usable_cores(), start=None, on_progress=_in_units(on_progress)
        )
        return found, _end(found.plan)

    problem, found = _within_calendars(shop, search, _first_horizon(shop))
    return _solution(shop, problem, found, method)


def solve_front(
    shop: Shop,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    method: str = DEFAULT_METHOD,
    parameters: Mapping[str, object] | None = None,
    cancel: threading.Event | None = None,
    on_progress: OnProgress | None = None,
) -> Front:
    """As `solve`, but for the front over the measures of the shop's objective and its `ahp`."""
    from replan_solver.pareto.front import TradeOffs, find_front

    shop, stop = parse_shop(shop), _checked_stop(seconds, iterations, seed, threads, cancel)
    prepare(shop, method, parameters or {}, front=True)
    find = partial(find_front, method=method, parameters=parameters or {}, seed=seed, threads=threads or usable_cores())

    def search(problem: Problem) -> tuple[TradeOffs, int]:
        traded = find(replace(problem, objective=_measures(shop)), stop, on_progress=_in_units(on_progress))
        return traded, max(map(_end, traded.plans))

    problem, (plans, complete) = _within_calendars(shop, search, _first_horizon(shop))
    bound = makespan_bound(problem)
    solutions = [_solution(shop, problem, SearchResult(plan, bound, False, 0), method) for plan in plans]
    chosen = shop.ahp.choose([solution.measures for solution in solutions]) if shop.ahp else 0
    return Front(_measures(shop), solutions, chosen, complete)


def prepare(
    shop: Shop,
    method: str,
    parameters: Mapping[str, object],
    say: Callable[[str], None] = lambda message: None,
    *,
    front: bool = False,
) -> Method:
    """The method for this shop, with all the kernels compiled that it will take."""
    delays = method == DEFAULT_METHOD and "idle" in _measures(shop)
    if front or delays:
        from replan_solver.pareto.delaying import search_with_delays
    run = load_method(method, say, parameters)
    return search_with_delays if delays else run


def _measures(shop: Shop) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*shop.objective, *(shop.ahp.measures if shop.ahp else ()))))


def _checked_stop(
    seconds: float | None, iterations: int | None, seed: int, threads: int | None, cancel: threading.Event | None
) -> Stop:
    if faults := option_faults(seconds=seconds, iterations=iterations, seed=seed, threads=threads):
        raise InputError(faults)
    return Stop(DEFAULT_SECONDS if seconds is None and iterations is None else seconds, iterations, cancel)


def _in_units(on_progress: OnProgress | None) -> OnProgress | None:
    return on_progress and (lambda seconds, measures: on_progress(seconds, in_units(measures)))


def _solution(shop: Shop, problem: Problem, found: SearchResult, method: str) -> Solution:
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


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end(plan: Plan) -> int:
    return max((task.end for task in plan), default=0)


def _first_horizon(shop: Shop) -> int:
    """How far to lay out calendars. A plan made without search tells, so that a long search is seldom redone."""
    if not has_calendars(shop):
        return 0
    run, reach = load_method(DEFAULT_METHOD), calendar_reach(shop)

    def construct(problem: Problem) -> tuple[int, int]:
        end = _end(run(problem, Stop(iterations=0), seed=0, threads=1, start=None, on_progress=None).plan)
        return end, end

    _, end = _within_calendars(shop, construct, reach // 100)
    return min(reach, 2 * end + reach // 100)


def _within_calendars(shop: Shop, search: Callable[[Problem], tuple[T, int]], horizon: int) -> tuple[Problem, T]:
    """Machines and operators look always open beyond the horizon, so a plan that passes it is made again.

    `search` gives its result and when that ends.
    """
    reach = calendar_reach(shop)
    while True:
        problem = problem_of(shop, horizon)
        found, end = search(problem)
        if not has_calendars(shop) or end <= horizon:
            return problem, found
        if horizon >= reach:
            too_far = f"orders: reach more than {MAX_CALENDAR_DAYS:,} days ahead, the limit with calendars"
            raise InputError(never_attended(shop, problem, reach) or too_far)
        horizon = min(reach, 4 * end)


def _late(problem: Problem, plan: Plan) -> dict[str, float]:
    due = {job.order: job.due for job in problem.jobs if job.due is not None}
    slack = sorted((due[order] - end, order) for order, end in completions(problem, plan).items() if order in due)
    return {order: units(-ticks) for ticks, order in slack if ticks < 0}
