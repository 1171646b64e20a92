"""What a change to a current plan costs, and whether it pays."""

from typing import NamedTuple

import numpy as np

from replan_solver.evaluation.measures import measure, moved
from replan_solver.kernels import schedule as m
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.goal import Goal, pays_off
from replan_solver.kernels.objective import INDEX, LATENESS, goal_of, in_ticks, pieces
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import NEVER, PPM
from replan_solver.plan import Plan, TaskKey, queues
from replan_solver.problem import Problem

_LOWER_RANK_VALUE = 0.3
"""A gain in a measure below the first counts for this share of its time."""
_LATENESS_VALUE = 4.0
"""Planned lateness counts for this many times its time, since work that has yet to arrive will add to it."""


class Terms(NamedTuple):
    """What a change to the current plan may touch, and what it has to pay for each move. Times are in ticks."""

    freeze_until: int
    """Tasks whose setups begin before this keep machine, turn and lot size, and nothing gets ahead of them."""
    price: float
    """What moving one task costs, in mean task durations."""
    near_until: int
    """From here to now, the price of moving a task rises to three times as much."""
    max_moved: int | None = None
    unfrozen: frozenset[TaskKey] = frozenset()
    """Tasks that are not frozen, whenever they begin. On each machine they come after all that are."""


def prices(encoded: EncodedPlan, terms: Terms) -> Ints:
    """By task, in ticks. A task that is not in the plan costs the plain price."""
    p, known = encoded.encoding.tables, encoded.known
    work = p.unit[encoded.option[known]] * (encoded.size[p.lot] - p.through)[known]
    nearness = np.clip((terms.near_until - encoded.setup_start) / max(1, terms.near_until - p.now), 0, 1)
    return np.asarray(np.ceil(terms.price * max(1, work.mean()) * (1 + 2 * nearness)), np.int64)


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
    goal.rate[m.RISK] = 0.1 * goal.value[list(LATENESS)].sum()
    # A measure that is free to get worse, because a higher one gained, should not do so for nothing.
    goal.rate[ranked] += 0.03 * goal.value[ranked]
    return goal


def worth(problem: Problem, before: Plan, after: Plan, terms: Terms) -> bool:
    """Whether going from one valid plan to another keeps the terms and gains more than its moves cost."""
    return bool(before) and is_worth(EncodedPlan(problem, before), before, after, terms)


def is_worth(encoded: EncodedPlan, before: Plan, after: Plan, terms: Terms) -> bool:
    encoding = encoded.encoding
    changed = {*moved(before, after)}
    changed.update(sized[:3] for sized in {task[:4] for task in before} ^ {task[:4] for task in after})
    if terms.max_moved is not None and len(changed) > terms.max_moved:
        return False
    if not _keeps_frozen(before, after, terms) or _delays_rush(encoding.problem, before, after):
        return False
    goal, verdict = paying_goal(encoded, terms), Draft(encoding.tables)
    goal.base[:], verdict.measure[:] = _measures(encoded, before), _measures(encoded, after)
    if changed:
        price = prices(encoded, terms)
        orders, lots, operations = zip(*changed, strict=True)
        verdict.measure[m.PRICE] = np.append(price, price.min())[encoding.tasks_of(orders, lots, operations)].sum()
    return pays_off(goal, verdict)


def _keeps_frozen(before: Plan, after: Plan, terms: Terms) -> bool:
    soon = (task for task in before if task.setup_start < terms.freeze_until)
    frozen = queues(tuple(task for task in soon if task.key not in terms.unfrozen))
    later = queues(after) if frozen else {}
    return all(
        [task[:4] for task in queue] == [task[:4] for task in later.get(machine, [])[: len(queue)]]
        for machine, queue in frozen.items()
    )


def _delays_rush(problem: Problem, before: Plan, after: Plan) -> bool:
    """Whether a rush task ends later, as it does if waiting work gets ahead of it, or its lot is recut."""
    rush = {job.order for job in problem.jobs if job.rush}
    old, new = ({task[:4]: task.end for task in plan if task.order in rush} for plan in (before, after))
    return old.keys() != new.keys() or any(new[key] > end for key, end in old.items())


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
