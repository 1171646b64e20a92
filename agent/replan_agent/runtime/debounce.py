"""When to repair: at once for a lone trigger, and once for a burst. All times are monotonic seconds."""

from replan_agent.planning.rate_limit import RateLimit

_QUIET = 0.02
"""Triggers closer together than this are a burst, and this much silence ends it."""
_LONGEST_WAIT = 0.25
_CALM_INTERVAL = 0.25
"""What is not immediate gets a plan this often in the long run."""
_AT_ONCE = 6
_INTAKE_SHARE = 3
"""Under a steady stream, intake gets this many times as long as repairs take."""
_BACKLOG_SHARE = 7
"""And this many while a backlog stands, since newer triggers wait in it."""


class Debouncer:
    """Tell it of each `trigger` and each repair, and repair when `wait` is 0."""

    def __init__(self) -> None:
        self.first: float | None = None
        """When the oldest unanswered trigger arrived."""
        self.has_backlog = False
        self._last = self._repaired = float("-inf")
        self._in_burst = False
        self._took = 0.0
        self._not_before = float("-inf")
        self._rate_limit = RateLimit(_AT_ONCE)

    def trigger(self, arrived: float) -> None:
        self._in_burst, self._last = arrived - self._last < _QUIET, arrived
        self.first = arrived if self.first is None else self.first

    def wait(self, now: float, immediate: bool) -> float:
        """How much longer to hold the repair back."""
        due = self._not_before
        if self.has_backlog:
            due = max(due, self._repaired + _BACKLOG_SHARE * self._took)
        if self._in_burst and self.first is not None:
            latest = max(self.first, self._repaired) + max(_LONGEST_WAIT, _INTAKE_SHARE * self._took)
            due = max(due, min(self._last + _QUIET, latest))
        return max(0.0, due - now, 0.0 if immediate else self._rate_limit.wait(now, _CALM_INTERVAL))

    def repaired(self, began: float, now: float) -> None:
        self.first, self._repaired, self._took = None, now, now - began
        self._rate_limit.count(now, _CALM_INTERVAL)

    def fall_behind(self) -> None:
        """Messages are queueing, so even immediate triggers leave intake its share of the time."""
        self._not_before = max(self._not_before, self._repaired + _INTAKE_SHARE * self._took)

    def hold(self, until: float) -> None:
        self._not_before = until
