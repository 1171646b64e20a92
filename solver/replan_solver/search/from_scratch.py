"""A search from its first plan to its result."""

from replan_solver.kernels import compile_kernels
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.repair.completing import repaired
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.plan import Plan, SearchResult
from replan_solver.problem import Problem
from replan_solver.search.construction import Setting, build
from replan_solver.search.search_setup import OnProgress, SearchSetup
from replan_solver.search.search_thread import SearchThread
from replan_solver.search.workers import WorkerPool
from replan_solver.stopping import Countdown, Stop


def search(
    problem: Problem,
    stop: Stop,
    *,
    seed: int = 0,
    threads: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
) -> SearchResult:
    """The best valid plan found. A `start` is repaired if need be, and is the plan to beat.

    `on_progress` gets the seconds so far and the objective's measures of each new best plan, from any thread.
    """
    compile_kernels()
    pool = WorkerPool(Countdown(stop), threads)
    encoded = EncodedPlan(problem, start or ())
    encoding = encoded.encoding
    if not encoding.tables.tasks:
        return SearchResult((), 0, True, 0)
    search_setup = SearchSetup(encoding, pool.countdown, on_progress)
    search_threads = [SearchThread(search_setup, worker, seed) for worker in pool.workers]
    first = _first_draft(search_threads[0], encoded)
    for thread in search_threads:
        thread.begin_with(first)
    if not search_threads[0].on_best():
        pool.run(lambda worker: search_threads[worker.index].run())
    winner = min(search_threads, key=lambda each: (search_setup.key(each.best.measure), each.proven_at or 0))
    load(winner.schedule, winner.best)
    plan = encoding.plan_of(winner.schedule)
    search_setup.report_progress(winner.schedule.measure, final=True)
    iterations = sum(worker.iterations for worker in pool.workers)
    if winner.proven_at is not None:
        iterations = winner.proven_at * threads
    return SearchResult(plan, search_setup.bounds.makespan, search_setup.is_proven(winner.schedule.measure), iterations)


def _first_draft(thread: SearchThread, encoded: EncodedPlan) -> Draft:
    build(thread.dispatcher, Setting())
    schedules = [repaired(encoded), thread.schedule] if encoded.known.any() else [thread.schedule]
    draft = Draft(thread.tables)
    save(min(schedules, key=lambda schedule: thread.search_setup.key(schedule.measure)), draft)
    return draft
