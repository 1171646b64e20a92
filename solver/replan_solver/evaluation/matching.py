"""Which job, lot and step each task of a plan stands for."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import chain, compress

import numpy as np

from replan_solver.evaluation.arrays import Ints, ints, looked_up, numbered, numbers, offsets, where
from replan_solver.evaluation.plan_columns import PlanColumns
from replan_solver.problem import Job, Problem, Step

_NO_ROUTE: dict[str, int] = {}


class Matching:
    """The tasks that stand for a step of a lot, lot by lot and along the route. Of a repeated task, the first.

    A lot is any that a job may have. A visit is one step of one job, whatever the lot.
    """

    def __init__(self, problem: Problem, plan: PlanColumns) -> None:
        self.jobs = jobs = problem.jobs
        routes = [job.steps for job in jobs]
        self.steps, self.step_of_visit = numbered(list(chain.from_iterable(routes)))
        self.route_length = ints(map(len, routes))
        self.first_visit = offsets(self.route_length)
        self.lots = [(job.order, lot) for job in jobs for lot in job.lots]
        self.job_of_lot = np.arange(len(jobs)).repeat(ints([len(job.lots) for job in jobs]))

        self.lot_of_task = looked_up(numbers(self.lots), zip(plan.order, plan.lot, strict=True))
        places = np.array([*map(_places, routes), _NO_ROUTE], object)[np.append(self.job_of_lot, -1)[self.lot_of_task]]
        self.place_of_task = ints([it.get(name, -1) for it, name in zip(places.tolist(), plan.operation, strict=True)])
        """Both are by task of the plan, and -1 where there is no such lot or its route has no such step."""

        known, count = where(self.place_of_task >= 0), len(plan.tasks)
        first_cell = offsets(self.route_length[self.job_of_lot])
        cells = np.full(first_cell[-1], count)
        np.minimum.at(cells, first_cell[self.lot_of_task[known]] + self.place_of_task[known], known)
        self.task: Ints = cells[cells < count]
        self.lot, self.place = self.lot_of_task[self.task], self.place_of_task[self.task]
        self.job = self.job_of_lot[self.lot]
        self.visit = self.first_visit[self.job] + self.place

    def by_visit(self, field: Callable[[Job], Sequence[int]]) -> Ints:
        """A field that jobs give by step or not at all; 0 where not."""
        given = list(map(field, self.jobs))
        column = np.zeros(self.first_visit[-1], np.int64)
        if any(given):
            has_it = np.zeros(len(given), bool)
            has_it[list(compress(range(len(given)), given))] = True
            column[has_it.repeat(self.route_length)] = ints(chain.from_iterable(given))
        return column


@lru_cache(4096)
def _places(route: tuple[Step, ...]) -> dict[str, int]:
    return numbers(step.operation for step in route)
