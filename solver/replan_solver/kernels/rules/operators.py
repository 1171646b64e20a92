"""Operators, as they are booked at the point of the list that timing has reached.

A setup or work takes the first gap that earlier tasks in the list left. An operator stays until it ends or until they
or the machine are closed, so a gap that is too short for that cannot be used.
"""

from replan_solver.kernels.rules.windows import advance, next_break, next_open, retreat
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import address_of
from replan_solver.kernels.schedule import Schedule, write
from replan_solver.kernels.tables import NEVER, NONE, POOLS

_FREE, _FRESH = range(2)
"""In `Schedule.unused_span`: the first span that was given back, and the first that was never used."""


@kernel
def _first_gap(s: Schedule, operator: int, machine: int, time: int, length: int, limit: int) -> int:
    """When the operator can first be at the machine, or some time beyond `limit`. Sets `gap_until` and `gap_after`."""
    p, first = s.tables, operator * s.tables.spans_each
    calendar, time = p.machines + operator, max(time, p.operator_free_at[operator])
    own, own_end = next_break(p, calendar, time), p.first_break[calendar + 1]
    pause, pause_end = next_break(p, machine, time), p.first_break[machine + 1]
    last = at = first + s.duty_count[operator]
    while at > first and s.span_until[s.duties[at - 1]] > time:
        at -= 1
    s.gap_after = NONE
    while time <= limit:
        until = time + length
        if own < own_end and p.break_from[own] <= time:
            time, own = max(time, p.break_to[own]), own + 1
        elif pause < pause_end and p.break_from[pause] <= time:
            time, pause = max(time, p.break_to[pause]), pause + 1
        else:
            until = min(until, p.break_from[own]) if own < own_end else until
            until = min(until, p.break_from[pause]) if pause < pause_end else until
            if at == last or s.span_from[s.duties[at]] >= until:
                s.gap_until = until
                break
            if s.span_until[s.duties[at]] > time:
                time, s.gap_after = s.span_until[s.duties[at]], s.span_task[s.duties[at]]
            at += 1
    s.effort += 1
    return time


@kernel
def _attend(s: Schedule, skill: int, preferred: int, machine: int, time: int, length: int) -> int:
    """Add the spans of one phase to the trial, and return its end.

    Of those who can begin first, it takes the `preferred`, then who can stay longest, then who has the fewest skills.
    """
    p = s.tables
    s.trial_looks_from = min(s.trial_looks_from, time)
    while length:
        time = next_open(p, machine, time)
        best, since, until, blocker = NONE, NEVER, NEVER, NONE
        for at in range(p.first_qualified[skill] - int(preferred != NONE), p.first_qualified[skill + 1]):
            operator = p.qualified[at] if at >= p.first_qualified[skill] else preferred
            begin = _first_gap(s, operator, machine, time, length, since)
            if begin < since or (begin == since and best != preferred and s.gap_until > until):
                best, since, until, blocker = operator, begin, s.gap_until, s.gap_after
                if since == time and (best == preferred or until - since == length):
                    break
        s.trial_operator[s.trials], s.trial_from[s.trials], s.trial_until[s.trials] = best, since, until
        s.trials += 1
        s.waits_for = s.waits_for if blocker == NONE else blocker
        time, length, preferred = until, length - (until - since), best
    s.trial_looks_until = max(s.trial_looks_until, time)
    return time


@inline
def attends_setup(s: Schedule, task: int) -> bool:
    return bool(s.tables.setup_skill[task] != NONE and s.setup[task] > 0)


@inline
def attends_work(s: Schedule, task: int) -> bool:
    return bool(s.tables.work_skill[task] != NONE and s.work[task] > 0)


@inline
def begin_trials(s: Schedule) -> None:
    s.trial_looks_from, s.trial_looks_until = NEVER, -NEVER


@kernel
def attend_setup(s: Schedule, task: int, free: int, ready: int) -> int:
    """Begin the trial with the setup, and return its end. It is early only if nobody has time just before `ready`."""
    p, machine, lead, blocker = s.tables, s.machine[task], s.setup[task], s.waits_for
    while True:
        begin, s.trials, s.waits_for = max(free, retreat(p, machine, ready, lead)), 0, blocker
        end = _attend(s, p.setup_skill[task], p.planned_operator[2 * task], machine, begin, s.setup[task])
        if end <= ready:
            s.waits_for = blocker
        if end <= ready or begin == free:
            return end
        lead = 3 * lead + p.mean_work


@inline
def attend_work(s: Schedule, task: int, ready: int) -> int:
    """Add the work to the trial, and return its end. Whoever has just done the setup is preferred to stay."""
    p, preferred = s.tables, s.tables.planned_operator[2 * task + 1]
    if preferred == NONE and s.trials and p.setup_skill[task] == p.work_skill[task]:
        preferred = s.trial_operator[s.trials - 1]
    return _attend(s, p.work_skill[task], preferred, s.machine[task], ready, s.work[task])


