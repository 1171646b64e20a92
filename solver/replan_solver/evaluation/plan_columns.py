"""A plan as columns, as far as that needs no problem."""

import numpy as np

from replan_solver.evaluation.arrays import (
    Ints,
    begins_run,
    cached_by_identity,
    ints,
    keyed,
    numbered,
    offsets,
    picked,
    transposed,
    where,
)
from replan_solver.plan import Attendance, Plan, Task


class PlanColumns:
    """A row for each task, in the order of the plan."""

    def __init__(self, plan: Plan) -> None:
        self.tasks = plan
        order, lot, operation, quantity, machine, *times, changes, attendance = transposed(plan, len(Task._fields))
        self.order: list[str] = order
        self.lot: list[int] = lot
        self.operation: list[str] = operation
        self.machine_id: list[str] = machine
        self.changes_tools: list[bool] = changes
        self.attendance: list[tuple[Attendance, ...]] = attendance
        self.quantity = ints(quantity)
        self.setup_start, self.start, self.end = map(ints, times)
        self.machine_ids, self.machine = numbered(self.machine_id)
        self.queues = self._queues()
        """The rows by machine, and on each in the order in which it runs them."""

    def rows_in(self, other: "PlanColumns") -> Ints:
        """For each task, the row of the other plan that has its key, or -1. Neither plan has a key twice."""
        count = len(self.tasks)
        keys = np.zeros(count + len(other.tasks), np.int64)
        for part in (self.order + other.order, self.operation + other.operation):
            distinct, number = numbered(part)
            keys = keys * len(distinct) + number
        lots = ints(self.lot + other.lot)
        if len(lots) and lots.min() < lots.max():
            keys = keys * len(lots) + np.unique(lots).searchsorted(lots)
        order = keys.argsort()
        pairs = where(~begins_run(keys[order]))
        one, two = order[pairs - 1], order[pairs]
        rows = np.full(len(keys), -1)
        rows[np.minimum(one, two)] = np.maximum(one, two) - count
        return rows[:count]

    def _queues(self) -> Ints:
        starts = keyed(self.machine, self.start)
        rows = starts.argsort(kind="stable")
        sorted_starts, ends = starts[rows], self.end[rows]
        if ((sorted_starts[1:] == sorted_starts[:-1]) & (ends[1:] < ends[:-1])).any():
            return np.lexsort((self.end, starts))
        return rows


@cached_by_identity(4)
def plan_columns(plan: Plan) -> PlanColumns:
    return PlanColumns(plan)


def queues_of(plan: Plan) -> dict[str, list[Task]]:
    """As `plan.queues`, and several times as fast for a plan that has just been validated."""
    columns = plan_columns(plan)
    tasks = list(picked(plan, columns.queues.tolist()))
    edges = offsets(np.bincount(columns.machine)).tolist()
    return dict(zip(columns.machine_ids, map(tasks.__getitem__, map(slice, edges, edges[1:])), strict=True))
