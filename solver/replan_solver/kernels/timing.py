"""The one place that knows when a task can run. It times again only what a change reaches."""

from replan_solver.kernels.jit import inline, kernel
from replan_solver.kernels.schedule import (
    COMPLETION,
    IDLE,
    MAKESPAN,
    MAX_LOAD,
    OVERRUN,
    PRIORITY_FLOW,
    RISK,
    RUSH,
    SETUP,
    TARDINESS,
    TOTAL_LOAD,
    WEIGHTED_TARDINESS,
    Schedule,
    add,
    write,
)
from replan_solver.kernels.structs import address_of, lowest_bit
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.kernels.windows import advance, clear_of_outage, open_time, retreat


@kernel
def _is_kept(s: Schedule, copy: int, tool: int) -> bool:
    """Whether the next task on the machine where the copy is wants to go on with it."""
    if s.copy_user[copy] == NONE:
        return False
    follower = s.after[s.copy_user[copy]]
    return bool(s.tables.tool[follower] == tool and not s.lets_go[follower])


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
def _first_free_changer(s: Schedule) -> int:
    best = 0
    for changer in range(1, s.tables.changers):
        if s.changer_free_at[changer] < s.changer_free_at[best]:
            best = changer
    return best


@kernel
def _hold_tool(s: Schedule, task: int) -> None:
    p = s.tables
    s.copy_user[s.copy[task]] = task
    s.copy_free_at[s.copy[task]] = s.end[task]
    if p.changers and s.changes[task]:
        s.changer_user[s.changer[task]] = task
        s.changer_free_at[s.changer[task]] = advance(p, s.machine[task], s.setup_start[task], p.change_time)


@kernel
def _take_tool(s: Schedule, task: int, free: int) -> int:
    """Choose the task's copy and changer, and return when its setup can begin."""
    p, blocker = s.tables, NONE
    copy = _choose_copy(s, task, free)
    changes = int(s.copy_user[copy] != s.before[task])
    if changes and s.copy_free_at[copy] > free:
        free, blocker = s.copy_free_at[copy], s.copy_user[copy]
    if changes and p.changers:
        changer = _first_free_changer(s)
        if changer != s.changer[task]:
            write(s, address_of(s.changer, task), changer)
        if s.changer_free_at[changer] > free:
            free, blocker = s.changer_free_at[changer], s.changer_user[changer]
    if changes != s.changes[task]:
        add(s, SETUP, (changes - s.changes[task]) * p.change_time)
        write(s, address_of(s.changes, task), changes)
    if copy != s.copy[task]:
        write(s, address_of(s.copy, task), copy)
    if blocker >= p.tasks:
        blocker = NONE
    if blocker != s.blocker[task]:
        write(s, address_of(s.blocker, task), blocker)
    return free


@inline
def arrival(s: Schedule, task: int) -> int:
    return int(s.end[s.tables.lot_before[task]] + s.lag[task] - s.setup[task] * s.tables.setup_needs_part)


@kernel
def _fit(s: Schedule, task: int, free: int, under_way: bool) -> int:
    """Set the task's setup start and start, clear of breaks and outages, and return its end."""
    p, machine, work = s.tables, s.machine[task], s.work[task]
    setup, ready = s.setup[task] + s.changes[task] * p.change_time, max(arrival(s, task), p.free_at[machine])
    if p.tool[task] != NONE and not s.changes[task]:
        ready = max(ready, s.copy_free_at[s.copy[task]])
    # A change that needs a changer takes it at once, to leave it to the next; `settle` closes the gap.
    eager = under_way or (p.changers > 0 and s.changes[task] != 0)
    while True:
        start = max(advance(p, machine, free, setup), ready)
        if work:
            start = advance(p, machine, start, 1) - 1
        end = advance(p, machine, start, work)
        begin = free if eager else max(free, retreat(p, machine, start, setup))
        if eager and not under_way:
            begin = advance(p, machine, begin, 1) - 1
        free = clear_of_outage(p, machine, max(begin, p.now), end)
        if free == max(begin, p.now):
            break
        if under_way:
            return NEVER
    if begin != s.setup_start[task] or start != s.start[task]:
        write(s, address_of(s.setup_start, task), begin)
        write(s, address_of(s.start, task), start)
    return end


@kernel
def _time_special(s: Schedule, task: int) -> int:
    p, machine, before = s.tables, s.machine[task], s.before[task]
    s.effort += 4
    if before >= p.tasks and p.under_way[machine] == task:
        since = p.since[machine]
        if p.tool[task] == NONE or _take_tool(s, task, since) <= max(since, p.now):
            end = _fit(s, task, since, True)
            if end != NEVER:
                return end
    free = max(s.end[before], arrival(s, task)) if p.setup_needs_part else s.end[before]
    return _fit(s, task, free if p.tool[task] == NONE else _take_tool(s, task, free), False)


