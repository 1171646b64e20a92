"""A limit on how often something happens that lets a few through at once."""


class RateLimit:
    """Ask `wait` before, and call `count` when it happens."""

    def __init__(self, at_once: int) -> None:
        self._at_once = at_once
        self._rested_at = float("-inf")

    def wait(self, now: float, interval: float) -> float:
        """How long until the next may happen, at one for each `interval` in the long run."""
        # A clock that was set back must not silence us for the length of its jump.
        if self._rested_at > now + 2 * self._at_once * interval:
            self._rested_at = now
        return max(0.0, self._rested_at - (self._at_once - 1) * interval - now)

    def count(self, now: float, interval: float) -> None:
        self._rested_at = min(max(self._rested_at, now) + interval, now + self._at_once * interval)
