"""Repair: putting missing tasks into a current schedule and touching nothing else."""

from replan_solver.kernels.delay_cost import inherited_rate, rate_of, update_delay_costs
from replan_solver.kernels.goal import beats, energy
from replan_solver.kernels.links import insert, node_before, unplace
from replan_solver.kernels.lots import cut_evenly, forget_end, unplace_from
from replan_solver.kernels.repair.insertion import Inserter, insert_lot
from replan_solver.kernels.repair.undo import Undo, note_place, note_schedule, undo_insertions, undo_move
from replan_solver.kernels.rules.assemblies import low_slot
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.schedule import MAKESPAN, MEASURES, OVERRUN, Schedule, commit, touch
from replan_solver.kernels.sequence import Draft, resequence
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.kernels.timing import retime

_WAYS = 8
_MOST_LOTS = 4


@kernel
def _hold_rush(s: Schedule) -> int:
    """Limit the placed rush tasks and those that are `held` to their present ends, and return their last slot."""
    p, last = s.tables, 0
    for task in range(p.tasks):
        if s.held[task] or p.rush[p.job[p.lot[task]]]:
            s.limit[task] = s.end[task] if s.slot[task] else NEVER
            last = max(last, s.slot[task])
    s.measure[OVERRUN] = 0
    return last


@entry
def prepare_insertion(ins: Inserter) -> int:
    """Resequence the schedule, update the delay costs, and return the last slot of a rush task."""
    resequence(ins.schedule)
    last_rush = _hold_rush(ins.schedule)
    update_delay_costs(ins.delay_cost)
    return last_rush


@kernel
def _attempt(ins: Inserter, job: int, count: int, way: int) -> None:
    """Insert a job in one of several ways, as `count` lots if that is not 0, and time the schedule."""
    s = ins.schedule
    p = s.tables
    ins.delay_weight = (1.5, 1.0, 0.3, 4.0, 20.0, 0.05, 1.0, 1.0)[way]
    ins.delay_penalty = (0.5, 0.0, 0.05, 3.0, 1000.0, 0.0, 0.1, 10.0)[way]
    ins.lead_time_factor = (1.5, 1.0, 2.0, 1.0, 1.0, 1.0, 3.0, 2.0)[way]
    ins.end_penalty = (0.05, 0.02, 0.3, 0.01, 0.01, 1.0, 0.01, 0.3)[way]
    ins.last_for_material = not ins.rushes and way != 1 and way != 5
    if count:
        cut_evenly(s, job, count)
    for lot in range(p.first_lot[job], p.first_lot[job + 1]):
        if s.size[lot]:
            insert_lot(ins, lot, 0)
    retime(s)


@kernel
def _move_ahead(undo: Undo, task: int) -> bool:
    """Put a rush task ahead of the task that it waits for, if that helps it and delays no other rush task."""
    s = undo.schedule
    p, end, option = s.tables, s.end[task], s.option[task]
    ahead = s.blocker[task] if s.blocker[task] != NONE else s.before[task]
    if s.slot[ahead] <= low_slot(s, task) or p.rush[p.job[p.lot[ahead]]]:
        return False
    for_resource, target = s.blocker[task] != NONE, s.slot[ahead] - 1
    note_place(undo, task)
    unplace(s, task)
    insert(s, task, option, node_before(s, p.machine[option], target), target)
    retime(s)
    if s.measure[OVERRUN] == 0 and s.end[task] < end + for_resource:
        commit(s)
        return True
    undo_move(undo)
    return False


@kernel
def _expedite(undo: Undo, job: int) -> None:
    s = undo.schedule
    p = s.tables
    for task in range(p.first_task[p.first_lot[job]], p.first_task[p.first_lot[job + 1]]):
        for _ in range(64):
            if not s.slot[task] or not _move_ahead(undo, task):
                break


@kernel
def _cost(ins: Inserter, job: int) -> float:
    s = ins.schedule
    if s.measure[OVERRUN]:
        return 1e200
    if ins.rushes:
        return float(s.completion[s.tables.order[job]])
    p, goal, order = s.tables, ins.delay_cost.goal, s.tables.order[job]
    if not p.has_needs:
        return energy(goal, s.measure)
    # What needs the order is inserted after it, so the measures do not show that yet.
    late = max(0, s.completion[order] - p.needed_by[order])
    longer = max(0, s.completion[order] + p.work_after[order] - s.measure[MAKESPAN])
    return float(energy(goal, s.measure) + inherited_rate(s, goal, order) * late + rate_of(goal, MAKESPAN) * longer)


@kernel
def _make_room_behind_rush(ins: Inserter, job: int, last_rush: int) -> None:
    """Make it possible to insert the job behind every rush task."""
    s = ins.schedule
    p = s.tables
    ins.min_slot = last_rush
    for lot in range(p.first_lot[job], p.first_lot[job + 1]):
        for task in range(p.first_task[lot], p.first_task[lot + 1]):
            if s.size[lot] and not s.slot[task]:
                unplace_from(s, task)
                forget_end(s, lot)
                break
    retime(s)
    commit(s)


