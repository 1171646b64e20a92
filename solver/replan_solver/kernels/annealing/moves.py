"""Changes to a schedule. Each leaves it to be timed, and says whether it may stand."""

from replan_solver.kernels.links import insert, node_before, option_on, unplace
from replan_solver.kernels.lots import forget_end, unplace_from
from replan_solver.kernels.rules.assemblies import assembly_slot, high_slot, low_slot, may_need_each_other
from replan_solver.kernels.rules.ovens import has_room, leader_of
from replan_solver.kernels.rules.resources import may_reserve
from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.rng import Rng, below
from replan_solver.kernels.runtime.structs import address_of
from replan_solver.kernels.schedule import Schedule, slot_limit, start_of, touch, write
from replan_solver.kernels.sequence import slot_at
from replan_solver.kernels.tables import NONE


@kernel
def put(s: Schedule, task: int, option: int, target: int) -> bool:
    """Place a task as near to a slot as its lot and the frozen tasks allow."""
    high = high_slot(s, task)
    target = max(low_slot(s, task), min(target, high - 1))
    before = node_before(s, s.tables.machine[option], target)
    while s.frozen[s.after[before]] and s.slot[s.after[before]] < high:
        before = s.after[before]
    insert(s, task, option, before, target)
    return not s.frozen[task]


@kernel
def relocate(s: Schedule, task: int, option: int, before: int) -> bool:
    """Move a task behind another node. Tasks of its lot that are in the way come along."""
    p, after = s.tables, s.after[before]
    if before == task or after == task:
        return False
    low, high = s.slot[before], slot_limit(s, after)
    first = last = task
    while s.slot[p.lot_before[first]] >= high:
        first = p.lot_before[first]
    while 0 < s.slot[p.lot_after[last]] <= low:
        last = p.lot_after[last]
    if s.frozen[first] or s.frozen[last] or s.frozen[after] or first <= before <= last or first <= after <= last:
        return False
    if low >= assembly_slot(s, task):
        return False
    target, feasible = s.slot[task] - 1, True
    for other in range(first, last + 1):
        feasible &= not s.frozen[other]
        unplace(s, other)
    insert(s, task, option, before, target)
    for other in range(task - 1, first - 1, -1):
        feasible &= put(s, other, s.option[other], slot_at(s, s.key[after] - (task - other) * s.work[other]))
    time = s.end[before]
    for other in range(task + 1, last + 1):
        time += s.work[other - 1]
        feasible &= put(s, other, s.option[other], slot_at(s, time))
    return feasible


@kernel
def exchange(s: Schedule, task: int, other: int) -> bool:
    """Let two tasks take each other's places, as far as their lots allow."""
    p = s.tables
    option, other_option = option_on(p, task, s.machine[other]), option_on(p, other, s.machine[task])
    if option == NONE or other_option == NONE or s.frozen[other] or task == other:
        return False
    if may_need_each_other(p, task, other):
        return False
    slot, other_slot = s.slot[task], s.slot[other]
    unplace(s, task)
    unplace(s, other)
    return put(s, task, option, other_slot - 1) and put(s, other, other_option, slot - 1)


@kernel
def exchange_lots(s: Schedule, task: int, other: int) -> bool:
    """Let two lots on one route take each other's places from these tasks on."""
    p = s.tables
    count = p.first_task[p.lot[task] + 1] - task
    if p.lot[task] == p.lot[other] or count != p.first_task[p.lot[other] + 1] - other:
        return False
    if may_need_each_other(p, task, other):
        return False
    for index in range(count):
        if p.first_option[task + index] != p.first_option[other + index]:
            return False
        if s.frozen[task + index] or s.frozen[other + index]:
            return False
        s.spare[index], s.spare[count + index] = s.slot[task + index], s.slot[other + index]
    unplace_from(s, task)
    unplace_from(s, other)
    feasible = True
    for index in range(count):
        option, other_option = s.option[task + index], s.option[other + index]
        feasible &= put(s, task + index, other_option, s.spare[count + index] - 1)
        feasible &= put(s, other + index, option, s.spare[index] - 1)
    return feasible


@kernel
def change_resource_turn(s: Schedule, rng: Rng, task: int) -> bool:
    """Change when a task gets its resources, or whether the one on its machine is reserved for it."""
    option, blocker = s.option[task], s.blocker[task]
    if below(rng, 8) == 0 and may_reserve(s.tables, task):
        write(s, address_of(s.unreserved, task), 1 - s.unreserved[task])
        touch(s, s.before[task])
        return True
    if blocker != NONE and s.slot[blocker] and not s.frozen[blocker] and below(rng, 2):
        task, option, target = blocker, s.option[blocker], s.slot[task]
    elif blocker != NONE and s.slot[blocker]:
        target = s.slot[blocker] - 1
    else:
        target = slot_at(s, start_of(s, task) + (below(rng, 5) - 2) * s.tables.mean_work)
    unplace(s, task)
    return put(s, task, option, target)


