"""A first schedule: whenever a machine comes free, the most urgent lot that waits for it goes next.

The index follows Apparent Tardiness Cost with Setups (Lee, Bhaskaran and Pinedo 1997).
"""

import math

import numpy as np

from replan_solver.kernels.delay_cost import late_rate, rate_of, steady_rate
from replan_solver.kernels.goal import Goal
from replan_solver.kernels.links import pieces_of, setup_between, transfer_to
from replan_solver.kernels.lots import cut_evenly
from replan_solver.kernels.rules.resources import expected_resource_setup, expected_resources_free
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, floats, ints
from replan_solver.kernels.schedule import INVERSIONS, MAKESPAN, SHORTFALL, Schedule, commit
from replan_solver.kernels.sequence import append, clear
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.kernels.timing import retime, time_task

_LOOK_AT = 256
"""The most waiting lots that one choice compares, which keeps the time linear."""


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
        self.jobs = np.lexsort((p.due[p.order], -p.priority[p.order], p.release[p.first_lot[:-1]], -p.rush))


@inline
def _lot_ready(s: Schedule, task: int) -> int:
    return int(max(s.end[s.tables.lot_before[task]], s.tables.not_before[task]))


@kernel
def _offer(d: Dispatcher, task: int) -> None:
    s = d.schedule
    p = s.tables
    for option in range(p.first_option[task], p.last_option[task]):
        machine = p.machine[option]
        if d.kept_option[task] == NONE:
            d.waiting[d.last_waiting[machine]], d.waiting_task[d.last_waiting[machine]] = option, task
            d.last_waiting[machine] += 1
        free = s.end[s.before[p.tasks + machine]]
        d.next_start[machine] = min(d.next_start[machine], max(free, _lot_ready(s, task)))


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
    for lot in range(p.first_lot[job], p.first_lot[job + 1]):
        if s.size[lot]:
            rest = 0
            for task in range(p.first_task[lot + 1] - 1, p.first_task[lot] - 1, -1):
                rest += p.least_unit[task] * pieces_of(s, task)
                d.rest[task] = rest
            _offer(d, p.first_task[lot])


@kernel
def _waste(d: Dispatcher, task: int, option: int) -> int:
    """The machine time that appending the task there takes beyond its least work."""
    s = d.schedule
    p = s.tables
    machine = p.machine[option]
    before = s.before[p.tasks + machine]
    setup = setup_between(p, before, task, option) + expected_resource_setup(p, before, task)
    free = max(s.end[before], expected_resources_free(s, before, task))
    ready = s.end[p.lot_before[task]] + transfer_to(p, task, s.machine[p.lot_before[task]], machine)
    start = max(free + setup, max(ready, p.not_before[task]) + setup * p.setup_needs_part)
    idle_anyway = max(0, min(d.next_start[machine], start - setup) - s.end[before])
    return int(start - s.end[before] - idle_anyway + (p.unit[option] - p.least_unit[task]) * pieces_of(s, task))


@kernel
def _index(d: Dispatcher, task: int, option: int, time: int) -> float:
    s, goal = d.schedule, d.goal
    p = s.tables
    job = p.job[p.lot[task]]
    order, scale = p.order[job], float(p.mean_work)
    slack = max(0.0, p.due[order] - time - d.lead_time_factor * d.rest[task]) / (d.look_ahead * scale)
    weight = late_rate(s, goal, order) * math.exp(-min(slack, 30.0)) + steady_rate(s, goal, job) + d.queue_weight[task]
    weight += rate_of(goal, INVERSIONS) / scale * (p.priority[order] - 1) ** 2
    size = (1 - d.rest_share) * p.least_unit[task] * pieces_of(s, task) + d.rest_share * d.rest[task] + 0.1 * scale
    weight = weight / size * scale + rate_of(goal, MAKESPAN) * 1e-3 * (d.rest[task] / scale) ** 2
    return math.log(weight + 1e-12) - d.waste_weight * _waste(d, task, option) / scale + 1e6 * int(p.rush[job])


@kernel
def _choose_task(d: Dispatcher, machine: int) -> int:
    """The machine's most urgent task, or NONE if it has to wait."""
    s = d.schedule
    p, time = s.tables, d.next_start[machine]
    best, highest, soonest, at = NONE, -1e300, NEVER, d.first_waiting[machine]
    head = d.head[machine]
    if head < p.tasks and (p.lot_before[head] >= p.tasks or s.slot[p.lot_before[head]]):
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
        free = max(s.end[s.before[p.tasks + machine]], min(d.next_start[machine], _lot_ready(s, task)))
        cost = (
            free
            + (1 + 0.3 * d.waste_weight) * _waste(d, task, option)
            + rate_of(d.goal, SHORTFALL) * p.shortfall[option]
        )
        if cost < least and not d.held[d.head[machine]]:
            best, least = option, cost
    return best


@kernel
def _start_next(d: Dispatcher, machine: int) -> None:
    s = d.schedule
    task = _choose_task(d, machine)
    if task != NONE:
        if d.kept_option[task] == NONE:
            append(s, task, _choose_option(d, task))
        else:
            append(s, task, d.kept_option[task])
            d.head[machine] = d.next_kept[task]
        time_task(s, task)
        d.next_start[s.machine[task]] = s.end[task]
        if s.tables.lot_after[task] != s.tables.nowhere:
            _offer(d, s.tables.lot_after[task])


@entry
def begin_dispatch(d: Dispatcher) -> None:
    s = d.schedule
    clear(s)
    for machine in range(s.tables.machines):
        d.last_waiting[machine], d.next_start[machine] = d.first_waiting[machine], NEVER
        d.head[machine] = d.next_kept[s.tables.tasks + machine]
    d.released = 0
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
