"""The serial schedule generation scheme: each task of a list takes the first gap on its machine and in its pool.

A pass runs with time or against it, and leaves the list in the order for the opposite pass. That one then pushes
every task to the other end, which is never longer (justification; Valls, Ballestín and Quintanilla 2005).
"""

import numpy as np

from replan_solver.kernels.links import transfer_to
from replan_solver.kernels.rules.routes import work_of
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.tables import NEVER, NONE, Tables


class Generator(Struct):
    """For jobs of one lot that need no other. Tables are by task unless they say otherwise."""

    tables: Tables
    sequence: Ints
    option: Ints
    machine: Ints
    work: Ints
    lag: Ints
    """By node: the time since the lot's previous task."""
    release: Ints
    """The earliest start that its machine and the lot's release allow."""
    end: Ints
    """By node, in the direction of the last pass."""
    key: Ints

    first_busy: Ints
    """By machine, as is `last_busy`: where the times are in which it is taken, in their order."""
    last_busy: Ints
    busy_from: Ints
    busy_to: Ints

    pool: Ints
    """Or NONE."""
    pools: int
    capacity: Ints
    """By pool, as are the next two: where the steps of its profile are."""
    first_step: Ints
    last_step: Ints
    step_from: Ints
    step_free: Ints
    """How many operators."""

    def __init__(self, tables: Tables, pool: Ints, capacity: Ints) -> None:
        super().__init__()
        self.tables = p = tables
        self.sequence, self.option, self.machine, self.work, self.release, self.key = (ints(p.tasks) for _ in range(6))
        self.lag, self.end = ints(p.nowhere + 1), ints(p.nowhere + 1)
        options = len(p.machine) + 1
        users = np.bincount(p.first_option, minlength=options) - np.bincount(p.last_option, minlength=options)
        room = np.bincount(p.machine, np.cumsum(users)[:-1], p.machines).astype(np.int64) + 2
        self.first_busy, self.last_busy = np.cumsum(room) - room, ints(p.machines)
        self.busy_from, self.busy_to = ints(int(room.sum())), ints(int(room.sum()))
        self.pool, self.pools, self.capacity = pool, len(capacity), capacity
        room = 2 * np.bincount(pool[pool != NONE], minlength=self.pools) + 2
        self.first_step, self.last_step = np.cumsum(room) - room, ints(self.pools)
        self.step_from, self.step_free = ints(int(room.sum())), ints(int(room.sum()))


@kernel
def assign(s: Generator, task: int, option: int) -> None:
    p = s.tables
    lot, machine, follower = p.lot[task], p.machine[option], p.lot_after[task]
    s.option[task], s.machine[task], s.release[task] = option, machine, p.free_at[machine]
    s.work[task] = work_of(p, option, p.quantity[p.job[lot]] - p.through[task])
    if task == p.first_task[lot]:
        s.release[task] = max(s.release[task], p.release[lot] + transfer_to(p, task, p.stands_at[lot], machine))
    else:
        s.lag[task] = transfer_to(p, task, s.machine[task - 1], machine)
    if follower < p.tasks:
        s.lag[follower] = transfer_to(p, follower, machine, s.machine[follower])


@inline
def _split(s: Generator, pool: int, step: int, time: int) -> None:
    """Begin a step at the time, behind the given one."""
    at = s.last_step[pool] = s.last_step[pool] + 1
    while at > step:
        s.step_from[at], s.step_free[at], at = s.step_from[at - 1], s.step_free[at - 1], at - 1
    s.step_from[step + 1] = time


@inline
def _book(s: Generator, task: int, start: int) -> int:
    """Take the first gap from that time on, and return the task's end."""
    machine, work = s.machine[task], s.work[task]
    pool, busy, step, beyond = s.pool[task] if work else NONE, s.last_busy[machine], 0, 0
    while s.busy_to[busy - 1] > start:
        busy -= 1
    if pool != NONE:
        step = s.last_step[pool]
        while s.step_from[step] > start:
            step -= 1
    while True:
        while s.busy_from[busy] < start + work:
            start, busy = max(start, s.busy_to[busy]), busy + 1
        if pool == NONE:
            break
        while s.step_from[step + 1] <= start:
            step += 1
        beyond = step
        while s.step_from[beyond] < start + work:
            beyond += 1
            if not s.step_free[beyond - 1]:
                start, step = s.step_from[beyond], beyond
        if s.busy_from[busy] >= start + work:
            break
    at = s.last_busy[machine] = s.last_busy[machine] + 1
    while at > busy:
        s.busy_from[at], s.busy_to[at], at = s.busy_from[at - 1], s.busy_to[at - 1], at - 1
    s.busy_from[busy], s.busy_to[busy] = start, start + work
    if pool != NONE:
        if s.step_from[beyond] > start + work:
            _split(s, pool, beyond - 1, start + work)
        if s.step_from[step] < start:
            _split(s, pool, step, start)
            step, beyond = step + 1, beyond + 1
        while step < beyond:
            s.step_free[step], step = s.step_free[step] - 1, step + 1
    return int(start + work)


@kernel
def generate(s: Generator, forward: bool) -> int:
    """Time the sequence, turn it round, and return the makespan."""
    p, makespan = s.tables, 0
    for machine in range(p.machines):
        at = s.last_busy[machine] = s.first_busy[machine] + 1
        s.busy_from[at] = NEVER
    for pool in range(s.pools):
        at = s.first_step[pool]
        s.last_step[pool], s.step_free[at], s.step_from[at + 1] = at + 1, s.capacity[pool], NEVER
    for index in range(p.tasks):
        task, at = s.sequence[index], index
        if forward:
            ready = max(s.end[p.lot_before[task]] + s.lag[task], s.release[task])
        else:
            ready = s.end[p.lot_after[task]] + s.lag[p.lot_after[task]]
        end = s.end[task] = _book(s, task, ready)
        makespan = max(makespan, end if forward else end + s.release[task])
        # Of tasks that start together in the next pass, those without work must come first.
        key = 2 * end + (s.work[task] == 0)
        while at and s.key[at - 1] > key:
            s.sequence[at], s.key[at], at = s.sequence[at - 1], s.key[at - 1], at - 1
        s.sequence[at], s.key[at] = task, key
    for index in range(p.tasks >> 1):
        other = p.tasks - 1 - index
        s.sequence[index], s.sequence[other] = s.sequence[other], s.sequence[index]
    return makespan
