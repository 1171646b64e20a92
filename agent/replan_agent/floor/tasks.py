"""Events that report work, as facts for the order's record."""

from typing import Literal

from replan_agent.events.kinds import LotSplit, TaskCounted, TaskStarted
from replan_agent.floor.change import Change, reject
from replan_agent.floor.doubtful_starts import impossible_load, missing_parts, missing_skill
from replan_agent.floor.machines import note_start
from replan_agent.floor.operators import note_at_work
from replan_agent.floor.quality import sign_on
from replan_agent.floor.state import MachineState, OrderState
from replan_agent.floor.work.facts import Breakdown, Report, Split
from replan_agent.floor.work.history import add_fact
from replan_agent.floor.work.pieces import all_lots
from replan_agent.floor.work.record import Lot
from replan_solver.errors import InputError, nearest
from replan_solver.limits import MAX_LOTS
from replan_solver.messages import Text
from replan_solver.shop.resolving import names_of
from replan_solver.shop.schema import Operation

_KINDS: dict[str, Literal["started", "progress", "paused", "finished"]] = {
    "task.started": "started",
    "task.progress": "progress",
    "task.paused": "paused",
    "task.finished": "finished",
}


def report(change: Change, event: TaskStarted) -> None:
    order, machine = change.order(event.order), change.machine(event.machine)
    operation = operation_named(change, order, event.operation)
    counts = (event.good, event.scrap) if isinstance(event, TaskCounted) else (None, None)
    fact = Report(_KINDS[event.type], change.stamp, operation.id, event.machine, event.lot, *counts, event.operator)
    add_report(change, order, machine, fact)
    if fact.kind == "started" and operation.time.keys().isdisjoint(names_of(machine.spec)):
        change.note(Text("report.other_machine", machine=event.machine, operation=operation.id))
    if fact.kind == "started":
        floor = change.floor
        doubts = impossible_load(floor, machine), missing_parts(floor, order, operation.id)
        for doubt in filter(None, (*doubts, missing_skill(floor, operation, event.operator))):
            change.note(doubt)
    if event.operator:
        sign_on(change, machine, event.operator)
        if fact.kind == "started":
            note_at_work(change, event.operator)


def add_report(change: Change, order: OrderState, machine: MachineState, fact: Report) -> None:
    fact.signed_on = machine.operator
    if machine.counters and fact.kind == "finished":
        fact.only_scrap_is_counted = machine.counted_kinds == {"scrap"}
    later = [Breakdown("breakdown", it, fact.machine) for it, _ in machine.breakdowns if change.stamp.is_before(it)]
    add_fact(change, order, fact, later)
    if order.cancelled:
        change.note(Text("report.order_cancelled"))
    if fact.kind != "started":
        return
    if order.paused:
        change.note(Text("report.order_on_hold"))
    if machine.removed:
        change.note(Text("report.machine_removed", machine=fact.machine))
    if not fact.by_tag:
        note_start(change, machine)
    elif machine.down:
        change.note(Text("report.machine_stays_down", machine=fact.machine))


def split(change: Change, event: LotSplit) -> None:
    order = change.order(event.order)
    if order.cancelled:
        reject(Text("order.is_cancelled", place="order", order=event.order))
    if event.operation is not None:
        operation_named(change, order, event.operation)
    numbers = all_lots(order, change.floor.policy.make_up)
    if change.by_operator and not _is_rework(numbers, event):
        reject(Text("split.planners_only"))
    if len(numbers) >= 2 * MAX_LOTS:
        reject(Text("split.limit", place="order", order=event.order, lots=len(numbers)))
    add_fact(change, order, Split("split", change.stamp, event.lot, event.quantity, event.operation, max(numbers) + 1))
    names = {"pieces": event.quantity, "order": event.order, "operation": event.operation}
    change.effect.repair_at_once(Text("split.rework" if event.operation else "split.split_off", **names), event.reason)


def _is_rework(lots: dict[int, Lot], event: LotSplit) -> bool:
    """Whether the pieces go back to an operation that their lot has reached."""
    meant = (lot for number, lot in lots.items() if event.lot in (None, number))
    works = (lot.work_at(event.operation) for lot in meant if event.operation)
    return any(work and (work.runs or work.is_done) for work in works)


def operation_named(change: Change, order: OrderState, name: str) -> Operation:
    operations = change.floor.product_of(order).operations
    for operation in operations:
        if operation.id == name:
            return operation
    hint = nearest(name, [operation.id for operation in operations])
    names = {"product": order.spec.product, "operation": name, "nearest": hint}
    raise InputError([Text("report.unknown_operation", place="operation", **names)])
