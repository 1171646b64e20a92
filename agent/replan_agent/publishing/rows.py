"""A task as a list shows it, and its way to a document and back."""

from collections.abc import Callable
from typing import Any, NamedTuple

from replan_agent.publishing.arrivals import WaitsFor
from replan_solver.plan import Attendance, Task


class Load(NamedTuple):
    """The tasks that are in an oven together."""

    number: int
    """Its place among the loads of the list."""
    tasks: int
    pieces: int
    batch_size: int
    orders: tuple[str, ...]


class Details(NamedTuple):
    """What the operator sees of a task besides the plan's fields."""

    status: str
    product: str
    priority: str
    due: int | None
    tool_set: str | None
    locked: bool = False
    priority_from: str | None = None
    load: Load | None = None


class Progress(NamedTuple):
    """What changes with reports though the work stays the same."""

    here: bool | None
    """None on a list that an earlier release sent."""
    waits_for: WaitsFor | None = None
    counts: tuple[int, int] | None = None
    """Good and scrap, once it has begun."""


class ListRow(NamedTuple):
    task: Task
    details: Details
    progress: Progress


def row_document(row: ListRow, text: Callable[[int], object]) -> dict[str, Any]:
    order, lot, operation, quantity, machine, setup_start, start, end, tool_change, attendance = row.task
    status, product, priority, due, tool_set, locked, priority_from, load = row.details
    here, waits_for, counts = row.progress
    document = {
        "order": order,
        "lot": lot,
        "operation": operation,
        "quantity": quantity,
        "machine": machine,
        "setup_start": text(setup_start),
        "start": text(start),
        "end": text(end),
        "tool_change": tool_change,
        "status": status,
        "product": product,
        "priority": priority,
        "due": None if due is None else text(due),
        "tool_set": tool_set,
        "locked": locked,
        "here": here,
    }
    if waits_for:
        facts = {name: it for name, it in zip(WaitsFor._fields, waits_for, strict=True) if it is not None}
        document["waits_for"] = facts if waits_for.until is None else facts | {"until": text(waits_for.until)}
    if counts:
        document["good"], document["scrap"] = counts
    if attendance:
        document["attendance"] = [
            {"operator": operator, "phase": phase, "from": text(since), "to": text(until)}
            for operator, phase, since, until in attendance
        ]
    if load:
        document["load"] = load._asdict()
    if priority_from:
        document["priority_from"] = priority_from
    return document


def row_from_document(row: dict[str, Any], ticks: Callable[[str], int]) -> ListRow:
    times = ticks(row["setup_start"]), ticks(row["start"]), ticks(row["end"])
    attendance = tuple(
        Attendance(it["operator"], it["phase"], ticks(it["from"]), ticks(it["to"])) for it in row.get("attendance", ())
    )
    key = row["order"], row["lot"], row["operation"]
    task = Task(*key, row["quantity"], row["machine"], *times, row["tool_change"], attendance)
    released = row["status"], row["product"], row["priority"], row["due"] and ticks(row["due"]), row["tool_set"]
    load = Load(**_frozen(row["load"])) if "load" in row else None
    waits_for = _frozen(row.get("waits_for", {}))
    if "until" in waits_for:
        waits_for["until"] = ticks(waits_for["until"])
    counts = (row["good"], row["scrap"]) if "good" in row else None
    return ListRow(
        task,
        Details(*released, row.get("locked", False), row.get("priority_from"), load),
        Progress(row.get("here"), WaitsFor(**waits_for) if waits_for else None, counts),
    )


def _frozen(document: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(it) if isinstance(it, list) else it for name, it in document.items()}
