"""The simulated floor: machines that work down their dispatch lists as early as lots, tools and shifts allow."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

from replan_adapters.simulation.scenario import Scenario
from replan_agent.events.kinds import Entry
from replan_agent.floor.work.pieces import all_lots, waiting_work
from replan_agent.planning.planner import Planner
from replan_solver.plan import Task, TaskKey
from replan_solver.problem import ResolvedMachine, Step
from replan_solver.shop.timeline import to_ticks
from replan_solver.windows import advance, open_time


@dataclass(slots=True)
class _Machine:
    """What is really so, which the agent only knows as far as it is reported."""

    id: str
    down: bool = False
    last: Step | None = None
    tool_set: str | None = None
    set_up_for: TaskKey | None = None
    setup_ends: int = 0
    change_ends: int = 0
    task: Task | None = None
    """The one that runs, with its real times."""


class SimulatedFloor:
    def __init__(self, scenario: Scenario, planner: Planner) -> None:
        self._scenario, self._planner, self._timeline = scenario, planner, planner.floor.timeline()
        self._machines = {key: _Machine(key) for key in planner.floor.machines}
        self._incidents = scenario.incidents[::-1]
        self._wake_ups: list[int] = []
        self._scrapped: set[tuple[str, str]] = set()
        self._numbers = count(1)
        self.now = 0
        self.setup_time = 0

    @property
    def posix(self) -> float:
        return self._planner.floor.origin + self._timeline.seconds(self.now)

    def run(self, replan: Callable[[float], None]) -> None:
        """Until nothing more can happen. `replan` is called with the time whenever something has."""
        while True:
            self._finish_tasks()
            self._suffer_incidents()
            replan(self.posix)
            self._work()
            while self._wake_ups and self._wake_ups[0] <= self.now:
                heapq.heappop(self._wake_ups)
            if any(machine.task and machine.task.end <= self.now for machine in self._machines.values()):
                continue
            coming = [*self._wake_ups[:1], *(incident.at for incident in self._incidents[-1:])]
            if not coming:
                return
            self.now = min(coming)

    def _send(self, event: dict[str, Any]) -> None:
        entry = Entry({"id": f"sim-{next(self._numbers)}", **event}, self.posix)
        self._planner.apply(entry)
        assert entry.status == "applied", entry.reason

    def _report(self, what: str, task: Task, **counts: int) -> None:
        names = {"order": task.order, "lot": task.lot, "operation": task.operation, "machine": task.machine}
        self._send({"type": f"task.{what}", **names, **counts})

    def _finish_tasks(self) -> None:
        for machine in self._machines.values():
            if (task := machine.task) and task.end <= self.now:
                machine.task, scrap, operation = None, 0, (task.order, task.operation)
                if operation not in self._scrapped and self._scenario.has_scrap(*operation):
                    self._scrapped.add(operation)
                    scrap = max(1, task.quantity // 10)
                self._report("finished", task, good=task.quantity - scrap, scrap=scrap)

    def _suffer_incidents(self) -> None:
        while self._incidents and self._incidents[-1].at <= self.now:
            event = self._incidents.pop().event
            if machine := self._machines.get(event.get("machine", "")):
                machine.down, machine.set_up_for = event["type"] == "machine.down", None
                if task := machine.task:
                    breaks, machine.task = self._resolved_machine(machine).breaks, None
                    done = open_time(breaks, task.start, self.now) / max(1, open_time(breaks, task.start, task.end))
                    self._report("progress", task, good=int(done * task.quantity))
            self._send(event)

    def _work(self) -> None:
        queues = self._planner.tracker.queues
        free = [(queues[key][0], it) for key, it in self._machines.items() if not it.task and queues.get(key)]
        # Where two want one tool set or changer, the plan says who is first.
        for task, machine in sorted(free, key=lambda pair: pair[0].setup_start):
            if not machine.down:
                self._attend(machine, task)

    def _attend(self, machine: _Machine, task: Task) -> None:
        step, resolved_machine = self._step(task), self._resolved_machine(machine)
        arrival = self._arrival(task, step)
        if arrival is None:
            return
        if machine.set_up_for != task.key and not self._begin_setup(machine, task, step, arrival):
            return
        work = step.times[machine.id] * task.quantity
        start = self._clear_of_windows(resolved_machine, max(self.now, machine.setup_ends, arrival), work)
        if start > self.now:
            self._wake_at(start)
            return
        end = advance(resolved_machine.breaks, self.now, round(work * self._scenario.pace(task.order, task.operation)))
        machine.task, machine.last, machine.set_up_for = task._replace(start=self.now, end=end), step, None
        self._report("started", task)
        self._wake_at(end)

    def _begin_setup(self, machine: _Machine, task: Task, step: Step, arrival: int) -> bool:
        shop, resolved_machine = self._planner.floor.shop, self._resolved_machine(machine)
        changes = step.tool_set is not None and step.tool_set != machine.tool_set
        # A tool set is not taken from others ahead of time.
        earliest = arrival if shop.setup_needs_part else min(arrival, task.setup_start) if changes else self.now
        if earliest > self.now:
            self._wake_at(earliest)
            return False
        if changes and not self._fetch_tool_set(machine, step):
            return False
        change = to_ticks(shop.tool_change.time) if changes else 0
        setup, last = change, machine.last
        if not (last and (last.product, last.operation) == (step.product, step.operation)):
            setup += step.setups.get(machine.id, 0)
        if last:
            setup += resolved_machine.changeovers.get(last.family, {}).get(step.family, 0)
        # A setup that a new list cut short is lost.
        self.setup_time += setup - open_time(resolved_machine.breaks, self.now, max(self.now, machine.setup_ends))
        machine.tool_set, machine.set_up_for = step.tool_set, task.key
        machine.change_ends, machine.setup_ends = (
            advance(resolved_machine.breaks, self.now, it) for it in (change, setup)
        )
        self._wake_at(machine.change_ends)
        return True

    def _fetch_tool_set(self, machine: _Machine, step: Step) -> bool:
        floor, others = self._planner.floor, [it for it in self._machines.values() if it is not machine]
        changers = floor.shop.tool_change.changers
        if changers and sum(other.change_ends > self.now for other in others) >= changers:
            return False
        holders = [other for other in others if other.tool_set == step.tool_set]
        if len(holders) < floor.tools[step.tool_set or ""].copies:
            return True
        giver = next((other for other in holders if not self._needs_its_tool_set(other)), None)
        if giver:
            giver.tool_set = giver.set_up_for = None
        return giver is not None

    def _needs_its_tool_set(self, machine: _Machine) -> bool:
        queue = self._planner.tracker.queues.get(machine.id)
        if machine.task or machine.down or not queue or machine.set_up_for != queue[0].key:
            return machine.task is not None
        return self._arrival(queue[0], self._step(queue[0])) is not None

    def _arrival(self, task: Task, step: Step) -> int | None:
        """When the lot is here; None until the operation before has begun."""
        floor = self._planner.floor
        order = floor.orders[task.order]
        lot = all_lots(order, floor.policy.make_up)[task.lot]
        if waiting_work(lot)[0].operation != task.operation:
            return None
        run = next((work.runs[-1] for work in reversed(lot.work) if work.runs), None)
        if run is None:
            return order.release
        before = self._machines[run.machine].task if run.end is None else run
        return max(0, (before and before.end) or 0) + (step.transfer if run.machine != task.machine else 0)

    def _clear_of_windows(self, resolved_machine: ResolvedMachine, start: int, work: int) -> int:
        """The first open moment from `start` at which the work is not expected to run into an unavailable window."""
        start = advance(resolved_machine.breaks, start, 1) - 1
        for begin, end in resolved_machine.unavailable:
            if start < end and advance(resolved_machine.breaks, start, work) > begin:
                start = advance(resolved_machine.breaks, end, 1) - 1
        return start

    def _wake_at(self, tick: int) -> None:
        if tick > self.now and tick not in self._wake_ups:
            heapq.heappush(self._wake_ups, tick)

    def _step(self, task: Task) -> Step:
        return self._planner.resolved_shop.steps(self._planner.floor.orders[task.order])[task.operation]

    def _resolved_machine(self, machine: _Machine) -> ResolvedMachine:
        return self._planner.resolved_shop.resolved_machines[machine.id]
