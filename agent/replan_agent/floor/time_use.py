"""Measured idle, setup, working and down time of each machine, by shift."""

from collections import Counter
from datetime import datetime, time, timedelta

from replan_agent.floor.hours import resolve_hours
from replan_agent.floor.state import Floor, MachineState
from replan_solver.shop.calendars import shifts_between
from replan_solver.shop.timeline import Timeline
from replan_solver.windows import open_time

ShiftTime = tuple[str, int, int, dict[str, int]]

KINDS = {"idle": "idle", "setup": "setup", "executing": "working", "down": "down", "unknown": "unknown"}
_SHIFTS_KEPT = 21
_LOOK_BACK = 31 * 86400.0
"""After a longer silence the time before this is left uncounted."""


def time_use(floor: Floor, machine: MachineState, now: int) -> tuple[dict[str, int], list[ShiftTime]]:
    """Ticks of open time by kind up to `now`: in all, and for each of the last shifts."""
    timeline = floor.timeline()
    total = Counter(machine.spent)
    shifts = {(name, begin, end): Counter(spent) for name, begin, end, spent in machine.shifts}
    since = max(machine.spells[0][0], now - timeline.span(_LOOK_BACK)) if machine.spells else now
    if since < now:
        breaks = resolve_hours(floor, [machine], since, now)[0].breaks
        windows = _shifts(floor, machine, timeline, since, now)
        ends = [begin for begin, _ in machine.spells[1:]] + [now]
        for (begin, state), end in zip(machine.spells, ends, strict=True):
            if state not in KINDS:
                continue
            begin, end = max(begin, since), min(end, now)
            if end <= begin:
                continue
            total[KINDS[state]] += open_time(breaks, begin, end)
            for shift in windows:
                if begin < shift[2] and end > shift[1]:
                    spent = open_time(breaks, max(begin, shift[1]), min(end, shift[2]))
                    shifts.setdefault(shift, Counter())[KINDS[state]] += spent
    return dict(total), [(*shift, dict(spent)) for shift, spent in shifts.items()][-_SHIFTS_KEPT:]


def add_up(floor: Floor, now: int) -> None:
    """Fold the changes of state into the totals, so that they do not pile up."""
    for machine in floor.machines.values():
        machine.spent, machine.shifts = time_use(floor, machine, now)
        machine.spells = [(now, machine.state)]


def _shifts(
    floor: Floor, machine: MachineState, timeline: Timeline, since: int, now: int
) -> list[tuple[str, int, int]]:
    """The machine's shifts, or whole days where it has no calendar."""
    if calendar := floor.calendars.get(machine.spec.calendar or ""):
        return shifts_between(calendar, timeline, since, now)
    first, last = timeline.moment(since).date(), timeline.moment(now).date()
    days = [first + timedelta(days=n) for n in range((last - first).days + 2)]
    midnights = [timeline.point(datetime.combine(day, time())) for day in days]
    return [("day", midnights[n], midnights[n + 1]) for n in range(len(days) - 1)]
