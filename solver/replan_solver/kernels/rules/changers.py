"""Closing the wait between a tool change, which timing puts as early as it can, and its task's start."""

from replan_solver.kernels.rules.operators import attends_setup
from replan_solver.kernels.rules.routes import machine_free, may_begin
from replan_solver.kernels.rules.tools import book_changer
from replan_solver.kernels.rules.windows import advance, retreat
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.tables import NEVER


@inline
def _just_in_time(s: Schedule, task: int) -> int:
    if attends_setup(s, task):
        return retreat(s.tables, s.machine[task], s.span_from[s.first_span[task]], s.tables.change_time)
    return retreat(s.tables, s.machine[task], s.start[task], s.setup[task] + s.tables.change_time)


@kernel
def delay_changes(s: Schedule) -> None:
    """Begin each tool change as late as its task's start and its changer's next change allow. All must be booked."""
    p = s.tables
    for changer in range(p.changers):
        next_change = NEVER
        for index in range(s.booked[changer]):
            task = s.bookings[changer * p.tasks + s.booked[changer] - 1 - index]
            if s.setup_start[task] >= p.now:
                for_changer = retreat(p, s.machine[task], next_change, p.change_time)
                s.setup_start[task] = max(s.setup_start[task], min(_just_in_time(s, task), for_changer))
            next_change = s.setup_start[task]


@kernel
def _booked_from(s: Schedule, changer: int, time: int) -> int:
    """Where in `bookings` the changer's first change is that begins at the time or later."""
    low: int = changer * s.tables.tasks
    high = low + s.booked[changer]
    while low < high:
        middle = (low + high) >> 1
        if s.setup_start[s.bookings[middle]] < time:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _last_gap(s: Schedule, changer: int, task: int) -> int:
    """The latest that the changer has time for the task's change, if that is later than it is now."""
    p, machine, begin = s.tables, s.machine[task], _just_in_time(s, task)
    at = _booked_from(s, changer, advance(p, machine, begin, p.change_time))
    while at > changer * p.tasks and begin > s.setup_start[task]:
        at -= 1
        other = s.bookings[at]
        if other != task:
            if s.change_end[other] <= begin:
                break
            begin = min(begin, retreat(p, machine, max(s.setup_start[other], p.now), p.change_time))
    return begin if may_begin(p, begin, machine_free(s, task)) else -NEVER


@kernel
def _postpone(s: Schedule, task: int) -> bool:
    p, best, latest = s.tables, s.changer[task], s.setup_start[task]
    for changer in range(p.changers):
        begin = _last_gap(s, changer, task)
        if begin > latest:
            best, latest = changer, begin
    if latest == s.setup_start[task]:
        return False
    if s.change_end[task] > p.now:
        changer = s.changer[task]
        s.booked[changer] -= 1
        for at in range(_booked_from(s, changer, s.setup_start[task]), changer * p.tasks + s.booked[changer]):
            s.bookings[at] = s.bookings[at + 1]
    s.changer[task], s.setup_start[task] = best, latest
    s.change_end[task] = advance(p, s.machine[task], latest, p.change_time)
    book_changer(s, task)
    return True


@kernel
def postpone_changes(s: Schedule) -> None:
    """Move each change to the last gap before its task that any changer has, past other changes if need be."""
    p = s.tables
    delay_changes(s)
    for index in range(s.placed):
        task = s.sequence[index]
        if s.changes[task]:
            s.change_end[task] = advance(p, s.machine[task], s.setup_start[task], p.change_time)
    moves = 1
    while moves:
        moves = 0
        for index in range(s.placed):
            task = s.sequence[s.placed - 1 - index]
            if s.changes[task] and s.setup_start[task] < _just_in_time(s, task):
                moves += _postpone(s, task)
