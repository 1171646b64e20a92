"""Arithmetic on stretches of time. Lists of windows are sorted and disjoint unless said otherwise."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from replan_solver.problem import Window


def merged(windows: Iterable[Window]) -> tuple[Window, ...]:
    """The time that any of these windows covers; they may come in any order and overlap."""
    result: list[Window] = []
    for begin, end in sorted(windows):
        if end <= begin:
            continue
        if result and begin <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((begin, end))
    return tuple(result)


def gaps(windows: Sequence[Window], since: int, until: int) -> tuple[Window, ...]:
    """The time from `since` to `until` that the windows leave free."""
    edges = [since, *(min(max(edge, since), until) for window in windows for edge in window), until]
    return tuple((begin, end) for begin, end in zip(edges[::2], edges[1::2], strict=True) if begin < end)


def advance(breaks: Sequence[Window], start: int, work: int) -> int:
    """When `work` begun at `start` ends, pausing over the breaks."""
    if work <= 0:
        return start
    index = bisect_left(breaks, (start,))
    if index and breaks[index - 1][1] > start:
        start = breaks[index - 1][1]
    end = start + work
    count = len(breaks)
    while index < count and breaks[index][0] < end:
        end += breaks[index][1] - breaks[index][0]
        index += 1
    return end


def open_time(breaks: Sequence[Window], since: int, until: int) -> int:
    """The time from `since` to `until` outside the breaks."""
    near = breaks[max(0, bisect_left(breaks, (since,)) - 1) : bisect_left(breaks, (until,))]
    return until - since - sum(max(0, min(until, end) - max(since, begin)) for begin, end in near)


def overlaps(windows: Sequence[Window], since: int, until: int) -> bool:
    index = bisect_left(windows, (until,))
    return index > 0 and windows[index - 1][1] > since
