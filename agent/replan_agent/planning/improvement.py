"""A search for a better plan, cut loose from the floor so that it can run on another thread."""

from dataclasses import dataclass

import numpy as np

from replan_agent.policy import Policy
from replan_solver.incremental import Terms, improve, repair
from replan_solver.methods import DEFAULT_METHOD, load_method
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.stopping import Stop

# From calm over balanced to eager: what a move costs, in mean task durations,
# and how many moves one search may make: a share of the waiting tasks, and some for each task that came or went.
_EAGERNESS = (0.0, 0.5, 1.0)
_PRICE = (1.0, 0.25, 0.02)
_SHARE = (0.01, 0.03, 0.5)
_PER_TASK = (0.5, 2.0, 5.0)
_LEAST_MOVES = 25
"""In a small shop a share would come to too few to change anything."""


def price_of_move(eagerness: float) -> float:
    return float(np.exp(np.interp(eagerness, _EAGERNESS, np.log(_PRICE))))


def moves_allowed(eagerness: float, waiting: int, turnover: int) -> int:
    """A plan goes stale as work comes and goes, so that earns moves too."""
    share, earned = (np.interp(eagerness, _EAGERNESS, values) for values in (_SHARE, _PER_TASK))
    return max(_LEAST_MOVES, int(share * waiting + earned * turnover))


@dataclass(frozen=True, slots=True)
class Improvement:
    """Holds nothing that the floor will change. Its result must go through `Planner.conclude_search`."""

    problem: Problem
    plan: Plan
    terms: Terms
    seed: int
    policy: Policy

    def run(self, stop: Stop, threads: int = 1) -> Plan | None:
        """Raises InputError if the floor does not fit the chosen method."""
        if self.policy.method == DEFAULT_METHOD:
            better = improve(self.problem, self.plan, self.terms, stop, seed=self.seed, threads=threads)
            return None if better == self.plan else better
        method = load_method(self.policy.method, parameters=self.policy.parameters)
        found = method(self.problem, stop, seed=self.seed, threads=threads, start=self.plan, on_progress=None)
        return None if stop.cancel and stop.cancel.is_set() else self._behind_frozen_work(found.plan)

    def _behind_frozen_work(self, proposal: Plan) -> Plan:
        """Other methods know nothing of the freeze, so what they propose is queued behind the frozen tasks."""
        until = self.terms.freeze_until
        frozen = {
            task.key: task for task in self.plan if task.setup_start < until and task.key not in self.terms.unfrozen
        }
        cut_otherwise = {sized[0] for sized in {task[:4] for task in self.plan} ^ {task[:4] for task in proposal}}
        keep_lots = cut_otherwise & {task.order for task in frozen.values()}
        rest = [task for task in proposal if task.order not in keep_lots]
        rest += [task for task in self.plan if task.order in keep_lots]
        delay = max([until, *(task.end for task in frozen.values())])
        behind = [
            task._replace(setup_start=task.setup_start + delay, start=task.start + delay, end=task.end + delay)
            for task in rest
            if task.key not in frozen
        ]
        return repair(self.problem, (*frozen.values(), *behind), freeze_until=until)
