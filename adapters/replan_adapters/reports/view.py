"""A plan seen by machine and by order, as reports and exports show it. Times are in ticks."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from replan_solver import Shop, Solution
from replan_solver.evaluation.measures import units
from replan_solver.evaluation.setups import setup_between
from replan_solver.plan import Task, queues
from replan_solver.problem import Previous, ResolvedMachine, Step
from replan_solver.shop.plan_document import PlanDocument
from replan_solver.shop.schema import Order
from replan_solver.shop.to_problem import problem_of, timeline_of
from replan_solver.windows import open_time


class MachineUse(NamedTuple):
    machine: str
    tasks: int
    tool_changes: int
    setup: int
    work: int
    idle: int


class OrderResult(NamedTuple):
    order: Order
    lots: list[int]
    due: int | None
    complete: int

    @property
    def late(self) -> int:
        return 0 if self.due is None else max(0, self.complete - self.due)


class PlanView:
    """Works out once what all reports of one plan share."""

    def __init__(self, shop: Shop, solution: Solution) -> None:
        self.shop, self.solution, self.timeline = shop, solution, timeline_of(shop)
        self.tasks = tuple(row.task() for row in PlanDocument.model_validate(solution.document).tasks)
        self.end = max((task.end for task in self.tasks), default=0)
        self.problem = problem_of(shop, self.end)
        self.queues = queues(self.tasks)
        self.steps = {(job.order, step.operation): step for job in self.problem.jobs for step in job.steps}
        self.orders = self._orders()
        self.machines = [self._use(machine) for machine in self.problem.machines]

    def setups(self, machine: ResolvedMachine) -> list[int]:
        """For each task of its queue, with the tool change."""
        setups = []
        before: Step | Previous | None = machine.previous
        for task in self.queues.get(machine.id, []):
            step = self.steps[task.order, task.operation]
            setups.append(setup_between(machine, before, step) + task.tool_change * self.problem.tool_change_time)
            before = step
        return setups

    def _use(self, machine: ResolvedMachine) -> MachineUse:
        queue, setup = self.queues.get(machine.id, []), sum(self.setups(machine))
        work = sum(self.steps[task.order, task.operation].times[machine.id] * task.quantity for task in queue)
        idle = open_time(machine.breaks, queue[0].setup_start, queue[-1].end) - setup - work if queue else 0
        return MachineUse(machine.id, len(queue), sum(task.tool_change for task in queue), setup, work, idle)

    def _orders(self) -> dict[str, OrderResult]:
        tasks: dict[str, list[Task]] = defaultdict(list)
        for task in self.tasks:
            tasks[task.order].append(task)
        return {
            order.id: OrderResult(
                order,
                [size for _, size in sorted({task.lot: task.quantity for task in tasks[order.id]}.items())],
                job.due,
                max((task.end for task in tasks[order.id]), default=0),
            )
            for order, job in zip(self.shop.orders, self.problem.jobs, strict=True)
        }

    def moment(self, ticks: int) -> datetime | None:
        """None in a shop without a `start`."""
        return self.timeline.moment(ticks) if self.shop.start else None

    def when(self, ticks: int) -> str:
        moment, seconds = self.moment(ticks), ":%S" * (self.shop.time_unit == "s")
        return moment.strftime(f"%a %Y-%m-%d %H:%M{seconds}") if moment else f"{units(ticks):,}"
