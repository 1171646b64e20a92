"""A plan's attendance as columns."""

from itertools import chain

import numpy as np

from replan_solver.evaluation.arrays import Ints, begins_run, ends_run, ints, looked_up, numbers, offsets, transposed
from replan_solver.evaluation.columns import Columns
from replan_solver.plan import Attendance


class Spans:
    """By row of the columns; a row's setup before its work, and each of them in the order listed."""

    def __init__(self, c: Columns) -> None:
        names, phases, since, until = transposed(chain.from_iterable(c.plan.attendance), len(Attendance._fields))
        row_of_task = np.full(len(c.plan.tasks), -1)
        row_of_task[c.task] = np.arange(len(c.task))
        row = row_of_task.repeat(ints(map(len, c.plan.attendance)))
        phase = 2 * row + ints(map({"setup": 0, "work": 1}.__getitem__, phases))
        order = phase.argsort(kind="stable")[np.count_nonzero(row < 0) :]
        self.phase: Ints = phase[order]
        """Twice the row for its setup, and one more for its work."""
        self.row: Ints = row[order]
        self.since, self.until = ints(since)[order], ints(until)[order]
        self._names, self._order = names, order
        self.operator = looked_up(numbers([it.id for it in c.problem.operators]), names)[order]
        self.is_first = begins_run(self.phase)
        self.is_last = ends_run(self.is_first)

    def name_at(self, span: int) -> str:
        return str(self._names[self._order[span]])

    def worked(self, rows: Ints, work: Ints, unattended: Ints) -> Ints:
        """When these rows have had so much work. For those that nobody attends, that is given."""
        if not len(self.row):
            return unattended
        first, beyond = (self.phase.searchsorted(2 * rows + 1, side) for side in ("left", "right"))
        done_before = offsets(np.maximum(self.until - self.since, 0))
        done = done_before[first] + work
        span = np.minimum(np.maximum(done_before.searchsorted(done) - 1, first), beyond - 1)
        return np.where(beyond > first, self.since[span] + done - done_before[span], unattended)
