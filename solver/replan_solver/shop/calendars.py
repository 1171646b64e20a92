"""When a calendar is open. Shifts follow the wall clock, so a night over a clock change is shorter or longer."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from replan_solver.problem import Window
from replan_solver.shop.fields import DAYS
from replan_solver.shop.schema import Calendar, Shift
from replan_solver.shop.timeline import Timeline
from replan_solver.windows import gaps, merged


def closed_between(calendar: Calendar, timeline: Timeline, since: int, until: int) -> tuple[Window, ...]:
    """The time between two ticks that is neither overtime nor a shift's working time."""
    timeline = local_timeline(calendar, timeline)
    working = [(timeline.point(begin), timeline.point(end)) for begin, end in calendar.overtime]
    for shift, start in _occurrences(calendar, timeline, since, until):
        breaks = merged(_window(timeline, shift, start, begin, end) for begin, end in shift.breaks)
        working += gaps(breaks, *_window(timeline, shift, start, shift.start, shift.end))
    return gaps(merged(working), since, until)


def shifts_between(calendar: Calendar, timeline: Timeline, since: int, until: int) -> list[tuple[str, int, int]]:
    """The name, start and end of each shift that overlaps the time between two ticks, earliest first.

    Shifts are given whole. One without a name is called by its hours.
    """
    timeline = local_timeline(calendar, timeline)
    shifts = []
    for shift, start in _occurrences(calendar, timeline, since, until):
        begin, end = _window(timeline, shift, start, shift.start, shift.end)
        if begin < until and end > since and begin < end:
            shifts.append((shift.name or f"{shift.start:%H:%M}-{shift.end:%H:%M}", begin, end))
    return sorted(shifts, key=lambda shift: shift[1:])


def local_timeline(calendar: Calendar, timeline: Timeline) -> Timeline:
    return replace(timeline, zone=ZoneInfo(calendar.time_zone)) if calendar.time_zone else timeline


def _occurrences(calendar: Calendar, timeline: Timeline, since: int, until: int) -> Iterator[tuple[Shift, datetime]]:
    """Each shift with its start on the wall clock, from the day before, whose night may reach into the range."""
    holidays = set(calendar.holidays)
    day, last = timeline.moment(since).date() - timedelta(days=1), timeline.moment(until).date()
    while day <= last:
        if day not in holidays:
            for shift in calendar.shifts:
                if DAYS[day.weekday()] in shift.days:
                    yield shift, datetime.combine(day, shift.start)
        day += timedelta(days=1)


def _window(timeline: Timeline, shift: Shift, start: datetime, begin: time, end: time) -> Window:
    since, until = shift.span(begin, end)
    return wall_clock_tick(timeline, start + timedelta(seconds=since)), wall_clock_tick(
        timeline, start + timedelta(seconds=until)
    )


def wall_clock_tick(timeline: Timeline, wall_clock: datetime) -> int:
    """A time that the clock shows twice is the first; one that it skips is the moment of the jump."""
    while timeline.posix(wall_clock.replace(fold=1)) < timeline.posix(wall_clock):
        wall_clock = wall_clock.replace(second=0) + timedelta(minutes=1)
    return timeline.point(wall_clock)
