"""When a search ends."""

import threading
import time
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Stop:
    """A search ends at whichever limit it meets first. With none, it ends only when its plan is proven best."""

    seconds: float | None = None
    """Counted from when the search begins."""
    iterations: int | None = None
    """Moves that each thread tries. With a seed and no other limit met, a run is repeatable."""
    cancel: threading.Event | None = None


class Countdown:
    """A `Stop` whose clock is running."""

    def __init__(self, stop: Stop) -> None:
        self.stop = stop
        self._began = time.perf_counter()

    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def interrupted(self) -> bool:
        """Whether the time is up or the search is cancelled."""
        if self.stop.cancel is not None and self.stop.cancel.is_set():
            return True
        return self.stop.seconds is not None and self.elapsed() >= self.stop.seconds

    def over(self, iterations: int) -> bool:
        return self.interrupted() or (self.stop.iterations is not None and iterations >= self.stop.iterations)
