"""Getting a locked task to its start: whatever holds it up is taken out, to be inserted again around it."""

import numpy as np
from numpy.typing import NDArray

from replan_solver.kernels.repair.insertion import Inserter
from replan_solver.kernels.repair.reinsert import prepare_insertion, take_out
from replan_solver.kernels.rules.assembly_tables import with_parts
from replan_solver.kernels.rules.resource_tables import rivals_for_material
from replan_solver.kernels.runtime.structs import Ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.tables import NEVER, Tables


def locks_by_time(p: Tables) -> list[int]:
    tasks = np.flatnonzero(p.locked_start != -NEVER)
    return list(tasks[p.locked_start[tasks].argsort(kind="stable")].tolist())


def feeders_of(p: Tables, task: int) -> Ints:
    """The task, and all that it waits for along its route."""
    first = p.first_task[p.lot[task]]
    feeders = np.arange(first, task + 1)
    if p.has_needs and (parts := p.needed[p.first_need[first] : p.first_need[task + 1]].tolist()):
        return np.append(feeders, np.flatnonzero(with_parts(p, parts)[p.order[p.job[p.lot]]]))
    return feeders


def clear_the_way(inserter: Inserter, task: int, protected: NDArray[np.bool_]) -> None:
    """Until the task starts in time, or waits only for `protected` tasks: those that it or an earlier lock needs."""
    s = inserter.schedule
    while s.start[task] > s.tables.locked_start[task]:
        prepare_insertion(inserter)
        in_the_way = [other for other in _waited_for(s, inserter.delay_cost.cause, task) if not protected[other]]
        if not in_the_way or s.start[task] <= s.tables.locked_start[task]:
            return
        _take_out_with_dependents(s, min(in_the_way, key=lambda other: _firmness(s, other)))


def _waited_for(s: Schedule, cause: Ints, task: int) -> list[int]:
    """The chain of tasks that each waits for last, the nearest first."""
    chain = [task]
    while 0 < s.slot[cause[chain[-1]]] < s.slot[chain[-1]]:
        chain.append(int(cause[chain[-1]]))
    return [*chain[1:], *rivals_for_material(s, chain[-1]).tolist()]


def _firmness(s: Schedule, task: int) -> tuple[int, int]:
    p = s.tables
    return p.rush[p.job[p.lot[task]]], s.frozen[task]


def _take_out_with_dependents(s: Schedule, task: int) -> None:
    p, pending, taken = s.tables, [task], []
    while pending:
        task = pending.pop()
        if s.slot[task] and task not in taken:
            taken.append(task)
            order = p.order[p.job[p.lot[task]]]
            pending += (
                p.dependent[p.first_dependent[order] : p.first_dependent[order + 1]].tolist() if p.has_needs else []
            )
    for task in taken:
        take_out(s, task)
