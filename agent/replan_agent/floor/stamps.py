"""When a fact was true, and which of two facts is the newer."""

from typing import NamedTuple

_CLOCK_SLACK = 2.0
_FAST_CLOCK = _HELD_UP = 60.0


class Stamp(NamedTuple):
    """POSIX seconds: as the sender stated, and as we received it."""

    stated: float | None
    received: float
    arrival: int = 0
    """Numbers the events, since all those of one message are received at once."""

    @property
    def moment(self) -> float:
        """Nothing is reported before it happens, so a later claim is the sender's clock running fast."""
        return self.received if self.stated is None else min(self.stated, self.received)

    def is_before(self, other: "Stamp | None") -> bool:
        """Whether this fact, which arrived later, is the older one."""
        if other is None or self.stated is None:
            return False
        if other.stated is None or (other._from_fast_clock and not self._from_fast_clock):
            # Two clocks are compared, or one of them is cut to whole seconds. A fact that was held up for long is
            # more likely to be as old as it says than to have followed the other at once.
            slack = _CLOCK_SLACK if self.received - other.received < _HELD_UP else 0.0
            return self.stated < min(other.received, self.received) - slack
        return self.stated < other.stated

    def is_after(self, other: "Stamp") -> bool:
        """In whichever order the two arrived. Of two that state one time, neither is."""
        if self.ties_with(other) or self == other:
            return False
        return not self.is_before(other) if self.arrival >= other.arrival else other.is_before(self)

    def follows(self, other: "Stamp") -> bool:
        """Like `is_after`, but of two that state one time, the one that arrived later does."""
        return self.arrival > other.arrival if self.ties_with(other) else self.is_after(other)

    def ties_with(self, other: "Stamp") -> bool:
        return self.stated is not None and self.stated == other.stated

    @property
    def _from_fast_clock(self) -> bool:
        return self.stated is not None and self.stated > self.received + _FAST_CLOCK
