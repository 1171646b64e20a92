"""What a move costs, how many the search may make, and for which orders nobody has prepared yet."""

from collections.abc import Iterable

import numpy as np

# From calm over balanced to eager: what a move costs, in mean task durations,
# and how many moves a trigger allows: a share of the waiting tasks, and some for each task that came or went.
_EAGERNESS = (0.0, 0.5, 1.0)
_PRICE = (1.0, 0.35, 0.02)
_SHARE = (0.01, 0.03, 0.5)
_PER_TASK = (0.5, 2.0, 5.0)
_LEAST_MOVES = 25
"""In a small shop a share would come to too few to change anything."""
NEW_FOR = 600.0
"""Seconds."""
_MANY_MACHINES, _SHARE_OF_MACHINES = 4, 0.25


def price_of_move(eagerness: float) -> float:
    return float(np.exp(np.interp(eagerness, _EAGERNESS, np.log(_PRICE))))


class MoveAllowance:
    """Triggers grant moves, and improved plans spend them."""

    def __init__(self) -> None:
        self.left = 0
        self.turnover = 0
        """Tasks that have come or gone since the last search."""
        self._arrivals: dict[str, float] = {}
        self._come_or_gone: dict[str, float] = {}

    def grant(self, eagerness: float, waiting: int, extra: int) -> None:
        """A plan goes stale as work comes and goes, so that earns moves too."""
        share, earned = (np.interp(eagerness, _EAGERNESS, values) for values in (_SHARE, _PER_TASK))
        self.left = max(self.left, max(_LEAST_MOVES, int(share * waiting + earned * self.turnover)) + extra)

    def spend(self, moves: int) -> None:
        self.left, self.turnover = max(0, self.left - moves), 0

    def note_arrival(self, orders: Iterable[str], now: float) -> None:
        self._arrivals.update(dict.fromkeys(orders, now))
        while self._arrivals and abs(now - self._arrivals[oldest := next(iter(self._arrivals))]) >= NEW_FOR:
            del self._arrivals[oldest]

    def note_machines(self, come_or_gone: Iterable[str], machines: int, orders: Iterable[str], now: float) -> None:
        """Once many have come or gone within minutes, repairs have rewritten every list, and all orders are as new."""
        recent = {key: time for key, time in self._come_or_gone.items() if abs(now - time) < NEW_FOR}
        self._come_or_gone = recent | dict.fromkeys(come_or_gone, now)
        if len(self._come_or_gone) >= max(_MANY_MACHINES, _SHARE_OF_MACHINES * machines):
            self.note_arrival(orders, now)

    def new_orders(self, now: float) -> frozenset[str]:
        """Those that came in the last minutes, and since the plan last settled."""
        self.note_arrival((), now)
        return frozenset(self._arrivals)

    def settle(self) -> None:
        """From here on people rely on all that they are shown."""
        self._arrivals.clear()
