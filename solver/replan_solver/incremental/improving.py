"""Searching from a standing plan for the few moves that pay."""

from replan_solver.incremental.terms import Terms, is_worth, paying_goal, prices
from replan_solver.kernels import compile_kernels
from replan_solver.kernels.annealing.annealer import Annealer, take_stock
from replan_solver.kernels.objective import LATENESS, schedule_for
from replan_solver.kernels.reading import Reading
from replan_solver.kernels.repair.kept_tasks import resume
from replan_solver.kernels.runtime.rng import Dice
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import load, save
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.search.cooling import Cooling, cool
from replan_solver.search.team import Member, Stint, Team
from replan_solver.stopping import Countdown, Stop

_COLD, _HOTTEST, _HOT_TO_COLD = 0.02, 1.5, 12
"""Temperatures, in what a mean task's duration is worth."""
_WARMING = 0.05
"""How much hotter a run starts for each iteration per task that it has time for."""
_MOST_SWEEPS = 1000
"""Iterations per task in one run from hot to cold."""


def improve(problem: Problem, standing: Plan, terms: Terms, stop: Stop, *, seed: int = 0, threads: int = 1) -> Plan:
    """A plan that is `worth` its moves, or else `standing`, which is valid for the problem."""
    compile_kernels()
    if not standing or Countdown(stop).over(0):
        return standing
    reading = Reading(problem, standing)
    annealers = [_annealer(reading, terms, Dice(seed, index)) for index in range(threads)]
    team = Team(Countdown(stop), threads)
    team.run(lambda member: _search(member, annealers[member.index]))
    # Whoever cancelled has urgent work for the interpreter, and no use for a result.
    if stop.cancel and stop.cancel.is_set():
        return standing
    best = min((annealer for annealer in annealers if annealer.bests), key=_load_best, default=None)
    if best is None:
        return standing
    plan = reading.encoding.plan_of(best.schedule)
    return plan if is_worth(reading, standing, plan, terms) else standing


def _load_best(annealer: Annealer) -> float:
    load(annealer.schedule, annealer.best)
    take_stock(annealer)
    return annealer.energy


def _annealer(reading: Reading, terms: Terms, dice: Dice) -> Annealer:
    s, goal = _at_home(reading, terms), paying_goal(reading, terms)
    goal.base[:] = s.measure
    annealer = Annealer(s, goal, dice)
    save(s, annealer.best)
    return annealer


def _at_home(reading: Reading, terms: Terms) -> Schedule:
    """The standing plan as a schedule that counts how far it strays from there."""
    p = reading.encoding.tables
    s = schedule_for(reading.encoding.problem, p)
    tasks = slice(p.tasks)
    s.frozen[tasks] = frozen = reading.frozen(terms.freeze_until, terms.unfrozen)
    resume(s, reading.standing(frozen))
    held = reading.known & (frozen | (p.rush[p.job[p.lot]] != 0))
    s.limit[tasks][held] = s.end[tasks][held]
    s.home_machine[tasks], s.home_before[:], s.home_size[:] = s.machine[tasks], s.before, s.size
    s.price[tasks], s.counts_moves = prices(reading, terms), 1
    return s


def _search(member: Member, annealer: Annealer) -> None:
    """First take what is there for the taking; then search as widely as the speed so far says there is time for."""
    task = annealer.schedule.tables.mean_work * max(1.0, *annealer.goal.value[list(LATENESS)])
    take_stock(annealer)
    loose = annealer.proposer.loose_count
    if loose:
        cool(annealer, Cooling(_COLD * task, _COLD * task), Stint(member, 0.2, 10 * loose))
    while loose and not member.over():
        load(annealer.schedule, annealer.best)
        stint = Stint(member, 1.0, _MOST_SWEEPS * loose)
        hot = min(_HOTTEST, _COLD + _WARMING * stint.expected_iterations() / loose) * task
        cool(annealer, Cooling(hot, hot / _HOT_TO_COLD), stint)
