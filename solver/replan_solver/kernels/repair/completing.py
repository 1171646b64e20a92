"""Completing what a current plan leaves of a schedule: which tasks must go, and in what order they return."""

import numpy as np
from numpy.typing import NDArray

from replan_solver.kernels import schedule as m
from replan_solver.kernels.delay_cost import DelayCost
from replan_solver.kernels.dispatching import Dispatcher, begin_dispatch, dispatch
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.goal import Goal
from replan_solver.kernels.objective import LATENESS, anticipate, goal_of, in_ticks, levels, schedule_for
from replan_solver.kernels.repair.insertion import Inserter
from replan_solver.kernels.repair.kept_tasks import resume
from replan_solver.kernels.repair.locks import clear_the_way, feeders_of, locks_by_time
from replan_solver.kernels.repair.refining import refine
from replan_solver.kernels.repair.reinsert import prepare_insertion, rebalance, reinsert
from replan_solver.kernels.repair.undo import Undo
from replan_solver.kernels.rules.assembly_tables import parts_first, with_parts
from replan_solver.kernels.rules.resource_tables import lost_resource
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import Draft, finish, load, save
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.plan import TaskKey
from replan_solver.problem import Problem

_TASKS_TO_TIME = 150_000
"""Bounds the ways tried for each job, so that many jobs do not take as many times as long."""
_TASKS_TO_ARRANGE = 40_000
"""Likewise for how often the list is arranged and the delay costs are worked out."""
_FEWEST_ARRANGEMENTS = 8
_BURST = 30
"""New jobs are a burst if they are this many, and an eighth of all."""
_QUEUE_WEIGHT = 0.5
"""In a burst, a current task counts for this much of a late order more for each task that queues behind it."""
_MACHINE_TIME, _COMPLETION = 0.1, 0.003
"""What a tick of each counts for against a tick of lateness."""


def repaired(
    encoded: EncodedPlan,
    freeze_until: int = -NEVER,
    unavailable: frozenset[str] = frozenset(),
    restored: frozenset[str] = frozenset(),
    expedited: frozenset[str] = frozenset(),
    unfrozen: frozenset[TaskKey] = frozenset(),
) -> Schedule:
    encoding = encoded.encoding
    p = encoding.tables
    s = schedule_for(encoding.problem, p)
    if not p.tasks:
        return s
    inserter, undo = Inserter(DelayCost(s, _insertion_goal(encoding.problem, s))), Undo(s)
    down = sorted(encoding.machine_index[name] for name in unavailable if name in encoding.machine_index)
    inserter.down[down] = 1
    frozen, could_stay = encoded.frozen(freeze_until, unfrozen), encoded.stays.copy()
    _displace(encoded, inserter.down, unavailable, expedited)
    _resume(encoded, s, frozen)
    _complete(encoded, inserter, undo)
    if p.has_locks and (missed := _missed_locks(s)) and (encoded.start[missed] == p.locked_start[missed]).any():
        encoded.stays = could_stay
        _displace(encoded, inserter.down, unavailable, frozenset())
        _repair_around_locks(encoded, inserter, undo, frozen, bool(expedited))
    back = sorted(encoding.machine_index[name] for name in restored - unavailable if name in encoding.machine_index)
    for machine in down + back:
        rebalance(inserter, undo, machine, Draft(p))
    return s


def _resume(encoded: EncodedPlan, s: Schedule, frozen: NDArray[np.bool_]) -> None:
    s.frozen[: len(frozen)] = encoded.stays & frozen
    resume(s, encoded.kept_tasks(frozen))


def _missed_locks(s: Schedule) -> list[int]:
    return [task for task in locks_by_time(s.tables) if s.start[task] > s.tables.locked_start[task]]


