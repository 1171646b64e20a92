"""The agent's time."""

import time


class Clock:
    """POSIX seconds. A `speed` above 1 runs ahead of the wall clock, for a simulated floor."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._since: float | None = None

    def release(self) -> None:
        """A fast clock keeps the wall's pace until this call, so that starting up takes no simulated time."""
        self._since = time.time()

    def monotonic(self) -> float:
        """Real seconds, for pacing the loop."""
        return time.monotonic()

    def __call__(self) -> float:
        now = time.time()
        return now if self._since is None else now + (now - self._since) * (self.speed - 1)
