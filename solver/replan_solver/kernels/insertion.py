"""Finding each unplaced task of a lot the place where it is estimated to cost least."""

from replan_solver.kernels.jit import kernel
from replan_solver.kernels.links import insert, pieces_of, priority_of, setup_between, transfer_to
from replan_solver.kernels.pressure import Pressure, harm, late_rate, rate_of, steady_rate
from replan_solver.kernels.schedule import (
    INVERSIONS,
    LOSS,
    MAKESPAN,
    MAX_LOAD,
    PRICE,
    RISK,
    SETUP,
    SHORTFALL,
    TOTAL_LOAD,
    Schedule,
    ceiling,
    placed_after,
    placed_before,
    start_of,
)
from replan_solver.kernels.sequence import slot_at
from replan_solver.kernels.structs import Ints, Struct, ints
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.kernels.windows import advance, clear_of_outage

_JUMPS_FROZEN = 1e16
_DELAYS_RUSH = 1e14


class Inserter(Struct):
    schedule: Schedule
    pressure: Pressure
    down: Ints
    """By machine: it takes a task only if it finishes it no later than the best of the others."""

    caution: float
    """How much the estimated harm to other tasks counts against the lot's own cost."""
    stretch: float
    """The rest of the route is expected to take this many times its work."""
    haste: float
    """A cost per tick for ending a task later, due date or not."""
    floor: int
    """Only places listed after this slot are taken."""
    reach: int
    """How many places on each machine are looked at."""
    rushes: int
    """The lot goes ahead of all waiting work but other rush lots."""

    ready: int
    rest: int
    score: float
    option: int
    before: int
    start: int
    end: int

    def __init__(self, pressure: Pressure) -> None:
        super().__init__()
        self.schedule, self.pressure = pressure.schedule, pressure
        self.down = ints(pressure.schedule.tables.machines)
        self.reach = NEVER


@kernel
def _own_cost(ins: Inserter, task: int, successor: int, end: int) -> float:
    s, pressure = ins.schedule, ins.pressure
    p, goal, done = s.tables, pressure.goal, end + int(ins.rest * ins.stretch)
    cost = ins.haste * (end - ins.ready)
    if successor < p.tasks:
        delay = done + s.lag[successor] - start_of(s, successor)
        if delay > pressure.leeway[successor]:
            cost += _DELAYS_RUSH
        return cost + harm(pressure, successor, max(0, delay))
    job = p.job[p.lot[task]]
    order = p.order[job]
    cost += steady_rate(s, goal, job) * (end - ins.ready)
    cost += late_rate(s, goal, order) * max(0, done - p.due[order])
    cost += goal.rate[RISK] * p.weight[order] * min(s.margin, max(0, done - p.due[order] + s.margin))
    return float(cost + rate_of(goal, MAKESPAN) * max(0, done - s.measure[MAKESPAN]))


@kernel
def _machine_cost(ins: Inserter, task: int, option: int, work: int) -> float:
    s, goal = ins.schedule, ins.pressure.goal
    p = s.tables
    machine = p.machine[option]
    cost = rate_of(goal, TOTAL_LOAD) * work + rate_of(goal, SHORTFALL) * p.shortfall[option]
    cost += goal.rate[LOSS] * p.loss[machine] * pieces_of(s, task)
    return float(cost + rate_of(goal, MAX_LOAD) * max(0, s.load[machine] + work - s.measure[MAX_LOAD]))


@kernel
def _inversions_at(s: Schedule, task: int, before: int, head: int) -> int:
    p, count, side = s.tables, 0, 1
    node = head
    while True:
        if node == before:
            side = -1
        node = s.after[node]
        if node == head:
            return count
        count += max(0, side * (priority_of(p, task) - priority_of(p, node)))


@kernel
def _first_place(ins: Inserter, task: int, head: int, ready: int, high: int) -> int:
    """The node after which to begin looking: past what is frozen, and what is done when the lot arrives."""
    s = ins.schedule
    low, node = max(ins.floor, s.slot[placed_before(s, task)]), head
    while True:
        follower = s.after[node]
        if follower == head or s.slot[follower] >= high:
            return node
        done = s.end[follower] <= ready and start_of(s, follower) < ready
        if not (s.slot[follower] <= low or done or (s.frozen[follower] and not ins.rushes)):
            return node
        node = follower


