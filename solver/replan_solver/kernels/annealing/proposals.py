"""Drawing the annealer's next move, mostly for tasks whose delay costs most."""

import math

from replan_solver.kernels.annealing.moves import (
    change_load,
    change_resource_turn,
    exchange,
    exchange_lots,
    is_movable,
    recut,
    relocate,
)
from replan_solver.kernels.delay_cost import DelayCost
from replan_solver.kernels.links import node_before, option_on
from replan_solver.kernels.lots import forget_end, unplace_from
from replan_solver.kernels.repair.insertion import Inserter, insert_lot
from replan_solver.kernels.rules.assemblies import may_need_each_other
from replan_solver.kernels.rules.ovens import is_in_oven
from replan_solver.kernels.rules.resources import needs_resource
from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.rng import Rng, below, fraction
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.schedule import Schedule, start_of
from replan_solver.kernels.sequence import slot_at
from replan_solver.kernels.tables import NONE
from replan_solver.kernels.timing import retime

FAILED, LOCAL, WIDE = range(3)
"""What became of a proposal. Only a local one can be estimated."""


class Proposer(Struct):
    """Draws moves from the candidates that `list_candidates` last found. There must be at least one movable task."""

    schedule: Schedule
    delay_cost: DelayCost
    inserter: Inserter
    rng: Rng
    movable: Ints
    """The tasks that may move: first those whose delay costs, then the others."""
    movable_count: int
    critical_count: int
    moved_tasks: Ints
    """The tasks that count as moved."""
    moved_count: int
    stays: Ints
    """By node: the task keeps its machine and its turn among those so marked. Others may get ahead of it."""

    def __init__(self, delay_cost: DelayCost, rng: Rng) -> None:
        super().__init__()
        self.schedule, self.delay_cost, self.inserter, self.rng = (
            delay_cost.schedule,
            delay_cost,
            Inserter(delay_cost),
            rng,
        )
        tasks = delay_cost.schedule.tables.tasks
        self.movable, self.moved_tasks = ints(tasks + 1), ints(tasks + 1)
        self.stays = ints(delay_cost.schedule.tables.nowhere + 1)


@kernel
def list_candidates(r: Proposer) -> None:
    s, count, moved_tasks = r.schedule, 0, 0
    for index in range(s.placed):
        task = r.movable[count] = r.moved_tasks[moved_tasks] = s.sequence[index]
        count += not (s.frozen[task] or r.stays[task]) and r.delay_cost.rate[task] >= 0.5
        moved_tasks += s.moved[task]
    r.critical_count, r.moved_count = count, moved_tasks
    for index in range(s.placed):
        task = r.movable[count] = s.sequence[index]
        count += not (s.frozen[task] or r.stays[task]) and r.delay_cost.rate[task] < 0.5
    r.movable_count = count


@kernel
def _draw_task(r: Proposer) -> int:
    rng, first, count = r.rng, 0, r.critical_count
    if count == 0 or (count < r.movable_count and below(rng, 7) == 0):
        first, count = count, r.movable_count - count
    task: int = r.movable[first + below(rng, count)]
    rival: int = r.movable[first + below(rng, count)]
    return rival if below(rng, 2) and r.delay_cost.rate[rival] > r.delay_cost.rate[task] else task


@kernel
def _draw_option(r: Proposer, task: int) -> int:
    p = r.schedule.tables
    return int(p.first_option[task] + below(r.rng, p.last_option[task] - p.first_option[task]))


@kernel
def _distance(rng: Rng) -> int:
    """Mostly 1 or 2 either way, now and then far."""
    distance = min(int(fraction(rng) ** -0.7), 1000)
    return distance if below(rng, 2) else -distance


@kernel
def _step_along(s: Schedule, node: int, steps: int) -> int:
    """The node that many places later in the queue, or earlier, but not round its ends."""
    while steps > 0 and s.after[node] < s.tables.tasks:
        node, steps = s.after[node], steps - 1
    while steps < 0 and node < s.tables.tasks:
        node, steps = s.before[node], steps + 1
    return node


