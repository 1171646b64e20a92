"""What the order number that a machine shows means: the task before it ends, and one of that order starts."""

from collections.abc import Sequence
from typing import Literal

from replan_agent.events.kinds import OrderShown
from replan_agent.floor.change import Change
from replan_agent.floor.state import Floor, MachineState, OrderState
from replan_agent.floor.tasks import add_report
from replan_agent.floor.work.facts import Report
from replan_agent.floor.work.pieces import all_lots, pieces_left, pieces_of_run, waiting_work
from replan_agent.floor.work.record import Work
from replan_agent.floor.work.routing import step_on
from replan_agent.floor.work.task_times import times_on
from replan_solver.messages import Text, first_of
from replan_solver.plan import TaskKey
from replan_solver.shop.resolving import names_of

UNMATCHED = "order.unmatched"
_LEAST_SHARE = 0.5
"""Of its routing's time, for a task to pass as finished with no counts. A number may have been keyed in wrong."""


def shown(change: Change, event: OrderShown) -> None:
    floor, machine = change.floor, change.machine(event.machine)
    before = machine.shown_order
    order_id, doubt = _order_meant(floor, event, before)
    if order_id != before:
        machine.shown_order = order_id
        _leave(change, machine, event, before, order_id)
    if order_id is not None:
        if not doubt and not any(task[0] == order_id for task in machine.running):
            if order_id not in floor.orders or (order_id == before and not event.is_counting):
                return
            doubt = _start(change, machine, floor.orders[order_id], event)
        # The pieces of the task before were all told before this number, unless some wait to be graded.
        if order_id != before and not _has_ungraded(machine):
            machine.passed = []
    change.notice(UNMATCHED, event.machine, doubt)
    raised = floor.notice_sources.get(event.source or "", [])
    if doubt and event.source and (UNMATCHED, event.machine) not in raised:
        floor.notice_sources[event.source] = [*raised, (UNMATCHED, event.machine)]


def _order_meant(floor: Floor, event: OrderShown, before: str | None) -> tuple[str | None, Text | None]:
    """The order, or why it is not known. An id is taken as it is, or else whatever its case and leading zeros."""
    machine = event.machine
    if len(event.numbers) != 1:
        several = Text("opcua.order.several", machine=machine, numbers=list(event.numbers))
        # One job may begin a moment before the other ends.
        is_still_shown = before is not None and is_among(before, event.numbers)
        return before if is_still_shown else None, several if event.numbers else None
    (number,) = event.numbers
    if number in floor.orders:
        return number, None
    if before is not None and _key(before) == _key(number):
        return before, None
    alike = [key for key in floor.orders if _key(key) == _key(number)]
    alike = [key for key in alike if floor.orders[key].closed_at is None] or alike
    if len(alike) == 1:
        return alike[0], None
    if alike:
        return None, Text("opcua.order.ambiguous", machine=machine, number=number, orders=first_of(alike))
    return None, Text("opcua.order.unknown", machine=machine, number=number)


def is_among(order_id: str, numbers: Sequence[str]) -> bool:
    return _key(order_id) in map(_key, numbers)


def _key(number: str) -> str:
    return number.casefold().lstrip("0")


def _leave(change: Change, machine: MachineState, event: OrderShown, before: str | None, after: str | None) -> None:
    """A number that means nothing to us ends only what the number before it stood for."""
    ends_all_others = after and not (machine.spec.unlimited or machine.spec.batch_size)
    for task in [it for it in machine.running if (it[0] != after if ends_all_others else it[0] == before)]:
        order, work = change.floor.orders[task[0]], change.floor.work_at(task)
        # A controller that has restarted shows no number, however far it had come.
        is_moving_on = task[0] == before and bool(event.numbers or not event.after_gap)
        is_finished = is_moving_on and work is not None and _seems_finished(change, machine, order, work)
        _report(change, machine, "finished" if is_finished else "paused", task)
    if machine.last_task and machine.last_task[0] == before:
        machine.passed, machine.last_task = [machine.last_task] * _has_ungraded(machine), None


def _seems_finished(change: Change, machine: MachineState, order: OrderState, work: Work) -> bool:
    """Where pieces are counted, they say how far it is."""
    run = work.runs[-1]
    if machine.counted_kinds - {"scrap"} or run.good or not _can_do(change.floor, machine, order, work):
        return False
    step = step_on(change.floor, order, work.operation, machine.spec)
    return change.at - run.start >= _LEAST_SHARE * times_on(step, machine.spec).work_for(pieces_of_run(work, run))


def _start(change: Change, machine: MachineState, order: OrderState, event: OrderShown) -> Text | None:
    """Returns why nothing was started."""
    names = {"machine": machine.spec.id, "order": order.spec.id}
    last = (
        machine.last_task if event.is_counting and machine.last_task and machine.last_task[0] == order.spec.id else None
    )
    if last and (work := change.floor.work_at(last)) and work.state == "waiting" and pieces_left(work):
        # The pieces themselves take up a task that was interrupted.
        return None
    tasks = _tasks_here(change.floor, machine, order)
    if last and tasks:
        # More pieces under the same number are the next lot's. They are no sign of another operation.
        others, tasks = [it[2] for it in tasks], [it for it in tasks if it[2] == last[2]]
        if not tasks:
            return Text("opcua.order.which_operation", operations=list(dict.fromkeys([last[2], *others])), **names)
    if not tasks:
        return Text("opcua.order.nothing_to_do", **names)
    listed, operations = [it for it in event.listed if it in tasks], list(dict.fromkeys(it[2] for it in tasks))
    if not listed and len(operations) > 1:
        return Text("opcua.order.which_operation", operations=operations, **names)
    _report(change, machine, "started", (listed or tasks)[0])
    return None


def _tasks_here(floor: Floor, machine: MachineState, order: OrderState) -> list[TaskKey]:
    """Each lot's next task that the machine can do. Failing those, one operation may have gone unreported."""
    by_skipped: tuple[list[TaskKey], list[TaskKey]] = [], []
    for number, lot in () if order.cancelled else all_lots(order, floor.policy.make_up).items():
        skipped = 0
        for work in waiting_work(lot):
            if skipped < len(by_skipped) and _can_do(floor, machine, order, work):
                by_skipped[skipped].append((order.spec.id, number, work.operation))
                break
            skipped += not work.unreported
    return by_skipped[0] or by_skipped[1]


def _can_do(floor: Floor, machine: MachineState, order: OrderState, work: Work) -> bool:
    times = next((it.time for it in floor.product_of(order).operations if it.id == work.operation), {})
    return not times.keys().isdisjoint(names_of(machine.spec))


def _has_ungraded(machine: MachineState) -> bool:
    return any(group.ungraded for group in machine.counters.values())


def _report(
    change: Change, machine: MachineState, kind: Literal["started", "paused", "finished"], task: TaskKey
) -> None:
    """Like a tag and unlike a person, a number ends no outage."""
    report = Report(kind, change.stamp, task[2], machine.spec.id, task[1], by_tag=True)
    add_report(change, change.floor.orders[task[0]], machine, report)