@kernel
def worked(s: Schedule, task: int, work: int) -> int:
    """When a task that has just been timed has had this much of its work."""
    span = s.first_span[task] if attends_work(s, task) else NONE
    while span != NONE:
        if s.span_from[span] >= s.start[task]:
            if work <= s.span_until[span] - s.span_from[span]:
                return int(s.span_from[span] + work)
            work -= s.span_until[span] - s.span_from[span]
        span = s.next_span[span]
    return advance(s.tables, s.machine[task], s.start[task], work)


@inline
def _note_change(s: Schedule, span: int) -> None:
    pool = s.tables.pool[s.span_operator[span]]
    s.changed_from[pool] = min(s.changed_from[pool], s.span_from[span])
    s.changed_until[pool] = max(s.changed_until[pool], s.span_until[span])


@kernel
def release_operators(s: Schedule, task: int) -> None:
    span = s.first_span[task]
    if span == NONE:
        return
    _note_change(s, span)
    while s.next_span[span] != NONE:
        span = s.next_span[span]
        _note_change(s, span)
    write(s, address_of(s.next_span, span), s.unused_span[_FREE])
    write(s, address_of(s.unused_span, _FREE), s.first_span[task])
    write(s, address_of(s.first_span, task), NONE)


@kernel
def _is_as_tried(s: Schedule, task: int) -> bool:
    span = s.first_span[task]
    for index in range(s.trials):
        if span == NONE or s.span_operator[span] != s.trial_operator[index]:
            return False
        if s.span_from[span] != s.trial_from[index] or s.span_until[span] != s.trial_until[index]:
            return False
        span = s.next_span[span]
    return bool(span == NONE)


@kernel
def keep_trial(s: Schedule, task: int) -> None:
    """Make the trial the task's attendance."""
    if s.looks_from[task] != s.trial_looks_from or s.looks_until[task] != s.trial_looks_until:
        write(s, address_of(s.looks_from, task), s.trial_looks_from)
        write(s, address_of(s.looks_until, task), s.trial_looks_until)
    if _is_as_tried(s, task):
        return
    release_operators(s, task)
    for index in range(s.trials - 1, -1, -1):
        span = s.unused_span[_FREE]
        if span == NONE:
            span = s.unused_span[_FRESH]
            write(s, address_of(s.unused_span, _FRESH), span + 1)
        else:
            write(s, address_of(s.unused_span, _FREE), s.next_span[span])
        write(s, address_of(s.span_operator, span), s.trial_operator[index])
        write(s, address_of(s.span_from, span), s.trial_from[index])
        write(s, address_of(s.span_until, span), s.trial_until[index])
        write(s, address_of(s.span_task, span), task)
        write(s, address_of(s.next_span, span), s.first_span[task])
        write(s, address_of(s.first_span, task), span)
        _note_change(s, span)


@inline
def has_operators_as_before(s: Schedule, task: int) -> bool:
    """Whether no booking has changed in the time that the task's last timing looked at."""
    p = s.tables
    for skill in (p.setup_skill[task], p.work_skill[task]):
        if skill != NONE:
            pool = p.skill_pool[skill]
            if s.changed_from[pool] < s.looks_until[task] and s.changed_until[pool] > s.looks_from[task]:
                return False
    return True


@inline
def forget_changes(s: Schedule) -> None:
    for pool in range(POOLS):
        s.changed_from[pool], s.changed_until[pool] = NEVER, -NEVER


@inline
def book_operators(s: Schedule, task: int) -> None:
    span = s.first_span[task]
    while span != NONE:
        operator = s.span_operator[span]
        first = operator * s.tables.spans_each
        at = first + s.duty_count[operator]
        while at > first and s.span_from[s.duties[at - 1]] > s.span_from[span]:
            s.duties[at] = s.duties[at - 1]
            at -= 1
        s.duties[at] = span
        s.duty_count[operator] += 1
        span = s.next_span[span]


@kernel
def clear_operators(s: Schedule) -> None:
    for task in range(s.tables.tasks):
        s.first_span[task] = NONE
    s.unused_span[_FREE], s.unused_span[_FRESH] = NONE, 0


@kernel
def expected_operator_free(s: Schedule, skill: int, time: int) -> int:
    """When somebody with the skill is there from that time on, and done with all that has been timed."""
    p, free = s.tables, NEVER
    for at in range(p.first_qualified[skill], p.first_qualified[skill + 1]):
        operator = p.qualified[at]
        done = max(time, p.operator_free_at[operator])
        if s.duty_count[operator]:
            done = max(done, s.span_until[s.duties[operator * p.spans_each + s.duty_count[operator] - 1]])
        if done < free:
            free = min(free, next_open(p, p.machines + operator, done))
    return free
