"""The validator's rules for when a task may begin: its lot, the orders that it needs, and its lock."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from replan_solver.evaluation.arrays import FAR, Ints, ints, looked_up, where
from replan_solver.evaluation.columns import Columns
from replan_solver.evaluation.findings import fault, time_text
from replan_solver.evaluation.spans import Spans

_ANYWHERE = -2
"""Where a lot stands that has not begun. One at a machine that is gone has -1."""


def route_faults(c: Columns, spans: Spans | None, taken: Ints) -> Iterator[str]:
    begins = taken if c.problem.setup_needs_part else c.start
    ready, least_end = _arrivals(c, spans)
    for row in where(begins < ready):
        yield fault(c.task_at(row), f"begins before its lot arrives at {time_text(ready[row])}")
    for row in where(c.end < least_end):
        yield fault(c.task_at(row), f"ends before its last pieces can be through at {time_text(least_end[row])}")
    if any(c.matching.jobs.needs):
        yield from _missing_parts(c, begins)
    for row, lock in locked_rows(c):
        if c.start[row] < lock:
            yield fault(c.task_at(row), f"starts before {time_text(lock)}, to which it is locked")


def locked_rows(c: Columns) -> list[tuple[int, int]]:
    """Each row that is locked to a start, with that start."""
    if not any(by_job := c.matching.jobs.locked_starts):
        return []
    is_locked = c.matching.by_visit([[lock is not None for lock in each] if each else () for each in by_job])
    locks = c.matching.by_visit([[lock or 0 for lock in each] if each else () for each in by_job])
    rows = where(is_locked[c.visit])
    return list(zip(rows.tolist(), locks[c.visit[rows]].tolist(), strict=True))


def _arrivals(c: Columns, spans: Spans | None) -> tuple[Ints, Ints]:
    """By row: when it may start, and before when it cannot end because its last pieces come later."""
    jobs, before, steps = c.matching.jobs, c.before, c.steps
    is_first = before < 0
    stands_at = looked_up(c.machine_numbers | {None: _ANYWHERE}, jobs.at)
    source = np.where(is_first, stands_at[c.job], c.machine[before])
    transfer = np.where((source == c.machine) | (source == _ANYWHERE), 0, steps.transfer)
    first_leave = np.where(is_first, ints(jobs.release)[c.job], (c.end + steps.wait)[before])
    last_leave = first_leave.copy()

    sent = steps.send_ahead
    ahead = np.where(is_first | ((sent >= c.quantity) | c.oven)[before], 0, sent[before]) if sent.any() else sent
    if any(jobs.last_pieces):
        leave_at, pieces = map(ints, zip(*[it or (-FAR, 0) for it in jobs.last_pieces], strict=True))
        last_leave = np.where(is_first, np.maximum(first_leave, leave_at[c.job]), last_leave)
        ahead = np.where(is_first, pieces[c.job], ahead)

    ready, least_end = last_leave + transfer, np.full(len(before), -FAR)
    if len(rows := where((ahead > 0) & (ahead < c.quantity) & ~c.oven)):
        least_end[rows] = c.breaks.advance(c.machine[rows], ready[rows], c.time_per_piece[rows] * ahead[rows])
        fed = rows[~is_first[rows]]
        feeder = before[fed]
        work = c.time_per_lot[feeder] + c.time_per_piece[feeder] * ahead[fed]
        done = c.breaks.advance(c.machine[feeder], c.start[feeder], work)
        first_leave[fed] = (spans.worked(feeder, work, done) if spans else done) + steps.wait[feeder]
        ready[rows] = first_leave[rows] + transfer[rows]
    if any(jobs.not_before):
        not_before = c.matching.by_visit(jobs.not_before)[c.visit]
        ready = np.where(not_before != 0, np.maximum(ready, not_before), ready)
    return ready, least_end


def _missing_parts(c: Columns, begins: Ints) -> Iterator[str]:
    completion = c.completions.by_order()
    last_part: dict[int, tuple[int, str]] = {}
    by_job = c.matching.jobs.needs
    for needs, first in compress(zip(by_job, c.matching.first_visit.tolist(), strict=False), by_job):
        for visit, orders in enumerate(needs, first):
            if orders:
                last_part[visit] = max([(completion.get(order, -FAR), order) for order in orders])
    complete = np.full(c.matching.first_visit[-1], -FAR)
    complete[list(last_part)] = [time for time, _ in last_part.values()]
    for row in where(begins < complete[c.visit]):
        time, order = last_part[c.visit[row]]
        yield fault(c.task_at(row), f"begins before {order}, which it needs, is complete at {time_text(time)}")
