"""Loads: neighbours in an oven's queue that start together.

The first of a load, its leader, is timed for all and bears its setup and work. So a task can join only if all that it
waits for is listed before the leader. It joins where that costs the load nothing, or where it is `waited_for`.
"""

from replan_solver.kernels.rules.assemblies import low_slot
from replan_solver.kernels.rules.materials import consume, covered_at
from replan_solver.kernels.rules.routes import arrival, pieces_of, work_of
from replan_solver.kernels.rules.windows import advance, next_open
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import address_of
from replan_solver.kernels.schedule import SETUP, TOTAL_LOAD, Schedule, add, write
from replan_solver.kernels.tables import NONE, Tables


@inline
def is_in_oven(s: Schedule, task: int) -> bool:
    """For a placed task."""
    return bool(s.tables.batch_size[s.machine[task]] != 0)


@inline
def recipe_changeover(p: Tables, before: int, task: int, oven: int) -> int:
    return int(p.changeovers[p.matrix[oven] + p.oven_family[before] * p.families + p.oven_family[task]])


@kernel
def leader_of(s: Schedule, node: int) -> int:
    """As the queue stands, even where it has changed since it was timed. The oven's node leads itself."""
    while node < s.tables.tasks and s.leader[node] != node:
        node = s.before[node]
    return node


@kernel
def has_room(s: Schedule, node: int, task: int) -> bool:
    """Whether the task suits the load of that node, which is in an oven's queue, and fits in."""
    p = s.tables
    if node >= p.tasks or p.recipe[node] != p.recipe[task]:
        return False
    member = leader = leader_of(s, node)
    pieces = pieces_of(s, task)
    while member < p.tasks and (member == leader or s.leader[member] != member):
        pieces += pieces_of(s, member) * int(member != task)
        member = s.after[member]
    return bool(pieces <= p.batch_size[s.machine[node]])


@kernel
def bear(s: Schedule, task: int, setup: int, work: int) -> None:
    """Let so much of its load's setup and work count as the task's."""
    if setup != s.setup[task]:
        add(s, SETUP, setup - s.setup[task])
        write(s, address_of(s.setup, task), setup)
    if work != s.work[task]:
        add(s, TOTAL_LOAD, work - s.work[task])
        write(s, address_of(s.load, s.machine[task]), s.load[s.machine[task]] + work - s.work[task])
        write(s, address_of(s.work, task), work)


@kernel
def form_load(s: Schedule, leader: int) -> int:
    """Gather the load and take its material. Returns when its setup can begin, and sets `load_ready` for its start."""
    p, oven, before = s.tables, s.machine[leader], s.before[leader]
    # Loads that start at the same tick would be one.
    free: int = max(s.end[before], s.start[before] + 1) if before < p.tasks else s.end[before]
    changeover, member, room = recipe_changeover(p, before, leader, oven), leader, p.batch_size[oven]
    setup = work = 0
    ready = start = p.free_at[oven]
    while member < p.tasks:
        option, pieces = s.option[member], pieces_of(s, member)
        joins = member != leader
        if joins and (p.recipe[member] != p.recipe[leader] or pieces > room or low_slot(s, member) >= s.slot[leader]):
            break
        arrives = arrival(s, member)
        own_ready = max(arrives, p.locked_start[member], covered_at(s, member, s.consumed))
        delays = max(own_ready, arrives + (changeover + setup) * p.setup_needs_part) > start
        if (
            joins
            and not s.waited_for[member]
            and (delays or work_of(p, option, pieces) > work or p.setup[option] > setup)
        ):
            break
        if joins and delays and p.lot_before[member] < p.tasks and s.slot[p.lot_before[member]]:
            s.waits_for = p.lot_before[member]
        free = max(free, arrives) if p.setup_needs_part else free
        setup, work, room = max(setup, p.setup[option]), max(work, work_of(p, option, pieces)), room - pieces
        ready = max(ready, own_ready)
        start = next_open(p, oven, max(advance(p, oven, free, changeover + setup), ready))
        consume(s, member)
        if s.leader[member] != leader:
            write(s, address_of(s.leader, member), leader)
        member = s.after[member]
        s.effort += 2
    if member < p.tasks and s.leader[member] != member:
        write(s, address_of(s.leader, member), member)
    bear(s, leader, changeover + setup, work)
    s.load_ready = ready
    return free


@kernel
def follow_leader(s: Schedule, task: int) -> int:
    """Give the task its load's times, and return its end."""
    leader = s.leader[task]
    bear(s, task, 0, 0)
    if s.setup_start[task] != s.setup_start[leader] or s.start[task] != s.start[leader]:
        write(s, address_of(s.setup_start, task), s.setup_start[leader])
        write(s, address_of(s.start, task), s.start[leader])
    if s.blocker[task] != NONE:
        write(s, address_of(s.blocker, task), NONE)
    return int(s.end[leader])


@kernel
def consume_for_load(s: Schedule, task: int) -> None:
    """As `form_load` did. Nothing for a task that leads no load."""
    member = task
    while member < s.tables.tasks and s.leader[member] == task:
        consume(s, member)
        member = s.after[member]