@kernel
def _shift(r: Proposer, task: int, swaps: bool) -> bool:
    s = r.schedule
    option, distance = _draw_option(r, task), _distance(r.rng)
    if option == s.option[task]:
        node = _step_along(s, task, distance if distance > 0 or swaps else distance - 1)
    else:
        node = node_before(s, s.tables.machine[option], s.slot[task])
        node = _step_along(s, node, distance if distance > 0 else distance + 1)
    if swaps and not r.stays[node]:
        return node < s.tables.tasks and exchange(s, task, node)
    return relocate(s, task, option, node)


@kernel
def _move_back(s: Schedule, task: int) -> bool:
    """Put a task back where the current plan has it, so that a move which did not pay costs nothing."""
    machine, node = s.base_machine[task], s.base_before[task]
    if machine == NONE or s.frozen[task] or not s.slot[task]:
        return False
    while node < s.tables.tasks and s.machine[node] != machine:
        node = s.base_before[node]
    return relocate(s, task, option_on(s.tables, task, machine), node)


@kernel
def _take_out(s: Schedule, task: int) -> bool:
    """The task and the rest of its lot, unless some of that is frozen."""
    lot = s.tables.lot[task]
    for other in range(task, s.tables.first_task[lot + 1]):
        if s.frozen[other]:
            return False
    unplace_from(s, task)
    forget_end(s, lot)
    return True


@kernel
def _rebuild(r: Proposer, task: int) -> bool:
    """Take out a lot or the rest of it, at times with the one that it waits for, and insert them again."""
    s, rng, ins = r.schedule, r.rng, r.inserter
    p = s.tables
    lot, rival = p.lot[task], s.before[task]
    if is_movable(s, lot) and below(rng, 3):
        task = p.first_task[lot]
    earliest = start_of(s, task) + _distance(rng) * p.mean_work if below(rng, 4) == 0 else 0
    if not _take_out(s, task):
        return False
    both = rival < p.tasks and p.lot[rival] != lot and not r.stays[rival] and below(rng, 3) == 0
    both = both and not may_need_each_other(p, task, rival) and _take_out(s, rival)
    retime(s)
    ins.delay_weight, ins.lead_time_factor = math.exp(4 * fraction(rng) - 2.5), 1 + fraction(rng)
    ins.end_penalty, ins.max_places = math.exp(4 * fraction(rng) - 4), 12
    ins.delay_penalty = math.exp(6 * fraction(rng) - 5)
    ins.last_for_material = p.materials > 0 and below(rng, 3) == 0
    insert_lot(ins, lot, earliest)
    if both:
        retime(s)
        insert_lot(ins, p.lot[rival], 0)
    return True


@kernel
def _swap_lots(r: Proposer, task: int) -> bool:
    """With a lot that passes the same step nearby."""
    s, rng = r.schedule, r.rng
    p = s.tables
    if below(rng, 2) and is_movable(s, p.lot[task]):
        task = p.first_task[p.lot[task]]
    node, forward = node_before(s, p.machine[_draw_option(r, task)], slot_at(s, start_of(s, task))), below(rng, 2)
    for _ in range(16):
        if node < p.tasks and node != task and p.step[node] == p.step[task]:
            return not r.stays[node] and exchange_lots(s, task, node)
        node = s.after[node] if forward else s.before[node]
    return False


@kernel
def propose(r: Proposer) -> int:
    s, rng = r.schedule, r.rng
    p, task, kind = s.tables, _draw_task(r), below(rng, 100)
    if r.moved_count and below(rng, 8) == 0:
        return LOCAL * _move_back(s, r.moved_tasks[below(rng, r.moved_count)])
    if not s.slot[task]:
        return FAILED
    job = p.job[p.lot[task]]
    if p.first_lot[job + 1] - p.first_lot[job] > 1 and below(rng, 8) == 0:
        return WIDE * recut(s, rng, p.lot[task])
    if p.has_ovens and is_in_oven(s, task):
        if below(rng, 2):
            option = _draw_option(r, task)
            return WIDE * (p.batch_size[p.machine[option]] != 0 and change_load(s, rng, task, option))
    elif needs_resource(p, task) and below(rng, 6) == 0 and (s.blocker[task] == NONE or not r.stays[s.blocker[task]]):
        return WIDE * change_resource_turn(s, rng, task)
    if kind < 5:
        return WIDE * _rebuild(r, task)
    return LOCAL * (_swap_lots(r, task) if kind < 11 else _shift(r, task, kind < 50))
