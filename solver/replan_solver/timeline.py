"""Between ticks and the calendar's moments."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from replan_solver.problem import TICKS

UNIT_SECONDS = {"s": 1, "min": 60, "h": 3600}
# What a timestamp can express in any zone. An absurd plan shows these rather than failing to be shown.
_FIRST, _LAST = (datetime(year, 1, 2, tzinfo=UTC).timestamp() for year in (1, 9999))


def to_ticks(duration: float) -> int:
    return round(duration * TICKS)


@dataclass(frozen=True, slots=True)
class Timeline:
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
        return self.span(posix - self.origin)

    def point(self, point: float | datetime) -> int:
        """The tick of a point in time as a shop file or an event gives it."""
        return self.at(self.posix(point)) if isinstance(point, datetime) else self.zero + to_ticks(point)

    def moment(self, ticks: int) -> datetime:
        return datetime.fromtimestamp(min(max(_FIRST, round(self.origin + self.seconds(ticks), 3)), _LAST), self.zone)

    def text(self, ticks: int) -> str:
        """RFC 3339, in the shop's time zone."""
        return self.moment(ticks).isoformat(timespec="milliseconds")
