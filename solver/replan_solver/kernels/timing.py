"""The one place that knows when a task can run. It times again only what a change reaches."""

from replan_solver.kernels.anticipation import early_work, risk_of
from replan_solver.kernels.rules.operators import (
    attend_setup,
    attend_work,
    attends_setup,
    attends_work,
    begin_trials,
    forget_changes,
    has_operators_as_before,
    keep_trial,
    worked,
)
from replan_solver.kernels.rules.ovens import follow_leader, form_load, is_in_oven, leader_of
from replan_solver.kernels.rules.resources import full_setup, hold_resources, material_behind_timed, rewind
from replan_solver.kernels.rules.routes import done_at, earliest_start, machine_free, may_begin, work_of
from replan_solver.kernels.rules.tools import take_changer, take_copy
from replan_solver.kernels.rules.windows import advance, clear_of_outage, is_open, open_time, retreat
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.structs import address_of, lowest_bit
from replan_solver.kernels.schedule import (
    COMPLETION,
    EARLY_WORK,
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
from replan_solver.kernels.tables import MATERIAL, NEVER, NONE, OPERATOR, TOOL, Tables


@kernel
def _fit(s: Schedule, task: int, free: int, ready: int, since: int) -> int:
    """Set the task's setup start and start, clear of breaks and outages, and return its end.

    If `since` is not NEVER its setup has been under way since then, and the end is NEVER if that cannot go on.
    """
    p, machine, work, setup = s.tables, s.machine[task], s.work[task], full_setup(s, task)
    under_way, attended = since != NEVER, p.uses[task] & OPERATOR != 0
    if p.tool[task] != NONE and not s.changes[task]:
        ready = max(ready, s.copy_free_at[s.copy[task]])
    # A change takes a changer as early as it can, to leave it to the next; changers.py closes the gap.
    books, earliest = p.changers > 0 and s.changes[task] != 0, since if under_way else free
    while True:
        begin = take_changer(s, task, earliest) if books else earliest
        if under_way and begin != since:
            return NEVER
        s.trials = 0
        if attended and attends_setup(s, task):
            start = max(attend_setup(s, task, advance(p, machine, begin, setup - s.setup[task]), ready), ready)
        else:
            start = max(advance(p, machine, begin, setup), ready)
        end, setup_spans = start + work, s.trials
        if attended and attends_work(s, task):
            end = attend_work(s, task, start)
            start = s.trial_from[setup_spans]
        elif not is_open(p, machine, start, end):
            start = advance(p, machine, start, min(1, work)) - min(1, work)
            end = advance(p, machine, start, work)
        if setup_spans:
            latest = retreat(p, machine, s.trial_from[0], setup - s.setup[task])
        else:
            latest = retreat(p, machine, start, setup)
        if under_way and not may_begin(p, latest, free):
            return NEVER
        if not books:
            begin = max(begin, latest)
        earliest = clear_of_outage(p, machine, max(begin, p.now), end)
        if books and not under_way:
            earliest = advance(p, machine, earliest, 1) - 1
        if earliest == max(begin, p.now):
            break
        if under_way:
            return NEVER
    if begin != s.setup_start[task] or start != s.start[task]:
        write(s, address_of(s.setup_start, task), begin)
        write(s, address_of(s.start, task), start)
    if books:
        write(s, address_of(s.change_end, task), advance(p, machine, begin, p.change_time))
    if attended:
        keep_trial(s, task)
    if s.waits_for != s.blocker[task]:
        write(s, address_of(s.blocker, task), s.waits_for)
    return int(end)


@kernel
def _time_alone(s: Schedule, task: int, free: int, ready: int) -> int:
    """For a task, or the leader of a load, whose setup can begin at `free` and whose work can at `ready`."""
    p, machine = s.tables, s.machine[task]
    begin_trials(s)
    if s.before[task] >= p.tasks and p.under_way[machine] == task:
        since = p.since[machine]
        if p.tool[task] == NONE or take_copy(s, task, since) <= max(since, p.now):
            end = _fit(s, task, free, ready, since)
            if end != NEVER:
                return end
    if p.tool[task] != NONE:
        free = take_copy(s, task, free)
        if free != s.taken_at[task]:
            write(s, address_of(s.taken_at, task), free)
    return _fit(s, task, free, ready, NEVER)


@inline
def _mark(s: Schedule, slot: int) -> None:
    s.stale[slot >> 6] |= 1 << (slot & 63)


@kernel
def _time_irregular(s: Schedule, task: int) -> int:
    p = s.tables
    s.effort += 2
    s.waits_for = NONE
    # What the rules below come to without their branches, which saves 8 % of a search in a shop with calendars.
    if p.lags_suffice:
        arrives = max(s.end[p.lot_before[task]] + s.lag[task] - s.setup[task] * p.setup_needs_part, p.not_before[task])
        free = max(s.end[s.before[task]], arrives) if p.setup_needs_part else s.end[s.before[task]]
        return _time_alone(s, task, free, max(arrives, p.free_at[s.machine[task]]))
    if is_in_oven(s, task):
        if s.leader[task] != task and s.before[task] < p.tasks:
            return follow_leader(s, task)
        free = form_load(s, task)
        ready = s.load_ready
    else:
        free, covered = machine_free(s, task), material_behind_timed(s, task)
        ready = max(earliest_start(s, task), p.free_at[s.machine[task]], covered)
        if p.uses[task] & MATERIAL and covered != s.covered_at[task]:
            write(s, address_of(s.covered_at, task), covered)
    end = _time_alone(s, task, free, ready)
    if p.ahead[p.lot_after[task]]:
        sent_at = worked(s, task, work_of(p, s.option[task], p.ahead[p.lot_after[task]]))
        if sent_at != s.sent_at[task]:
            write(s, address_of(s.sent_at, task), sent_at)
            _mark(s, s.slot[p.lot_after[task]])
    return end


@inline
def weighted(p: Tables, order: int, time: int) -> int:
    """Rounded order by order, so that sums of changes stay exact."""
    return int(p.weight[order] * time + 0.5)


@kernel
def update_completion(s: Schedule, order: int) -> None:
    """Take up a change in when one of the order's lots ends."""
    p, was, now = s.tables, s.completion[order], 0
    at = p.first_order_lot[order]
    while at < p.first_order_lot[order + 1]:
        lot = p.order_lots[at]
        if s.size[lot]:
            now = max(now, done_at(s, p.first_task[lot + 1] - 1))
        at += 1
    write(s, address_of(s.completion, order), now)
    due = p.due[order]
    late, was_late = max(0, now - due), max(0, was - due)
    near, was_near = risk_of(s, due - now), risk_of(s, due - was)
    s.measure[TARDINESS] += late - was_late
    s.measure[WEIGHTED_TARDINESS] += weighted(p, order, late) - weighted(p, order, was_late)
    s.measure[PRIORITY_FLOW] += (p.priority[order] - 1) * (now - was)
    s.measure[RISK] += weighted(p, order, near) - weighted(p, order, was_near)
    s.measure[COMPLETION] += now - was


@kernel
def journal_measures(s: Schedule) -> None:
    """Journal the measures that timing then changes freely."""
    for measure in (MAKESPAN, TARDINESS, WEIGHTED_TARDINESS, PRIORITY_FLOW, RISK, COMPLETION, OVERRUN, MAX_LOAD, IDLE):
        add(s, measure, 0)


@kernel
def _complete_lot(s: Schedule, last: int, later: int) -> None:
    p = s.tables
    job = p.job[p.lot[last]]
    order = p.order[job]
    update_completion(s, order)
    if p.rush[job]:
        add(s, RUSH, later)
    if p.has_needs:
        for at in range(p.first_dependent[order], p.first_dependent[order + 1]):
            _mark(s, s.slot[p.dependent[at]])


@inline
def time_task(s: Schedule, task: int) -> bool:
    """Time a task after all that it waits for, and say whether its end changed."""
    p = s.tables
    if s.irregular[task]:
        end = _time_irregular(s, task)
    else:
        end = max(s.end[s.before[task]] + s.setup[task], s.end[p.lot_before[task]] + s.lag[task]) + s.work[task]
    was = s.end[task]
    if end != was:
        write(s, address_of(s.end, task), end)
        if max(end, was) > s.limit[task]:
            s.measure[OVERRUN] += max(end, s.limit[task]) - max(was, s.limit[task])
        if p.lot_after[task] == p.nowhere:
            _complete_lot(s, task, end - was)
    elif end == 0 and p.lot_after[task] == p.nowhere:
        # A lot that ends at 0 has had no end until now, but its `wait` counts.
        _complete_lot(s, task, 0)
    if s.irregular[task] and p.uses[task] and not (p.has_ovens and is_in_oven(s, task)):
        hold_resources(s, task)
    return bool(end != was)


@kernel
def _gets_tool_as_before(s: Schedule, task: int) -> bool:
    changes = s.changes[task]
    if s.before[task] >= s.tables.tasks:
        return False
    free = take_copy(s, task, machine_free(s, task))
    if free != s.taken_at[task] or s.changes[task] != changes:
        return False
    return not (changes and s.tables.changers and take_changer(s, task, free) != s.setup_start[task])


@kernel
def _gets_resources_as_before(s: Schedule, task: int) -> bool:
    """For a task that nothing else has changed for. If so, it is done with."""
    uses = s.tables.uses[task]
    s.effort += 1
    if s.tables.keeps_turns:
        # A leader depends on what the later members of its load wait for, which marks only them.
        if is_in_oven(s, task) or (uses & OPERATOR and not has_operators_as_before(s, task)):
            return False
        if uses & MATERIAL and material_behind_timed(s, task) != s.covered_at[task]:
            return False
    if uses & TOOL and not _gets_tool_as_before(s, task):
        return False
    hold_resources(s, task)
    return True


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
        if s.tables.has_ovens and s.slot[node] and is_in_oven(s, node) and s.before[node] < s.tables.tasks:
            first = min(first, s.slot[leader_of(s, s.before[node])])
    s.touches = 0
    return first


@kernel
def _idle(s: Schedule) -> int:
    p = s.tables
    total: int = -s.measure[SETUP] - s.measure[TOTAL_LOAD]
    for machine in range(p.machines):
        first, last = s.after[p.tasks + machine], s.before[p.tasks + machine]
        if p.unlimited[machine]:
            while first < p.tasks:
                total, first = total + s.setup[first], s.after[first]
        elif first < p.tasks:
            begin = s.setup_start[first] if s.irregular[first] else s.end[first] - s.work[first] - s.setup[first]
            total += open_time(p, machine, begin, s.end[last])
    return total


@kernel
def measure_machines(s: Schedule) -> None:
    p, makespan, load = s.tables, 0, 0
    for machine in range(p.machines):
        last = s.before[p.tasks + machine]
        makespan = max(makespan, s.end[last] if last < p.tasks else 0)
        load = max(load, s.load[machine])
    if p.ends_off_machines:
        for order in range(p.orders):
            makespan = max(makespan, s.completion[order])
    s.measure[MAKESPAN], s.measure[MAX_LOAD] = makespan, load
    if s.counts_idle:
        s.measure[IDLE] = _idle(s)
    if s.horizon:
        add(s, EARLY_WORK, -early_work(s) - s.measure[EARLY_WORK])
    s.effort += p.machines >> 2


@entry
def retime(s: Schedule) -> None:
    """Bring times and measures up to date after tasks were placed or unplaced."""
    p, timed = s.tables, 0
    journal_measures(s)
    first = _mark_touched(s)
    if p.has_resources:
        rewind(s, first)
    # Slot 0 stands for every node that is no placed task. Its mark is made freely and never read.
    unread = -1 << (max(1, first) & 63)
    for index in range(max(1, first) >> 6, (s.top >> 6) + 1):
        users = s.resource_slots[index] & unread
        while (s.stale[index] & unread) | users:
            stale = s.stale[index] & unread
            bit = (stale | users) & -(stale | users)
            s.stale[index], users = stale & ~bit, users & ~bit
            task = s.listed[(index << 6) + lowest_bit(bit)]
            timed += 1
            if (stale & bit or not _gets_resources_as_before(s, task)) and time_task(s, task):
                _mark(s, s.slot[s.after[task]])
                _mark(s, s.slot[p.lot_after[task]])
        unread = -1
    s.effort += timed + 8
    if p.operators:
        forget_changes(s)
    measure_machines(s)