@kernel
def complete(s: Schedule, order: int) -> None:
    """Take up a change in when one of the order's lots ends."""
    p, was, now = s.tables, s.completion[order], 0
    at = p.first_order_lot[order]
    while at < p.first_order_lot[order + 1]:
        lot = p.order_lots[at]
        if s.size[lot]:
            now = max(now, s.end[p.first_task[lot + 1] - 1])
        at += 1
    write(s, address_of(s.completion, order), now)
    due, weight = p.due[order], p.weight[order]
    later = max(now, due) - max(was, due)
    s.measure[TARDINESS] += later
    s.measure[WEIGHTED_TARDINESS] += weight * later
    s.measure[PRIORITY_FLOW] += (p.priority[order] - 1) * (now - was)
    s.measure[RISK] += weight * (max(now, due - s.margin) - max(was, due - s.margin) - later)
    s.measure[COMPLETION] += now - was


@kernel
def guard_measures(s: Schedule) -> None:
    """Journal the measures that timing then changes freely."""
    for measure in (MAKESPAN, TARDINESS, WEIGHTED_TARDINESS, PRIORITY_FLOW, RISK, COMPLETION, OVERRUN, MAX_LOAD, IDLE):
        add(s, measure, 0)


@inline
def time_task(s: Schedule, task: int) -> bool:
    """Time a task after all that it waits for, and say whether its end changed."""
    p = s.tables
    if s.special[task]:
        end = _time_special(s, task)
    else:
        end = max(s.end[s.before[task]] + s.setup[task], s.end[p.lot_before[task]] + s.lag[task]) + s.work[task]
    was = s.end[task]
    if end != was:
        write(s, address_of(s.end, task), end)
        if max(end, was) > s.limit[task]:
            s.measure[OVERRUN] += max(end, s.limit[task]) - max(was, s.limit[task])
        if p.lot_after[task] == p.nowhere:
            job = p.job[p.lot[task]]
            complete(s, p.order[job])
            if p.rush[job]:
                add(s, RUSH, end - was)
    if s.special[task] and p.tool[task] != NONE:
        _hold_tool(s, task)
    return bool(end != was)


@kernel
def reset_tools(s: Schedule) -> None:
    p = s.tables
    for copy in range(p.copies):
        s.copy_free_at[copy] = p.copy_free_at[copy]
        s.copy_user[copy] = NONE if p.mounted_on[copy] == NONE else p.tasks + p.mounted_on[copy]
    for changer in range(p.changers):
        s.changer_user[changer] = NONE
        s.changer_free_at[changer] = -NEVER


@kernel
def _rewind_tools(s: Schedule, first: int) -> None:
    """Put the tools as they are at that slot, and mark every user from there on as stale."""
    reset_tools(s)
    for index in range((s.top >> 6) + 1):
        word = s.tool_slots[index]
        while word and (index << 6) + lowest_bit(word) < first:
            _hold_tool(s, s.listed[(index << 6) + lowest_bit(word)])
            word &= word - 1
            s.effort += 1
        s.stale[index] |= word


@inline
def _mark(s: Schedule, slot: int) -> None:
    s.stale[slot >> 6] |= 1 << (slot & 63)


@kernel
def _mark_touched(s: Schedule) -> int:
    """Mark the touched tasks as stale, and return the first slot that a change can reach."""
    first = s.top
    for index in range(s.touches):
        node = s.touched[index]
        s.is_touched[node] = 0
        if s.slot[node] or node >= s.tables.tasks:
            _mark(s, s.slot[node])
            first = min(first, s.slot[node])
    s.touches = 0
    return first


@kernel
def _idle(s: Schedule) -> int:
    p = s.tables
    total: int = -s.measure[SETUP] - s.measure[TOTAL_LOAD]
    for machine in range(p.machines):
        first, last = s.after[p.tasks + machine], s.before[p.tasks + machine]
        if first < p.tasks:
            begin = s.setup_start[first] if s.special[first] else s.end[first] - s.work[first] - s.setup[first]
            total += open_time(p, machine, begin, s.end[last])
    return total


@kernel
def measure_machines(s: Schedule) -> None:
    p, makespan, load = s.tables, 0, 0
    for machine in range(p.machines):
        last = s.before[p.tasks + machine]
        makespan = max(makespan, s.end[last] if last < p.tasks else 0)
        load = max(load, s.load[machine])
    s.measure[MAKESPAN], s.measure[MAX_LOAD] = makespan, load
    if s.counts_idle:
        s.measure[IDLE] = _idle(s)
    s.effort += p.machines >> 2


@kernel
def retime(s: Schedule) -> None:
    """Bring times and measures up to date after tasks were placed or lifted."""
    p, timed = s.tables, 0
    guard_measures(s)
    first = _mark_touched(s)
    if p.copies:
        _rewind_tools(s, first)
    # Slot 0 stands for every node that is no placed task. Its mark is made freely and never read.
    for index in range(first >> 6, (s.top >> 6) + 1):
        unread = -1 if index else -2
        while s.stale[index] & unread:
            word = s.stale[index] & unread
            s.stale[index] = word & (word - 1)
            task = s.listed[(index << 6) + lowest_bit(word)]
            timed += 1
            if time_task(s, task):
                _mark(s, s.slot[s.after[task]])
                _mark(s, s.slot[p.lot_after[task]])
    s.effort += timed + 8
    measure_machines(s)
