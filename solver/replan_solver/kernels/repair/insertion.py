"""Finding each unplaced task of a lot the place where it is estimated to cost least."""

from replan_solver.kernels.anticipation import risk_of
from replan_solver.kernels.delay_cost import DelayCost, cost_of_delay, inherited_rate, late_rate, rate_of, steady_rate
from replan_solver.kernels.links import insert, priority_of, setup_between
from replan_solver.kernels.rules.assemblies import high_slot, low_slot, parts_ready
from replan_solver.kernels.rules.ovens import has_room
from replan_solver.kernels.rules.resource_users import (
    ResourceUsers,
    list_users,
    needs_resource_at,
    resource_first_free,
    resource_ready,
)
from replan_solver.kernels.rules.resources import (
    expected_end,
    expected_resource_setup,
    full_setup,
    material_for_insertion,
    may_reserve,
    needs_resource,
)
from replan_solver.kernels.rules.routes import expected_overlap, free_after, least_work, pieces_of, transfer_to, work_of
from replan_solver.kernels.rules.windows import clear_of_outage
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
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
    placed_after,
    start_of,
)
from replan_solver.kernels.sequence import slot_at
from replan_solver.kernels.tables import NEVER, NONE

_JUMPS_FROZEN = 1e16
_DELAYS_RUSH = 1e14
_MISSES_LOCK = 1e3
"""For each tick."""


class Inserter(Struct):
    """The settings and scratch space of `insert_lot`. Its delay costs must be up to date with the schedule."""

    schedule: Schedule
    delay_cost: DelayCost
    down: Ints
    """By machine: it takes a task only if it finishes it no later than the best of the others."""

    delay_weight: float
    """How much the estimated cost of delaying other tasks counts against the lot's own cost."""
    delay_penalty: float
    """A cost per tick for delaying any task, since the estimate sees only the nearest consequences."""
    lead_time_factor: float
    """The rest of the route is expected to take this many times its work."""
    end_penalty: float
    """A cost per tick for ending a task later, due date or not."""
    min_slot: int
    """Only places listed after this slot are taken."""
    max_places: int
    """How many places on each machine are looked at."""
    rushes: int
    """The lot goes ahead of all waiting work but other rush lots."""
    last_for_material: int
    """The lot waits for material that no placed task needs."""

    overrun: int
    """The last task in the list that an insertion made end after its limit."""
    users: ResourceUsers
    ready: int
    rest: int
    rest_done: int
    """The earliest that `not_before` lets the rest end."""
    locked_start: int
    """By when the rest should be done for a locked task in it, or NEVER."""
    score: float
    option: int
    before: int
    start: int
    end: int

    def __init__(self, delay_cost: DelayCost) -> None:
        super().__init__()
        self.schedule, self.delay_cost = delay_cost.schedule, delay_cost
        self.down = ints(delay_cost.schedule.tables.machines)
        self.users, self.max_places = ResourceUsers(delay_cost.schedule), NEVER


@inline
def _cost_to_other(ins: Inserter, task: int, delay: int) -> float:
    return ins.delay_weight * cost_of_delay(ins.delay_cost, task, delay) + ins.delay_penalty * delay


@kernel
def _own_cost(ins: Inserter, task: int, successor: int, end: int) -> float:
    s, delay_cost = ins.schedule, ins.delay_cost
    p, goal, done = s.tables, delay_cost.goal, max(end + int(ins.rest * ins.lead_time_factor), ins.rest_done)
    cost = ins.end_penalty * (end - ins.ready)
    cost += _MISSES_LOCK * max(0, done - ins.locked_start)
    if successor < p.tasks:
        delay = done + s.lag[successor] - start_of(s, successor)
        if delay > delay_cost.max_delay[successor]:
            cost += _DELAYS_RUSH
        return cost + cost_of_delay(delay_cost, successor, max(0, delay))
    job = p.job[p.lot[task]]
    order, done = p.order[job], done + p.last_wait[p.lot[task]]
    if p.has_needs:
        cost += inherited_rate(s, goal, order) * max(0, done - p.needed_by[order])
        cost += rate_of(goal, MAKESPAN) * min(
            p.work_after[order], max(0, done + p.work_after[order] - s.measure[MAKESPAN])
        )
    cost += steady_rate(s, goal, job) * (end - ins.ready)
    cost += late_rate(s, goal, order) * max(0, done - p.due[order])
    cost += goal.rate[RISK] * p.weight[order] * risk_of(s, p.due[order] - done)
    return float(cost + rate_of(goal, MAKESPAN) * max(0, done - s.measure[MAKESPAN]))


@kernel
def _machine_cost(ins: Inserter, task: int, option: int, work: int) -> float:
    s, goal = ins.schedule, ins.delay_cost.goal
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
    low, node = max(ins.min_slot, low_slot(s, task)), head
    goes_first = ins.rushes or s.tables.locked_start[task] != -NEVER
    while True:
        follower = s.after[node]
        if follower == head or s.slot[follower] >= high:
            return node
        done = s.end[follower] <= ready and start_of(s, follower) < ready
        if not (s.slot[follower] <= low or done or (s.frozen[follower] and not goes_first)):
            return node
        node = follower


