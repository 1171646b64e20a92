"""Events by which a planner holds a task to a machine, and perhaps to a start."""

from typing import NamedTuple

from replan_agent.events.kinds import TaskLocked, TaskUnlocked
from replan_agent.floor.change import Change, reject
from replan_agent.floor.hours import end_of_work
from replan_agent.floor.state import Floor, Lock, MachineState, OrderState
from replan_agent.floor.tasks import operation_named
from replan_agent.floor.work.lock_ends import set_locks
from replan_agent.floor.work.pieces import all_lots, pieces_left
from replan_agent.floor.work.record import Work
from replan_agent.floor.work.routing import misfits, step_on
from replan_agent.floor.work.status import task_name
from replan_agent.floor.work.task_times import times_on
from replan_solver.messages import Text
from replan_solver.problem import Step
from replan_solver.shop.resolving import names_of


class _Slot(NamedTuple):
    """The least that a locked task takes of its machine."""

    step: Step
    pieces: int
    start: int
    end: int


def lock(change: Change, event: TaskLocked) -> None:
    order, machine = change.order(event.order), change.machine(event.machine)
    number, work = _waiting_task(change, order, event)
    _check_machine(change, order, machine, event.operation)
    change.check_point("start", event.start)
    start = None if event.start is None else change.timeline.point(event.start)
    new, key = Lock(number, work.operation, event.machine, start, change.stamp), (event.order, number, work.operation)
    _check_slot(change, order, machine, new)
    if not change.is_newest(order.stamps, f"lock {number} {work.operation}"):
        return
    if start is not None and start < change.now - change.floor.tolerance():
        change.note(Text("lock.start_has_passed"))
    if order.paused:
        change.note(Text("report.order_on_hold"))
    others = [it for it in change.floor.locks.get(event.order, ()) if it[:2] != new[:2]]
    set_locks(change.floor, event.order, [*others, new])
    change.effect.machines.add(event.machine)
    change.effect.repair_at_once(Text("lock.set", task=task_name(*key), machine=event.machine))


def unlock(change: Change, event: TaskUnlocked) -> None:
    order, locks = change.order(event.order), change.floor.locks.get(event.order, ())
    operation_named(change, order, event.operation)
    meant = [it for it in locks if it.operation == event.operation and event.lot in (None, it.lot)]
    number = meant[0].lot if meant else event.lot or 1
    if number not in all_lots(order, change.floor.policy.make_up):
        reject(Text("lot.unknown_for_tag", place="lot", order=event.order, lot=number))
    # It is recorded even if there is no lock, which may be still on its way.
    if not change.is_newest(order.stamps, f"lock {number} {event.operation}"):
        return
    if not meant:
        change.note(Text("lock.was_not_locked"))
        return
    if len(meant) > 1:
        change.note(Text("report.lot_assumed", lot=number))
    set_locks(change.floor, event.order, [it for it in locks if it != meant[0]])
    change.effect.machines.add(meant[0].machine)
    change.effect.repair_at_once(Text("lock.lifted", task=task_name(event.order, number, event.operation)))


def _waiting_task(change: Change, order: OrderState, event: TaskLocked) -> tuple[int, Work]:
    """Without a lot, the first that waits for the operation is meant."""
    if order.cancelled:
        reject(Text("order.is_cancelled", place="order", order=event.order))
    operation_named(change, order, event.operation)
    lots = all_lots(order, change.floor.policy.make_up)
    if event.lot is not None and event.lot not in lots:
        reject(Text("lot.unknown", place="lot", order=event.order, lot=event.lot, lots=list(lots)))
    tasks = ((number, lot.work_at(event.operation)) for number, lot in lots.items() if event.lot in (None, number))
    waiting = [(number, work) for number, work in tasks if work and work.state == "waiting" and pieces_left(work)]
    if not waiting:
        name = task_name(event.order, event.lot or 1, event.operation)
        reject(Text("lock.does_not_wait", place="operation", task=name))
    if event.lot is None and waiting[0][0] != 1:
        change.note(Text("report.lot_assumed", lot=waiting[0][0]))
    return waiting[0]


def _check_machine(change: Change, order: OrderState, machine: MachineState, name: str) -> None:
    names, pin = names_of(machine.spec), order.spec.pin.get(name)
    if machine.removed:
        reject(Text("report.machine_removed", place="machine", machine=machine.spec.id))
    if operation_named(change, order, name).time.keys().isdisjoint(names):
        reject(Text("report.other_machine", place="machine", machine=machine.spec.id, operation=name))
    for fault in misfits(operation_named(change, order, name), [machine.spec]):
        reject(fault.at_no_place().at("machine"))
    if pin is not None and pin not in names:
        reject(Text("blocked.pinned", place="machine", operation=name, pin=pin))


def _check_slot(change: Change, order: OrderState, machine: MachineState, new: Lock) -> None:
    floor, spec = change.floor, machine.spec
    if spec.unlimited or (slot := _slot(floor, order, machine, new)) is None:
        return
    load = slot.pieces
    for order_id, locks in floor.locks.items():
        for other in locks:
            if other.machine != spec.id or (order_id, *other[:2]) == (order.spec.id, *new[:2]):
                continue
            if (theirs := _slot(floor, floor.orders[order_id], machine, other)) is None:
                continue
            name = task_name(order_id, other.lot, other.operation)
            if spec.batch_size and theirs.start == slot.start and _recipe(theirs.step) == _recipe(slot.step):
                if (load := load + theirs.pieces) > spec.batch_size:
                    reject(Text("lock.load_too_large", place="start", task=name, pieces=load, most=spec.batch_size))
            elif _overlap(floor, machine, *sorted((slot, theirs), key=lambda it: (it.start, it.end))):
                since, until = map(change.timeline.text, (theirs.start, theirs.end))
                reject(Text("lock.overlaps", place="start", task=name, machine=spec.id, since=since, until=until))


def _slot(floor: Floor, order: OrderState, machine: MachineState, held: Lock) -> _Slot | None:
    lot = None if held.start is None else all_lots(order, floor.policy.make_up).get(held.lot)
    work = lot.work_at(held.operation) if lot else None
    if held.start is None or work is None or work.state != "waiting":
        return None
    step, pieces = step_on(floor, order, held.operation, machine.spec), pieces_left(work)
    end = end_of_work(floor, machine, held.start, times_on(step, machine.spec).work_for(pieces))
    return _Slot(step, pieces, held.start, end)


def _overlap(floor: Floor, machine: MachineState, first: _Slot, second: _Slot) -> bool:
    """The second needs the machine for its own setup too, unless that is waived."""
    is_same = (first.step.product, first.step.operation) == (second.step.product, second.step.operation)
    setup = 0 if is_same and not machine.spec.batch_size else second.step.setups.get(machine.spec.id, 0)
    return (end_of_work(floor, machine, first.end, setup) if setup else first.end) > second.start


def _recipe(step: Step) -> str:
    return step.recipe or f"{step.product}/{step.operation}"
