"""A setup or work whose end is not known when it begins, since it may have to wait for a person or for pieces."""

from collections.abc import Sequence
from typing import Literal

from replan_solver.plan import Task
from replan_solver.problem import Window
from replan_solver.windows import advance, merged, open_time

NEVER = 2**61
"""A time from this on is not known yet."""


class Effort:
    """It begins halted."""

    def __init__(
        self,
        planned: Task,
        phase: Literal["setup", "work"],
        skill: str | None,
        closed: Sequence[Window],
        start: int,
        amount: int,
    ) -> None:
        self.planned, self.phase, self.skill, self.closed = planned, phase, skill, closed
        self.start, self.amount = start, amount
        self.held_back = 0
        """So much of the amount is for pieces that have yet to arrive."""
        self.operator: str | None = None
        self.last_operator: str | None = None
        self.breaks: Sequence[Window] = closed
        """The machine's, and the times for which it was or is halted."""
        self.is_halted = False
        self._halts: list[Window] = []
        self._leaves_at = NEVER
        self.halt(start)

    @property
    def end(self) -> int:
        """If nothing more halts it."""
        return advance(self.breaks, self.start, self.amount)

    @property
    def stops_at(self) -> int:
        return min(self._leaves_at, advance(self.breaks, self.start, self.amount - self.held_back))

    def left(self, now: int) -> int:
        return self.amount - open_time(self.breaks, self.start, max(self.start, now))

    def can_go_on(self, now: int) -> bool:
        return self.is_halted and self.start <= now and self.left(now) > self.held_back

    def halt(self, now: int) -> None:
        if not self.is_halted:
            self.is_halted, self.operator, self._leaves_at = True, None, NEVER
            self._halts.append((now, NEVER))
            self.breaks = merged([*self.closed, *self._halts])

    def go_on(self, now: int, operator: str | None = None, leaves_at: int = NEVER) -> None:
        self.is_halted, self.operator, self.last_operator, self._leaves_at = False, operator, operator, leaves_at
        self._halts[-1] = (self._halts[-1][0], now)
        self.breaks = merged([*self.closed, *self._halts])
