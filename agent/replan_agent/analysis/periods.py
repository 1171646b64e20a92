"""The shop's days, and how much of a period some windows of time cover."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from itertools import pairwise

from replan_solver.problem import Window
from replan_solver.shop.timeline import Timeline
from replan_solver.windows import gaps, merged, open_time


def midnight(timeline: Timeline, day: date) -> int:
    return timeline.point(datetime.combine(day, time()))


def posix(timeline: Timeline, tick: int | None) -> float | None:
    return None if tick is None else round(timeline.origin + timeline.seconds(tick), 3)


def outside(windows: Iterable[Window], closed: Sequence[Window], since: int, until: int) -> tuple[Window, ...]:
    """What the windows cover of the open time between two ticks. They may overlap."""
    return gaps(merged([*closed, *gaps(merged(windows), since, until)]), since, until)


def covered(windows: Sequence[Window], edges: Sequence[int]) -> list[int]:
    """For each period between two edges."""
    return [until - since - open_time(windows, since, until) for since, until in pairwise(edges)]


def length(windows: Iterable[Window]) -> int:
    return sum(end - begin for begin, end in windows)
