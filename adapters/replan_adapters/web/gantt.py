"""All that the planner's page draws, packed tight. It is private to the page, and its times are ticks."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

from replan_adapters.web.replans import Replan
from replan_agent.floor.needs import needs_of
from replan_agent.floor.state import Floor, MachineState
from replan_agent.floor.work.pieces import pieces_of_run
from replan_agent.floor.work.status import state_of
from replan_agent.planning.planner import Planner
from replan_agent.publishing.documents import alert_documents
from replan_agent.publishing.messages import worded
from replan_solver.messages import Text
from replan_solver.plan import Attendance, Task
from replan_solver.problem import AMOUNT, Window
from replan_solver.shop.timeline import to_ticks

WAITING, RUNNING, DONE = range(3)
FREE, ON_MACHINE, AT_START = range(3)
"""How a task is locked."""
_LOOK_BACK = 86400.0
"""Seconds for which finished work stays on the board."""
_LOOK_AHEAD = 7 * 86400.0
"""Closed time is drawn this far past the plan's end."""


def gantt_document(
    planner: Planner,
    alerts: Mapping[tuple[str, str], Text],
    replans: Sequence[Replan],
    now: float,
    pause: Callable[[], None],
) -> dict[str, Any]:
    floor, published, resolved_shop = planner.floor, planner.published, planner.resolved_shop
    timeline, ticks = floor.timeline(), planner.ticks(now)
    resolved_shop.bring_up_to(ticks)
    since = ticks - timeline.span(_LOOK_BACK)
    until = max(ticks, int(published.measures.get("makespan", 0))) + timeline.span(_LOOK_AHEAD)
    packer, machines, operators = _Packer(planner, since), [], []
    done, running = packer.finished_runs(since), planner.tracker.running(ticks)

    def shown(windows: Sequence[Window]) -> list[Window]:
        return [window for window in windows if window[1] > since and window[0] < until]

    for key, machine in floor.machines.items():
        pause()
        tasks = packer.pack(sorted(done.get(key, ()), key=lambda task: task.start), DONE)
        tasks += packer.pack(running.on(key), RUNNING)
        tasks += packer.pack(planner.tracker.queues.get(key, ()), WAITING)
        hours = resolved_shop.resolved_machines[key]
        windows = {"breaks": shown(hours.breaks), "unavailable": shown(hours.unavailable)}
        machines.append(_machine(floor, machine, ticks) | windows | {"tasks": tasks})
    for key, operator in floor.operators.items():
        operators.append(
            {
                "id": key,
                "skills": operator.spec.skills,
                "breaks": shown(resolved_shop.resolved_operators[key].breaks),
                "absences": [it for it in operator.absences if it.until is None or it.until > since],
                "attendance": packer.attendance.get(key, ()),
            }
        )
    pause()
    return {
        "origin": floor.origin,
        "tick": timeline.seconds(1),
        "freeze": floor.policy.freeze,
        "plan": Replan(published, published).heading | {"measures": published.measures},
        "change_time": to_ticks(floor.shop.tool_change.time),
        "triggered": next((it.after.version for it in replans if it.answers_trigger), 0),
        "replans": [replan.heading for replan in replans],
        "machines": machines,
        "operators": operators,
        "materials": packer.materials(),
        "orders": packer.orders(),
        "locks": [(key, *lock[:4]) for key, locks in floor.locks.items() for lock in locks],
        "names": list(packer.names),
        "products": list(floor.products),
        "calendars": list(floor.calendars),
        "alerts": alert_documents(alerts),
    }


