"""Placing a task on a machine and taking it off, with the measures that do not depend on times."""

from replan_solver.kernels.rules.assemblies import high_slot, low_slot, order_of, touch_dependents
from replan_solver.kernels.rules.ovens import recipe_changeover
from replan_solver.kernels.rules.resources import ask_for_resources, full_setup, needs_resource, return_resources
from replan_solver.kernels.rules.routes import expected_overlap, work_of
from replan_solver.kernels.rules.routes import pieces_of as pieces_of
from replan_solver.kernels.rules.routes import transfer_to as transfer_to
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import address_of
from replan_solver.kernels.schedule import (
    INVERSIONS,
    LOSS,
    MOVED,
    PRICE,
    SETUP,
    SHORTFALL,
    TOTAL_LOAD,
    Schedule,
    add,
    slot_limit,
    touch,
    write,
)
from replan_solver.kernels.tables import NONE, Tables


@inline
def setup_between(p: Tables, before: int, task: int, option: int) -> int:
    """The task's setup after that node, without what its resources add."""
    machine = p.machine[option]
    if not p.lags_suffice and p.batch_size[machine] | p.unlimited[machine]:
        return int(p.setup[option]) + recipe_changeover(p, before, task, machine)
    changeover: int = p.changeovers[p.matrix[machine] + p.family[before] * p.families + p.family[task]]
    return changeover if p.step[before] == p.step[task] else changeover + int(p.setup[option])


@inline
def priority_of(p: Tables, task: int) -> int:
    return int(p.priority[order_of(p, task)])


@kernel
def option_on(p: Tables, task: int, machine: int) -> int:
    option: int = p.first_option[task]
    while option < p.last_option[task]:
        if p.machine[option] == machine:
            return option
        option += 1
    return NONE


@kernel
def _count_move(s: Schedule, task: int) -> None:
    lot = s.tables.lot[task]
    moved = s.machine[task] != s.base_machine[task]
    if s.machine[task] != NONE:
        has_queue = not s.tables.unlimited[s.machine[task]]
        moved |= (has_queue and s.before[task] != s.base_before[task]) or s.size[lot] != s.base_size[lot]
    change = int(moved) - s.moved[task]
    if change:
        write(s, address_of(s.moved, task), int(moved))
        add(s, MOVED, change)
        add(s, PRICE, change * s.price[task])


@kernel
def _refresh(s: Schedule, task: int) -> None:
    """Take up a change in what comes before the task, on its machine or in its lot."""
    p = s.tables
    if not s.slot[task]:
        return
    setup = setup_between(p, s.before[task], task, s.option[task])
    if setup != s.setup[task]:
        add(s, SETUP, setup - s.setup[task])
        write(s, address_of(s.setup, task), setup)
    lag = transfer_to(p, task, s.machine[p.lot_before[task]], s.machine[task]) + setup * p.setup_needs_part
    if not p.lags_suffice and p.ahead[task]:
        lag -= expected_overlap(s, task, s.option[task])
    if lag != s.lag[task]:
        write(s, address_of(s.lag, task), lag)
    if s.counts_moves:
        _count_move(s, task)
    touch(s, task)


@kernel
def _inversions_with(s: Schedule, task: int) -> int:
    p = s.tables
    priority, head, count = priority_of(p, task), p.tasks + s.machine[task], 0
    other, side = s.after[head], 1
    while other != head:
        if other == task:
            side = -1
        count += max(0, side * (priority - priority_of(p, other)))
        other = s.after[other]
        s.effort += 1
    return count


@kernel
def _count(s: Schedule, task: int, sign: int) -> None:
    """Add a linked task's share to the measures, or take it off."""
    p, machine = s.tables, s.machine[task]
    if not p.unlimited[machine]:
        write(s, address_of(s.load, machine), s.load[machine] + sign * s.work[task])
        add(s, TOTAL_LOAD, sign * s.work[task])
    if p.loss[machine]:
        add(s, LOSS, sign * pieces_of(s, task) * p.loss[machine])
        add(s, SHORTFALL, sign * p.shortfall[s.option[task]])
    if s.counts_inversions and p.priority_order[machine]:
        add(s, INVERSIONS, sign * _inversions_with(s, task))
    if p.has_resources:
        # Whether a resource is reserved on a machine depends on the task that follows there.
        touch(s, s.before[task])
    s.effort += 8


