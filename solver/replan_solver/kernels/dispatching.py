"""A first schedule: whenever a machine comes free, the most urgent lot that waits for it goes next.

The index follows Apparent Tardiness Cost with Setups (Lee, Bhaskaran and Pinedo 1997).
"""

import math

import numpy as np

from replan_solver.kernels.delay_cost import inherited_rate, late_rate, rate_of, steady_rate
from replan_solver.kernels.goal import Goal
from replan_solver.kernels.links import setup_between
from replan_solver.kernels.lots import cut_evenly
from replan_solver.kernels.rules.assemblies import order_of, parts_ready
from replan_solver.kernels.rules.ovens import is_in_oven
from replan_solver.kernels.rules.resources import (
    expected_resource_setup,
    expected_resources_free,
    material_behind_timed,
    needs_resource,
)
from replan_solver.kernels.rules.routes import expected_overlap, free_after, least_work, pieces_of, transfer_to, work_of
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, floats, ints
from replan_solver.kernels.schedule import INVERSIONS, MAKESPAN, SHORTFALL, Schedule, commit
from replan_solver.kernels.sequence import append, clear
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.kernels.timing import retime, time_task

_LOOK_AT = 256
"""The most waiting lots that one choice compares, which keeps the time linear."""
_LOAD_WAITS = 0.25
"""A load waits for another lot for up to this share of its own time."""


class Dispatcher(Struct):
    """Empties its schedule at `begin_dispatch` and fills it in `dispatch`. The numbers at the top are its settings."""

    schedule: Schedule
    goal: Goal
    lots: int
    """How many lots each job is cut into, where it may be."""
    look_ahead: float
    """In mean tasks: slack of this much makes a lot e times less urgent."""
    waste_weight: float
    """How much a mean task's worth of setup, idling or slower work counts against a choice."""
    lead_time_factor: float
    """The rest of a route is expected to take this many times its work."""
    rest_share: float
    """From 0 to 1: whether a lot's size is its task's work or the work of all its remaining tasks."""

    rest: Ints
    """By task: the least work from it to the end of its lot."""
    waiting: Ints
    """For each machine, the options on it of the tasks that are next in their lots."""
    waiting_task: Ints
    first_waiting: Ints
    last_waiting: Ints
    next_start: Ints
    """By machine: when it can begin something."""
    jobs: Ints
    """In the order in which they are released."""
    released: int
    is_released: Ints
    lots_left: Ints
    """By order: its lots that are not placed to the end, and its jobs that are not released."""

    kept_option: Ints
    """By task: the option that it has to keep, or NONE. Such tasks also keep their order on each machine."""
    next_kept: Ints
    """By node."""
    held: Ints
    """By task: nothing new may get ahead of it."""
    queue_weight: Floats
    """By task: the weight of the kept work that waits for it."""
    head: Ints
    """By machine: its next kept task."""

    def __init__(self, schedule: Schedule, goal: Goal) -> None:
        super().__init__()
        self.schedule, self.goal = schedule, goal
        self.lots, self.look_ahead, self.waste_weight, self.lead_time_factor, self.rest_share = 1, 8.0, 4.0, 1.5, 0.5
        p = schedule.tables
        options = len(p.machine) + 1
        users = np.cumsum(
            np.bincount(p.first_option, minlength=options) - np.bincount(p.last_option, minlength=options)
        )
        room = np.bincount(p.machine, users[:-1], p.machines).astype(np.int64)
        self.first_waiting = np.cumsum(room) - room
        self.waiting, self.waiting_task = ints(int(room.sum())), ints(int(room.sum()))
        self.rest, self.last_waiting, self.next_start = ints(p.tasks), ints(p.machines), ints(p.machines)
        self.kept_option, self.next_kept = ints(p.tasks, NONE), ints(p.nowhere + 1, p.nowhere)
        self.held, self.queue_weight, self.head = ints(p.nowhere + 1), floats(p.tasks), ints(p.machines)
        self.is_released, self.lots_left = ints(p.jobs), ints(p.orders)
        self.jobs = np.lexsort((p.due[p.order], -p.priority[p.order], p.release[p.first_lot[:-1]], -p.rush))


@inline
def _all_else_ready(s: Schedule, task: int) -> int:
    """When the task has all that it waits for, apart from its pieces, its machine and its operators."""
    p = s.tables
    if not p.irregular_task[task]:
        return -NEVER
    time = max(p.not_before[task], p.locked_start[task], material_behind_timed(s, task))
    return int(max(time, parts_ready(s, task)) if p.has_needs else time)


@inline
def _lot_ready(s: Schedule, task: int) -> int:
    p = s.tables
    if p.lags_suffice and not p.has_waits:
        return int(max(s.end[p.lot_before[task]], p.not_before[task]))
    overlap = expected_overlap(s, task, p.first_option[task])
    return int(max(s.end[p.lot_before[task]] + p.wait_before[task] - overlap, _all_else_ready(s, task)))


