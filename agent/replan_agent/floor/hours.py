"""When machines and operators work: their calendars and windows, with what events have booked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from replan_agent.floor.state import Floor, MachineState, OperatorState
from replan_solver.limits import MAX_CALENDAR_DAYS
from replan_solver.problem import ResolvedMachine, ResolvedOperator, Window
from replan_solver.shop.calendars import closed_between, shifts_between
from replan_solver.shop.resolving import resolve_machines
from replan_solver.shop.schema import DAY_SECONDS
from replan_solver.windows import advance, gaps, merged

_closed_between = lru_cache(maxsize=256)(closed_between)
_shifts_between = lru_cache(maxsize=256)(shifts_between)
_DAYS_AT_FIRST = 16


def resolve_hours(floor: Floor, machines: Sequence[MachineState], since: int, until: int) -> list[ResolvedMachine]:
    """These machines in the solver's terms, with calendars laid out between the two ticks."""
    shop = floor.shop.model_copy(update={"calendars": tuple(floor.calendars.values())})
    resolved_machines = resolve_machines(shop, [machine.spec for machine in machines], floor.timeline(), since, until)
    return [
        _with_bookings(floor, machine, resolved_machine)
        for machine, resolved_machine in zip(machines, resolved_machines, strict=True)
    ]


def _with_bookings(floor: Floor, machine: MachineState, resolved_machine: ResolvedMachine) -> ResolvedMachine:
    if overtime := _overtime(floor, machine):
        resolved_machine = replace(resolved_machine, breaks=_without(resolved_machine.breaks, overtime))
    if machine.downtime:
        resolved_machine = replace(
            resolved_machine, unavailable=merged(resolved_machine.unavailable + machine.downtime)
        )
    return resolved_machine


def resolve_operator(floor: Floor, operator: OperatorState, since: int, until: int) -> ResolvedOperator:
    """With the calendar laid out between the two ticks. An absence with no end is left to the caller."""
    spec, timeline = operator.spec, floor.timeline()
    calendar = floor.calendars.get(spec.calendar or "")
    closed = _closed_between(calendar, timeline, since, until) if calendar else ()
    if spec.breaks:
        closed = merged([*closed, *((timeline.point(begin), timeline.point(end)) for begin, end in spec.breaks)])
    closed = _without(closed, floor.overtime.get(spec.calendar or "", ()))
    for begin, end in operator.overtime:
        # Who is there from Monday to Friday still has lunch and goes home at night.
        closed = _without(closed, gaps([it for it in closed if begin < it[0] and it[1] < end], begin, end))
    away = [(it.since, it.until) for it in operator.absences if it.until is not None]
    return ResolvedOperator(spec.id, frozenset((spec.id, *spec.skills)), merged([*closed, *away]) if away else closed)


def end_of_work(floor: Floor, machine: MachineState, start: int, work: int, skill: str | None = None) -> int:
    """When work that has begun will end. It pauses over time that is closed or unavailable, or lacks the skill."""
    spec, timeline = machine.spec, floor.timeline()
    if not (spec.calendar or spec.breaks or spec.unavailable or machine.downtime or skill):
        return start + work
    breaks, unavailable = (
        [(timeline.point(begin), timeline.point(end)) for begin, end in periods]
        for periods in (spec.breaks, spec.unavailable)
    )
    calendar, day, days = floor.calendars.get(spec.calendar or ""), timeline.span(DAY_SECONDS), _DAYS_AT_FIRST
    while True:
        since = start // day * day
        closed = _closed_between(calendar, timeline, since, since + days * day) if calendar else ()
        pauses = _without(merged([*closed, *breaks]), _overtime(floor, machine))
        unattended = _unattended(floor, skill, since, since + days * day) if skill else ()
        end = advance(merged([*pauses, *unavailable, *machine.downtime, *unattended]), start, work)
        if not (calendar or skill) or end <= since + days * day or days >= MAX_CALENDAR_DAYS:
            return end
        days *= 4


def _unattended(floor: Floor, skill: str, since: int, until: int) -> tuple[Window, ...]:
    """When nobody with the skill is there; never, if all are gone until further notice, as no end could be told."""
    able = [it for key, it in floor.operators.items() if (skill == key or skill in it.spec.skills) and not it.is_gone]
    there = [part for it in able for part in gaps(resolve_operator(floor, it, since, until).breaks, since, until)]
    return gaps(merged(there), since, until) if able else ()


def shift_end(floor: Floor, machine: MachineState, tick: int) -> int | None:
    """The end of the machine's shift at that time, if there is one."""
    calendar, timeline = floor.calendars.get(machine.spec.calendar or ""), floor.timeline()
    if calendar is None:
        return None
    day = timeline.span(DAY_SECONDS)
    shifts = _shifts_between(calendar, timeline, tick // day * day, (tick // day + 1) * day)
    return max((end for _, begin, end in shifts if begin <= tick < end), default=None)


def _overtime(floor: Floor, machine: MachineState) -> tuple[Window, ...]:
    return merged(machine.overtime + floor.overtime.get(machine.spec.calendar or "", ()))


def _without(windows: tuple[Window, ...], taken: tuple[Window, ...]) -> tuple[Window, ...]:
    return tuple(part for begin, end in windows for part in gaps(taken, begin, end)) if taken else windows
