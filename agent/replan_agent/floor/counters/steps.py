"""How many pieces lie between two readings of a counter. Where that is in doubt, none that may not have been made."""

from collections.abc import Callable
from typing import NamedTuple

from replan_agent.floor.counters.readings import CounterReading

_FEW = 5
"""So many pieces may be made between a reset and the next sample."""


class StepLimits(NamedTuple):
    """What else is known of the time since the last reading."""

    is_possible: Callable[[int], bool]
    """Whether the machine can have made so many."""
    wraps_at: tuple[int, ...] = ()
    after_gap: bool = False
    """Readings in between were missed."""
    new_task: bool = False
    """Another task has begun since the counter last rose."""


class CounterStep(NamedTuple):
    """The pieces that are sure to lie between two readings."""

    pieces: int
    in_doubt: bool = False
    """More may have been made."""
    has_returned: bool = False
    """It is back where it was before a doubtful step, which is thereby explained."""


def step_to(reading: CounterReading, value: int, limits: StepLimits) -> CounterStep:
    """Updates `reading`, but for its time."""
    last, former = reading.value, reading.former
    reading.value, reading.former = value, None
    if former is not None and (step := _return_to(former, last, value, limits)):
        return step
    rises = sorted(
        it for it in (value - last, *(value + span - last for span in limits.wraps_at if value < last)) if it > 0
    )
    rise = rises[0] if rises and limits.is_possible(rises[0]) else None
    if value == 0 and rise != 1:
        # A reset, or a controller that is starting and has yet to load what it had.
        reading.former, reading.corrected = last if former is None else former, 0
        return CounterStep(0, in_doubt=rise is not None or limits.after_gap)
    if rise is not None:
        settled = min(rise, reading.corrected)
        reading.corrected -= settled
        return CounterStep(rise - settled)
    if 0 < 2 * value < last and limits.is_possible(value) and (limits.after_gap or value <= _FEW):
        # A reset whose zero was not seen. Across a gap, nobody knows what was made before it.
        reading.corrected = 0
        return CounterStep(value, in_doubt=limits.after_gap)
    if last > value >= last / 2 and limits.is_possible(last - value):
        reading.corrected += last - value
    else:
        reading.former = last
    return CounterStep(0, in_doubt=True)


def _return_to(former: int, last: int, value: int, limits: StepLimits) -> CounterStep | None:
    """The step, if the counter has gone back to about where it was instead of counting on from its last value."""
    counted_on = value > last and limits.is_possible(value - last)
    if counted_on and (last != 0 or value <= (_FEW if limits.new_task else min(_FEW, former - 1))):
        return None
    rises = [it for it in (value - former, *(value + span - former for span in limits.wraps_at)) if it >= 0]
    if rises and (min(rises) == 0 or limits.is_possible(min(rises))) and value != 0:
        # So low a number may as well be a new count, of which this is then only a part.
        is_sure = not counted_on or (value == former and former > _FEW)
        return CounterStep(
            min(min(rises), value if counted_on else min(rises)), in_doubt=not is_sure, has_returned=is_sure
        )
    # A controller may load a value that it saved a little earlier.
    return CounterStep(0, in_doubt=True) if counted_on and 2 * value > former > 0 else None
