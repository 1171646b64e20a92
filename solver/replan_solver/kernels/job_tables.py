"""Filling the tables of lots and tasks from those of jobs and routes."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from operator import attrgetter

from replan_solver.kernels.arrays import IdentityCache, array, firsts
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct
from replan_solver.kernels.step_tables import StepTables, step_tables
from replan_solver.kernels.tables import NEVER, Tables
from replan_solver.problem import Step

_Route = tuple[Step, ...]
_BY_LOT = ("job", "release", "stands_at", "last_leave", "last_wait", "order_lots")
_BY_TASK = (
    *("lot", "operation", "lot_before", "lot_after", "transfer", "wait_before", "through", "not_before"),
    *("locked_start", "first_option", "last_option", "least_unit", "least_lot_time"),
)


class Routes(Struct):
    """The distinct routes of a problem. They outlast most events, so nobody may change them."""

    first_step: Ints
    """By route: where in `step` its steps' numbers are."""
    step: Ints
    operation: Ints
    """By step, as are the rest."""
    transfer: Ints
    wait: Ints
    send_ahead: Ints
    first_option: Ints
    least_unit: Ints
    least_lot_time: Ints


class JobColumns(Struct):
    """What `Tables` has by lot, by job."""

    routes: Routes
    route: Ints
    lots: Ints
    release: Ints
    stands_at: Ints
    step_of: Ints
    """By task; it is filled with the tables."""


_known = IdentityCache[tuple[StepTables, Routes, dict[int, int]]](8)


def number_routes(by_job: Sequence[_Route], machine_ids: tuple[str, ...]) -> tuple[StepTables, Routes, Ints]:
    """The tables of the steps and of the routes, and each job's route."""
    keys = list(map(id, by_job))
    distinct = tuple(sorted(dict(zip(keys, by_job, strict=True)).values(), key=id))
    steps, routes, number = _known.get(distinct, partial(_routes, by_job, machine_ids), machine_ids)
    return steps, routes, array(map(number.__getitem__, keys))


def _routes(by_job: Sequence[_Route], machine_ids: tuple[str, ...]) -> tuple[StepTables, Routes, dict[int, int]]:
    distinct = {id(route): route for route in by_job}
    visits = list(chain.from_iterable(distinct.values()))
    # In an order that does not depend on the jobs', so that their tables are found again after an event.
    steps = step_tables(tuple(sorted(dict.fromkeys(visits), key=attrgetter("product", "operation"))), machine_ids)
    routes = Routes()
    routes.first_step = firsts(array(map(len, distinct.values())))
    routes.step = array(map(steps.number.__getitem__, visits))
    routes.operation, routes.first_option = steps.operation, steps.first_option
    routes.transfer, routes.wait, routes.send_ahead = steps.transfer, steps.wait, steps.send_ahead
    routes.least_unit, routes.least_lot_time = steps.least_unit, steps.least_lot_time
    return steps, routes, dict(zip(distinct, range(len(distinct)), strict=True))


def encode_lots_and_tasks(p: Tables, jobs: JobColumns) -> None:
    """The tables by job must be there. Those of overlaps and locks get the values for a job that has none."""
    first_step = jobs.routes.first_step
    p.lots, p.tasks = int(jobs.lots.sum()), int(jobs.lots @ (first_step[1:] - first_step[:-1])[jobs.route])
    p.nowhere = p.tasks + p.machines + p.lots
    p.allocate(_BY_LOT, p.lots)
    p.allocate(_BY_TASK, p.tasks)
    p.allocate(("ahead",), p.nowhere + 1)
    p.allocate(("first_task",), p.lots + 1)
    p.allocate(("first_lot",), p.jobs + 1)
    p.allocate(("first_order_lot",), p.orders + 1)
    jobs.allocate(("step_of",), p.tasks)
    _lay_out(p, jobs)


@kernel
def _lay_out_lot(p: Tables, jobs: JobColumns, lot: int) -> int:
    """Returns its least work, were it the whole job."""
    routes, job, task, work = jobs.routes, p.job[lot], p.first_task[lot], 0
    before, wait, ahead = p.tasks + p.machines + lot, 0, 0
    for visit in range(routes.first_step[jobs.route[job]], routes.first_step[jobs.route[job] + 1]):
        step = jobs.step_of[task] = routes.step[visit]
        p.lot[task], p.lot_before[task], p.lot_after[task] = lot, before, task + 1
        p.operation[task], p.transfer[task] = routes.operation[step], routes.transfer[step]
        p.wait_before[task], p.ahead[task] = wait, ahead
        p.first_option[task], p.last_option[task] = routes.first_option[step], routes.first_option[step + 1]
        p.least_unit[task], p.least_lot_time[task] = routes.least_unit[step], routes.least_lot_time[step]
        p.not_before[task] = p.locked_start[task] = -NEVER
        work += p.least_unit[task] * p.quantity[job] + p.least_lot_time[task]
        before, wait, ahead = task, routes.wait[step], routes.send_ahead[step]
        p.has_waits |= wait != 0
        task += 1
    p.lot_after[task - 1], p.last_wait[lot], p.first_task[lot + 1] = p.nowhere, wait, task
    p.longest_route = max(p.longest_route, task - p.first_task[lot])
    return work


@kernel
def _list_lots_by_order(p: Tables) -> None:
    for lot in range(p.lots):
        p.first_order_lot[p.order[p.job[lot]]] += 1
    for order in range(p.orders):
        p.first_order_lot[order + 1] += p.first_order_lot[order]
    for lot in range(p.lots - 1, -1, -1):
        order = p.order[p.job[lot]]
        p.first_order_lot[order] -= 1
        p.order_lots[p.first_order_lot[order]] = lot


@entry
def _lay_out(p: Tables, jobs: JobColumns) -> None:
    work = visits = 0
    for job in range(p.jobs):
        first = p.first_lot[job]
        p.first_lot[job + 1] = first + jobs.lots[job]
        for lot in range(first, p.first_lot[job + 1]):
            p.job[lot], p.release[lot], p.stands_at[lot] = job, jobs.release[job], jobs.stands_at[job]
            work += _lay_out_lot(p, jobs, lot) * (lot == first)
        visits += p.first_task[first + 1] - p.first_task[first]
    p.mean_work = max(1, work // max(1, visits))
    _list_lots_by_order(p)
