"""Simulated annealing over machines, sequence and lots, for every rule and every objective."""

import math

from replan_solver.kernels.annealing.estimation import estimate
from replan_solver.kernels.annealing.proposals import FAILED, LOCAL, Proposer, list_candidates, propose
from replan_solver.kernels.delay_cost import DelayCost, update_delay_costs
from replan_solver.kernels.goal import Goal, allowed, beats, energy
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.rng import Rng, fraction
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.schedule import MEASURES, MOVED, Schedule, commit, roll_back
from replan_solver.kernels.sequence import Draft, load, resequence, save
from replan_solver.kernels.timing import retime

_ESTIMATE_SHORTFALL = 1.4
"""How much worse than its estimate a bad move is taken to be."""
_EFFORT_PER_RESEQUENCING = 25
"""Per task."""
_SMALL = 400
"""Up to this many tasks, every new best is saved as it is found; beyond, when the schedule is resequenced."""


class Annealer(Struct):
    """One thread's annealing. Save a first schedule into `best` and call `refresh_annealer`, then `anneal`."""

    schedule: Schedule
    goal: Goal
    proposer: Proposer
    best: Draft
    """The caller gives it a first schedule."""
    bests: int
    """How often `best` was replaced."""
    temperature: float
    energy: float
    measure: Ints
    """Of the schedule before the move that is being tried."""
    resequenced_at: int
    accepted: int
    """Moves since the schedule was resequenced."""
    frozen: Ints
    """As the schedule had it at first. A rejected move may have changed that."""

    def __init__(self, schedule: Schedule, goal: Goal, rng: Rng) -> None:
        super().__init__()
        self.schedule, self.goal = schedule, goal
        self.proposer = Proposer(DelayCost(schedule, goal), rng)
        self.best, self.measure = Draft(schedule.tables), ints(MEASURES)
        self.frozen = schedule.frozen.copy()


@kernel
def _note_best(a: Annealer) -> None:
    s = a.schedule
    if beats(a.goal, s.measure, a.best.measure) and allowed(a.goal, s.measure):
        save(s, a.best)
        a.bests += 1


@kernel
def _note_measures(a: Annealer) -> None:
    a.energy = energy(a.goal, a.schedule.measure)
    for index in range(MEASURES):
        a.measure[index] = a.schedule.measure[index]


@entry
def refresh_annealer(a: Annealer) -> None:
    """Note a new best, resequence, and update delay costs and candidates. Call it after changing schedule or goal."""
    _note_best(a)
    resequence(a.schedule)
    update_delay_costs(a.proposer.delay_cost)
    list_candidates(a.proposer)
    a.accepted, a.resequenced_at = 0, a.schedule.effort
    _note_measures(a)


@kernel
def _reject_move(a: Annealer) -> None:
    """Roll the move back, or if it was too large for that, go on from the best schedule."""
    s = a.schedule
    for index in range(s.touches):
        s.is_touched[s.touched[index]] = 0
    s.touches = 0
    if not roll_back(s):
        for task in range(s.tables.tasks):
            s.frozen[task] = a.frozen[task]
        load(s, a.best)
        refresh_annealer(a)


@kernel
def _try_move(a: Annealer) -> None:
    s, goal = a.schedule, a.goal
    outcome, tolerance = propose(a.proposer), -a.temperature * math.log(fraction(a.proposer.rng))
    hopeless = outcome == FAILED or (goal.pays != 0 and s.measure[MOVED] > goal.max_moved)
    if outcome == LOCAL and not hopeless:
        hopeless = _ESTIMATE_SHORTFALL * estimate(a.proposer.delay_cost, a.measure) > tolerance
    if not hopeless:
        retime(s)
    if hopeless or energy(goal, s.measure) > a.energy + tolerance or not allowed(goal, s.measure):
        _reject_move(a)
        return
    commit(s)
    _note_measures(a)
    a.accepted += 1
    if s.placed <= _SMALL:
        _note_best(a)


@entry
def anneal(a: Annealer, iterations: int, effort: int) -> int:
    """Try that many moves, or fewer if they take more than the effort, and return how many."""
    s = a.schedule
    done, pause_at = 0, s.effort + effort
    while done < iterations and s.effort < pause_at:
        done += 1
        s.effort += 10
        _try_move(a)
        crowded = s.top > 5 * s.tables.tasks + 16
        if a.accepted and (crowded or s.effort - a.resequenced_at > _EFFORT_PER_RESEQUENCING * s.placed):
            refresh_annealer(a)
    return done
