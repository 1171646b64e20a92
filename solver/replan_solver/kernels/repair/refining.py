"""Annealing the places of new jobs before anybody has seen them, when that costs no move."""

import numpy as np

from replan_solver.kernels.annealing.annealer import Annealer, anneal, refresh_annealer
from replan_solver.kernels.goal import Goal
from replan_solver.kernels.repair.insertion import Inserter
from replan_solver.kernels.repair.reinsert import prepare_insertion
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.runtime.structs import Ints
from replan_solver.kernels.schedule import OVERRUN
from replan_solver.kernels.sequence import load, save

_TEMPERATURES = np.geomspace(0.3, 0.02, 8).tolist()
"""In mean task durations."""
_SWEEPS, _EFFORT = 8, 15_000
"""At each temperature: iterations per new task, and the most effort, which keeps all to a few milliseconds."""
_FORBIDDEN = 1e12


def refine(inserter: Inserter, jobs: Ints) -> None:
    """The jobs are placed. All other tasks keep their machines and order, and rush and held tasks get no later."""
    s, goal = inserter.schedule, Goal()
    p = s.tables
    prepare_insertion(inserter)
    goal.rate[:] = inserter.delay_cost.goal.rate
    goal.rate[OVERRUN] = _FORBIDDEN
    goal.weight, goal.weighted_from = goal.rate, 0
    annealer = Annealer(s, goal, Rng(0))
    annealer.proposer.stays[: p.tasks] = ~np.isin(p.job[p.lot], jobs)
    save(s, annealer.best)
    refresh_annealer(annealer)
    for temperature in _TEMPERATURES:
        annealer.temperature = temperature * p.mean_work
        anneal(annealer, _SWEEPS * annealer.proposer.movable_count, _EFFORT)
    refresh_annealer(annealer)
    load(s, annealer.best)
