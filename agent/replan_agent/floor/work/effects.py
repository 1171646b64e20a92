"""What a change in an order's record of work means for machines, alerts and the plan."""

from replan_agent.floor.change import Change
from replan_agent.floor.quality import add_yield
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import MachineState, OrderState
from replan_agent.floor.tools import unmount_surplus
from replan_agent.floor.work.consumption import take_material
from replan_agent.floor.work.lock_ends import end_locks
from replan_agent.floor.work.routing import recipe_of
from replan_agent.floor.work.status import task_name, update_alerts, update_status
from replan_agent.floor.work.update import LotView, RecordUpdate, TaskView, view_of
from replan_solver.messages import Text
from replan_solver.plan import TaskKey
from replan_solver.problem import Previous

_STARTS_KEPT = 32
_PASSED_KEPT = 20
_NO_LOT = LotView(0, {})


def follow(change: Change, order: OrderState, update: RecordUpdate, *, is_late: bool = False) -> bool:
    """Returns whether any task or yield changed."""
    floor, order_id, effect = change.floor, order.spec.id, change.effect
    floor.revise(order_id)
    more_good = more_scrap = 0
    for machine_id, slice_end, operator, good, scrap in update.yields:
        add_yield(floor.machines[machine_id], slice_end, operator, good, scrap)
        more_good, more_scrap = more_good + good, more_scrap + scrap
    changed = bool(more_good or more_scrap)
    started_on: dict[str, None] = {}
    for number, before in update.before.items():
        lot = order.lots.get(number)
        old, new = before or _NO_LOT, view_of(lot) if lot else _NO_LOT
        for work in lot.work if lot and lot.overlaps else ():
            if work.state == "running":
                change.expires_at(work.runs[-1].overdue_at)
        if floor.materials:
            take_material(change, order, number, old)
        if old == new:
            if lot and lot.overlaps:
                update_alerts(change, order)
            continue
        for operation in old.tasks | new.tasks:
            was, now = old.task(operation), new.task(operation)
            if was != now:
                key = (order_id, number, operation)
                changed |= was[:2] != now[:2] or _machine_of(was) != _machine_of(now)
                started_on |= _update_machines(change, key, was, now)
                effect.trigger = effect.trigger or _trigger(key, was, now)
                effect.reported.append(key)
        if before and lot and (lost := old.alive - new.alive) and update.task:
            name = task_name(order_id, *update.task)
            effect.trigger = (
                Text("task.lost", task=name, pieces=lost) if lost > 0 else Text("task.recounted", task=name)
            )
        elif before and lot and lot.work and old.alive != new.alive:
            # A late breakdown has the reports after it read anew, which can change what must be made up.
            name = task_name(order_id, number, lot.work[-1].operation)
            effect.trigger = effect.trigger or Text("task.recounted", task=name)
        update_alerts(change, order)
    if update.task:
        effect.reported.append((order_id, *update.task))
    if update.before or not update.task:
        update_status(floor, order, change.at)
    end_locks(change, order)
    for machine_id in started_on:
        machine = floor.machines[machine_id]
        _take_up_last_start(change, machine)
        for task in dict.fromkeys([*machine.running, *(it for _, it in machine.starts)]):
            run = other.runs[-1] if (other := floor.work_at(task)) and other.runs else None
            if run and run.overdue_at is not None and (is_late or run.ended is None or run.ended > change.at):
                assume_anew(change, floor.orders[task[0]])
    return changed


def assume_anew(change: Change, order: OrderState) -> None:
    """Call when time has passed, or a machine on which it runs has started other work."""
    update = RecordUpdate(change.floor, order, order.record, change.now)
    update.derive_as_of(change.now)
    follow(change, order, update)


def set_activity(change: Change, machine: MachineState) -> None:
    """Reports of tasks stand in for the signals of a machine that has none."""
    if machine.sensed is None and not change.stamp.is_before(machine.stamps.get("activity")):
        machine.activity = "executing" if machine.running else "idle"
    change.state_changed(machine)


def _machine_of(task: TaskView) -> str | None:
    return task.starts[-1][0] if task.starts else None


def _trigger(key: TaskKey, was: TaskView, now: TaskView) -> Text | None:
    """Why the plan must be repaired. Whether a start or an end is as planned is for the plan's tracker to say."""
    if now.state == "finished" or (now.state == "running" and not was.starts):
        return None
    name = task_name(*key)
    if now.state == "waiting":
        if was.state == "waiting":
            return (
                Text("task.reported_after_stop", task=name)
                if now.starts
                else Text("task.resized", task=name, pieces=now.pieces)
            )
        return (
            Text("task.set_aside", task=name)
            if was.state == "running" and now.starts
            else Text("task.waits_again", task=name)
        )
    if now.state == "running" and was.starts:
        if _machine_of(was) != _machine_of(now):
            return Text("task.moved", task=name, machine=_machine_of(now))
        return None if was.state == "running" else Text("task.resumed", task=name, machine=_machine_of(now))
    if now.state == "assumed" and was.state != "running" and was.state != "assumed":
        return Text("task.passed_unreported", task=name)
    if now.state == "omitted" and was.state != "omitted":
        return Text("task.not_needed", task=name)
    return None


def _update_machines(change: Change, key: TaskKey, was: TaskView, now: TaskView) -> dict[str, None]:
    """Returns the machines whose starts have changed."""
    floor = change.floor
    old_starts, new_starts = dict(was.starts), dict(now.starts)
    started_on = {it: None for it in old_starts | new_starts if old_starts.get(it) != new_starts.get(it)}
    for machine_id in started_on:
        _replace_start(floor.machines[machine_id], key, new_starts.get(machine_id))
    left, entered = (_machine_of(it) if it.state == "running" else None for it in (was, now))
    if left != entered and left:
        floor.machines[left].running.remove(key)
    if left != entered and entered:
        floor.machines[entered].running = sorted([*floor.machines[entered].running, key])
    for machine_id in started_on | dict.fromkeys(filter(None, (left, entered))):
        machine = floor.machines[machine_id]
        if machine_id != entered and not machine.spec.unlimited:
            machine.free_since = max(machine.free_since, change.at)
            if machine.mounted:
                unmount_surplus(floor, machine.mounted)
        set_activity(change, machine)
    return started_on


def _replace_start(machine: MachineState, key: TaskKey, stamp: Stamp | None) -> None:
    starts = [start for start in machine.starts if start[1] != key]
    place = len(starts)
    while stamp and place and starts[place - 1][0].is_after(stamp):
        place -= 1
    if stamp:
        starts.insert(place, (stamp, key))
    machine.starts = starts[-_STARTS_KEPT:]


def _take_up_last_start(change: Change, machine: MachineState) -> None:
    """What a machine ran last decides its next setup, and gets the pieces that it counts."""
    floor = change.floor
    stamp, task = machine.starts[-1] if machine.starts else (None, None)
    if stamp is None or task is None or task[0] not in floor.orders:
        return
    machine.last_start = change.timeline.at(stamp.moment)
    if machine.last_task and machine.last_task != task:
        machine.passed = [*machine.passed[-_PASSED_KEPT:], machine.last_task]
    product = floor.product_of(floor.orders[task[0]])
    operation = next((it for it in product.operations if it.id == task[2]), None)
    family = (
        recipe_of(floor, floor.orders[task[0]], task[2]) if machine.spec.batch_size else product.family or product.id
    )
    machine.last_task, machine.previous = task, Previous(product.id, task[2], family)
    machine.mounted = operation.tool_set if operation else None
    if machine.mounted:
        unmount_surplus(floor, machine.mounted)
