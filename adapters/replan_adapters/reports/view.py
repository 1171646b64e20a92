"""A plan seen by machine, by operator and by order, as reports and exports show it. Times are in ticks."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from replan_solver import Shop, Solution
from replan_solver.evaluation.measures import units
from replan_solver.plan import Attendance, Task, queues
from replan_solver.problem import ResolvedMachine, ResolvedOperator, Step
from replan_solver.shop.plan_document import PlanDocument
from replan_solver.shop.schema import Order
from replan_solver.shop.timeline import to_ticks
from replan_solver.shop.to_problem import problem_of, timeline_of
from replan_solver.windows import open_time


class Turn(NamedTuple):
    """A task, or the tasks of an oven's load."""

    tasks: list[Task]
    setup: int
    """With the tool change."""
    work: int

    @property
    def pieces(self) -> int:
        return sum(task.quantity for task in self.tasks)


class MachineUse(NamedTuple):
    """An unlimited machine has no work or idle time, as in the measures."""

    machine: ResolvedMachine
    turns: list[Turn]
    tasks: int
    tool_changes: int
    setup: int
    work: int
    idle: int


class OperatorUse(NamedTuple):
    operator: ResolvedOperator
    stretches: list[tuple[Attendance, Task]]
    """In the order of time."""

    def time(self, *phases: str) -> int:
        return sum(it.until - it.since for it, _ in self.stretches if it.phase in phases)

    @property
    def idle(self) -> int:
        """Open time between the first stretch and the last that is neither setup nor work."""
        if not self.stretches:
            return 0
        present = open_time(self.operator.breaks, self.stretches[0][0].since, self.stretches[-1][0].until)
        return present - self.time("setup", "work")


class OrderResult(NamedTuple):
    order: Order
    lots: list[int]
    due: int | None
    complete: int
    """With the last operation's wait."""
    weight: float
    needs: list[str]

    @property
    def late(self) -> int:
        return 0 if self.due is None else max(0, self.complete - self.due)


class PlanView:
    """Works out once what all reports of one plan share."""

    def __init__(self, shop: Shop, solution: Solution) -> None:
        self.shop, self.solution, self.timeline = shop, solution, timeline_of(shop)
        self.tasks = tuple(row.task() for row in PlanDocument.model_validate(solution.document).tasks)
        self.end = to_ticks(solution.measures["makespan"])
        self.problem = problem_of(shop, self.end)
        self.queues = queues(self.tasks)
        self.steps = {(job.order, step.operation): step for job in self.problem.jobs for step in job.steps}
        self.orders = self._orders()
        self.machines = [self._use(machine) for machine in self.problem.machines]
        self.operators = self._operators()
        self.ovens = [use for use in self.machines if use.machine.batch_size]
        self.has_weights = any(order.weight is not None for order in shop.orders)
        self.has_needs = any(order.needs for order in shop.orders)

    def step(self, task: Task) -> Step:
        return self.steps[task.order, task.operation]

    def _turns(self, machine: ResolvedMachine) -> Iterator[Turn]:
        queue, before = self.queues.get(machine.id, []), None
        loads = [list(it) for _, it in groupby(queue, lambda task: task.start if machine.batch_size else task.key)]
        family = machine.previous.family if machine.previous else ""
        for load in loads:
            step = self.step(load[0])
            is_waived = before == (step.product, step.operation) and not machine.batch_size
            setup = 0 if is_waived else max(self.step(task).setups.get(machine.id, 0) for task in load)
            if not machine.unlimited:
                setup += machine.changeovers.get(family, {}).get(step.family_on(machine), 0)
                before, family = (step.product, step.operation), step.family_on(machine)
            work = max(self.step(task).work_on(machine, task.quantity) for task in load)
            yield Turn(load, setup + load[0].tool_change * self.problem.tool_change_time, work)

    def _use(self, machine: ResolvedMachine) -> MachineUse:
        queue, turns = self.queues.get(machine.id, []), list(self._turns(machine))
        setup, work, idle = sum(turn.setup for turn in turns), 0, 0
        if queue and not machine.unlimited:
            work = sum(turn.work for turn in turns)
            idle = open_time(machine.breaks, queue[0].setup_start, queue[-1].end) - setup - work
        return MachineUse(machine, turns, len(queue), sum(task.tool_change for task in queue), setup, work, idle)

    def _operators(self) -> list[OperatorUse]:
        uses = {operator.id: OperatorUse(operator, []) for operator in self.problem.operators}
        stretches = ((stretch, task) for task in self.tasks for stretch in task.attendance)
        for stretch, task in sorted(stretches, key=lambda it: it[0].since):
            uses[stretch.operator].stretches.append((stretch, task))
        return list(uses.values())

    def _orders(self) -> dict[str, OrderResult]:
        tasks: dict[str, list[Task]] = defaultdict(list)
        for task in self.tasks:
            tasks[task.order].append(task)
        return {
            order.id: OrderResult(
                order,
                [size for _, size in sorted({task.lot: task.quantity for task in tasks[order.id]}.items())],
                job.due,
                max((task.end + self.step(task).wait for task in tasks[order.id]), default=0),
                job.tardiness_weight,
                list(dict.fromkeys(name for names in job.needs for name in names)),
            )
            for order, job in zip(self.shop.orders, self.problem.jobs, strict=True)
        }

    def moment(self, ticks: int) -> datetime | None:
        """None in a shop without a `start`."""
        return self.timeline.moment(ticks) if self.shop.start else None

    def when(self, ticks: int) -> str:
        moment, seconds = self.moment(ticks), ":%S" * (self.shop.time_unit == "s")
        return moment.strftime(f"%a %Y-%m-%d %H:%M{seconds}") if moment else f"{units(ticks):,}"


def attended_by(task: Task, phase: str) -> str:
    return ", ".join(dict.fromkeys(it.operator for it in task.attendance if it.phase == phase))
