"""A search from its first plan to its result."""

from replan_solver.kernels import compile_kernels
from replan_solver.kernels.reading import Reading
from replan_solver.kernels.repair.completing import mended
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.plan import Found, Plan
from replan_solver.problem import Problem
from replan_solver.search.construction import Setting, build
from replan_solver.search.searcher import Searcher
from replan_solver.search.standard import OnProgress, Standard
from replan_solver.search.team import Team
from replan_solver.stopping import Countdown, Stop


def search(
    problem: Problem,
    stop: Stop,
    *,
    seed: int = 0,
    threads: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
) -> Found:
    """The best valid plan found. A `start` is repaired if need be, and is the plan to beat.

    `on_progress` gets the seconds so far and the objective's measures of each new best plan, from any thread.
    """
    compile_kernels()
    team = Team(Countdown(stop), threads)
    reading = Reading(problem, start or ())
    encoding = reading.encoding
    if not encoding.tables.tasks:
        return Found((), 0, True, 0)
    standard = Standard(encoding, team.countdown, on_progress)
    searchers = [Searcher(standard, member, seed) for member in team.members]
    first = _first_draft(searchers[0], reading)
    for searcher in searchers:
        searcher.begin_with(first)
    if not searchers[0].on_best():
        team.run(lambda member: searchers[member.index].run())
    winner = min(searchers, key=lambda each: (standard.key(each.best.measure), each.proven_at or 0))
    load(winner.schedule, winner.best)
    plan = encoding.plan_of(winner.schedule)
    standard.tell(winner.schedule.measure, final=True)
    iterations = sum(member.iterations for member in team.members)
    if winner.proven_at is not None:
        iterations = winner.proven_at * threads
    return Found(plan, standard.bounds.makespan, standard.is_proven(winner.schedule.measure), iterations)


def _first_draft(searcher: Searcher, reading: Reading) -> Draft:
    build(searcher.dispatcher, Setting())
    schedules = [mended(reading), searcher.schedule] if reading.known.any() else [searcher.schedule]
    draft = Draft(searcher.tables)
    save(min(schedules, key=lambda schedule: searcher.standard.key(schedule.measure)), draft)
    return draft
