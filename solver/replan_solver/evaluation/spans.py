"""A plan's attendance as columns."""

import numpy as np

from replan_solver.evaluation.arrays import Ints, begins_run, ends_run, ints, looked_up, numbers, offsets, transposed
from replan_solver.evaluation.columns import Columns
from replan_solver.plan import Attendance


class Spans:
    """By row of the columns; a row's setup before its work, and each of them in the order listed."""

    def __init__(self, c: Columns) -> None:
        self._columns = c
        by_task = c.plan.attendance if any(c.plan.attendance) else []
        listed = [by_task[task] for task in c.task.tolist()] if by_task else []
        names, phases, since, until = transposed([span for spans in listed for span in spans], len(Attendance._fields))
        row = np.arange(len(listed)).repeat(ints(map(len, listed)))
        phase = 2 * row + ints([name == "work" for name in phases])
        order = phase.argsort(kind="stable")
        self.phase: Ints = phase[order]
        """Twice the row for its setup, and one more for its work."""
        self.row: Ints = row[order]
        self.since, self.until = ints(since)[order], ints(until)[order]
        self.names: list[str] = np.array(names, object)[order].tolist()
        self.operator = looked_up(numbers(it.id for it in c.problem.operators), self.names)
        self.is_first = begins_run(self.phase)
        self.is_last = ends_run(self.is_first)

    def worked(self, rows: Ints, work: Ints) -> Ints:
        """When these rows have had so much work."""
        c = self._columns
        times = c.breaks.advance(c.machine[rows], c.start[rows], work)
        if not len(self.row):
            return times
        first, beyond = (self.phase.searchsorted(2 * rows + 1, side) for side in ("left", "right"))
        done_before = offsets(np.maximum(self.until - self.since, 0))
        done = done_before[first] + work
        span = np.minimum(np.maximum(done_before.searchsorted(done) - 1, first), beyond - 1)
        return np.where(beyond > first, self.since[span] + done - done_before[span], times)
