"""A plan beside its problem, as the columns that the validator and the measures read."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from replan_solver.evaluation.arrays import (
    FAR,
    Flags,
    Ints,
    begins_run,
    cached_by_identity,
    ints,
    looked_up,
    numbered,
    numbers,
    picked,
    where,
)
from replan_solver.evaluation.closed_time import closed_time
from replan_solver.evaluation.matching import Matching
from replan_solver.evaluation.setups import setup_times
from replan_solver.plan import Plan, Task
from replan_solver.plan_table import PlanTable, table_of
from replan_solver.problem import Problem, Step


class Completions(NamedTuple):
    """A row for each order that has tasks."""

    order: Sequence[str]
    job: Ints
    """Any of its jobs."""
    time: Ints

    def by_order(self) -> dict[str, int]:
        return dict(zip(self.order, self.time.tolist(), strict=True))


class Columns:
    """A row for each task that is a step of a lot and on a machine that may run it: by machine, in the order of time.

    A load is the tasks that start together in an oven, and any other task by itself.
    """

    def __init__(self, problem: Problem, plan: PlanTable) -> None:
        self.problem, self.plan = problem, plan
        self.matching = Matching(problem, self.plan)
        self.machine_numbers = numbers([machine.id for machine in problem.machines])
        self._choose_rows()
        self.quantity, self.setup_start, self.start, self.end = plan.columns[3:7].take(self.task, axis=1)
        machines = problem.machines
        self.breaks = closed_time(*[machine.breaks for machine in machines])
        self.batch_size = ints([machine.batch_size for machine in machines])[self.machine]
        self.oven: Flags = self.batch_size > 0
        self.unlimited: Flags = np.array([machine.unlimited for machine in machines], bool)[self.machine]
        self.begins_queue = begins_run(self.machine)
        self.begins_load: Flags = self.begins_queue | ~self.oven | begins_run(self.start)
        self.loads = where(self.begins_load)
        """The first row of each."""
        self.load: Ints = self.begins_load.cumsum() - 1

        self.steps = self.matching.table.columns(self.step)
        self.work = self.time_per_lot + self.time_per_piece * self.quantity
        if self.oven.any():
            refills = np.where(self.oven, (self.quantity - 1) // np.maximum(self.batch_size, 1), 0)
            self.work = self.longest_in_load(self.work + self.time_per_lot * refills)
        self.unattended_setup, self.setup = setup_times(self)
        """Like `work`, those of the row's load. The first is the part of the second that comes before any operator."""

    def _choose_rows(self) -> None:
        plan, matching = self.plan, self.matching
        machine = looked_up(self.machine_numbers, plan.names.machines)[plan.machine]
        match = np.full(len(plan), -1)
        match[matching.task] = np.arange(len(matching.task))
        self.task = plan.queued[match[plan.queued] >= 0]
        self.step = matching.step_of_visit[matching.visit[match[self.task]]]
        times = matching.table.times(self.step, matching.table.number_of(plan.names.machines)[plan.machine[self.task]])
        placed = (times[0] >= 0) & (machine[self.task] >= 0)
        self.misplaced = self.task[~placed]
        if len(self.misplaced):
            self.task, self.step, times = self.task[placed], self.step[placed], times[:, placed]
        self.time_per_piece, self.time_per_lot, self.own_setup = times
        self.machine, match = machine[self.task], match[self.task]
        self.job, self.visit = matching.job[match], matching.visit[match]

        row = np.full(len(matching.task), -1)
        row[match] = np.arange(len(match))
        along_routes = row[row >= 0]
        self.before = np.full(len(match), -1)
        """The row of the lot's previous task, or -1."""
        follows = where(~begins_run(matching.lot[row >= 0]))
        self.before[along_routes[follows]] = along_routes[follows - 1]

    @cached_property
    def completions(self) -> Completions:
        orders, order_of_job = numbered(self.matching.jobs.order)
        is_last = np.ones(len(self.task), bool)
        is_last[self.before[self.before >= 0]] = False
        last = where(is_last)
        time, job = np.full(len(orders), -FAR), np.zeros(len(orders), np.int64)
        np.maximum.at(time, order_of_job[self.job[last]], self.end[last] + self.steps.wait[last])
        job[order_of_job] = np.arange(len(order_of_job))
        planned = where(time > -FAR)
        return Completions(picked(orders, planned.tolist()), job[planned], time[planned])

    def task_at(self, row: int) -> Task:
        return self.plan[int(self.task[row])]

    def step_at(self, row: int) -> Step:
        return self.matching.table.steps[int(self.step[row])]

    def longest_in_load(self, times: Ints) -> Ints:
        if len(self.loads) < len(times):
            times = np.maximum.reduceat(times, self.loads)[self.load]
        return times


@cached_by_identity(2)
def _columns(problem: Problem, plan: PlanTable) -> Columns:
    return Columns(problem, plan)


def columns_of(problem: Problem, plan: Plan) -> Columns:
    """The last few are kept, since a plan that has been validated is measured next."""
    return _columns(problem, table_of(plan))