@kernel
def _list(s: Schedule, slot: int, task: int) -> None:
    write(s, address_of(s.listed, slot), task)
    if task != NONE:
        write(s, address_of(s.slot, task), slot)
    if s.tables.has_resources:
        bit = 1 << (slot & 63)
        word = s.resource_slots[slot >> 6] & ~bit
        is_user = task != NONE and needs_resource(s.tables, task)
        write(s, address_of(s.resource_slots, slot >> 6), word | bit if is_user else word)


@kernel
def _open_slot(s: Schedule, behind: int) -> int:
    """A free slot that comes after `behind` and before every task that did."""
    gap = behind + 1
    while s.listed[gap] != NONE:
        gap += 1
    s.top = max(s.top, gap + 1)
    if gap == behind + 1 and s.listed[gap + 1] == NONE:
        return gap + 1
    while gap > behind + 1:
        _list(s, gap, s.listed[gap - 1])
        gap -= 1
    return gap


@kernel
def place(s: Schedule, task: int, option: int, before: int, behind: int) -> None:
    """Put a task after the node `before` on the option's machine, and into the list after the slot `behind`.

    That slot is no lower than those of its predecessors and lower than those of its successors.
    """
    p, after = s.tables, s.after[before]
    machine = p.machine[option]
    _list(s, _open_slot(s, behind), task)
    write(s, address_of(s.option, task), option)
    write(s, address_of(s.machine, task), machine)
    write(s, address_of(s.before, task), before)
    write(s, address_of(s.after, task), after)
    write(s, address_of(s.after, before), task)
    write(s, address_of(s.before, after), task)
    write(s, address_of(s.work, task), work_of(p, option, pieces_of(s, task)))
    irregular = p.irregular[machine] != 0 or p.irregular_task[task] != 0
    write(s, address_of(s.irregular, task), int(irregular))
    if s.unreserved[task]:
        write(s, address_of(s.unreserved, task), 0)
    if p.has_ovens:
        write(s, address_of(s.waited_for, task), 0)
        write(s, address_of(s.leader, task), task)
    ask_for_resources(s, task)
    if p.has_needs and p.lot_after[task] == p.nowhere:
        touch_dependents(s, order_of(p, task))
    _count(s, task, 1)
    _refresh(s, task)
    _refresh(s, after)
    _refresh(s, p.lot_after[task])


@kernel
def unplace(s: Schedule, task: int) -> None:
    """Take a task out. Its `end` stays, and holds the rest of its lot back until it is placed again."""
    before, after = s.before[task], s.after[task]
    _count(s, task, -1)
    add(s, SETUP, -full_setup(s, task))
    write(s, address_of(s.setup, task), 0)
    if s.tables.has_resources:
        return_resources(s, task)
    _list(s, s.slot[task], NONE)
    write(s, address_of(s.slot, task), 0)
    write(s, address_of(s.machine, task), NONE)
    write(s, address_of(s.after, before), after)
    write(s, address_of(s.before, after), before)
    if s.counts_moves:
        _count_move(s, task)
    _refresh(s, after)


@kernel
def node_before(s: Schedule, machine: int, slot: int) -> int:
    """The last node of the machine's queue that is listed at or before the slot."""
    head = s.tables.tasks + machine
    if 2 * slot > s.top:
        node: int = s.before[head]
        while s.slot[node] > slot:
            node = s.before[node]
        return node
    node = head
    while 0 < s.slot[s.after[node]] <= slot:
        node = s.after[node]
    return node


@kernel
def insert(s: Schedule, task: int, option: int, before: int, target: int) -> None:
    """`place` with the slot nearest to the target. The node is listed before the task's `high_slot`."""
    p, low, limit = s.tables, low_slot(s, task), min(high_slot(s, task), s.top + 1)
    has_queue = not p.unlimited[p.machine[option]]
    if not has_queue:
        before = node_before(s, p.machine[option], min(target, limit - 1))
    while 0 < s.slot[s.after[before]] <= low:
        before = s.after[before]
    high, frozen = min(slot_limit(s, s.after[before]), limit), s.frozen[s.after[before]] * int(has_queue)
    if s.frozen[task] != frozen:
        write(s, address_of(s.frozen, task), frozen)
    place(s, task, option, before, max(low, s.slot[before], min(target, high - 1)))
