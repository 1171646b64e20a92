"""When a read happened. A reader's clock may be hours or years off, but it does tell how long a read was held back."""

from dataclasses import dataclass
from math import remainder

_SLACK = 2.0
_STEADY = 5.0
"""Reads that keep one lag for this long are fresh: a backlog would be catching up."""
LONGEST_DELAY = 86400.0
_OUT_OF_ORDER = 600.0
"""A reader sends its reads in order, or nearly. A stamp that goes back further than this shows the clock set back."""
_ZONE_STEP = 1800.0


@dataclass(slots=True)
class ReaderClock:
    absence: tuple[float, float] | None = None
    """When the agent was stopped. The broker kept what was read meanwhile."""
    _offset: float | None = None
    _steady: tuple[float, float] | None = None
    """A lag, and since when reads have had it."""
    _newest: float | None = None

    def delay(self, stamp: float, received: float) -> float:
        """By how many seconds the read arrived later than this reader's reads do at best."""
        lag = received - stamp
        if self._offset is None:
            was_kept = self.absence is not None and self.absence[0] <= stamp <= self.absence[1]
            self._offset = 0.0 if was_kept else lag
        if self._was_set_back(stamp, lag - self._offset):
            self._offset, self._newest = lag, stamp
        self._newest = max(stamp, self._newest or stamp)
        if self._steady is None or abs(lag - self._steady[0]) > _SLACK:
            self._steady = lag, received
        if lag < self._offset or received - self._steady[1] >= _STEADY:
            self._offset = lag
        return lag - self._offset if _SLACK < lag - self._offset < LONGEST_DELAY else 0.0

    def _was_set_back(self, stamp: float, delay: float) -> bool:
        back = 0.0 if self._newest is None else self._newest - stamp
        is_zone_step = delay > _ZONE_STEP / 2 and abs(remainder(delay, _ZONE_STEP)) <= _SLACK
        return back > _OUT_OF_ORDER or (back > 0 and is_zone_step)
