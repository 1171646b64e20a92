"""Runs the rounds of the search in the background, one at a time. Nothing ever waits for them."""

import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from replan_agent.planning.improvement import Improvement, Proposal
from replan_agent.runtime.pacing import LoopActivity, PacedCancel
from replan_solver.errors import InputError
from replan_solver.messages import Text
from replan_solver.stopping import Stop

log = logging.getLogger("replan.search")

_GRACE = 10.0
"""Seconds past its time after which a round counts as hung."""
_MOST_HUNG = 2
"""A thread cannot be killed, so with this many hung no more are started."""
_SHORTEST = 1 / 16
"""Of a round, as a share of its usual time."""
_SHARE_WITHOUT_GAIN = 0.05
"""Once the search has come to rest, a round lasts this share of the time since, up to its usual time."""
_ROUND_TO_PUBLISHING, _LONGEST = 30, 5
"""A round lasts this many times as long as the last result held up the loop, up to so many times its usual time."""


@dataclass(slots=True)
class SearchOutcome:
    """A better plan, a failure, or neither."""

    plan: Proposal | None = None
    failure: str | None = None


@dataclass(slots=True)
class _Round:
    improvement: Improvement
    ends: float
    cancel: PacedCancel
    outcome: SearchOutcome | None = None

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() > self.ends + self.cancel.waited + _GRACE


class BackgroundSearch:
    """Driven from the loop's thread. `on_done` is called on the search's own."""

    def __init__(self, threads: int, on_done: Callable[[], None]) -> None:
        self._threads, self._on_done = threads, on_done
        self.loop_activity = LoopActivity()
        self._current: _Round | None = None
        self._abandoned: list[_Round] = []
        self._left: float | None = None
        """Seconds of a round that was broken off."""
        self._rests_since: float | None = None
        self._is_publishing, self._publishing_took = False, 0.0

    @property
    def is_free(self) -> bool:
        """A round that was broken off first has to leave its state for the next."""
        self._abandoned = [each for each in self._abandoned if each.outcome is None]
        are_hung = all(each.is_overdue for each in self._abandoned)
        return self._current is None and are_hung and len(self._abandoned) < _MOST_HUNG

    def budget(self, seconds: float, cancel: threading.Event | None = None) -> Stop:
        return Stop(seconds, cancel=cancel)

    def start(self, improvement: Improvement, seconds: float) -> None:
        """A round whose usual time is `seconds`, or the rest of one."""
        cores = improvement.policy.search_cores or self._threads
        threads = min(self._threads, math.ceil(cores))
        duty = min(1.0, cores / threads)
        seconds = self._length(seconds / duty) if improvement.resumes else seconds / duty
        self._current = started = _Round(improvement, time.monotonic() + seconds, PacedCancel(self.loop_activity, duty))
        threading.Thread(target=self._run, args=(started, seconds, threads), name="search", daemon=True).start()

    def cancel(self) -> None:
        """Break off the round. The next one takes up what it had found."""
        if self._current:
            self._current.cancel.set()
            self._abandoned.append(self._current)
            self._left, self._current = self._current.ends - time.monotonic(), None

    def outcome(self) -> SearchOutcome | None:
        """What the round came to, once; None while it runs."""
        current = self._current
        if current and current.outcome:
            self._current, self._is_publishing = None, current.outcome.plan is not None
            goes_on = self._is_publishing or current.improvement.search.state.goes_on
            self._rests_since, self._publishing_took = None if goes_on else time.monotonic(), 0.0
            return current.outcome
        if current and current.is_overdue:
            self.cancel()
            return SearchOutcome(failure=Text("plan.search_hung"))
        return None

    def loop_is_idle(self) -> None:
        took = self.loop_activity.end()
        if self._is_publishing:
            self._is_publishing, self._publishing_took = False, took

    def _length(self, usual: float) -> float:
        seconds, self._left = self._left, None
        if seconds is None and self._rests_since is not None:
            seconds = min(usual, _SHARE_WITHOUT_GAIN * (time.monotonic() - self._rests_since))
        if seconds is None:
            seconds = min(max(usual, _ROUND_TO_PUBLISHING * self._publishing_took), _LONGEST * usual)
        return max(seconds, _SHORTEST * usual)

    def _run(self, started: _Round, seconds: float, threads: int) -> None:
        try:
            outcome = SearchOutcome(started.improvement.run(self.budget(seconds, started.cancel), threads))
        except InputError as error:
            outcome = SearchOutcome(failure=str(error))
        except Exception as error:
            log.exception("The search failed")
            outcome = SearchOutcome(failure=f"{type(error).__name__}: {error}")
        started.outcome = outcome
        self._on_done()
