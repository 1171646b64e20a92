"""How good a plan is, and how far it is from another."""

from collections.abc import Collection, Mapping
from itertools import chain

import numpy as np

from replan_solver.evaluation.arrays import FAR, Ints, begins_run, ends_run, ints, looked_up, numbers, shifted, where
from replan_solver.evaluation.columns import Columns, columns_of
from replan_solver.plan import Plan, Task, TaskKey
from replan_solver.plan_table import PlanTable, table_of
from replan_solver.problem import TICKS, Problem

MEASURES = (
    "makespan",
    "tardiness",
    "weighted_tardiness",
    "priority_flow",
    "priority_inversions",
    "setup",
    "idle",
    "max_load",
    "total_load",
    "quality",
)
COUNTS_AND_SHARES = ("priority_inversions", "quality", "moved")


def measure(problem: Problem, plan: Plan) -> dict[str, float]:
    """Every measure of a valid plan, with times in ticks."""
    measures: dict[str, float] = dict.fromkeys(MEASURES, 0)
    c = columns_of(problem, plan)
    if not len(c.task):
        return measures | {"quality": 1.0}
    priority = ints(c.matching.jobs.priority)
    pieces = np.bincount(c.machine, c.quantity, len(problem.machines)).tolist()
    good = sum(count * machine.quality for count, machine in zip(pieces, problem.machines, strict=True))
    return (
        measures
        | _measures_of_orders(c, priority)
        | _measures_of_machines(c)
        | {
            "priority_inversions": _inversions(c, priority[c.job]),
            "quality": good / sum(pieces) if any(pieces) else 1.0,
        }
    )


def completions(problem: Problem, plan: Plan) -> dict[str, int]:
    """When each order that has tasks is complete: the last end of its lots, and the `wait` after that."""
    return columns_of(problem, plan).completions.by_order()


def units(ticks: float) -> float:
    """A time in the shop's unit; whole where it can be, so that it prints as 135 and not 135.0."""
    return int(ticks // TICKS) if ticks % TICKS == 0 else round(ticks / TICKS, 3)


def in_units(measures: Mapping[str, float]) -> dict[str, float]:
    """Measures as users see them, with times in the shop's unit."""
    return {name: round(value, 6) if name in COUNTS_AND_SHARES else units(value) for name, value in measures.items()}


def moved(before: Plan, after: Plan, unlimited: Collection[str] = ()) -> list[TaskKey]:
    """The tasks of both plans that changed machine, or whose predecessor among such tasks changed.

    The `unlimited` machines have no order of tasks, nor has one load of an oven.
    """
    old, new = table_of(before), table_of(after)
    was = new.rows_in(old)
    now = new.queued[was[new.queued] >= 0]
    rank = np.full(len(before), -1)
    rank[was[now]] = np.arange(len(now))
    then = _loads_sorted(old, old.queued[rank[old.queued] >= 0], rank)
    rank[then] = np.arange(len(then))
    now = _loads_sorted(new, now, rank[was]) if len(now) else now

    predecessor = np.full(len(before), -1)
    predecessor[then] = np.where(begins_run(old.machine[then]), -1, shifted(then))
    machine, same = new.machine[now], was[now]
    reordered = predecessor[same] != np.where(begins_run(machine), -1, shifted(same))
    reordered &= np.array([name not in unlimited for name in new.names.machines], bool)[machine]
    elsewhere = looked_up(numbers(new.names.machines), old.names.machines)[old.machine[same]] != machine
    return [task[:3] for task in new.tasks_at(now[reordered | elsewhere].tolist())]


def moved_between(
    before: Mapping[str, list[Task]], after: Mapping[str, list[Task]], unlimited: Collection[str] = ()
) -> list[TaskKey]:
    """The same for plans that are given as each machine's queue."""
    return moved(tuple(chain(*before.values())), tuple(chain(*after.values())), unlimited)


def _loads_sorted(plan: PlanTable, rows: Ints, rank: Ints) -> Ints:
    """Queued rows, with those that run together put in the order that the other plan gives them."""
    start, end = plan.start[rows], plan.end[rows]
    begins_load = begins_run(plan.machine[rows]) | begins_run(start) | (end == start)
    if begins_load.all():
        return rows
    order: Ints = (begins_load.cumsum() * (rank.max() + 1) + rank[rows]).argsort(kind="stable")
    return rows[order]


def _measures_of_orders(c: Columns, priority: Ints) -> dict[str, float]:
    jobs, (_, job, completion) = c.problem.jobs, c.completions
    late = np.maximum(completion - ints([FAR if due is None else due for due in c.matching.jobs.due])[job], 0)
    late_jobs = zip(job[late > 0].tolist(), late[late > 0].tolist(), strict=True)
    return {
        "makespan": int(completion.max()),
        "tardiness": int(late.sum()),
        "weighted_tardiness": sum([time * jobs[number].tardiness_weight for number, time in late_jobs]),
        "priority_flow": int(completion @ (priority[job] - 1)),
    }


def _measures_of_machines(c: Columns) -> dict[str, float]:
    first, last = where(c.begins_queue), where(ends_run(c.begins_queue))
    setup = np.add.reduceat(c.setup * c.begins_load, first)
    work = np.add.reduceat(c.work * c.begins_load, first)
    idle = c.breaks.open_time(c.machine[first], c.setup_start[first], c.end[last]) - setup - work
    counts = ~c.unlimited[first]
    return {
        "setup": int(setup.sum()),
        "idle": int(idle[counts].sum()),
        "max_load": int(work[counts].max(initial=0)),
        "total_load": int(work[counts].sum()),
    }


def _inversions(c: Columns, priority: Ints) -> int:
    """A difference of two is two inversions: one against the level of high, and one against urgent."""
    ordered = [it.priority_order and not it.unlimited and not it.batch_size for it in c.problem.machines]
    counts = np.array(ordered, bool)[c.machine]
    first = where(c.begins_queue)[c.begins_queue.cumsum() - 1]
    inversions = 0
    for level in (2, 3):
        lower = priority < level
        lower_before = lower.cumsum() - lower
        inversions += int((lower_before - lower_before[first])[counts & ~lower].sum())
    return inversions
