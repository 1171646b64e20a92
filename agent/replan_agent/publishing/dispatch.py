"""Dispatch lists: what each holds, whether it differs enough to be sent again, and how to say what changed."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from replan_agent.floor.work.effects import task_name
from replan_agent.planning.planner import Planner
from replan_agent.publishing.messages import span_text
from replan_solver.messages import Text
from replan_solver.plan import Task, TaskKey
from replan_solver.shop.timeline import Timeline

_AT_WORK = {"idle", "executing", "setup"}
_TIMES = ("setup_start", "start", "end")
_NAMED = 2
"""Tasks named for each kind of change; the rest are counted."""


class ListRow(NamedTuple):
    """A task on a dispatch list, with what the operator sees of its order."""

    task: Task
    status: str
    product: str
    priority: str
    due: int | None
    tool_set: str | None


class DispatchList(NamedTuple):
    """What one machine is told. Times are ticks."""

    state: str
    rows: tuple[ListRow, ...]


def list_of(planner: Planner, machine_id: str, now: int, length: int | None) -> DispatchList:
    """The machine's running and next tasks; all of them with no `length`."""
    floor, resolved_shop = planner.floor, planner.resolved_shop
    machine = floor.machines[machine_id]
    running, waiting = planner.tracker.running(now).on(machine_id), planner.tracker.queues.get(machine_id, [])
    if planner.pending_repair.count:
        waiting = [task for task in waiting if _still_waits(planner, task)]
    rows = []
    for place, task in enumerate(running + waiting[: None if length is None else max(0, length - len(running))]):
        order = floor.orders[task.order]
        status = "running" if place < len(running) else "waiting"
        tool_set = resolved_shop.steps(order)[task.operation].tool_set
        rows.append(ListRow(task, status, order.spec.product, order.spec.priority, order.due, tool_set))
    return DispatchList(machine.state, tuple(rows))


def _still_waits(planner: Planner, task: Task) -> bool:
    order = planner.floor.orders.get(task.order)
    is_open = order is not None and not (order.paused or order.cancelled or order.closed_at is not None)
    return order is not None and is_open and task.operation in planner.resolved_shop.steps(order)


def row_document(row: ListRow, text: Callable[[int], str]) -> dict[str, Any]:
    order, lot, operation, quantity, machine, setup_start, start, end, tool_change, _ = row.task
    return {
        "order": order,
        "lot": lot,
        "operation": operation,
        "quantity": quantity,
        "machine": machine,
        "setup_start": text(setup_start),
        "start": text(start),
        "end": text(end),
        "tool_change": tool_change,
        "status": row.status,
        "product": row.product,
        "priority": row.priority,
        "due": None if row.due is None else text(row.due),
        "tool_set": row.tool_set,
    }


def list_from_document(document: dict[str, Any], timeline: Timeline) -> DispatchList:
    def ticks(text: str) -> int:
        return timeline.point(datetime.fromisoformat(text))

    rows = []
    for row in document["tasks"]:
        task = Task(*(ticks(row[name]) if name in _TIMES else row[name] for name in Task._fields[:-1]))  # type: ignore[arg-type]
        due = row["due"] and ticks(row["due"])
        rows.append(ListRow(task, row["status"], row["product"], row["priority"], due, row["tool_set"]))
    return DispatchList(document["state"], tuple(rows))


def differs_in_work(old: DispatchList, new: DispatchList) -> bool:
    if old.state != new.state or len(old.rows) != len(new.rows):
        return True
    return any(
        a[1:] != b[1:] or a.task[:4] != b.task[:4] or a.task.tool_change != b.task.tool_change
        for a, b in zip(old.rows, new.rows, strict=True)
    )


def differs_in_time(old: DispatchList, new: DispatchList, slack: int) -> bool:
    return any(
        abs(a.task.end - b.task.end) > slack
        or abs(a.task.start - b.task.start) > slack
        or abs(a.task.setup_start - b.task.setup_start) > slack
        for a, b in zip(old.rows, new.rows, strict=True)
    )


def changes(
    old: DispatchList, new: DispatchList, fate: Callable[[TaskKey], Text], timeline: Timeline, slack: int
) -> list[Text]:
    """What an operator needs to notice. `fate` says what became of a task that left the list."""
    before, after = ({row.task[:3]: row for row in rows} for rows in (old.rows, new.rows))
    kept = [key for key in after if key in before]
    state = [Text("list.machine_is", state=Text(f"state.{new.state}"))] if old.state != new.state else []
    told = state if {old.state, new.state} - _AT_WORK else []
    started = [key for key, row in after.items() if row.status == "running" and _was_waiting(before.get(key))]
    told += _some(started, lambda key: Text("list.started", task=task_name(*key)), "started")
    place = {key: number for number, key in enumerate(after, 1)}
    added = [key for key, row in after.items() if key not in before and row.status == "waiting"]
    told += _some(added, lambda key: Text("list.new", task=task_name(*key), position=place[key]), "new")
    told += _some([key for key in before if key not in after], fate, "left")
    for key, former in zip(kept, (key for key in before if key in after), strict=True):
        if key != former and after[key].status == "waiting":
            told.append(Text("list.comes_before", task=task_name(*key), other=task_name(*former)))
            break
    sizes = {key: after[key].task.quantity for key in kept if after[key].task.quantity != before[key].task.quantity}
    told += _some(list(sizes), lambda key: Text("task.resized", task=task_name(*key), pieces=sizes[key]), "resized")
    shift = max((after[key].task.end - before[key].task.end for key in kept), key=abs, default=0)
    if abs(shift) > slack:
        told.append(Text("list.later" if shift > 0 else "list.earlier", span=span_text(timeline.seconds(abs(shift)))))
    return told or state or [Text("list.details")]


def _was_waiting(row: ListRow | None) -> bool:
    return row is None or row.status == "waiting"


def _some(keys: Sequence[TaskKey], what: Callable[[TaskKey], Text], rest: str) -> list[Text]:
    told = [what(key) for key in keys[: _NAMED + (len(keys) == _NAMED + 1)]]
    return [*told, Text(f"list.more_{rest}", more=len(keys) - len(told))] if len(keys) > len(told) else told
