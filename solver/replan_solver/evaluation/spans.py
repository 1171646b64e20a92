"""A plan's attendance as columns."""

import numpy as np

from replan_solver.evaluation.arrays import Ints, begins_run, ends_run, looked_up, numbers, offsets
from replan_solver.evaluation.columns import Columns


class Spans:
    """By row of the columns; a row's setup before its work, and each of them in the order listed."""

    def __init__(self, c: Columns) -> None:
        task, operator, is_work, since, until = c.plan.spans
        row_of_task = np.full(len(c.plan), -1)
        row_of_task[c.task] = np.arange(len(c.task))
        row = row_of_task[task]
        phase = 2 * row + is_work
        order = phase.argsort(kind="stable")[np.count_nonzero(row < 0) :]
        self.phase: Ints = phase[order]
        """Twice the row for its setup, and one more for its work."""
        self.row: Ints = row[order]
        self.since, self.until = since[order], until[order]
        self._names, self._named = c.plan.names.operators, operator[order]
        self.operator = looked_up(numbers([it.id for it in c.problem.operators]), self._names)[self._named]
        self.is_first = begins_run(self.phase)
        self.is_last = ends_run(self.is_first)

    def name_at(self, span: int) -> str:
        return self._names[int(self._named[span])]

    def worked(self, rows: Ints, work: Ints, unattended: Ints) -> Ints:
        """When these rows have had so much work. For those that nobody attends, that is given."""
        if not len(self.row):
            return unattended
        first, beyond = (self.phase.searchsorted(2 * rows + 1, side) for side in ("left", "right"))
        done_before = offsets(np.maximum(self.until - self.since, 0))
        done = done_before[first] + work
        span = np.minimum(np.maximum(done_before.searchsorted(done) - 1, first), beyond - 1)
        return np.where(beyond > first, self.since[span] + done - done_before[span], unattended)
