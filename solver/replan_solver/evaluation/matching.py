"""Which job, lot and step each task of a plan stands for."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from replan_solver.evaluation.arrays import FAR, Ints, ints, looked_up, numbers, offsets, picked, transposed, where
from replan_solver.evaluation.step_table import numbered_steps
from replan_solver.plan_table import PlanTable
from replan_solver.problem import Job, LastPieces, Problem, Step


class JobLists(NamedTuple):
    """The fields of `Job` that are read for all jobs."""

    order: list[str]
    steps: list[tuple[Step, ...]]
    quantity: list[int]
    lots: list[tuple[int, ...]]
    lot_multiple: list[int]
    release: list[int]
    due: list[int | None]
    priority: list[int]
    at: list[str | None]
    through: list[tuple[int, ...]]
    not_before: list[tuple[int, ...]]
    needs: list[tuple[tuple[str, ...], ...]]
    last_pieces: list[LastPieces | None]
    locked_starts: list[tuple[int | None, ...]]


class Matching:
    """The tasks that stand for a step of a lot, lot by lot and along the route. Of a repeated task, the first.

    A lot is any that a job may have. A visit is one step of one job, whatever the lot.
    """

    def __init__(self, problem: Problem, plan: PlanTable) -> None:
        fields = dict(zip(Job._fields, transposed(problem.jobs, len(Job._fields)), strict=True))
        self.jobs = jobs = JobLists(*map(fields.__getitem__, JobLists._fields))
        self.table, self.step_of_visit = numbered_steps(list(chain.from_iterable(jobs.steps)))
        self.route_length = ints(map(len, jobs.steps))
        self.first_visit = offsets(self.route_length)
        self.job_of_lot = np.arange(len(jobs.lots)).repeat(ints(map(len, jobs.lots)))
        job_of_lot = self.job_of_lot.tolist()
        self.lots = list(zip(picked(jobs.order, job_of_lot), chain.from_iterable(jobs.lots), strict=True))

        self.lot_of_task = looked_up(numbers(self.lots), plan.names.lots)[plan.lot]
        self.place_of_task = self._places(self.table.number_of(plan.names.operations)[plan.operation])
        """Both are by task of the plan, and -1 where there is no such lot or its route has no such step."""

        known, count = where(self.place_of_task >= 0), len(plan)
        first_cell = offsets(self.route_length[self.job_of_lot])
        cells = np.full(first_cell[-1], count)
        np.minimum.at(cells, first_cell[self.lot_of_task[known]] + self.place_of_task[known], known)
        self.task: Ints = cells[cells < count]
        self.lot, self.place = self.lot_of_task[self.task], self.place_of_task[self.task]
        self.job = self.job_of_lot[self.lot]
        self.visit = self.first_visit[self.job] + self.place

    def by_visit(self, by_job: Sequence[Sequence[int]]) -> Ints:
        """A field that jobs give by step or not at all; 0 where not."""
        column = np.zeros(self.first_visit[-1], np.int64)
        if any(by_job):
            column[(ints(map(len, by_job)) > 0).repeat(self.route_length)] = ints(chain.from_iterable(by_job))
        return column

    def _places(self, operation: Ints) -> Ints:
        """For each task with the number of its operation's name: where that is on its lot's route."""
        job_of_visit, names = np.arange(len(self.route_length)).repeat(self.route_length), len(self.table.names)
        codes = np.append(job_of_visit * names + self.table.operation_names[self.step_of_visit], FAR)
        job = np.append(self.job_of_lot, -1)[self.lot_of_task]
        order, wanted = codes.argsort(kind="stable"), job * names + operation
        visit = order[codes[order].searchsorted(wanted)]
        return np.where(codes[visit] == wanted, visit - self.first_visit[job], -1)