@inline
def _queue_free(s: Schedule, machine: int) -> int:
    return free_after(s, s.before[s.tables.tasks + machine], machine)


@kernel
def _is_next(d: Dispatcher, task: int) -> bool:
    """Whether all that it waits for along its route is placed."""
    s = d.schedule
    p = s.tables
    if p.has_needs:
        for need in range(p.first_need[task], p.first_need[task + 1]):
            if d.lots_left[p.needed[need]]:
                return False
    return bool(p.lot_before[task] >= p.tasks or s.slot[p.lot_before[task]] != 0)


@kernel
def _offer(d: Dispatcher, task: int) -> None:
    s = d.schedule
    p = s.tables
    if not _is_next(d, task):
        return
    for option in range(p.first_option[task], p.last_option[task]):
        machine = p.machine[option]
        if d.kept_option[task] == NONE:
            d.waiting[d.last_waiting[machine]], d.waiting_task[d.last_waiting[machine]] = option, task
            d.last_waiting[machine] += 1
        d.next_start[machine] = min(d.next_start[machine], max(_queue_free(s, machine), _lot_ready(s, task)))


@kernel
def _has_kept_tasks(d: Dispatcher, job: int) -> bool:
    p, stands = d.schedule.tables, False
    for lot in range(p.first_lot[job], p.first_lot[job + 1]):
        stands |= d.kept_option[p.first_task[lot]] != NONE
    return stands


@kernel
def _release_job(d: Dispatcher, job: int) -> None:
    s = d.schedule
    p = s.tables
    if not _has_kept_tasks(d, job):
        cut_evenly(s, job, d.lots)
    d.is_released[job] = 1
    d.lots_left[p.order[job]] -= 1
    for lot in range(p.first_lot[job], p.first_lot[job + 1]):
        if s.size[lot]:
            d.lots_left[p.order[job]] += 1
            rest = p.last_wait[lot]
            for task in range(p.first_task[lot + 1] - 1, p.first_task[lot] - 1, -1):
                rest += least_work(s, task)
                d.rest[task] = rest
                rest += p.wait_before[task]
            _offer(d, p.first_task[lot])


@kernel
def _waste(d: Dispatcher, task: int, option: int) -> int:
    """The machine time that appending the task there takes beyond its least work."""
    s = d.schedule
    p = s.tables
    machine = p.machine[option]
    before = s.before[p.tasks + machine]
    setup = setup_between(p, before, task, option) + expected_resource_setup(p, before, task)
    free = free_after(s, before, machine)
    ready = s.end[p.lot_before[task]] + transfer_to(p, task, s.machine[p.lot_before[task]], machine)
    if p.irregular_task[task]:
        ready = max(ready - expected_overlap(s, task, option), _all_else_ready(s, task))
    start = max(free + setup, ready + setup * p.setup_needs_part)
    if needs_resource(p, task):
        start = expected_resources_free(s, before, task, setup, start - setup) + setup
    idle_anyway = max(0, min(d.next_start[machine], start - setup) - free)
    return int(start - free - idle_anyway + work_of(p, option, pieces_of(s, task)) - least_work(s, task))


@inline
def _urgency(d: Dispatcher, slack: float) -> float:
    return math.exp(-min(max(0.0, slack) / (d.look_ahead * d.schedule.tables.mean_work), 30.0))


@kernel
def _index(d: Dispatcher, task: int, option: int, time: int) -> float:
    s, goal = d.schedule, d.goal
    p = s.tables
    job = p.job[p.lot[task]]
    order, scale = p.order[job], float(p.mean_work)
    rest, done = d.rest[task], time + d.lead_time_factor * d.rest[task]
    weight = late_rate(s, goal, order) * _urgency(d, p.due[order] - done) + steady_rate(s, goal, job)
    weight += d.queue_weight[task] + rate_of(goal, INVERSIONS) / scale * (p.priority[order] - 1) ** 2
    if p.has_needs:
        weight += inherited_rate(s, goal, order) * _urgency(d, p.needed_by[order] - done)
        rest += p.work_after[order]
    size = (1 - d.rest_share) * least_work(s, task) + d.rest_share * rest + 0.1 * scale
    weight = weight / size * scale + rate_of(goal, MAKESPAN) * 1e-3 * (rest / scale) ** 2
    return math.log(weight + 1e-12) - d.waste_weight * _waste(d, task, option) / scale + 1e6 * int(p.rush[job])


@kernel
def _choose_task(d: Dispatcher, machine: int) -> int:
    """The machine's most urgent task, or NONE if it has to wait."""
    s = d.schedule
    p, time = s.tables, d.next_start[machine]
    best, highest, soonest, at = NONE, -1e300, NEVER, d.first_waiting[machine]
    head = d.head[machine]
    if head < p.tasks and _is_next(d, head):
        best, highest, soonest = head, _index(d, head, d.kept_option[head], time), _lot_ready(s, head)
    while not d.held[head] and at < min(d.last_waiting[machine], d.first_waiting[machine] + _LOOK_AT):
        task = d.waiting_task[at]
        if s.slot[task]:
            last = d.last_waiting[machine] = d.last_waiting[machine] - 1
            d.waiting[at], d.waiting_task[at] = d.waiting[last], d.waiting_task[last]
            continue
        soonest = min(soonest, _lot_ready(s, task))
        index = _index(d, task, d.waiting[at], time)
        if index > highest:
            best, highest = task, index
        at += 1
    s.effort += 4 * (at - d.first_waiting[machine])
    d.next_start[machine] = max(time, soonest)
    return best if soonest <= time else NONE


