"""Events about hours: downtime, overtime and calendars."""

from datetime import datetime

from replan_agent.events.kinds import CalendarDefined, DowntimeBooked, OvertimeBooked
from replan_agent.floor.change import Change, reject
from replan_agent.floor.hours import resolve_hours
from replan_agent.floor.state import Floor, MachineState
from replan_solver.errors import nearest, shown
from replan_solver.messages import Text
from replan_solver.problem import Window
from replan_solver.shop.calendars import local_timeline
from replan_solver.windows import merged, overlaps

_MOST_BOOKINGS = 1000
_MOST_CALENDARS = 1000
_LONGEST_OVERTIME = 366 * 86400.0


def later_tick(change: Change, until: float | datetime | None, since: int) -> int | None:
    """The tick of an outage's end, which is rejected unless it lies after `since`."""
    change.check_point("until", until)
    tick = None if until is None else change.timeline.point(until)
    if tick is not None and tick <= since:
        reject(Text("booking.until_too_early", place="until", until=change.timeline.text(tick)))
    return tick


def book_downtime(change: Change, event: DowntimeBooked) -> None:
    add_downtime(change, change.machine(event.machine), _window(change, event), event.reason)


def add_downtime(change: Change, machine: MachineState, window: Window, reason: str | None) -> None:
    machine.downtime = _with(change, machine.downtime, window)
    change.effect.repair_at_once(Text("booking.downtime", machine=machine.spec.id), reason)
    # Work is taken off the machine at once only if it is about to stop; otherwise the search weighs the moves.
    is_near = window[0] < change.now + change.timeline.span(change.floor.policy.freeze) and window[1] > change.now
    (change.effect.unavailable if is_near else change.effect.regraded).add(machine.spec.id)
    change.effect.immediate = is_near


def end_downtime(change: Change, machine: MachineState) -> None:
    """End the booking that is under way, if there is one."""
    for begin, end in machine.downtime:
        if begin <= change.at < end:
            machine.downtime = merged([(begin, change.at), *(it for it in machine.downtime if it != (begin, end))])
            change.floor.layout += 1
            change.note(Text("booking.ended_early", until=change.timeline.text(end)))
            change.effect.restored.add(machine.spec.id)
            change.effect.trigger = Text("machine.back", machine=machine.spec.id)


def book_overtime(change: Change, event: OvertimeBooked) -> None:
    floor, window = change.floor, _window(change, event)
    if window[1] - window[0] > change.timeline.span(_LONGEST_OVERTIME):
        reject(Text("booking.overtime_too_long", place="until"))
    if event.machine is not None:
        machines = [change.machine(event.machine)]
    elif event.calendar in floor.calendars:
        machines = [machine for machine in floor.machines.values() if machine.spec.calendar == event.calendar]
    else:
        reject(
            Text(
                "calendar.unknown",
                place="calendar",
                calendar=shown(event.calendar),
                nearest=nearest(event.calendar, floor.calendars),
            )
        )
    resolved_machines = resolve_hours(floor, machines, *window)
    if event.calendar is None:
        machines[0].overtime = _with(change, machines[0].overtime, window)
    else:
        floor.overtime[event.calendar] = _with(change, floor.overtime.get(event.calendar, ()), window)
    is_staffed = event.calendar is not None and _has_operators(floor, event.calendar)
    if not is_staffed and not any(overlaps(it.breaks, *window) for it in resolved_machines):
        change.note(Text("booking.open_already") if machines else Text("booking.calendar_unused"))
    if blocked := [
        resolved_machine.id for resolved_machine in resolved_machines if overlaps(resolved_machine.unavailable, *window)
    ]:
        change.note(Text("booking.downtime_stands", machines=blocked[:10]))
    change.effect.restored.update(machine.spec.id for machine in machines)
    change.effect.trigger = Text("booking.overtime", subject=event.machine or event.calendar)


def define_calendar(change: Change, event: CalendarDefined) -> None:
    floor, calendar = change.floor, event.calendar
    old, timeline = floor.calendars.get(calendar.id), local_timeline(calendar, change.timeline)
    if old is None and len(floor.calendars) >= _MOST_CALENDARS:
        reject(Text("calendar.limit", place="calendar", most=_MOST_CALENDARS))
    for place, (begin, end) in enumerate(calendar.overtime):
        if timeline.point(end) <= timeline.point(begin):
            reject(Text("booking.backward", place=f"calendar.overtime[{place}]"))
    if not change.is_newest(floor.calendar_stamps, calendar.id) or calendar == old:
        return
    floor.calendars[calendar.id] = calendar
    floor.layout += 1
    if lost := [
        it for it in ("time_zone", "holidays", "overtime") if old and getattr(old, it) and not getattr(calendar, it)
    ]:
        change.note(Text("calendar.replaced", dropped=lost))
    machines = [key for key, machine in floor.machines.items() if machine.spec.calendar == calendar.id]
    if machines or _has_operators(floor, calendar.id):
        change.effect.regraded.update(machines)
        change.effect.trigger = Text("calendar.changed", calendar=calendar.id)


def forget_bookings(floor: Floor, before: int) -> None:
    def kept(windows: tuple[Window, ...]) -> tuple[Window, ...]:
        return tuple(window for window in windows if window[1] > before)

    floor.overtime = {key: left for key, windows in floor.overtime.items() if (left := kept(windows))}
    for machine in floor.machines.values():
        machine.downtime, machine.overtime = kept(machine.downtime), kept(machine.overtime)


def _has_operators(floor: Floor, calendar_id: str) -> bool:
    return any(it.spec.calendar == calendar_id for it in floor.operators.values())


def _window(change: Change, event: DowntimeBooked | OvertimeBooked) -> Window:
    change.check_point("from", event.since)
    change.check_point("until", event.until)
    begin, end = change.timeline.point(event.since), change.timeline.point(event.until)
    if end <= begin:
        reject(
            Text(
                "booking.ends_first", place="until", until=change.timeline.text(end), since=change.timeline.text(begin)
            )
        )
    if end <= change.now:
        change.note(Text("booking.past", until=change.timeline.text(end)))
    return begin, end


def _with(change: Change, windows: tuple[Window, ...], window: Window) -> tuple[Window, ...]:
    if len(windows) >= _MOST_BOOKINGS:
        reject(Text("booking.limit", most=_MOST_BOOKINGS))
    change.floor.layout += 1
    return merged([*windows, window])
