"""A plan as arrays. Those of the last plans are kept, so a live plan is not read again from its tasks at each event."""

import threading
from collections import deque
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from replan_solver.kernels.arrays import array
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.tables import NONE
from replan_solver.plan import Attendance, Plan

_Name = TypeVar("_Name", bound=Hashable)
LOT, OPERATION, MACHINE, QUANTITY, SETUP_START, START, END, TOOL_CHANGE, SETUP_OPERATOR, WORK_OPERATOR = range(10)
"""The columns. The last two have who begins that phase, or NONE."""


class PlanArrays(NamedTuple):
    """`columns[column][task]`, in the order of the plan. Names are given as places in the lists."""

    plan: Plan
    columns: Ints
    lots: Sequence[tuple[str, int]]
    operations: Sequence[str]
    machines: Sequence[str]
    operators: Sequence[str]


_kept: deque[PlanArrays] = deque(maxlen=6)
_lock = threading.Lock()


def keep(arrays: PlanArrays) -> PlanArrays:
    with _lock:
        others = [it for it in _kept if it.plan is not arrays.plan]
        _kept.clear()
        _kept.extend([*others, arrays])
    return arrays


def arrays_of(plan: Plan) -> PlanArrays:
    with _lock:
        kept = list(reversed(_kept))
    if same := next((it for it in kept if it.plan is plan), None):
        return keep(same)
    parts = (_part_of(whole, plan) for whole in kept)
    return keep(next(filter(None, parts), None) or _read(plan)) if plan else _read(plan)


def _part_of(whole: PlanArrays, plan: Plan) -> PlanArrays | None:
    """For what is left of a plan once some tasks have started: the very same tasks."""
    if not any(task is plan[-1] for task in whole.plan[len(plan) - 1 :]):
        return None
    ids, among = array(map(id, plan)), array(map(id, whole.plan))
    order = among.argsort()
    rows = order[among[order].searchsorted(ids).clip(max=len(among) - 1)]
    return whole._replace(plan=plan, columns=whole.columns[:, rows]) if (among[rows] == ids).all() else None


def _read(plan: Plan) -> PlanArrays:
    order, lot, operation, quantity, machine, *times, attendance = zip(*plan, strict=True) if plan else [()] * 10
    columns = np.empty((WORK_OPERATOR + 1, len(plan)), np.int64)
    lots, columns[LOT] = _numbered(list(zip(order, lot, strict=True)))
    operations, columns[OPERATION] = _numbered(operation)
    machines, columns[MACHINE] = _numbered(machine)
    columns[QUANTITY : TOOL_CHANGE + 1] = [array(it) for it in (quantity, *times)]
    operators, columns[SETUP_OPERATOR:] = _first_operators(attendance)
    return PlanArrays(plan, columns, lots, operations, machines, operators)


def _numbered(names: Sequence[_Name]) -> tuple[list[_Name], Ints]:
    number = {name: index for index, name in enumerate(dict.fromkeys(names))}
    return list(number), array(map(number.__getitem__, names))


def _first_operators(attendance: Sequence[tuple[Attendance, ...]]) -> tuple[list[str], Ints]:
    first = {
        (span.phase == "work") * len(attendance) + row: span.operator
        for row, spans in enumerate(attendance if any(attendance) else ())
        for span in reversed(spans)
    }
    columns = ints(2 * len(attendance), NONE)
    names, columns[array(first)] = _numbered(list(first.values()))
    return names, columns.reshape(2, -1)
