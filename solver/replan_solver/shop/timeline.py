"""Between ticks and the calendar's moments."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

from replan_solver.problem import TICKS

UNIT_SECONDS = {"s": 1, "min": 60, "h": 3600}
_MS_PER_TICK = {unit: 1000 * seconds / TICKS for unit, seconds in UNIT_SECONDS.items()}
# What a timestamp can express in any zone. An absurd plan shows these rather than failing to be shown.
_FIRST, _LAST = (datetime(year, 1, 2, tzinfo=UTC).timestamp() for year in (1, 9999))


def to_ticks(duration: float) -> int:
    return round(duration * TICKS)


@dataclass(frozen=True, slots=True)
class Timeline:
    """Converts between ticks, which are thousandths of `unit` from `origin`, and real time."""

    origin: float
    """POSIX seconds at tick 0."""
    unit: str = "min"
    zone: tzinfo = UTC
    """Where a timestamp without an offset is read."""
    zero: int = 0
    """The tick that a point given as the number 0 stands for."""

    def span(self, seconds: float) -> int:
        return round(seconds * TICKS / UNIT_SECONDS[self.unit])

    def seconds(self, ticks: int) -> float:
        return ticks * UNIT_SECONDS[self.unit] / TICKS

    def posix(self, moment: datetime) -> float:
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()

    def at(self, posix: float) -> int:
        return round((posix - self.origin) * TICKS / UNIT_SECONDS[self.unit])

    def point(self, point: float | datetime) -> int:
        """The tick of a point in time as a shop file or an event gives it."""
        return self.at(self.posix(point)) if isinstance(point, datetime) else self.zero + to_ticks(point)

    def moment(self, ticks: int) -> datetime:
        return datetime.fromtimestamp(min(max(_FIRST, round(self.origin + self.seconds(ticks), 3)), _LAST), self.zone)

    def text(self, ticks: int) -> str:
        """RFC 3339, in the shop's time zone."""
        minute, rest = divmod(round(self.origin * 1000 + ticks * _MS_PER_TICK[self.unit]), 60_000)
        head, offset = _minute_text(minute, self.zone)
        return f"{head}{rest / 1000:06.3f}{offset}"


@lru_cache(maxsize=20_000)
def _minute_text(minute: int, zone: tzinfo) -> tuple[str, str]:
    """What stands before and after the seconds. A replan writes thousands of times, in the same minutes as the last."""
    text = Timeline(60 * minute, zone=zone).moment(0).isoformat()
    return text[:17], text[19:]
