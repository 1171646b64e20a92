"""A problem's objective as a `Goal`, and the kernels' measures under their public names."""

import numpy as np

from replan_solver.kernels import schedule as m
from replan_solver.kernels.goal import Goal
from replan_solver.kernels.runtime.structs import Floats, Ints, floats
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.tables import PPM, Tables
from replan_solver.problem import Problem

INDEX = {
    "makespan": m.MAKESPAN,
    "tardiness": m.TARDINESS,
    "weighted_tardiness": m.WEIGHTED_TARDINESS,
    "priority_flow": m.PRIORITY_FLOW,
    "priority_inversions": m.INVERSIONS,
    "setup": m.SETUP,
    "idle": m.IDLE,
    "max_load": m.MAX_LOAD,
    "total_load": m.TOTAL_LOAD,
    "quality": m.LOSS,
}
LATENESS = (m.TARDINESS, m.WEIGHTED_TARDINESS)
TASKS_PER_YIELD = 25
"""Moving one task to a machine whose yield is 4 points better is worth one task's duration."""
_HORIZON = 8
"""In mean tasks."""
_RISK, _EARLY_WORK = 0.65, 1.0
"""What a tick of each counts for against a tick of lateness."""


def pieces(p: Tables) -> int:
    """Summed over tasks, which is the same however the jobs are cut."""
    route = p.first_task[p.first_lot[:-1] + 1] - p.first_task[p.first_lot[:-1]]
    return max(1, int(route @ p.quantity - p.through.sum()))


def named(p: Tables, measure: Ints, names: tuple[str, ...]) -> dict[str, float]:
    values = {name: int(measure[INDEX[name]]) for name in names}
    return {name: 1 - value / PPM / pieces(p) if name == "quality" else value for name, value in values.items()}


def in_ticks(p: Tables) -> Floats:
    """By measure: the time that one of it is comparable to."""
    scale = floats(m.MEASURES) + 1
    route = p.first_task[p.first_lot[:-1] + 1] - p.first_task[p.first_lot[:-1]]
    scale[m.INVERSIONS] = 0.3 * p.mean_work
    scale[m.SHORTFALL] = TASKS_PER_YIELD * p.mean_work / PPM
    scale[m.LOSS] = scale[m.SHORTFALL] * int(route.sum()) / pieces(p)
    return scale


def goal_of(problem: Problem, p: Tables, *, rush_first: bool = False) -> Goal:
    """The goal's ranks and weights. Its rates are left to the caller."""
    goal = Goal()
    ranks = [m.RUSH] if rush_first and p.rush.any() else []
    if problem.weights and any(problem.weights.values()):
        goal.weighted_from = len(ranks)
        for name, weight in problem.weights.items():
            goal.weight[INDEX[name]] = weight / (PPM * pieces(p)) if name == "quality" else weight
        goal.weight /= abs(goal.weight / in_ticks(p)).max()
    ranks += dict.fromkeys(INDEX[name] for name in problem.objective)
    goal.rank[: len(ranks)], goal.ranks = ranks, len(ranks)
    return goal


def levels(goal: Goal, p: Tables) -> list[Floats]:
    """The rates of each thing that the goal compares, the most important first."""
    scale, found = in_ticks(p), []
    for measure in goal.rank[: goal.ranks]:
        found.append(floats(m.MEASURES))
        found[-1][measure] = scale[measure]
    if goal.weighted_from >= 0:
        found.insert(goal.weighted_from, goal.weight.copy())
    return found


def schedule_for(problem: Problem, p: Tables) -> Schedule:
    """An empty schedule that keeps count of the measures which the problem asks for."""
    s = Schedule(p)
    asked = {*problem.objective, *(problem.weights or ())}
    s.counts_inversions, s.counts_idle = "priority_inversions" in asked, "idle" in asked
    return s


def anticipate(s: Schedule, goal: Goal, lateness: float) -> None:
    """Steer by the measures of anticipation.py too, from the next timing on. `lateness` is the cost of a tick late."""
    horizon = int(_HORIZON * s.tables.mean_work)
    goal.rate[m.RISK] = _RISK * lateness
    goal.rate[m.EARLY_WORK] = _EARLY_WORK * lateness * _share_pressed(s.tables, horizon)
    s.horizon = horizon if goal.rate[m.EARLY_WORK] else 0


def _share_pressed(p: Tables, horizon: int) -> float:
    """Of the jobs, those that cannot wait for that long. Orders to come are taken to be like them."""
    lots, work = p.first_lot[:-1], p.least_unit * p.quantity[p.job[p.lot]] + p.least_lot_time + p.wait_before
    earliest_end = np.maximum(p.release[lots], p.now) + np.bincount(p.lot, work, p.lots)[lots]
    due = np.minimum(p.due, p.needed_by) if p.has_needs else p.due
    return float(np.mean(due[p.order] - earliest_end < horizon))
