"""Events that count pieces at a machine, and the tasks to which those go."""

from dataclasses import replace
from functools import partial

from replan_agent.events.kinds import CounterKind, CountersRead, PiecesCounted
from replan_agent.floor.change import Change
from replan_agent.floor.counters.order_changes import spans_orders
from replan_agent.floor.counters.readings import CounterReading, GroupReadings
from replan_agent.floor.counters.steps import StepLimits, step_to
from replan_agent.floor.quality import tally
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import MachineState
from replan_agent.floor.work.facts import Report
from replan_agent.floor.work.history import add_fact
from replan_agent.floor.work.record import Run
from replan_agent.floor.work.routing import step_on
from replan_agent.floor.work.task_times import times_on
from replan_solver.messages import Text
from replan_solver.plan import TaskKey
from replan_solver.problem import TICKS
from replan_solver.shop.resolving import names_of
from replan_solver.shop.timeline import UNIT_SECONDS

IN_DOUBT = "counter.in_doubt"

_TIMES_AS_FAST = 2
"""A machine may beat its routing by this much."""
_LEAST_AT_ONCE, _MOST_AT_ONCE = 20, 100
"""Controllers post trays, not pieces, so a step may exceed what its time allows by the task's size, within these."""
_QUICKEST = 0.01
"""Seconds for a piece whose routing gives it no time."""
_JOBS_KEPT = 50
_LONGEST_GOOD_LAG = 600.0
_JOB_MAY_LEAD = 5


def counted(change: Change, event: PiecesCounted) -> None:
    machine = change.machine(event.machine)
    run = _last_run(change, machine, machine.last_task)
    is_late = run is not None and change.stamp.is_before(run.stamp)
    _book(change, machine, event.good, event.scrap, event.operator, earlier=is_late, current=not is_late)


def read(change: Change, event: CountersRead) -> None:
    machine = change.machine(event.machine)
    jobs = sum(it.role == "job" for it in machine.counters.values()) if machine.counters else None
    lifetime, total, not_good, scrap = 0, 0, 0, 0
    for key, group in sorted(event.groups.items(), key=lambda it: it[1].role != "lifetime"):
        known = machine.counters.pop(key, None) or _first_readings(change, machine, event, key, lifetime, jobs)
        machine.counters[key], known.role = known, group.role
        more = {kind: _step(change, machine, event, key, kind) for kind in group.values}
        if group.role == "lifetime":
            lifetime = max(lifetime, more.get("total", sum(more.values())))
        elif "total" in more and "good" in more and "scrap" not in more:
            held, lost = _grade(change, known, more["total"], more["good"])
            total, not_good, scrap = total + more["good"] + held + lost, not_good + held + lost, scrap + lost
        else:
            lost = more.get("scrap", 0)
            total, not_good, scrap = total + more.get("total", sum(more.values())), not_good + lost, scrap + lost
    # A server that is starting may list a job late, so its readings stay when it is not named.
    for key in [key for key, it in machine.counters.items() if it.role == "job"][: -max(_JOBS_KEPT, len(event.groups))]:
        del machine.counters[key]
    # Whichever counter is ahead says how many pieces there are.
    lead = machine.lifetime_lead + lifetime - total
    total += max(0, lead) - max(0, machine.lifetime_lead)
    machine.lifetime_lead = lead
    unbooked = _book_at_its_time(change, machine, total - not_good, scrap, after_gap=event.after_gap)
    # Without order numbers a machine may well make things of which the agent knows nothing.
    if unbooked > 0 and event.numbers is not None:
        raised = change.floor.notices.get(IN_DOUBT, {}).get(machine.spec.id)
        pieces = unbooked + (raised[0].params.get("pieces", 0) if raised else 0)
        change.notice(IN_DOUBT, machine.spec.id, Text("counter.no_task", machine=machine.spec.id, pieces=pieces))


def grade_as_scrap(change: Change, machine: MachineState, group: GroupReadings) -> None:
    """The good counter has had its time to show the group's oldest ungraded pieces."""
    since, pieces = group.ungraded.pop(0)
    group.inferred_scrap += pieces
    then = replace(change, stamp=Stamp(since, change.stamp.received, change.stamp.arrival))
    _book_at_its_time(then, machine, 0, pieces, after_gap=False)


def _first_readings(
    change: Change, machine: MachineState, event: CountersRead, key: str, lifetime: int, jobs: int | None
) -> GroupReadings:
    """A job that appears has counted from nothing, unless its pieces may be old.

    `jobs` is how many were remembered before this event, and None if nothing was ever read.
    """
    group = event.groups[key]
    pieces = max(group.values.values(), default=0)
    has_lifetime = any(it.role == "lifetime" for it in machine.counters.values())
    is_old = has_lifetime and pieces > machine.lifetime_lead + lifetime + _JOB_MAY_LEAD
    if group.role != "job" or jobs is None or is_old:
        return GroupReadings()
    if event.after_gap and jobs >= _JOBS_KEPT and pieces:
        # It may be one that was counted and then forgotten.
        doubt = Text(IN_DOUBT, machine=machine.spec.id, counter=key, was=0, now=pieces, booked=0)
        change.notice(IN_DOUBT, machine.spec.id, doubt)
        return GroupReadings()
    moments = [reading.moment for it in machine.counters.values() for reading in it.readings.values()]
    since = min(moments, default=change.stamp.moment)
    return GroupReadings({kind: CounterReading(0, since) for kind in ("total", "good")})


