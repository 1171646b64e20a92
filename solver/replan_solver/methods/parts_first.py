"""The papers know no assemblies, so a task that a draft lists before its parts is put off until just after them."""

import numpy as np

from replan_solver.kernels.rules.assemblies import order_of
from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import NONE, Tables


class PartsFirst(Struct):
    """Room for `put_parts_first`."""

    tables: Tables
    by_depth: Ints
    """All tasks, each after all that it waits for."""
    place: Ints
    """By task, or NONE if it is not listed."""
    last_place: Ints
    """By order."""
    first_slot: Ints
    """By place."""

    def __init__(self, p: Tables) -> None:
        super().__init__()
        self.tables, self.place, self.last_place, self.first_slot = p, ints(p.tasks), ints(p.orders), ints(p.tasks + 1)
        self.by_depth = np.argsort(p.depth[p.order[p.job[p.lot]]], kind="stable") if p.has_needs else ints(0)


@kernel
def _put_off(room: PartsFirst, task: int) -> None:
    p, place = room.tables, room.place[task]
    if p.lot_before[task] < p.tasks:
        place = max(place, room.place[p.lot_before[task]])
    for need in range(p.first_need[task], p.first_need[task + 1]):
        place = max(place, room.last_place[p.needed[need]])
    room.place[task] = place
    room.last_place[order_of(p, task)] = max(place, room.last_place[order_of(p, task)])
    room.first_slot[place + 1] += 1


@kernel
def put_parts_first(room: PartsFirst, draft: Draft) -> None:
    """A counting sort by place, in which tasks that come to share one keep the order of `by_depth`."""
    p = room.tables
    for task in range(p.tasks):
        room.place[task], room.first_slot[task] = NONE, 0
    for order in range(p.orders):
        room.last_place[order] = 0
    for place in range(draft.count):
        room.place[draft.sequence[place]] = place
    for index in range(p.tasks):
        if room.place[room.by_depth[index]] != NONE:
            _put_off(room, room.by_depth[index])
    for place in range(1, draft.count):
        room.first_slot[place] += room.first_slot[place - 1]
    for index in range(p.tasks):
        task = room.by_depth[index]
        if room.place[task] != NONE:
            draft.sequence[room.first_slot[room.place[task]]] = task
            room.first_slot[room.place[task]] += 1
