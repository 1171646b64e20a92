"""The default search, followed by delays on purpose, for an objective that counts idle time."""

from replan_solver.evaluation.measures import measure
from replan_solver.methods import OnProgress
from replan_solver.pareto.exploring import explore
from replan_solver.pareto.ranking import rank
from replan_solver.plan import Plan, SearchResult
from replan_solver.problem import Problem
from replan_solver.search import search
from replan_solver.stopping import Countdown, Stop

_FEW_TASKS = 300
"""A walk times the whole plan at each step, so beyond this the default search makes better use of the time."""


def is_small(problem: Problem) -> bool:
    return sum(len(job.steps) * len(job.lots) for job in problem.jobs) <= _FEW_TASKS


def part_of(countdown: Countdown, share: float, iterations_share: float | None = None) -> Stop:
    """A share of the time that is left, and of all the iterations."""
    seconds, iterations = countdown.stop.seconds, countdown.stop.iterations
    return Stop(
        None if seconds is None else share * max(0, seconds - countdown.elapsed()),
        None if iterations is None else int(iterations * (share if iterations_share is None else iterations_share)),
        countdown.stop.cancel,
    )


def search_with_delays(
    problem: Problem,
    stop: Stop,
    *,
    seed: int = 0,
    threads: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
) -> SearchResult:
    countdown, share = Countdown(stop), 0.7 if is_small(problem) else 1.0
    found = search(problem, part_of(countdown, share), seed=seed, threads=threads, start=start, on_progress=on_progress)
    if found.proven:
        return found
    rest = part_of(countdown, 1, 1 - share) if share < 1 else Stop(iterations=0)
    plans = [found.plan, *explore(problem, [found.plan], rest, seed, threads, whole_front=False)]
    measures, best = min(((measure(problem, plan), plan) for plan in plans), key=lambda each: rank(problem, each[0]))
    if on_progress and best is not found.plan:
        on_progress(countdown.elapsed(), {name: measures[name] for name in problem.objective})
    return found._replace(plan=best)