def _step(change: Change, machine: MachineState, event: CountersRead, key: str, kind: CounterKind) -> int:
    group, moment = event.groups[key], change.stamp.moment
    value = group.values[kind]
    reading = machine.counters[key].readings.setdefault(kind, CounterReading(value, moment))
    last, since = reading.value, reading.moment
    if value == last:
        return 0
    if spans_orders(change.floor, machine, event, kind, reading, value):
        machine.counters[key].readings[kind] = CounterReading(value, moment)
        doubt = Text("counter.spans_orders", machine=machine.spec.id, was=last, now=value)
        change.notice(IN_DOUBT, machine.spec.id, doubt)
        return 0
    new_task = bool(machine.starts) and machine.starts[-1][0].moment > since
    is_possible = partial(_is_possible, change, machine, moment - since, event.after_gap)
    step = step_to(reading, value, StepLimits(is_possible, group.wraps_at, event.after_gap, new_task))
    if reading.former is None:
        reading.moment = moment
    if step.in_doubt:
        doubt = Text(
            IN_DOUBT, machine=machine.spec.id, counter=f"{key}: {kind}", was=last, now=value, booked=step.pieces
        )
        change.notice(IN_DOUBT, machine.spec.id, doubt)
    elif step.has_returned:
        message, raised = change.floor.notices.get(IN_DOUBT, {}).get(machine.spec.id, (None, 0))
        # An earlier doubt, whose message this one has replaced, is not explained by it.
        if message and message.params.get("now") == last and raised >= change.timeline.at(since):
            change.notice(IN_DOUBT, machine.spec.id, None)
    return step.pieces


def _is_possible(change: Change, machine: MachineState, seconds: float, after_gap: bool, pieces: int) -> bool:
    if pieces <= _LEAST_AT_ONCE:
        return True
    floor, task = change.floor, machine.last_task
    work = task and floor.work_at(task)
    if task and work and task in machine.running and not (after_gap and machine.passed):
        step = step_on(floor, floor.orders[task[0]], task[2], machine.spec)
        # Pieces that take no time of their own share that of their lot.
        ticks = step.times[machine.spec.id] or times_on(step, machine.spec).work_for(work.pieces) / max(1, work.pieces)
        quickest = ticks / TICKS
    else:
        operations = [it for product in floor.products.values() for it in product.operations]
        times = (it.time[name] for it in operations for name in names_of(machine.spec) if name in it.time)
        quickest = min(times, default=0)
    per_piece = max(_QUICKEST, quickest * UNIT_SECONDS[floor.shop.time_unit])
    at_once = min(_MOST_AT_ONCE, max(_LEAST_AT_ONCE, work.pieces if work else _MOST_AT_ONCE))
    return pieces <= at_once + _TIMES_AS_FAST * max(0.0, seconds) / per_piece


def _grade(change: Change, group: GroupReadings, total: int, good: int) -> tuple[int, int]:
    """Scrap is what the total has beyond the good pieces, once those have had time to follow.

    Returns the change in the pieces that wait for that, and in scrap.
    """
    waited, lost = sum(pieces for _, pieces in group.ungraded), max(0, group.inferred_scrap)
    ahead = min(total, max(0, -group.inferred_scrap))
    group.inferred_scrap += ahead
    group.ungraded += [(change.stamp.moment, total - ahead)] * (total > ahead)
    while good and group.ungraded:
        since, pieces = group.ungraded.pop(0)
        group.ungraded[:0] = [(since, pieces - good)] * (pieces > good)
        good = max(0, good - pieces)
    if good and lost:
        group.good_lag = min(_LONGEST_GOOD_LAG, 2 * group.good_lag)
    group.inferred_scrap -= good
    if group.ungraded:
        change.expires_at(change.timeline.at(group.ungraded[0][0] + group.good_lag))
    return sum(pieces for _, pieces in group.ungraded) - waited, max(0, group.inferred_scrap) - lost


def _book_at_its_time(change: Change, machine: MachineState, good: int, scrap: int, *, after_gap: bool) -> int:
    if not (good or scrap):
        return 0
    run = _last_run(change, machine, machine.last_task)
    is_late = run is not None and change.stamp.moment < run.stamp.moment
    return _book(change, machine, good, scrap, None, earlier=is_late or after_gap, current=not is_late)


def _book(
    change: Change, machine: MachineState, good: int, scrap: int, operator: str | None, *, earlier: bool, current: bool
) -> int:
    """Pieces belong to the machine's last task, even if another source has finished it, or to those before it.

    Returns how many no task had room for.
    """
    tasks = [*(machine.passed if earlier else ()), *([machine.last_task] if current else ())]
    for task in tasks:
        if task and (good or scrap) and (run := _last_run(change, machine, task)):
            # A counter's clock is not the terminal's, and its pieces cannot precede the run that they go to.
            stamp = change.stamp._replace(stated=None) if change.stamp.is_before(run.stamp) else change.stamp
            names = (task[2], machine.spec.id, task[1])
            report = Report("counted", stamp, *names, good, scrap, operator, machine.operator)
            good, scrap = add_fact(change, change.floor.orders[task[0]], report).surplus
    if current:
        machine.passed = []
    if good or scrap:
        tally(change, machine, operator or machine.operator, good, scrap)
        change.note(Text("count.no_task"))
    return good + scrap


def _last_run(change: Change, machine: MachineState, task: TaskKey | None) -> Run | None:
    """The task's last run, unless the task has moved on to another machine or is forgotten."""
    work = task and change.floor.work_at(task)
    run = work.runs[-1] if work and work.runs else None
    return run if run and run.machine == machine.spec.id else None
