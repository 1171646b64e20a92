"""What a change to a current plan may touch, what it costs, and whether it pays."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replan_solver.evaluation.measures import measure, moved
from replan_solver.kernels import schedule as m
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.goal import Goal, pays_off
from replan_solver.kernels.objective import INDEX, LATENESS, goal_of, in_ticks, pieces
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import NEVER, NONE, PPM
from replan_solver.plan import Plan, Task, TaskKey, queues
from replan_solver.problem import Problem

_LOWER_RANK_VALUE = 0.3
"""A gain in a measure below the first counts for this share of its time."""
_LATENESS_VALUE = 4.0
"""Planned lateness counts for this many times its time, since work that has yet to arrive will add to it."""
_COMPLETION = 0.03
"""Against lateness. It pays for no move, and chooses among the plans that do pay."""
_NEAREST, _UNSEEN = 2.5, 0.02
"""How many times the price a task costs that begins now, and one that nobody relies on."""


class Terms(NamedTuple):
    """What a change to the current plan may touch, and what it has to pay for each move. Times are in ticks."""

    freeze_until: int
    """Tasks whose setups begin before this keep machine, turn and lot size, and nothing gets ahead of them."""
    price: float
    """What moving one task costs, in mean task durations."""
    near_until: int
    """From here to now, the price of moving any task rises to 2.5 times as much."""
    max_moved: int | None = None
    """Unseen tasks do not count."""
    unfrozen: frozenset[TaskKey] = frozenset()
    """Tasks that are not frozen, whenever they begin. On each machine they come after all that are."""
    shown: int | None = None
    """How many tasks of each queue are on a list. Those behind them are unseen, and nearly free to move."""
    new_orders: frozenset[str] = frozenset()
    """Orders for which nobody has had time to prepare. Their tasks count as unseen."""
    promised: Mapping[str, int] = MappingProxyType({})
    """By order: no change may make its last task end later than this, or than it does."""


def unseen(encoded: EncodedPlan, terms: Terms) -> NDArray[np.bool_]:
    """By task."""
    encoding = encoded.encoding
    p = encoding.tables
    is_unseen: NDArray[np.bool_] = np.array([job.order in terms.new_orders for job in encoding.jobs])[p.job[p.lot]]
    if terms.shown is not None:
        tasks = np.lexsort((encoded.start, encoded.machine))
        machines = encoded.machine[tasks]
        is_unseen[tasks] |= encoded.known[tasks] & (np.arange(p.tasks) - machines.searchsorted(machines) >= terms.shown)
    return is_unseen


def prices(encoded: EncodedPlan, terms: Terms) -> Ints:
    """By task, in ticks. A task that is not in the plan costs as one that is far off."""
    p = encoded.encoding.tables
    nearness = np.clip((terms.near_until - encoded.setup_start) / max(1, terms.near_until - p.now), 0, 1)
    far = np.where(unseen(encoded, terms), _UNSEEN, 1.0)
    return np.asarray(np.ceil(terms.price * _mean_work(encoded) * (far + (_NEAREST - far) * nearness)), np.int64)


def _mean_work(encoded: EncodedPlan) -> float:
    """Days at a subcontractor say nothing about a move, so they count only where there is nothing else."""
    p, known = encoded.encoding.tables, encoded.known
    option, in_house = encoded.option[known], p.unlimited[encoded.machine[known]] == 0
    work = p.lot_time[option] + p.unit[option] * (encoded.size[p.lot] - p.through)[known]
    return max(1.0, float((work[in_house] if in_house.any() else work).mean()))


def paying_goal(encoded: EncodedPlan, terms: Terms) -> Goal:
    """A goal in which gains pay for moves. Its `base` is left to the caller."""
    p = encoded.encoding.tables
    goal, scale = goal_of(encoded.encoding.problem, p), in_ticks(p)
    goal.pays, goal.max_moved = 1, NEVER if terms.max_moved is None else terms.max_moved
    ranked = goal.rank[: goal.ranks]
    for rank, index in enumerate(ranked):
        goal.value[index] = scale[index] * (_LOWER_RANK_VALUE if rank else 1)
    goal.value[list(LATENESS)] *= _LATENESS_VALUE
    if goal.value[m.LOSS]:
        goal.value[m.SHORTFALL] = scale[m.SHORTFALL]
    goal.rate[m.PRICE] = 1
    goal.rate[m.COMPLETION] = _COMPLETION * goal.value[list(LATENESS)].sum()
    # A measure that is free to get worse, because a higher one gained, should not do so for nothing.
    goal.rate[ranked] += 0.03 * goal.value[ranked]
    return goal


def worth(problem: Problem, before: Plan, after: Plan, terms: Terms) -> bool:
    """Whether going from one valid plan to another keeps the terms and gains more than its moves cost."""
    return bool(before) and moves_paid_for(EncodedPlan(problem, before), before, after, terms) is not None


def moves_paid_for(
    encoded: EncodedPlan, before: Plan, after: Plan, terms: Terms, pause: Callable[[], object] = lambda: None
) -> int | None:
    """How many moves count against `max_moved`; None if the change is not `worth` them.

    `pause` is called between the long steps.
    """
    encoding = encoded.encoding
    problem = encoding.problem

    def numbers(keys: set[TaskKey]) -> Ints:
        return encoding.tasks_of(*zip(*keys, strict=True)) if keys else ints(0)

    changed = {*moved(before, after, unlimited_machines(problem))}
    pause()
    changed.update(sized[:3] for sized in {task[:4] for task in before} ^ {task[:4] for task in after})
    counted = int(np.append(~unseen(encoded, terms), True)[numbers(changed)].sum())
    pause()
    if (terms.max_moved is not None and counted > terms.max_moved) or not keeps_terms(problem, before, after, terms):
        return None
    goal, verdict = paying_goal(encoded, terms), Draft(encoding.tables)
    for values, plan in ((goal.base, before), (verdict.measure, after)):
        pause()
        values[:] = _measures(encoded, plan)
    price, disturbed = prices(encoded, terms), numbers(changed | _attended_otherwise(problem, before, after, terms))
    verdict.measure[m.PRICE] = np.where(disturbed == NONE, price.min(), price[disturbed]).sum()
    return counted if pays_off(goal, verdict) else None


def keeps_terms(problem: Problem, before: Plan, after: Plan, terms: Terms, slack: int = 0) -> bool:
    """Whether frozen work stays, no lock is delayed, and no rush task or promised order by more than `slack`."""
    return (
        _keeps_frozen(problem, before, after, terms)
        and not _delays(before, after, rush_orders(problem), slack)
        and not _delays_locks(problem, before, after)
        and not _breaks_promise(before, after, terms.promised, slack)
    )


def frozen_tasks(plan: Plan, terms: Terms) -> Plan:
    return tuple(task for task in plan if task.setup_start < terms.freeze_until and task.key not in terms.unfrozen)


def unlimited_machines(problem: Problem) -> set[str]:
    return {machine.id for machine in problem.machines if machine.unlimited}


def rush_orders(problem: Problem) -> set[str]:
    return {job.order for job in problem.jobs if job.rush}


def locked_tasks(problem: Problem) -> set[TaskKey]:
    """Those with a locked start."""
    return {
        (job.order, job.lots[0], step.operation)
        for job in problem.jobs
        if job.locked_starts
        for step, start in zip(job.steps, job.locked_starts, strict=True)
        if start is not None
    }


def last_ends(plan: Plan, orders: Mapping[str, object] | set[str]) -> dict[str, int]:
    """For those of the orders that the plan has."""
    tasks = sorted((task.end, task.order) for task in plan if task.order in orders) if orders else ()
    return {order: end for end, order in tasks}


def _keeps_frozen(problem: Problem, before: Plan, after: Plan, terms: Terms) -> bool:
    frozen = queues(frozen_tasks(before, terms))
    later = queues(tuple(task for task in after if task.machine in frozen))
    for machine in problem.machines:
        was, now = frozen.get(machine.id, []), later.get(machine.id, [])
        if not was:
            continue
        if machine.unlimited:
            stays = {task[:4] for task in was} <= {task[:4] for task in now}
        elif machine.batch_size:
            stays = _loads(was) == _loads(now)[: len(_loads(was))]
        else:
            stays = [task[:4] for task in was] == [task[:4] for task in now[: len(was)]]
        if not stays:
            return False
    return True


def _loads(queue: list[Task]) -> list[set[tuple[str, int, str, int]]]:
    loads: dict[int, set[tuple[str, int, str, int]]] = {}
    for task in queue:
        loads.setdefault(task.start, set()).add(task[:4])
    return list(loads.values())


def _delays(before: Plan, after: Plan, orders: set[str], slack: int) -> bool:
    """Whether a task of these orders ends later, as it does if waiting work gets ahead of it, or its lot is recut."""
    if not orders:
        return False
    old, new = ({task[:4]: task.end for task in plan if task.order in orders} for plan in (before, after))
    return old.keys() != new.keys() or any(new[key] > end + slack for key, end in old.items())


def _delays_locks(problem: Problem, before: Plan, after: Plan) -> bool:
    if not (locked := locked_tasks(problem)):
        return False
    old, new = ({task[:3]: task.start for task in plan if task[:3] in locked} for plan in (before, after))
    return any(start > old.get(key, start) for key, start in new.items())


def _breaks_promise(before: Plan, after: Plan, promised: Mapping[str, int], slack: int) -> bool:
    old, new = last_ends(before, promised), last_ends(after, promised)
    return any(end > max(promised[order], old.get(order, end)) + slack for order, end in new.items())


def _attended_otherwise(problem: Problem, before: Plan, after: Plan, terms: Terms) -> set[TaskKey]:
    """Near tasks that somebody else is to attend."""
    if not problem.operators:
        return set()
    near = {task.key: task.attendance for task in before if task.attendance and task.setup_start < terms.near_until}
    return {
        task.key
        for task in after
        if (was := near.get(task[:3])) and {span[:2] for span in was} != {span[:2] for span in task.attendance}
    }


def _measures(encoded: EncodedPlan, plan: Plan) -> Ints:
    encoding = encoded.encoding
    p, values = encoding.tables, ints(m.MEASURES)
    for name, value in measure(encoding.problem, plan).items():
        values[INDEX[name]] = round((1 - value) * PPM * pieces(p)) if name == "quality" else value
    if p.shortfall.any():
        orders, lots, operations, _, machines, *_ = zip(*plan, strict=True)
        on = np.array([encoding.machine_index[name] for name in machines])
        values[m.SHORTFALL] = p.shortfall[encoding.options_of(encoding.tasks_of(orders, lots, operations), on)].sum()
    return values