def _repair_around_locks(
    encoded: EncodedPlan, inserter: Inserter, undo: Undo, frozen: NDArray[np.bool_], expedites: bool
) -> None:
    """For when clearing a lock's way has failed, as it does if the task in the way had spared it a setup.

    Nothing may get into the way at all, and expedited orders only move up from where they are.
    """
    s = inserter.schedule
    p, cleared, missed = s.tables, Draft(s.tables), len(_missed_locks(s))
    save(s, cleared)
    s.limit[:] = NEVER
    _resume(encoded, s, frozen)
    s.held[: p.tasks] = encoded.stays & (s.start[: p.tasks] == p.locked_start)
    _complete(encoded, inserter, undo)
    if expedites:
        _reinsert_all(inserter, undo, parts_first(p, np.flatnonzero(p.rush)))
    # Finishing the plan can cost a task its tool set, which no limit prevents.
    _complete(encoded, inserter, undo)
    if len(_missed_locks(s)) >= missed:
        load(s, cleared)


def _complete(encoded: EncodedPlan, inserter: Inserter, undo: Undo) -> None:
    s, p = inserter.schedule, encoded.encoding.tables
    if p.has_locks:
        _keep_locks(encoded, inserter, undo)
    jobs = _incomplete_jobs(encoded, s)
    is_plain_new = (np.bincount(p.job, s.size, p.jobs)[jobs] == 0) & (p.rush[jobs] == 0)
    if p.has_needs:
        assembly = p.assembly[p.order[jobs]]
        is_plain_new &= ~np.isin(assembly, assembly[~is_plain_new])
    if is_plain_new.sum() >= max(_BURST, p.jobs // 8):
        _reinsert_all(inserter, undo, jobs[~is_plain_new])
        if not _dispatch_burst(inserter):
            _reinsert_all(inserter, undo, jobs[is_plain_new])
    else:
        _reinsert_all(inserter, undo, jobs)
        # A rush job's lists are waited for.
        if is_plain_new.any() and not p.rush[jobs].any():
            refine(inserter, jobs[is_plain_new])
    if p.has_locks:
        finish(s)


def _keep_locks(encoded: EncodedPlan, inserter: Inserter, undo: Undo) -> None:
    """Rush jobs go first. Then the locked tasks, the earliest first, get their way and are held."""
    s = inserter.schedule
    p, jobs = s.tables, _incomplete_jobs(encoded, s)
    _reinsert_all(inserter, undo, jobs[p.rush[jobs] != 0])
    protected = np.zeros(p.tasks, bool)
    for task in locks_by_time(p):
        feeders = feeders_of(p, task)
        protected[feeders] = True
        if not s.slot[task]:
            jobs = _incomplete_jobs(encoded, s)
            _reinsert_all(inserter, undo, jobs[np.isin(jobs, p.job[p.lot[feeders]])])
        clear_the_way(inserter, task, protected)
        s.held[task] = 1


def _reinsert_all(inserter: Inserter, undo: Undo, jobs: Ints) -> None:
    p = inserter.schedule.tables
    ways = max(1, _TASKS_TO_TIME // (max(1, len(jobs)) * p.tasks * (3 if p.has_resources else 1)))
    every = -(-len(jobs) // max(_FEWEST_ARRANGEMENTS, _TASKS_TO_ARRANGE // p.tasks))
    for place, job in enumerate(jobs.tolist()):
        # Rush jobs come first, and change the most.
        reinsert(inserter, undo, job, ways, bool(place % every == 0 or p.rush[jobs[place - 1]] or p.rush[job]))


def _dispatch_burst(inserter: Inserter) -> bool:
    """Dispatch all new jobs in one pass, unless that delays a rush job. One by one they would leave many gaps."""
    s, delay_cost = inserter.schedule, inserter.delay_cost
    p, tasks = s.tables, slice(s.tables.tasks)
    prepare_insertion(inserter)
    before, placed = Draft(p), s.slot[tasks] != 0
    save(s, before)
    dispatcher = Dispatcher(s, delay_cost.goal)
    dispatcher.kept_option[placed], dispatcher.next_kept[:] = s.option[tasks][placed], s.after
    dispatcher.held[tasks] = placed & ((s.frozen[tasks] != 0) | (delay_cost.max_delay[tasks] < NEVER // 2))
    dispatcher.queue_weight[placed] = _QUEUE_WEIGHT * _tasks_behind(s, placed)
    begin_dispatch(dispatcher)
    dispatch(dispatcher, NEVER)
    if s.measure[m.OVERRUN]:
        load(s, before)
        return False
    return True


def _tasks_behind(s: Schedule, placed: NDArray[np.bool_]) -> Ints:
    """For each placed task, how many follow it on its machine."""
    tasks = np.flatnonzero(placed)
    order = np.lexsort((-s.slot[tasks], s.machine[tasks]))
    machines, behind = s.machine[tasks][order], ints(len(tasks))
    behind[order] = np.arange(len(tasks)) - np.searchsorted(machines, machines)
    return behind


def _insertion_goal(problem: Problem, s: Schedule) -> Goal:
    """The objective with falling rates, what it leaves for the future, and machine time saved."""
    p = s.tables
    goal = goal_of(problem, p)
    for rank, rates in enumerate(levels(goal, p)):
        goal.rate += rates * (1 if rank == 0 else 0.3**rank / 3)
    if goal.rate[m.LOSS]:
        goal.rate[m.SHORTFALL] = 0.1 * in_ticks(p)[m.SHORTFALL]
    lateness = goal.rate[list(LATENESS)].sum()
    anticipate(s, goal, lateness)
    goal.rate[[m.SETUP, m.TOTAL_LOAD]] += 0.01 + _MACHINE_TIME * lateness
    goal.rate[m.COMPLETION] = _COMPLETION
    return goal


def _displace(encoded: EncodedPlan, down: Ints, unavailable: frozenset[str], expedited: frozenset[str]) -> None:
    """Take from the tasks that stay those that an outage or a new urgency forces to move."""
    encoding = encoded.encoding
    p = encoding.tables
    job = p.job[p.lot]
    if expedited:
        orders = [encoding.order_index[name] for name in expedited if name in encoding.order_index]
        encoded.stays &= ~with_parts(p, orders)[p.order[job]]
    encoded.stays &= ~((down[encoded.machine] != 0) & (encoded.setup_start < p.free_at[encoded.machine]))
    lost = lost_resource(p, encoding.problem, unavailable, encoded.setup_start)
    encoded.stays &= ~lost
    waits = _waits_for_machine(encoded) | (p.rush[job] != 0) | lost
    # A lock that is new or has moved is no reason to shift the queue that the task stood in.
    waits |= (is_early := encoded.start < p.locked_start)
    encoded.stays &= ~is_early
    # The rest of a lot that has to wait would hold up every queue that it stands in.
    encoded.drop_rest_of_lots(np.flatnonzero(waits & ~encoded.stays))


def _waits_for_machine(encoded: EncodedPlan) -> NDArray[np.bool_]:
    """By task: whether it was to begin well before any machine that can run it is free."""
    p = encoded.encoding.tables
    free = encoded.encoding.least(p.free_at[p.machine])
    return np.asarray(free - 2 * p.mean_work > np.maximum(encoded.setup_start, p.now))


def _incomplete_jobs(encoded: EncodedPlan, s: Schedule) -> Ints:
    """In the order in which they choose: rush jobs, those that lost a task by its old time, new ones by urgency."""
    p = encoded.encoding.tables
    job = p.job[p.lot]
    is_new = np.bincount(p.job, s.size, p.jobs) == 0
    missing = (s.slot[: p.tasks] == 0) & ((s.size[p.lot] > 0) | is_new[job])
    was_to_begin = ints(p.jobs, NEVER)
    np.minimum.at(was_to_begin, job[missing], encoded.setup_start[missing])
    jobs = np.unique(job[missing])
    order, rush = p.order[jobs], p.rush[jobs]
    due = np.where(rush, NONE, p.due[order])
    return parts_first(p, jobs[np.lexsort((due, -p.priority[order], was_to_begin[jobs], -rush))])
