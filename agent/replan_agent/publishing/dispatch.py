"""What the lists of machines and of operators hold."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby, islice
from operator import attrgetter
from typing import Any, NamedTuple

from replan_agent.planning.planner import Planner
from replan_agent.publishing.arrivals import Arrivals
from replan_agent.publishing.known_rows import KnownRows, RowFacts
from replan_agent.publishing.rows import Details, ListRow, Load, Progress, row_document, row_from_document
from replan_solver.plan import Task
from replan_solver.shop.schema import RANK
from replan_solver.shop.timeline import Timeline

__all__ = ["DispatchList", "ListMaker", "attended_tasks", "list_from_document", "list_of", "row_document"]

_PRIORITIES = {rank: name for name, rank in RANK.items()}
_NEAR = 10
"""The waiting tasks for which a list says where the lot is. Further down, that would resend it for nobody."""
_NAMED_IN_LOAD = 20


class DispatchList(NamedTuple):
    """What one machine or operator is told. Times are ticks."""

    state: str
    rows: tuple[ListRow, ...]
    until: int | None = None
    """The end of an operator's absence."""


def list_of(planner: Planner, machine_id: str, now: int, length: int | None) -> DispatchList:
    """The machine's running and next tasks; all of them with no `length`."""
    return ListMaker(planner, now, length, Arrivals()).for_machine(machine_id)


def list_from_document(document: dict[str, Any], timeline: Timeline) -> DispatchList:
    def ticks(text: str) -> int:
        return timeline.point(datetime.fromisoformat(text))

    rows = tuple(row_from_document(row, ticks) for row in document["tasks"])
    return DispatchList(document["state"], rows, ticks(document["until"]) if document.get("until") else None)


def attended_tasks(plan: Iterable[Task]) -> dict[str, list[Task]]:
    """Each operator's tasks, in the order in which the operator comes to them."""
    found: dict[str, list[tuple[int, int, Task]]] = {}
    for task in plan:
        if task.attendance:
            for operator, first in {it.operator: it for it in reversed(task.attendance)}.items():
                found.setdefault(operator, []).append((first.since, first.until, task))
    return {operator: [task for *_, task in sorted(tasks)] for operator, tasks in found.items()}