@kernel
def _drop_reservations(s: Schedule, job: int) -> None:
    """Even behind every rush task, a job delays one if the resource that it would take is reserved for the job."""
    p = s.tables
    for task in range(p.first_task[p.first_lot[job]], p.first_task[p.first_lot[job + 1]]):
        if s.slot[task]:
            s.unreserved[task] = 1
            touch(s, s.before[task])
    retime(s)


@kernel
def _last_overrun(s: Schedule) -> int:
    last = NONE
    for task in range(s.tables.tasks):
        if s.slot[task] and s.end[task] > s.limit[task] and (last == NONE or s.slot[task] > s.slot[last]):
            last = task
    return last


@kernel
def _best_attempt(ins: Inserter, undo: Undo, job: int, is_new: bool, ways: int) -> int:
    """The lot count times `_WAYS` plus the way that costs least, or NONE if all of them delay a rush task."""
    s = ins.schedule
    p, best, least = s.tables, NONE, 1e200
    most = min(_MOST_LOTS, ways, p.first_lot[job + 1] - p.first_lot[job])
    note_schedule(undo)
    for count in range(is_new, most + 1 if is_new else 1):
        for way in range(1 if ins.rushes else min(ways, _WAYS if count == 1 else 4)):
            _attempt(ins, job, count, way)
            if s.measure[OVERRUN]:
                ins.overrun = _last_overrun(s)
            cost = _cost(ins, job)
            undo_insertions(undo)
            if cost < least:
                best, least = count * _WAYS + way, cost
    return best


@entry
def reinsert(ins: Inserter, undo: Undo, job: int, ways: int, prepares: bool) -> None:
    """Place whatever the job lacks, trying up to that many ways. Unless it `prepares`, by the last delay costs."""
    s = ins.schedule
    p, is_new = s.tables, True
    for lot in range(p.first_lot[job], p.first_lot[job + 1]):
        is_new &= s.size[lot] == 0
    last_rush = prepare_insertion(ins) if prepares else _hold_rush(s)
    ins.rushes, ins.min_slot = p.rush[job], 0
    best = is_new * _WAYS if ways == 1 and not last_rush else _best_attempt(ins, undo, job, is_new, ways)
    # A lock may lie weeks ahead, so the job goes behind no more than it has to.
    while best == NONE and s.tables.has_locks and ins.overrun != NONE and ins.min_slot < s.slot[ins.overrun]:
        _make_room_behind_rush(ins, job, s.slot[ins.overrun])
        best = _best_attempt(ins, undo, job, is_new, ways)
    if best == NONE:
        _make_room_behind_rush(ins, job, last_rush)
        best = is_new * _WAYS
    _attempt(ins, job, best // _WAYS, best % _WAYS)
    if s.measure[OVERRUN]:
        _drop_reservations(s, job)
    commit(s)
    if ins.rushes:
        _expedite(undo, job)


@entry
def take_out(s: Schedule, task: int) -> None:
    """The task and the rest of its lot. The schedule is timed without them."""
    unplace_from(s, task)
    forget_end(s, s.tables.lot[task])
    retime(s)
    commit(s)


@kernel
def _try_sooner(ins: Inserter, undo: Undo, task: int, option: int, present: Draft) -> bool:
    """Move the task there if it ends sooner, gets ahead of nothing frozen, and the objective is no worse."""
    s, goal = ins.schedule, ins.delay_cost.goal
    p, end, slot = s.tables, s.end[task], s.slot[task]
    for index in range(MEASURES):
        present.measure[index] = s.measure[index]
    before = node_before(s, p.machine[option], slot)
    if s.frozen[s.after[before]] or s.end[before] >= end:
        return False
    note_place(undo, task)
    unplace(s, task)
    insert(s, task, option, before, slot - 1)
    retime(s)
    if s.end[task] < end and s.measure[OVERRUN] == 0 and not beats(goal, present.measure, s.measure):
        commit(s)
        return True
    undo_move(undo)
    return False


@kernel
def _unfrozen_load(s: Schedule, machine: int) -> int:
    load, task = s.load[machine], s.after[s.tables.tasks + machine]
    while s.frozen[task]:
        load -= s.work[task]
        task = s.after[task]
    return int(load)


@entry
def rebalance(ins: Inserter, undo: Undo, machine: int, scratch: Draft) -> None:
    """A machine that is down gives up what others do sooner. Any other takes work until it has its share."""
    s = ins.schedule
    p = s.tables
    resequence(s)
    _hold_rush(s)
    for index in range(s.placed):
        task = s.sequence[index]
        for option in range(p.first_option[task], p.last_option[task]):
            origin, target = s.machine[task], p.machine[option]
            if ins.down[machine]:
                wanted = origin == machine and not ins.down[target]
            else:
                wanted = target == machine and origin != machine and not s.frozen[task]
                wanted = wanted and s.load[machine] < _unfrozen_load(s, origin)
            if wanted and _try_sooner(ins, undo, task, option, scratch):
                break
