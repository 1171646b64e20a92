"""A search for a better plan, cut loose from the floor so that it can run on another thread."""

from dataclasses import dataclass

import numpy as np

from replan_solver.incremental import Terms, improve
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.stopping import Stop

# From calm over balanced to eager: what a move costs, in mean task durations,
# and the share of waiting tasks that one trigger lets a search move.
_EAGERNESS = (0.0, 0.5, 1.0)
_PRICE = (1.0, 0.2, 0.02)
_SHARE = (0.01, 0.03, 0.5)
_PER_TASK = (0.2, 1.0, 3.0)
_LEAST_MOVES = 10
"""In a small shop a share would come to less than one exchange of tasks."""


def price_of_move(eagerness: float) -> float:
    return float(np.exp(np.interp(eagerness, _EAGERNESS, np.log(_PRICE))))


def moves_allowed(eagerness: float, waiting: int, turnover: int) -> int:
    """A plan goes stale as work comes and goes, so that earns moves too."""
    share, earned = (np.interp(eagerness, _EAGERNESS, values) for values in (_SHARE, _PER_TASK))
    return max(_LEAST_MOVES, int(share * waiting + earned * turnover))


@dataclass(frozen=True, slots=True)
class Improvement:
    problem: Problem
    plan: Plan
    terms: Terms
    seed: int
    method: str

    def run(self, stop: Stop, threads: int = 1) -> Plan | None:
        better = improve(self.problem, self.plan, self.terms, stop, seed=self.seed, threads=threads)
        return None if better == self.plan else better