class ListMaker:
    """Makes lists for one moment."""

    def __init__(
        self, planner: Planner, now: int, length: int | None, arrivals: Arrivals, known: KnownRows | None = None
    ) -> None:
        self._planner, self._floor, self._now, self._length = planner, planner.floor, now, length
        self._arrivals, self._running = arrivals, planner.tracker.running(now)
        self._known = known or KnownRows()
        self._known.bring_up_to(self._floor)
        self.depends_on: set[str] = set()
        """The orders and materials of which news can change the last list that was made."""
        self.changes_at: int | None = None
        """When the passing of time changes that list."""

    def for_machine(self, machine_id: str) -> DispatchList:
        machine, length = self._floor.machines[machine_id], self._length
        running, waiting = self._running.on(machine_id), self._planner.tracker.queues.get(machine_id, [])
        if self._planner.pending_repair.count:
            waiting = [task for task in waiting if self._still_waits(task)]
        self.depends_on, self.changes_at = set(), None
        if machine.spec.batch_size:
            return DispatchList(machine.state, tuple(self._rows_of_oven(running, waiting, machine.spec.batch_size)))
        if length is not None and not machine.spec.unlimited:
            length = max(0, length - len(running))
        return DispatchList(machine.state, self._rows(running, waiting[:length]))

    def for_operator(self, operator_id: str, running: Sequence[Task], planned: Sequence[Task]) -> DispatchList:
        """`running` and `planned` are this operator's, from `attended_tasks`."""

        def own(task: Task) -> Task:
            return task._replace(attendance=tuple(it for it in task.attendance if it.operator == operator_id))

        operator, tracker = self._floor.operators[operator_id], self._planner.tracker
        waiting = islice((task for task in planned if tracker.planned(task.key)), self._length)
        self.depends_on = set()
        edges = [edge for it in operator.absences for edge in it[:2] if edge is not None and edge > self._now]
        self.changes_at = min(edges, default=None)
        rows, absence = self._rows(map(own, running), [*map(own, waiting)]), operator.absence_at(self._now)
        return DispatchList("absent", rows, absence.until) if absence else DispatchList("present", rows)

    def _rows(self, running: Iterable[Task], waiting: Sequence[Task]) -> tuple[ListRow, ...]:
        rows, known = [self._running_row(task) for task in running], self._known.facts
        for place, task in enumerate(waiting):
            details, near, far = known.get(task[:3]) or self._facts(task)
            rows.append(ListRow(task, details, near if place < _NEAR else far))
        self.depends_on.update([task.order for task in waiting])
        return tuple(rows)

    def _rows_of_oven(self, running: list[Task], waiting: list[Task], batch_size: int) -> Iterator[ListRow]:
        """A load is never cut short, or the operator would leave its other lots outside."""
        loads = [list(tasks) for _, tasks in groupby(waiting, attrgetter("start", "end"))]
        if running:
            loads.insert(0, running + (loads.pop(0) if loads and self._goes_in_with(loads[0][0], running) else []))
        shown: list[tuple[Task, Load]] = []
        for number, tasks in enumerate(loads, 1):
            if self._length is not None and len(shown) >= len(running) + self._length:
                break
            orders = tuple(dict.fromkeys(task.order for task in tasks))[:_NAMED_IN_LOAD]
            load = Load(number, len(tasks), sum(task.quantity for task in tasks), batch_size, orders)
            shown += [(task, load) for task in tasks]
        rows = self._rows(running, [task for task, _ in shown[len(running) :]])
        for (task, details, progress), (_, load) in zip(rows, shown, strict=True):
            yield ListRow(task, details._replace(load=load), progress)

    def _goes_in_with(self, task: Task, running: list[Task]) -> bool:
        """The lots of one load are reported one by one."""
        if task.start >= max(it.end for it in running):
            return False
        keys, planned = {it.key for it in running}, self._planner.published.waiting
        return any(it.start == task.start and it.machine == task.machine and it.key in keys for it in planned)

    def _running_row(self, task: Task) -> ListRow:
        self.depends_on.add(task.order)
        return ListRow(task, self._details(task, "running"), Progress(True, None, self._counts(task)))

    def _facts(self, task: Task) -> RowFacts:
        order = self._floor.orders[task.order]
        step, counts = self._planner.resolved_shop.steps(order)[task.operation], self._counts(task)
        waits_for = self._arrivals.waits_for(self._planner, order, task, step, self._now)
        near, far = Progress(not waits_for, waits_for, counts), Progress(not waits_for, None, counts)
        facts, until = RowFacts(self._details(task, "waiting"), near, far), waits_for.until if waits_for else None
        self.depends_on.update(step.consumes, (waits_for and waits_for.orders) or ())
        if until is not None:
            self.changes_at = until if self.changes_at is None else min(until, self.changes_at)
        elif not (step.consumes or order.spec.needs or self._planner.pending_repair.count):
            self._known.add(task.key, facts)
        return facts

    def _details(self, task: Task, status: str) -> Details:
        order, urgency = self._floor.orders[task.order], self._known.urgencies.get(task.order)
        priority, source = (_PRIORITIES[urgency.priority], urgency.source) if urgency else (order.spec.priority, None)
        tool_set = self._planner.resolved_shop.steps(order)[task.operation].tool_set
        locked = self._floor.lock_of(task.key) is not None
        return Details(status, order.spec.product, priority, order.due, tool_set, locked, source)

    def _counts(self, task: Task) -> tuple[int, int] | None:
        work = self._floor.work_at(task.key)
        return (work.good, work.scrap) if work and work.runs else None

    def _still_waits(self, task: Task) -> bool:
        order = self._floor.orders.get(task.order)
        is_open = order is not None and not (order.paused or order.cancelled or order.closed_at is not None)
        return order is not None and is_open and task.operation in self._planner.resolved_shop.steps(order)
