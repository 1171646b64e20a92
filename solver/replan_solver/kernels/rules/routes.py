"""What a task's route means for its times: when its lot arrives, and whether its setup has to wait for that."""

from replan_solver.kernels.rules.assemblies import parts_ready
from replan_solver.kernels.rules.windows import advance, retreat
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.tables import Tables


@inline
def pieces_of(s: Schedule, task: int) -> int:
    return int(s.size[s.tables.lot[task]] - s.tables.through[task])


@inline
def work_of(p: Tables, option: int, pieces: int) -> int:
    work: int = p.unit[option] * pieces
    if not p.lot_time[option]:
        return work
    room = p.batch_size[p.machine[option]]
    return work + int(p.lot_time[option] * ((pieces + room - 1) // room if room else 1))


@inline
def least_work(s: Schedule, task: int) -> int:
    return int(s.tables.least_unit[task] * pieces_of(s, task) + s.tables.least_lot_time[task])


@inline
def transfer_to(p: Tables, task: int, origin: int, machine: int) -> int:
    """From when the pieces leave the task before to when they are there, that task's `wait` included."""
    wait = int(p.wait_before[task]) if p.has_waits else 0
    return wait if origin == machine or origin < 0 else wait + int(p.transfer[task])


@kernel
def _is_sent_ahead(s: Schedule, task: int, machine: int) -> bool:
    p, sender = s.tables, s.tables.lot_before[task]
    if p.ahead[task] >= pieces_of(s, task) or p.batch_size[machine]:
        return False
    if sender >= p.tasks:
        return True
    return bool(s.slot[sender] != 0 and p.ahead[task] < pieces_of(s, sender) and not p.batch_size[s.machine[sender]])


@inline
def _last_pieces_leave(s: Schedule, task: int) -> int:
    """For a task to which pieces may be sent ahead."""
    p = s.tables
    return int(s.end[p.lot_before[task]] if p.lot_before[task] < p.tasks else p.last_leave[p.lot[task]])


@inline
def expected_overlap(s: Schedule, task: int, option: int) -> int:
    """An estimate of how long before the end of the lot's previous task this one may start."""
    p, sender = s.tables, s.tables.lot_before[task]
    if p.lags_suffice or not p.ahead[task] or sender >= p.tasks or not _is_sent_ahead(s, task, p.machine[option]):
        return 0
    behind = pieces_of(s, task) - p.ahead[task]
    return int(min(p.unit[s.option[sender]] * behind, work_of(p, option, behind)))


@kernel
def arrival(s: Schedule, task: int) -> int:
    """When a placed task has its first pieces and its parts."""
    p, sender = s.tables, s.tables.lot_before[task]
    leave = s.end[sender]
    if p.ahead[task]:
        if not _is_sent_ahead(s, task, s.machine[task]):
            leave = _last_pieces_leave(s, task)
        elif sender < p.tasks:
            leave = s.sent_at[sender]
    time = max(leave + transfer_to(p, task, s.machine[sender], s.machine[task]), p.not_before[task])
    return int(max(time, parts_ready(s, task)) if p.has_needs else time)


@kernel
def earliest_start(s: Schedule, task: int) -> int:
    """As far as the lot and a lock go. Work does not stop for want of pieces, so it may have to start later."""
    p, machine = s.tables, s.machine[task]
    time: int = max(arrival(s, task), p.locked_start[task])
    if not p.ahead[task] or not _is_sent_ahead(s, task, machine):
        return time
    last = _last_pieces_leave(s, task) + transfer_to(p, task, s.machine[p.lot_before[task]], machine)
    end = advance(p, machine, last, p.unit[s.option[task]] * p.ahead[task])
    start = retreat(p, machine, end, s.work[task])
    # Pieces that take no time and come during a break are through only after it.
    return max(time, start + int(advance(p, machine, start, s.work[task]) < end))


@inline
def free_after(s: Schedule, before: int, machine: int) -> int:
    """When the machine can take a task that follows this node."""
    return int(s.tables.free_at[machine] if s.tables.unlimited[machine] else s.end[before])


@inline
def machine_free(s: Schedule, task: int) -> int:
    """The earliest that the setup can begin, as far as the queue and the lot go."""
    free = free_after(s, s.before[task], s.machine[task])
    return max(free, arrival(s, task)) if s.tables.setup_needs_part else free


@inline
def may_begin(p: Tables, time: int, free: int) -> bool:
    """A setup that slides to now or later is no longer under way, and waits until `free` as any other does."""
    return bool(time < p.now or time >= free)


@inline
def done_at(s: Schedule, last: int) -> int:
    """When the lot whose last task this is counts as complete."""
    return int(s.end[last] + s.tables.last_wait[s.tables.lot[last]] if s.tables.has_waits else s.end[last])
