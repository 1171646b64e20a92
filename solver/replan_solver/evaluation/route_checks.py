"""The validator's rules for when a task may begin: its lot, the orders that it needs, and its lock."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from replan_solver.evaluation.arrays import FAR, Ints, ints, looked_up, numbers, where
from replan_solver.evaluation.columns import Columns
from replan_solver.evaluation.findings import fault, time_text
from replan_solver.evaluation.spans import Spans


def route_faults(c: Columns, spans: Spans, taken: Ints) -> Iterator[str]:
    begins = taken if c.problem.setup_needs_part else c.start
    ready, least_end = _arrivals(c, spans)
    for row in where(begins < ready):
        yield fault(c.task_at(row), f"begins before its lot arrives at {time_text(ready[row])}")
    for row in where(c.end < least_end):
        yield fault(c.task_at(row), f"ends before its last pieces can be through at {time_text(least_end[row])}")
    if any(job.needs for job in c.problem.jobs):
        yield from _missing_parts(c, begins)
    for row, lock in locked_rows(c):
        if c.start[row] < lock:
            yield fault(c.task_at(row), f"starts before {time_text(lock)}, to which it is locked")


def locked_rows(c: Columns) -> list[tuple[int, int]]:
    """Each row that is locked to a start, with that start."""
    if not any(map(attrgetter("locked_starts"), c.problem.jobs)):
        return []
    is_locked = c.matching.by_visit(lambda job: [lock is not None for lock in job.locked_starts])
    locks = c.matching.by_visit(lambda job: [lock or 0 for lock in job.locked_starts])
    rows = where(is_locked[c.visit])
    return list(zip(rows.tolist(), locks[c.visit[rows]].tolist(), strict=True))


def _arrivals(c: Columns, spans: Spans) -> tuple[Ints, Ints]:
    """By row: when it may start, and before when it cannot end because its last pieces come later."""
    jobs, before = c.problem.jobs, c.before
    is_first = before < 0
    machines: dict[str | None, int] = {None: -2, **numbers(machine.id for machine in c.problem.machines)}
    source = np.where(is_first, looked_up(machines, [job.at for job in jobs])[c.job], c.machine[before])
    transfer = np.where((source == c.machine) | (source == -2), 0, c.of_step(attrgetter("transfer")))
    first_leave = np.where(is_first, ints([job.release for job in jobs])[c.job], (c.end + c.wait)[before])
    last_leave = first_leave.copy()

    sent = c.of_step(attrgetter("send_ahead"))
    ahead = np.where(is_first | ((sent >= c.quantity) | c.oven)[before], 0, sent[before])
    if any(map(attrgetter("last_pieces"), jobs)):
        leave_at, pieces = (ints(it) for it in zip(*[job.last_pieces or (-FAR, 0) for job in jobs], strict=True))
        last_leave = np.where(is_first, np.maximum(first_leave, leave_at[c.job]), last_leave)
        ahead = np.where(is_first, pieces[c.job], ahead)

    ready, least_end = last_leave + transfer, np.full(len(before), -FAR)
    if len(rows := where((ahead > 0) & (ahead < c.quantity) & ~c.oven)):
        least_end[rows] = c.breaks.advance(c.machine[rows], ready[rows], c.time_per_piece[rows] * ahead[rows])
        fed = rows[~is_first[rows]]
        feeder = before[fed]
        work = c.time_per_lot[feeder] + c.time_per_piece[feeder] * ahead[fed]
        first_leave[fed] = spans.worked(feeder, work) + c.wait[feeder]
        ready[rows] = first_leave[rows] + transfer[rows]
    not_before = c.matching.by_visit(attrgetter("not_before"))[c.visit]
    return np.where(not_before != 0, np.maximum(ready, not_before), ready), least_end


def _missing_parts(c: Columns, begins: Ints) -> Iterator[str]:
    completion = dict(zip(c.orders, c.completion.tolist(), strict=True))
    last_part: dict[int, tuple[int, str]] = {}
    for job, first in zip(c.problem.jobs, c.matching.first_visit.tolist(), strict=False):
        for visit, orders in enumerate(job.needs, first):
            if orders:
                last_part[visit] = max([(completion.get(order, -FAR), order) for order in orders])
    complete = np.full(c.matching.first_visit[-1], -FAR)
    complete[list(last_part)] = [time for time, _ in last_part.values()]
    for row in where(begins < complete[c.visit]):
        time, order = last_part[c.visit[row]]
        yield fault(c.task_at(row), f"begins before {order}, which it needs, is complete at {time_text(time)}")