@kernel
def _choose_option(d: Dispatcher, task: int) -> int:
    s = d.schedule
    p, best, least = s.tables, NONE, 1e300
    for option in range(p.first_option[task], p.last_option[task]):
        machine = p.machine[option]
        free = max(_queue_free(s, machine), min(d.next_start[machine], _lot_ready(s, task)))
        cost = (
            free
            + (1 + 0.3 * d.waste_weight) * _waste(d, task, option)
            + rate_of(d.goal, SHORTFALL) * p.shortfall[option]
        )
        if cost < least and not d.held[d.head[machine]]:
            best, least = option, cost
    return best


@kernel
def _fill_load(d: Dispatcher, leader: int) -> None:
    """Add the most urgent lots of the recipe that are there or nearly so, as long as they fit."""
    s = d.schedule
    p, oven = s.tables, s.machine[leader]
    room = p.batch_size[oven] - pieces_of(s, leader)
    time = max(s.end[s.before[leader]] + s.setup[leader], _lot_ready(s, leader))
    while not d.held[d.head[oven]]:
        best, highest = NONE, -1e300
        for at in range(d.first_waiting[oven], min(d.last_waiting[oven], d.first_waiting[oven] + _LOOK_AT)):
            task = d.waiting_task[at]
            suits = not s.slot[task] and p.recipe[task] == p.recipe[leader] and pieces_of(s, task) <= room
            if suits and _lot_ready(s, task) <= time + _LOAD_WAITS * s.work[leader]:
                index = _index(d, task, d.waiting[at], time)
                best, highest = at if index > highest else best, max(index, highest)
        if best == NONE:
            return
        task = d.waiting_task[best]
        append(s, task, d.waiting[best])
        s.waited_for[task], room = 1, room - pieces_of(s, task)


@kernel
def _offer_successors(d: Dispatcher, task: int) -> None:
    s = d.schedule
    p = s.tables
    if p.lot_after[task] != p.nowhere:
        _offer(d, p.lot_after[task])
        return
    order = order_of(p, task)
    d.lots_left[order] -= 1
    if p.has_needs and not d.lots_left[order]:
        for at in range(p.first_dependent[order], p.first_dependent[order + 1]):
            lot = p.lot[p.dependent[at]]
            if d.is_released[p.job[lot]] and s.size[lot]:
                _offer(d, p.dependent[at])


@kernel
def _start_next(d: Dispatcher, machine: int) -> None:
    s = d.schedule
    p, task = s.tables, _choose_task(d, machine)
    if task == NONE:
        return
    if d.kept_option[task] == NONE:
        append(s, task, _choose_option(d, task))
    else:
        append(s, task, d.kept_option[task])
        d.head[machine] = d.next_kept[task]
    if p.has_ovens and is_in_oven(s, task):
        _fill_load(d, task)
    while task < p.tasks:
        time_task(s, task)
        if not p.unlimited[s.machine[task]]:
            d.next_start[s.machine[task]] = s.end[task]
        _offer_successors(d, task)
        task = s.after[task]


@entry
def begin_dispatch(d: Dispatcher) -> None:
    s = d.schedule
    clear(s)
    for machine in range(s.tables.machines):
        d.last_waiting[machine], d.next_start[machine] = d.first_waiting[machine], NEVER
        d.head[machine] = d.next_kept[s.tables.tasks + machine]
    d.released = 0
    for order in range(s.tables.orders):
        d.lots_left[order] = 0
    for job in range(s.tables.jobs):
        d.is_released[job] = 0
        d.lots_left[s.tables.order[job]] += 1
    for job in range(s.tables.jobs):
        if _has_kept_tasks(d, job):
            _release_job(d, job)


@entry
def dispatch(d: Dispatcher, effort: int) -> bool:
    """Go on for about that effort, and say whether the schedule is whole."""
    s = d.schedule
    p, until = s.tables, s.effort + effort
    while s.effort < until:
        machine = 0
        for other in range(p.machines):
            machine = other if d.next_start[other] < d.next_start[machine] else machine
        if d.released < p.jobs and p.release[p.first_lot[d.jobs[d.released]]] <= d.next_start[machine]:
            if not _has_kept_tasks(d, d.jobs[d.released]):
                _release_job(d, d.jobs[d.released])
            d.released += 1
        elif d.next_start[machine] == NEVER:
            retime(s)
            commit(s)
            return True
        else:
            _start_next(d, machine)
        s.effort += 8 + (p.machines >> 2)
    return False
