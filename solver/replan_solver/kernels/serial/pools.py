"""Operators who can stand in for one another, so that only their number matters."""

import numpy as np

from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.tables import NONE, Tables


def pools_of(p: Tables) -> tuple[Ints, Ints] | None:
    """The pool of each task's work, or NONE, and each pool's size. None if it matters who attends."""
    if not p.operators:
        return ints(p.tasks, NONE), ints(0)
    teams = [frozenset(team.tolist()) for team in np.split(p.qualified, p.first_qualified[1:-1])]
    pools = list(dict.fromkeys(teams[skill] for skill in np.unique(p.work_skill) if skill != NONE))
    members = np.array([operator for pool in pools for operator in pool], np.int64)
    has_breaks = np.diff(p.first_break)[p.machines + members].any()
    if has_breaks or len(set(members)) < len(members) or (p.operator_free_at[members] > p.now).any():
        return None
    by_skill = np.array([*(pools.index(team) if team in pools else NONE for team in teams), NONE])
    return by_skill[p.work_skill], np.array([len(pool) for pool in pools], np.int64)
