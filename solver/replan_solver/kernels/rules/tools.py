"""Tool sets and changers, as they stand at the point of the list that timing has reached.

Copies go to tasks strictly in the order of the list. A change may also use a gap that earlier ones left on a
changer, so that one late machine does not hold up every change in the shop.
"""

from replan_solver.kernels.rules.windows import advance
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import address_of
from replan_solver.kernels.schedule import SETUP, Schedule, add, write
from replan_solver.kernels.tables import NEVER, NONE


@kernel
def _is_kept(s: Schedule, copy: int, tool: int) -> bool:
    """Whether the next task on the machine where the copy is wants to go on with it."""
    if s.copy_user[copy] == NONE:
        return False
    follower = s.after[s.copy_user[copy]]
    return bool(s.tables.tool[follower] == tool and not s.unreserved[follower])


@kernel
def _choose_copy(s: Schedule, task: int, free: int) -> int:
    """The copy on the machine, else one that nobody keeps: the last to come free in time, or the first after."""
    p, tool = s.tables, s.tables.tool[task]
    copy: int = p.first_copy[tool]
    best, least = copy, 4 * NEVER
    while copy < p.first_copy[tool + 1]:
        if s.copy_user[copy] == s.before[task]:
            return copy
        wait = s.copy_free_at[copy] - free
        cost = -wait if wait <= 0 else NEVER + wait
        if _is_kept(s, copy, tool):
            cost += 2 * NEVER
        if cost < least:
            best, least = copy, cost
        copy += 1
    return best


@kernel
def take_copy(s: Schedule, task: int, free: int) -> int:
    """Give the task a copy, and return when its setup can begin."""
    p, blocker = s.tables, NONE
    copy = _choose_copy(s, task, free)
    changes = int(s.copy_user[copy] != s.before[task])
    if changes and s.copy_free_at[copy] > free:
        free, blocker = s.copy_free_at[copy], s.copy_user[copy]
    if changes != s.changes[task]:
        add(s, SETUP, (changes - s.changes[task]) * p.change_time)
        write(s, address_of(s.changes, task), changes)
    if copy != s.copy[task]:
        write(s, address_of(s.copy, task), copy)
    s.waits_for = blocker if blocker < p.tasks else NONE
    return free


@kernel
def _first_gap(s: Schedule, changer: int, machine: int, free: int) -> int:
    """When the changer first has time for a change on the machine. `gap_after` is the task before that gap."""
    p, first = s.tables, changer * s.tables.tasks
    last = at = first + s.booked[changer]
    while at > first and s.change_end[s.bookings[at - 1]] > free:
        at -= 1
    s.gap_after = NONE
    while at < last and advance(p, machine, free, p.change_time) > max(s.setup_start[s.bookings[at]], p.now):
        s.gap_after = s.bookings[at]
        free = s.change_end[s.gap_after]
        at += 1
    return free


@kernel
def take_changer(s: Schedule, task: int, free: int) -> int:
    """Give the task the changer that can begin first, and return when."""
    best, soonest, blocker = 0, 2 * NEVER, NONE
    for changer in range(s.tables.changers):
        begin = _first_gap(s, changer, s.machine[task], free)
        if begin < soonest:
            best, soonest, blocker = changer, begin, s.gap_after
    if best != s.changer[task]:
        write(s, address_of(s.changer, task), best)
    if blocker != NONE:
        s.waits_for = blocker
    return soonest


@inline
def book_changer(s: Schedule, task: int) -> None:
    """A change that is over by now books nothing."""
    if s.tables.changers and s.changes[task] and s.change_end[task] > s.tables.now:
        first = s.changer[task] * s.tables.tasks
        at = first + s.booked[s.changer[task]]
        while at > first and s.setup_start[s.bookings[at - 1]] > s.setup_start[task]:
            s.bookings[at] = s.bookings[at - 1]
            at -= 1
        s.bookings[at] = task
        s.booked[s.changer[task]] += 1


@kernel
def hold_tool(s: Schedule, task: int) -> None:
    """Book the copy and the changer of a task that has been timed."""
    s.copy_user[s.copy[task]] = task
    s.copy_free_at[s.copy[task]] = s.end[task]
    book_changer(s, task)


@kernel
def return_tools(s: Schedule) -> None:
    """Put the tools as they are before the first task."""
    p = s.tables
    for copy in range(p.copies):
        s.copy_free_at[copy] = p.copy_free_at[copy]
        s.copy_user[copy] = NONE if p.mounted_on[copy] == NONE else p.tasks + p.mounted_on[copy]
    for changer in range(p.changers):
        s.booked[changer] = 0
