"""Work that an urgent order has pushed back. Its place was not chosen, so the time fence does not hold it there."""

from itertools import dropwhile, takewhile

import numpy as np

from replan_agent.floor.state import Floor
from replan_agent.planning.plan_tracker import PlanTracker
from replan_solver.plan import Plan, TaskKey
from replan_solver.plan_table import table_of
from replan_solver.problem import Problem


class DisplacedWork:
    """It may move until a search has had its say, or for as long as the time fence lasts."""

    def __init__(self) -> None:
        self._first_tasks: set[TaskKey] = set()
        self._since = 0.0

    def note(
        self, tracker: PlanTracker, problem: Problem, plan: Plan, expedited: set[str], floor: Floor, now: float
    ) -> bool:
        """On each machine, the work behind an urgent task that is new there, or that such a task has delayed.

        Call it while `tracker` still follows the plan before. It returns whether there is such an urgent task.
        """
        rush = {job.order for job in problem.jobs if job.rush}
        if not rush:
            return False
        table, before = table_of(plan), tracker.waiting
        was, is_rush = table.rows_in(before), table.is_of_orders(rush)
        is_new = is_rush & ((was < 0) | table.is_of_orders(expedited))
        if not is_new.any():
            return False
        # What begins later cannot come within the time fence before this is forgotten.
        horizon = problem.now + 2 * floor.timeline().span(floor.policy.freeze)
        rows = table.queued[table.setup_start[table.queued] <= horizon]
        machine, was = table.machine[rows], was[rows]
        is_pushed = (was >= 0) & (table.start[rows] > np.append(before.start, 0)[was] + floor.tolerance())
        is_pushed[1:] |= is_new[rows[:-1]] & (machine[1:] == machine[:-1])
        pushed = rows[is_pushed & ~is_rush[rows]][::-1]
        first = dict(zip(table.machine[pushed].tolist(), pushed.tolist(), strict=True))
        self._first_tasks.update(task.key for task in table.tasks_at(list(first.values())))
        self._since = now
        return True

    def clear(self) -> None:
        self._first_tasks.clear()

    def unfrozen(self, tracker: PlanTracker, now: float, freeze: float, until: int) -> frozenset[TaskKey]:
        """Displaced work and all behind it, as far as it begins before the tick `until`. `freeze` is in seconds."""
        if not self._first_tasks or now > self._since + freeze:
            return frozenset()
        behind = (dropwhile(lambda task: task.key not in self._first_tasks, it) for it in tracker.queues.values())
        return frozenset(task.key for queue in behind for task in takewhile(lambda it: it.setup_start < until, queue))