@kernel
def _tool_ready(s: Schedule, task: int) -> int:
    p = s.tables
    return 0 if p.tool[task] == NONE else int(p.copy_free_at[p.first_copy[p.tool[task]]])


@kernel
def _scan(ins: Inserter, task: int, option: int) -> None:
    """Try the places on one machine against the best so far."""
    s, pressure = ins.schedule, ins.pressure
    p, goal = s.tables, pressure.goal
    machine, successor, tool = p.machine[option], placed_after(s, task), p.tool[task]
    head, high, work = p.tasks + machine, ceiling(s, successor), p.unit[option] * pieces_of(s, task)
    ready = ins.ready + transfer_to(p, task, s.machine[p.lot_before[task]], machine)
    fixed, earliest = _machine_cost(ins, task, option, work), _tool_ready(s, task)
    before, inversions = _first_place(ins, task, head, ready, high), 0
    counts_inversions = s.counts_inversions and p.priority_order[machine]
    if counts_inversions:
        inversions = _inversions_at(s, task, before, head)
    for _ in range(ins.reach):
        after = s.after[before]
        setup = setup_between(p, before, task, option)
        if tool != NONE and tool != p.tool[before]:
            setup += p.change_time
        start = max(max(s.end[before], earliest) + setup, ready + setup * p.setup_needs_part)
        end = start + work
        if p.irregular[machine]:
            start = clear_of_outage(p, machine, start - setup, end) + setup
            end = advance(p, machine, start - setup, setup + work)
        score, delay = 0.0, 0
        if after != head:
            next_setup = setup_between(p, task, after, s.option[after])
            if p.tool[after] != NONE and p.tool[after] != tool:
                next_setup += p.change_time
            delay = max(0, end + next_setup - start_of(s, after))
            setup += next_setup - s.setup[after] - s.changes[after] * p.change_time
            if delay > pressure.leeway[after] or (delay and p.rush[p.job[p.lot[after]]] and ins.rushes):
                score += _DELAYS_RUSH
            if s.frozen[after] and not ins.rushes:
                score += _JUMPS_FROZEN
        clean = score == 0
        if ins.rushes:
            score += end + 0.5 * delay / (delay + p.mean_work)
        else:
            score += fixed + ins.caution * harm(pressure, after, delay) + _own_cost(ins, task, successor, end)
            score += rate_of(goal, SETUP) * setup + rate_of(goal, INVERSIONS) * inversions
            if s.counts_moves and (machine != s.home_machine[task] or before != s.home_before[task]):
                score += goal.rate[PRICE] * (s.price[task] + s.price[after] * (1 - s.moved[after]))
        if score < ins.score and (not ins.down[machine] or end <= ins.end or ins.score >= _DELAYS_RUSH):
            ins.score, ins.option, ins.before, ins.start, ins.end = score, option, before, start, end
        s.effort += 2
        if after == head or s.slot[after] >= high or (ins.rushes and clean):
            return
        if counts_inversions:
            inversions += priority_of(p, task) - priority_of(p, after)
        before = after


@kernel
def insert_task(ins: Inserter, task: int) -> None:
    """Place a task whose lot is `ready`, and leave its estimated end there."""
    s = ins.schedule
    p = s.tables
    ins.score, ins.end = 1e300, NEVER
    for down in range(2):
        for option in range(p.first_option[task], p.last_option[task]):
            if ins.down[p.machine[option]] == down:
                _scan(ins, task, option)
    wish = 0 if ins.rushes and p.tool[task] == NONE else slot_at(s, ins.start - p.change_time)
    insert(s, task, ins.option, ins.before, max(wish, ins.floor))
    pressure = ins.pressure
    pressure.flow[task] = pressure.heavy[task] = 0.0
    ins.ready = ins.end


@kernel
def insert_lot(ins: Inserter, lot: int, not_before: int) -> None:
    """Place all of a lot's unplaced tasks. The schedule is left to be timed."""
    s = ins.schedule
    p = s.tables
    ins.ready = max(p.release[lot], not_before)
    for task in range(p.first_task[lot], p.first_task[lot + 1]):
        if s.slot[task]:
            ins.ready = s.end[task]
            continue
        ins.rest, later = 0, p.lot_after[task]
        while later < p.tasks and not s.slot[later]:
            ins.rest += p.least_unit[later] * s.size[lot] + p.transfer[later]
            later = p.lot_after[later]
        insert_task(ins, task)
