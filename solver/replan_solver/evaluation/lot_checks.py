"""The validator's rules for what a plan holds: each step of each lot once, on a machine that may run it."""

from collections.abc import Iterator

import numpy as np

from replan_solver.evaluation.arrays import Ints, begins_run, ints, where
from replan_solver.evaluation.columns import Columns
from replan_solver.evaluation.findings import fault


def lot_faults(c: Columns) -> Iterator[str]:
    is_whole = len(c.matching.task) == len(c.plan)
    yield from () if is_whole else _repeated_tasks(c)
    yield from _missing_tasks(c)
    yield from _wrong_machines(c)
    yield from _wrong_sizes(c)
    yield from () if is_whole else _strange_tasks(c)


def _repeated_tasks(c: Columns) -> Iterator[str]:
    seen = set()
    for task in c.plan:
        if task.key in seen:
            yield fault(task, "is planned twice")
        seen.add(task.key)


def _missing_tasks(c: Columns) -> Iterator[str]:
    m = c.matching
    planned = np.bincount(m.lot, minlength=len(m.lots))
    for lot in where((planned > 0) & (planned < m.route_length[m.job_of_lot])):
        order, number = m.lots[lot]
        places = set(m.place[m.lot.searchsorted(lot) : m.lot.searchsorted(lot, "right")].tolist())
        for place, step in enumerate(m.jobs.steps[m.job_of_lot[lot]]):
            if place not in places:
                yield f"{order}/{number}/{step.operation}: is not planned"


def _wrong_machines(c: Columns) -> Iterator[str]:
    known = c.machine_numbers
    for task in (c.plan[index] for index in c.misplaced.tolist()):
        name = task.machine
        yield fault(task, f"may not run on {name}" if name in known else f"there is no machine {name} to take it")


def _wrong_sizes(c: Columns) -> Iterator[str]:
    m = c.matching
    through = m.by_visit(m.jobs.through)[m.visit]
    pieces, begins_lot = c.plan.quantity[m.task] + through, begins_run(m.lot)
    sizes = pieces[begins_lot]
    size = sizes[begins_lot.cumsum() - 1]
    for it in where(pieces != size):
        task = c.plan[m.task[it]]
        yield fault(task, f"has {task.quantity} pieces, but its lot has {size[it] - through[it]}")
    yield from _wrong_cuts(c, m.job[begins_lot], sizes)


def _wrong_cuts(c: Columns, job_of_lot: Ints, sizes: Ints) -> Iterator[str]:
    jobs = c.problem.jobs
    total = np.zeros(len(jobs), np.int64)
    np.add.at(total, job_of_lot, sizes)
    quantity = ints(c.matching.jobs.quantity)
    wrong = total != quantity
    wrong[job_of_lot[(sizes < 1) | (sizes > quantity[job_of_lot])]] = True
    uneven = sizes % ints(c.matching.jobs.lot_multiple)[job_of_lot] != 0
    remainders = np.bincount(job_of_lot[uneven], minlength=len(jobs))
    for number in where(wrong | (remainders > 1)):
        job = jobs[number]
        cut = sizes[job_of_lot.searchsorted(number) : job_of_lot.searchsorted(number, "right")].tolist()
        if not cut:
            yield f"{job.order}: is not planned"
        elif wrong[number]:
            yield f"{job.order}: lots of {cut} do not make its {job.quantity} pieces"
        if remainders[number] > 1:
            yield f"{job.order}: more than one of its lots {cut} is no multiple of {job.lot_multiple}"


def _strange_tasks(c: Columns) -> Iterator[str]:
    m, tasks, known = c.matching, c.plan, set(c.matching.jobs.order)
    for index in where((m.lot_of_task >= 0) & (m.place_of_task < 0)):
        yield fault(tasks[index], "is not on the lot's route")
    for order, lot in dict.fromkeys(tasks[index][:2] for index in where(m.lot_of_task < 0)):
        reason = "is one lot more than the order may have" if order in known else "there is no such order to plan"
        yield f"{order}/{lot}: {reason}"
