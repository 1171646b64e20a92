"""All that the planner's page draws, packed tight. It is private to the page, and its times are ticks."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

from replan_adapters.web.replans import Replan
from replan_agent.floor.state import Floor, MachineState
from replan_agent.floor.work.pieces import pieces_of_run
from replan_agent.floor.work.status import state_of
from replan_agent.planning.planner import Planner
from replan_agent.publishing.documents import alert_documents
from replan_agent.publishing.messages import worded
from replan_solver.messages import Text
from replan_solver.plan import Task

WAITING, RUNNING, DONE = range(3)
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
    packer, machines = _Packer(planner, since), []
    done, running = _finished_runs(floor, packer.places, since), planner.tracker.running(ticks)
    for key, machine in floor.machines.items():
        pause()
        tasks = packer.pack(sorted(done.get(key, ()), key=lambda task: task.start), DONE)
        tasks += packer.pack(running.on(key), RUNNING)
        tasks += packer.pack(planner.tracker.queues.get(key, ()), WAITING)
        resolved_machine = resolved_shop.resolved_machines[key]
        windows = {
            name: [window for window in getattr(resolved_machine, name) if window[1] > since and window[0] < until]
            for name in ("breaks", "unavailable")
        }
        machines.append(_machine(floor, machine, ticks) | windows | {"tasks": tasks})
    pause()
    return {
        "origin": floor.origin,
        "tick": timeline.seconds(1),
        "freeze": floor.policy.freeze,
        "plan": Replan(published, published).heading | {"measures": published.measures},
        "replans": [replan.heading for replan in replans],
        "machines": machines,
        "orders": packer.orders(),
        "names": list(packer.names),
        "products": list(floor.products),
        "alerts": alert_documents(alerts),
    }


class _Packer:
    def __init__(self, planner: Planner, since: int) -> None:
        self._planner, orders = planner, planner.floor.orders
        shown = [key for key, order in orders.items() if order.closed_at is None or order.closed_at > since]
        self.places = {key: place for place, key in enumerate(shown)}
        self.names: dict[str | None, int] = defaultdict(count().__next__)
        """Of operations and tool sets."""
        self._ends: dict[str, int] = {}

    def pack(self, tasks: Sequence[Task], status: int) -> list[int]:
        """Ten numbers for each task, in the order in which model.js reads them."""
        orders, steps_of = self._planner.floor.orders, self._planner.resolved_shop.steps
        names, ends, packed = self.names, self._ends, []
        for order, lot, operation, quantity, _, setup_start, start, end, tool_change, _ in tasks:
            if (place := self.places.get(order)) is not None:
                step = steps_of(orders[order]).get(operation)
                tool_set = names[step.tool_set if step else None]
                times = [setup_start, start - setup_start, end - start]
                packed += [place, lot, names[operation], quantity, *times, status, tool_set, int(tool_change)]
                ends[order] = max(end, ends.get(order, end))
        return packed

    def orders(self) -> list[tuple[object, ...]]:
        """Call once all tasks are packed."""
        rows: list[tuple[object, ...]] = []
        for key in self.places:
            order, blocked = self._planner.floor.orders[key], self._planner.published.blocked.get(key)
            spec, state = order.spec, state_of(order, blocked is not None)
            end = self._ends.get(key) if state in ("planned", "running", "done") else None
            rows.append(
                (key, spec.product, spec.quantity, spec.priority, state, order.due, end, blocked and blocked.as_data())
            )
        return rows


def _finished_runs(floor: Floor, shown: Mapping[str, int], since: int) -> dict[str, list[Task]]:
    by_machine: dict[str, list[Task]] = defaultdict(list)
    for key in shown:
        for number, lot in floor.orders[key].lots.items():
            for work in lot.work:
                for run in work.runs:
                    if run.ended is not None and run.ended > since:
                        pieces, times = pieces_of_run(work, run), (run.start, run.start, run.ended)
                        by_machine[run.machine].append(Task(key, number, work.operation, pieces, run.machine, *times))
    return by_machine


def _machine(floor: Floor, machine: MachineState, now: int) -> dict[str, Any]:
    out: tuple[int, int | None] | None = None
    if machine.removed:
        out = (machine.removed_at, None)
    elif machine.down:
        stamp = machine.stamps.get("down")
        out = (floor.timeline().at(stamp.moment) if stamp else now, machine.down_until)
    return {"id": machine.spec.id, "state": machine.state, "out": out, **worded("reason", machine.down_reason)}
