"""What is remembered of a machine's counters."""

from dataclasses import dataclass, field

FIRST_GOOD_LAG = 8.0


@dataclass(slots=True)
class CounterReading:
    """One counter as it was last read."""

    value: int
    moment: float
    """POSIX seconds."""
    former: int | None = None
    """What it showed before it fell or jumped, for as long as it may return to that."""
    corrected: int = 0
    """Pieces that were booked and then taken off the counter. They are not booked again."""


@dataclass(slots=True)
class GroupReadings:
    """Counters that describe the same pieces, by kind: good, scrap or total."""

    readings: dict[str, CounterReading] = field(default_factory=dict)
    role: str = "plain"
    ungraded: list[tuple[float, int]] = field(default_factory=list)
    """Pieces in the total that the good counter may yet show, and since when."""
    inferred_scrap: int = 0
    """The total less the good and the ungraded pieces; negative while the good counter is ahead."""
    good_lag: float = FIRST_GOOD_LAG
    """Seconds that the good counter is given to follow the total."""
