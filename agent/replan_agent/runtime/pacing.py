"""Keeps the background search out of the loop's way, and within its share of the processor."""

import threading
import time

_LONGEST_WAIT, _TURN = 0.5, 0.02
"""Seconds. Behind a loop that is never idle, the search gets a short turn this often."""
_LONGEST_LINGER = 0.05
_SHORTEST_SLEEP = 0.005


class LoopActivity:
    """Whether the loop has work. Its lists then have yet to be sent, which takes about as long again."""

    def __init__(self) -> None:
        self._idle = threading.Event()
        self._idle.set()
        self._began = self._quiet_from = 0.0

    def begin(self) -> None:
        """From any thread."""
        if self._idle.is_set():
            self._began = time.monotonic()
            self._idle.clear()

    def end(self) -> float:
        """Returns how many seconds it was busy."""
        now = time.monotonic()
        took = 0.0 if self._idle.is_set() else now - self._began
        self._quiet_from = max(self._quiet_from, now + min(took, _LONGEST_LINGER))
        self._idle.set()
        return took

    def wait(self, longest: float) -> bool:
        """Whether it became quiet in that time."""
        until = time.monotonic() + longest
        while self._idle.is_set() or self._idle.wait(until - time.monotonic()):
            now = time.monotonic()
            if now >= self._quiet_from:
                return True
            if now >= until:
                break
            time.sleep(self._quiet_from - now)
        return False


class _Account(threading.local):
    used: float | None = None
    """The thread's processor time that it has slept for."""


class PacedCancel(threading.Event):
    """A search asks `is_set` between its steps, each a millisecond or so. That is where it is made to wait."""

    def __init__(self, loop: LoopActivity, duty: float) -> None:
        """`duty` is the share of the time for which each of its threads may compute."""
        super().__init__()
        self._loop, self._duty, self._account = loop, duty, _Account()
        self._turn_ends = 0.0
        self.waited = 0.0
        """Seconds."""

    def is_set(self) -> bool:
        began = time.monotonic()
        if self._duty < 1:
            self._sleep_off_use()
        if began >= self._turn_ends and not self._loop.wait(_LONGEST_WAIT):
            self._turn_ends = time.monotonic() + _TURN
        self.waited += time.monotonic() - began
        return super().is_set()

    def _sleep_off_use(self) -> None:
        account, used = self._account, time.thread_time()
        if account.used is None:
            account.used = used
        if (owed := (used - account.used) * (1 / self._duty - 1)) >= _SHORTEST_SLEEP:
            account.used = used
            time.sleep(owed)
