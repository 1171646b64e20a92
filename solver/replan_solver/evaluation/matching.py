"""Which job, lot and step each task of a plan stands for."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from replan_solver.evaluation.arrays import Ints, ints, numbers, offsets, picked, transposed, where
from replan_solver.evaluation.plan_columns import PlanColumns
from replan_solver.evaluation.step_table import numbered_steps
from replan_solver.problem import Job, LastPieces, Problem, Step

_NO_ROUTE: dict[str, int] = {}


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

    def __init__(self, problem: Problem, plan: PlanColumns) -> None:
        fields = dict(zip(Job._fields, transposed(problem.jobs, len(Job._fields)), strict=True))
        self.jobs = jobs = JobLists(*map(fields.__getitem__, JobLists._fields))
        self.table, self.step_of_visit = numbered_steps(list(chain.from_iterable(jobs.steps)))
        self.route_length = ints(map(len, jobs.steps))
        self.first_visit = offsets(self.route_length)
        self.job_of_lot = np.arange(len(jobs.lots)).repeat(ints(map(len, jobs.lots)))
        job_of_lot = self.job_of_lot.tolist()
        self.lots = list(zip(picked(jobs.order, job_of_lot), chain.from_iterable(jobs.lots), strict=True))

        lot_of_task = list(map(numbers(self.lots).get, zip(plan.order, plan.lot, strict=True), repeat(-1)))
        by_job = list(map(_places, jobs.steps))
        by_lot = [*picked(by_job, job_of_lot), _NO_ROUTE]
        self.lot_of_task = ints(lot_of_task)
        self.place_of_task = ints(map(dict.get, picked(by_lot, lot_of_task), plan.operation, repeat(-1)))
        """Both are by task of the plan, and -1 where there is no such lot or its route has no such step."""

        known, count = where(self.place_of_task >= 0), len(plan.tasks)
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


@lru_cache(4096)
def _places(route: tuple[Step, ...]) -> dict[str, int]:
    return numbers(step.operation for step in route)
