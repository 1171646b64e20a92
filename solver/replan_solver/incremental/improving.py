"""Searching from a current plan for the few moves that pay."""

from replan_solver.incremental.terms import Terms, is_worth, paying_goal, prices
from replan_solver.kernels import compile_kernels
from replan_solver.kernels.annealing.annealer import Annealer, refresh_annealer
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.objective import LATENESS, schedule_for
from replan_solver.kernels.repair.kept_tasks import resume
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import load, save
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.search.cooling import Cooling, cool
from replan_solver.search.workers import Budget, Worker, WorkerPool
from replan_solver.stopping import Countdown, Stop

_COLD, _HOTTEST, _HOT_TO_COLD = 0.02, 1.5, 12
"""Temperatures, in what a mean task's duration is worth."""
_WARMING = 0.05
"""How much hotter a run starts for each iteration per task that it has time for."""
_MOST_SWEEPS = 1000
"""Iterations per task in one run from hot to cold."""


def improve(problem: Problem, current: Plan, terms: Terms, stop: Stop, *, seed: int = 0, threads: int = 1) -> Plan:
    """A plan that is `worth` its moves, or else `current`, which is valid for the problem."""
    compile_kernels()
    if not current or Countdown(stop).over(0):
        return current
    encoded = EncodedPlan(problem, current)
    annealers = [_annealer(encoded, terms, Rng(seed, index)) for index in range(threads)]
    pool = WorkerPool(Countdown(stop), threads)
    pool.run(lambda worker: _search(worker, annealers[worker.index]))
    # Whoever cancelled has urgent work for the interpreter, and no use for a result.
    if stop.cancel and stop.cancel.is_set():
        return current
    best = min((annealer for annealer in annealers if annealer.bests), key=_load_best, default=None)
    if best is None:
        return current
    plan = encoded.encoding.plan_of(best.schedule)
    return plan if is_worth(encoded, current, plan, terms) else current


def _load_best(annealer: Annealer) -> float:
    load(annealer.schedule, annealer.best)
    refresh_annealer(annealer)
    return annealer.energy


def _annealer(encoded: EncodedPlan, terms: Terms, rng: Rng) -> Annealer:
    s, goal = _base_schedule(encoded, terms), paying_goal(encoded, terms)
    goal.base[:] = s.measure
    annealer = Annealer(s, goal, rng)
    save(s, annealer.best)
    return annealer


def _base_schedule(encoded: EncodedPlan, terms: Terms) -> Schedule:
    """The current plan as a schedule that counts the moves away from it."""
    p = encoded.encoding.tables
    s = schedule_for(encoded.encoding.problem, p)
    tasks = slice(p.tasks)
    s.frozen[tasks] = frozen = encoded.frozen(terms.freeze_until, terms.unfrozen)
    resume(s, encoded.kept_tasks(frozen))
    held = encoded.known & (frozen | (p.rush[p.job[p.lot]] != 0))
    s.limit[tasks][held] = s.end[tasks][held]
    s.base_machine[tasks], s.base_before[:], s.base_size[:] = s.machine[tasks], s.before, s.size
    s.price[tasks], s.counts_moves = prices(encoded, terms), 1
    return s


def _search(worker: Worker, annealer: Annealer) -> None:
    """First take the gains that need no detour; then search as widely as the speed so far says there is time for."""
    task = annealer.schedule.tables.mean_work * max(1.0, *annealer.goal.value[list(LATENESS)])
    refresh_annealer(annealer)
    movable = annealer.proposer.movable_count
    if movable:
        cool(annealer, Cooling(_COLD * task, _COLD * task), Budget(worker, 0.2, 10 * movable))
    while movable and not worker.over():
        load(annealer.schedule, annealer.best)
        budget = Budget(worker, 1.0, _MOST_SWEEPS * movable)
        hot = min(_HOTTEST, _COLD + _WARMING * budget.expected_iterations() / movable) * task
        cool(annealer, Cooling(hot, hot / _HOT_TO_COLD), budget)
