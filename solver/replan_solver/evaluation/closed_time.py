"""The arithmetic of `windows` for many machines or operators at once."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from replan_solver.evaluation.arrays import Flags, Ints, cached_by_identity, ints, keyed, numbered, offsets
from replan_solver.problem import Window


class ClosedTime:
    """Each owner's windows. Every method takes columns, the first of which numbers the owners."""

    def __init__(self, windows: Sequence[tuple[Window, ...]]) -> None:
        distinct = {id(each): each for each in windows}.values()
        self._calendar = numbered(list(map(id, windows)))[1]
        calendar = np.arange(len(distinct)).repeat(ints(map(len, distinct)))
        edges = ints(chain.from_iterable(chain.from_iterable(distinct)))
        self.has_any = len(edges) > 0
        # An empty window comes first, so that every time has one before it.
        self._begins, self._ends = (np.append(-1, keyed(calendar, edges[side::2])) for side in (0, 1))
        self._closed_before = offsets(self._ends - self._begins)
        self._open_before = self._begins - self._closed_before[:-1]

    def advance(self, owner: Ints, start: Ints, work: Ints) -> Ints:
        """When `work` begun at `start` ends, pausing over the windows."""
        if not self.has_any:
            return start + work
        begin = keyed(self._calendar[owner], start)
        done = self._open_until(begin) + work
        end = done + self._closed_before[self._open_before.searchsorted(done)]
        return np.where(work > 0, start + (end - begin), start)

    def open_time(self, owner: Ints, since: Ints, until: Ints) -> Ints:
        if not self.has_any:
            return until - since
        calendar = self._calendar[owner]
        return self._open_until(keyed(calendar, until)) - self._open_until(keyed(calendar, since))

    def overlaps(self, owner: Ints, since: Ints, until: Ints) -> Flags:
        if not self.has_any:
            return np.zeros(len(owner), bool)
        calendar = self._calendar[owner]
        return self._ends[self._begins.searchsorted(keyed(calendar, until)) - 1] > keyed(calendar, since)

    def _open_until(self, time: Ints) -> Ints:
        last = self._begins.searchsorted(time, "right") - 1
        total: Ints = self._open_before[last] + np.maximum(time - self._ends[last], 0)
        return total


@cached_by_identity(16)
def closed_time(*windows: tuple[Window, ...]) -> ClosedTime:
    return ClosedTime(windows)