class _Packer:
    def __init__(self, planner: Planner, since: int) -> None:
        self._planner, orders = planner, planner.floor.orders
        shown = [key for key, order in orders.items() if order.closed_at is None or order.closed_at > since]
        self.places = {key: place for place, key in enumerate(shown)}
        self.names: dict[str | None, int] = defaultdict(count().__next__)
        """Of operations, tool sets and recipes."""
        self.attendance: dict[str, list[int]] = defaultdict(list)
        """By operator, four numbers for each stretch: the task's turn in packing, 1 for a setup, from and to."""
        self._turns = count()
        self._ends: dict[str, int] = {}
        self._needed: Counter[str] = Counter()
        self._scrap: dict[Task, int] = {}

    def finished_runs(self, since: int) -> dict[str, list[Task]]:
        """By machine."""
        by_machine: dict[str, list[Task]] = defaultdict(list)
        for key in self.places:
            for number, lot in self._planner.floor.orders[key].lots.items():
                for work, run in ((it, run) for it in lot.work for run in it.runs):
                    if run.ended is not None and run.ended > since:
                        who = (Attendance(run.operator, "work", run.start, run.ended),) if run.operator else ()
                        pieces, times = pieces_of_run(work, run), (run.start, run.start, run.ended)
                        task = Task(key, number, work.operation, pieces, run.machine, *times, attendance=who)
                        by_machine[run.machine].append(task)
                        self._scrap[task] = run.scrap
        return by_machine

    def pack(self, tasks: Sequence[Task], status: int) -> list[int]:
        """Fourteen numbers for each task, in the order in which model.js reads them."""
        floor, steps_of = self._planner.floor, self._planner.resolved_shop.steps
        names, ends, packed = self.names, self._ends, []
        for task in tasks:
            order, lot, operation, quantity, _, setup_start, start, end, tool_change, attendance = task
            if (place := self.places.get(order)) is None:
                continue
            step, turn = steps_of(floor.orders[order]).get(operation), next(self._turns)
            tool_set, recipe, wait = (step.tool_set, step.recipe, step.wait) if step else (None, None, 0)
            packed += [place, lot, names[operation], quantity, setup_start, start - setup_start, end - start, status]
            packed += [names[tool_set], int(tool_change), names[recipe], wait, *self._lock_and_scrap(task, status)]
            ends[order] = max(end + wait, ends.get(order, end))
            for operator, phase, since, until in attendance:
                self.attendance[operator] += [turn, int(phase == "setup"), since, until]
            if step and step.consumes and status == WAITING:
                self._needed.update({material: amount * quantity for material, amount in step.consumes.items()})
        return packed

    def _lock_and_scrap(self, task: Task, status: int) -> tuple[int, int]:
        floor = self._planner.floor
        if status == WAITING:
            lock = floor.lock_of(task.key) if floor.locks else None
            return FREE if lock is None else ON_MACHINE if lock.start is None else AT_START, 0
        if status == RUNNING and (work := floor.work_at(task.key)) and work.runs:
            return FREE, work.runs[-1].scrap
        return FREE, self._scrap.get(task, 0)

    def orders(self) -> list[tuple[object, ...]]:
        """Call once all tasks are packed, as `materials`."""
        rows: list[tuple[object, ...]] = []
        for key in self.places:
            order, blocked = self._planner.floor.orders[key], self._planner.published.blocked.get(key)
            spec, state = order.spec, state_of(order, blocked is not None)
            end = self._ends.get(key) if state in ("planned", "running", "done") else None
            facts = (key, spec.product, spec.quantity, spec.priority, state, order.due, end)
            scrap = sum(work.scrap for lot in order.lots.values() for work in lot.work)
            rows.append((*facts, blocked and blocked.as_data(), scrap, needs_of(order) or None))
        return rows

    def materials(self) -> list[dict[str, Any]]:
        return [
            {
                "id": key,
                "stock": material.stock / AMOUNT,
                "needed": self._needed[key] / AMOUNT,
                "receipts": [
                    {"id": it.id, "time": it.time, "quantity": it.amount / AMOUNT, "overdue": it.overdue}
                    for it in material.receipts
                ],
            }
            for key, material in self._planner.floor.materials.items()
        ]


def _machine(floor: Floor, machine: MachineState, now: int) -> dict[str, Any]:
    out: tuple[int, int | None] | None = None
    if machine.removed:
        out = (machine.removed_at, None)
    elif machine.down:
        stamp = machine.stamps.get("down")
        out = (floor.timeline().at(stamp.moment) if stamp else now, machine.down_until)
    kind = machine.spec.model_dump(include={"id", "groups", "batch_size", "unlimited"})
    return {**kind, "state": machine.state, "out": out, **worded("reason", machine.down_reason)}
