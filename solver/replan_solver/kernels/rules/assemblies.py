"""Tasks that wait for other orders. They make a precedence graph of the routes, which are otherwise chains."""

from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.schedule import Schedule, placed_after, placed_before, slot_limit, touch
from replan_solver.kernels.tables import NEVER, Tables


@inline
def order_of(p: Tables, task: int) -> int:
    return int(p.order[p.job[p.lot[task]]])


@kernel
def parts_ready(s: Schedule, task: int) -> int:
    p, time = s.tables, -NEVER
    for need in range(p.first_need[task], p.first_need[task + 1]):
        time = max(time, s.completion[p.needed[need]])
    return time


@kernel
def _last_part_slot(s: Schedule, task: int) -> int:
    p, slot = s.tables, 0
    for need in range(p.first_need[task], p.first_need[task + 1]):
        for at in range(p.first_order_lot[p.needed[need]], p.first_order_lot[p.needed[need] + 1]):
            slot = max(slot, s.slot[p.first_task[p.order_lots[at] + 1] - 1])
    return slot


@inline
def low_slot(s: Schedule, task: int) -> int:
    """The last slot of a placed task that this one waits for along its route.

    Here and in `high_slot`, unplaced tasks are passed over within the lot only. So an order must not be unplaced
    together with one that needs it, unless all that needs that one is unplaced too.
    """
    p, before = s.tables, placed_before(s, task)
    slot: int = s.slot[before]
    while p.has_needs and task != before:
        slot, task = max(slot, _last_part_slot(s, task)), p.lot_before[task]
    return slot


@kernel
def assembly_slot(s: Schedule, task: int) -> int:
    """The first slot of a placed task that needs this one's order."""
    p, slot = s.tables, NEVER
    if p.has_needs:
        order = order_of(p, task)
        for at in range(p.first_dependent[order], p.first_dependent[order + 1]):
            slot = min(slot, slot_limit(s, p.dependent[at]))
    return slot


@inline
def high_slot(s: Schedule, task: int) -> int:
    """The first slot of a placed task that waits for this one along its route."""
    after = placed_after(s, task)
    return assembly_slot(s, task) if s.tables.has_needs and not s.slot[after] else slot_limit(s, after)


@inline
def may_need_each_other(p: Tables, task: int, other: int) -> bool:
    """False only if surely neither's order needs the other's, however indirectly."""
    if not p.has_needs:
        return False
    one, two = order_of(p, task), order_of(p, other)
    return bool(p.assembly[one] == p.assembly[two] and p.depth[one] != p.depth[two])


@kernel
def touch_dependents(s: Schedule, order: int) -> None:
    for at in range(s.tables.first_dependent[order], s.tables.first_dependent[order + 1]):
        touch(s, s.tables.dependent[at])