@kernel
def _scan(ins: Inserter, task: int, option: int) -> None:
    """Try the places on one machine against the best so far."""
    s, delay_cost = ins.schedule, ins.delay_cost
    p, goal = s.tables, delay_cost.goal
    machine, successor, is_user = p.machine[option], placed_after(s, task), may_reserve(p, task)
    head, high, work = p.tasks + machine, high_slot(s, task), work_of(p, option, pieces_of(s, task))
    arrives = ins.ready + transfer_to(p, task, s.machine[p.lot_before[task]], machine)
    arrives = max(arrives - expected_overlap(s, task, option), p.not_before[task])
    arrives = max(arrives, parts_ready(s, task)) if p.has_needs else arrives
    ready = max(arrives, p.locked_start[task], material_for_insertion(s, task, ins.last_for_material != 0))
    has_queue, goes_first = not p.unlimited[machine], ins.rushes or p.locked_start[task] != -NEVER
    fixed = _machine_cost(ins, task, option, work)
    before, inversions = _first_place(ins, task, head, ready, high), 0
    counts_inversions = s.counts_inversions and p.priority_order[machine]
    if counts_inversions:
        inversions = _inversions_at(s, task, before, head)
    for _ in range(ins.max_places):
        after = s.after[before]
        setup = setup_between(p, before, task, option) + expected_resource_setup(p, before, task)
        start = max(free_after(s, before, machine) + setup, ready, arrives + setup * p.setup_needs_part)
        asks_at = start - setup
        if is_user:
            free = resource_first_free(p, task) if ins.rushes else resource_ready(ins.users, task, before, asks_at)
            start = max(start, free + setup)
        end = start + work
        if p.irregular[machine] or needs_resource(p, task):
            start = clear_of_outage(p, machine, start - setup, end) + setup
            end = expected_end(p, task, machine, start - setup, setup, work)
        score, delay = 0.0, 0
        if p.batch_size[machine] and before != head and ready <= s.start[before] and has_room(s, before, task):
            start, end, setup = s.start[before], s.end[before], 0
            score -= 0.0 if goes_first else rate_of(goal, TOTAL_LOAD) * work
        elif after != head and has_queue:
            next_setup = setup_between(p, task, after, s.option[after]) + expected_resource_setup(p, task, after)
            delay = max(0, end + next_setup - start_of(s, after))
            setup += next_setup - full_setup(s, after)
            if delay > delay_cost.max_delay[after] or (delay and p.rush[p.job[p.lot[after]]] and ins.rushes):
                score += _DELAYS_RUSH
            if s.frozen[after] and not goes_first:
                score += _JUMPS_FROZEN
        clean = score == 0
        if goes_first:
            score += end + 0.5 * delay / (delay + p.mean_work)
        else:
            score += fixed + _cost_to_other(ins, after, delay) + _own_cost(ins, task, successor, end)
            score += rate_of(goal, SETUP) * setup + rate_of(goal, INVERSIONS) * inversions
            next_user = ins.users.next_user
            if is_user and next_user != NONE and next_user != after:
                wait = max(0, end - needs_resource_at(s, next_user))
                score += _cost_to_other(ins, next_user, wait)
                score += _DELAYS_RUSH if wait > delay_cost.max_delay[next_user] else 0.0
            if s.counts_moves and (machine != s.base_machine[task] or before != s.base_before[task]):
                score += goal.rate[PRICE] * (s.price[task] + s.price[after] * (1 - s.moved[after]))
        if score < ins.score and (not ins.down[machine] or end <= ins.end or ins.score >= _DELAYS_RUSH):
            ins.score, ins.option, ins.before, ins.start, ins.end = (
                score,
                option,
                before,
                asks_at if is_user else start,
                end,
            )
        s.effort += 2
        if after == head or s.slot[after] >= high or (goes_first and clean) or not has_queue:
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
    if may_reserve(p, task):
        list_users(ins.users, task)
    for down in range(2):
        for option in range(p.first_option[task], p.last_option[task]):
            if ins.down[p.machine[option]] == down:
                _scan(ins, task, option)
    target = 0 if ins.rushes and not may_reserve(p, task) else slot_at(s, ins.start)
    insert(s, task, ins.option, ins.before, max(target, ins.min_slot))
    delay_cost = ins.delay_cost
    delay_cost.rate[task] = delay_cost.extra_rate[task] = 0.0
    ins.ready = ins.end


@entry
def insert_lot(ins: Inserter, lot: int, earliest: int) -> None:
    """Place all of a lot's unplaced tasks. The schedule is left to be timed."""
    s = ins.schedule
    p = s.tables
    ins.ready = max(p.release[lot], earliest)
    for task in range(p.first_task[lot], p.first_task[lot + 1]):
        if s.slot[task]:
            ins.ready = s.end[task]
            continue
        ins.rest, ins.rest_done, later = 0, -NEVER, p.lot_after[task]
        ins.locked_start = NEVER
        while later < p.tasks and not s.slot[later]:
            work = least_work(s, later)
            ins.rest += work + p.transfer[later] + p.wait_before[later]
            if ins.locked_start != NEVER:
                ins.locked_start += int(work * ins.lead_time_factor)
            elif p.locked_start[later] != -NEVER:
                ins.locked_start = p.locked_start[later] + int(work * ins.lead_time_factor)
            ins.rest_done = max(ins.rest_done, p.not_before[later]) + work
            later = p.lot_after[later]
        insert_task(ins, task)
