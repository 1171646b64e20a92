"""The needs between orders on the Python side: filling their tables, and what follows from them for a repair."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.typing import NDArray

from replan_solver.kernels.arrays import array, firsts
from replan_solver.kernels.runtime.structs import Ints
from replan_solver.kernels.tables import NEVER, Tables

_LEAD_TIME_FACTOR = 1.5
"""What is left of an assembly is expected to take this many times its work."""


def encode_needs(p: Tables, needs: Sequence[tuple[tuple[str, ...], ...]], order_index: Mapping[str, int]) -> None:
    """`needs` is by job. The parts of a rush job become rush jobs."""
    arcs = [
        (task + place, order_index[name])
        for job, by_step in enumerate(needs)
        if by_step
        for task in p.first_task[p.first_lot[job] : p.first_lot[job + 1]].tolist()
        for place, names in enumerate(by_step)
        if names
        for name in dict.fromkeys(names)
        if name in order_index
    ]
    if not arcs:
        return
    tasks, p.needed = map(array, zip(*arcs, strict=True))
    p.has_needs, p.first_need = True, firsts(np.bincount(tasks, minlength=p.tasks))
    p.first_dependent = firsts(np.bincount(p.needed, minlength=p.orders))
    p.dependent = tasks[p.needed.argsort(kind="stable")]
    _pass_down(p, tasks)


def _pass_down(p: Tables, tasks: Ints) -> None:
    """From each assembly to its parts. `tasks` has the task of each need."""
    job = p.job[p.lot]
    work = np.append(0, (p.least_unit * p.quantity[job] + p.least_lot_time + p.wait_before).cumsum())
    rest = work[p.first_task[p.lot[tasks] + 1]] - work[tasks]
    parts: dict[int, dict[int, int]] = {}
    for order, part, after in zip(p.order[job[tasks]].tolist(), p.needed.tolist(), rest.tolist(), strict=True):
        parts.setdefault(order, {})[part] = max(after, parts.get(order, {}).get(part, 0))
    try:
        parts_before = list(TopologicalSorter(parts).static_order())
    except CycleError:
        raise ValueError("the needs of the orders form a circle") from None
    depth, assembly, work_after = [0] * p.orders, list(range(p.orders)), [0] * p.orders
    due, needed_by = p.due.tolist(), [NEVER // 4] * p.orders
    weight, inherited = (p.weight * (p.due < NEVER // 4)).tolist(), [0.0] * p.orders

    def root(order: int) -> int:
        while assembly[order] != order:
            assembly[order] = assembly[assembly[order]]
            order = assembly[order]
        return order

    for order in parts_before:
        depth[order] = max((depth[part] + 1 for part in parts.get(order, ())), default=0)
    for order in reversed(parts_before):
        for part, after in parts.get(order, {}).items():
            assembly[root(part)] = root(order)
            work_after[part] = max(work_after[part], work_after[order] + after)
            needed_by[part] = min(needed_by[part], min(due[order], needed_by[order]) - int(_LEAD_TIME_FACTOR * after))
            # By the largest, since two ways may lead to one assembly.
            inherited[part] = max(inherited[part], weight[order] + inherited[order])
    for order in parts_before:
        assembly[order] = root(order)
    p.depth, p.assembly, p.work_after, p.needed_by = map(array, (depth, assembly, work_after, needed_by))
    p.inherited_weight = np.array(inherited)
    if p.rush.any():
        needed = with_parts(p, parts_of(p, p.order[p.rush != 0].tolist()))
        p.rush |= needed[p.order]


def parts_of(p: Tables, orders: Iterable[int]) -> list[int]:
    """The orders that these need directly."""
    return [
        part
        for order in orders
        for lot in p.order_lots[p.first_order_lot[order] : p.first_order_lot[order + 1]]
        for part in p.needed[p.first_need[p.first_task[lot]] : p.first_need[p.first_task[lot + 1]]].tolist()
    ]


def with_parts(p: Tables, orders: list[int]) -> NDArray[np.bool_]:
    """By order: whether it is one of these, or they need it however indirectly."""
    found = np.zeros(p.orders, bool)
    while orders:
        found[orders] = True
        orders = [part for part in set(parts_of(p, orders)) if not found[part]] if p.has_needs else []
    return found


def parts_first(p: Tables, jobs: Ints) -> Ints:
    """The jobs in their order, except that parts are drawn ahead to just before the first job that needs them."""
    if not p.has_needs or len(jobs) < 2:
        return jobs
    turn = np.full(p.orders, len(jobs))
    np.minimum.at(turn, p.order[jobs], np.arange(len(jobs)))
    for order in sorted(set(p.order[jobs].tolist()), key=lambda order: -p.depth[order]):
        parts = parts_of(p, [order])
        turn[parts] = np.minimum(turn[parts], turn[order])
    return jobs[np.lexsort((p.depth[p.order[jobs]], turn[p.order[jobs]]))]