@kernel
def _list_load_before(s: Schedule, task: int) -> None:
    """List the load ahead of the task as late as it can be, so that the task's pieces may come before it does."""
    member, leader = s.before[task], leader_of(s, s.before[task])
    while member < s.tables.tasks and not s.frozen[member]:
        before, option, waited_for, target = s.before[member], s.option[member], s.waited_for[member], s.slot[task] - 1
        unplace(s, member)
        insert(s, member, option, before, target)
        write(s, address_of(s.waited_for, member), waited_for)
        if member == leader:
            return
        member = before


@kernel
def change_load(s: Schedule, rng: Rng, task: int, option: int) -> bool:
    """Let a task in an oven leave the load that waits for it, or join another on that option that has room."""
    p = s.tables
    if s.waited_for[task] and below(rng, 3) == 0:
        write(s, address_of(s.waited_for, task), 0)
        touch(s, task)
        return True
    node, forward = node_before(s, p.machine[option], s.slot[task]), below(rng, 2)
    for _ in range(12):
        if node < p.tasks and s.leader[node] != s.leader[task] and has_room(s, node, task) and below(rng, 4):
            if s.before[task] != node and not relocate(s, task, option, node):
                return False
            if low_slot(s, task) > s.slot[leader_of(s, s.before[task])]:
                _list_load_before(s, task)
            write(s, address_of(s.waited_for, task), 1)
            touch(s, task)
            return True
        node = s.after[node] if forward else s.before[node]
    return False


@kernel
def is_movable(s: Schedule, lot: int) -> bool:
    for task in range(s.tables.first_task[lot], s.tables.first_task[lot + 1]):  # noqa: SIM110
        if s.frozen[task]:
            return False
    return True


@kernel
def _set_size(s: Schedule, lot: int, size: int) -> None:
    p = s.tables
    first, last = p.first_task[lot], p.first_task[lot + 1]
    for task in range(first, last):
        s.spare[task] = s.slot[task]
        unplace(s, task)
    write(s, address_of(s.size, lot), size)
    if size == 0:
        forget_end(s, lot)
        return
    for task in range(first, last):
        put(s, task, s.option[task], s.spare[task] - 1)


@kernel
def _odd_lots(s: Schedule, job: int, giver: int, taker: int, pieces: int) -> int:
    p, odd = s.tables, 0
    for lot in range(p.first_lot[job], p.first_lot[job + 1]):
        odd += (s.size[lot] + pieces * (int(lot == taker) - int(lot == giver))) % p.multiple[job] != 0
    return odd


@kernel
def _open_lot(s: Schedule, rng: Rng, lot: int, size: int, twin: int) -> bool:
    """Place a new lot just before or after its twin, on the same machines or beside them."""
    p, feasible = s.tables, True
    write(s, address_of(s.size, lot), size)
    behind, reassigns = below(rng, 2), below(rng, 3)
    for task in range(p.first_task[lot], p.first_task[lot + 1]):
        model = task - p.first_task[lot] + p.first_task[twin]
        option = s.option[model]
        if below(rng, 4) < reassigns:
            option = p.first_option[task] + below(rng, p.last_option[task] - p.first_option[task])
        feasible &= put(s, task, option, s.slot[model] - 1 + behind)
    return feasible


@kernel
def recut(s: Schedule, rng: Rng, giver: int) -> bool:
    """Pass pieces to another lot of the job, which may open that lot or close this one."""
    p, job = s.tables, s.tables.job[giver]
    first, multiple, size = p.first_lot[job], p.multiple[job], s.size[giver]
    taker = first + below(rng, p.first_lot[job + 1] - first)
    if s.counts_moves and p.rush[job]:
        return False
    if taker == giver or not is_movable(s, giver) or (s.size[taker] and not is_movable(s, taker)):
        return False
    portions = (size + multiple - 1) // multiple
    pieces = multiple * (1 + below(rng, portions if below(rng, 2) else 1 + portions // 8))
    if below(rng, 2) and size % multiple:
        pieces += size % multiple - multiple
    pieces = min(pieces, size)
    if _odd_lots(s, job, giver, taker, pieces) > 1 or (pieces == size and not s.size[taker]):
        return False
    _set_size(s, giver, size - pieces)
    if not s.size[taker]:
        return _open_lot(s, rng, taker, pieces, giver)
    _set_size(s, taker, s.size[taker] + pieces)
    return True
