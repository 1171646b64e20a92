"""Cutting jobs into lots, and taking whole lots out."""

from replan_solver.kernels.links import unplace
from replan_solver.kernels.rules.assemblies import touch_dependents
from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.structs import address_of
from replan_solver.kernels.schedule import OVERRUN, RUSH, Schedule, add, write
from replan_solver.kernels.timing import journal_measures, update_completion


@kernel
def cut_evenly(s: Schedule, job: int, count: int) -> None:
    """Give an unplaced job that many lots, or as many as it may have."""
    p = s.tables
    first, multiple = p.first_lot[job], p.multiple[job]
    count = min(count, p.first_lot[job + 1] - first)
    left, portions = p.quantity[job], (p.quantity[job] + multiple - 1) // multiple
    for index in range(p.first_lot[job + 1] - first):
        size = min(left, (portions + count - 1 - index) // count * multiple) if index < count else 0
        write(s, address_of(s.size, first + index), size)
        left -= size


@kernel
def unplace_from(s: Schedule, task: int) -> None:
    """Take out the task and the rest of its lot."""
    while task < s.tables.tasks:
        if s.slot[task]:
            unplace(s, task)
        task = s.tables.lot_after[task]


@kernel
def forget_end(s: Schedule, lot: int) -> None:
    """Let an unplaced lot no longer count towards its order's completion."""
    p = s.tables
    last, job = p.first_task[lot + 1] - 1, p.job[lot]
    journal_measures(s)
    add(s, RUSH, -s.end[last] * p.rush[job])
    add(s, OVERRUN, -max(0, s.end[last] - s.limit[last]))
    write(s, address_of(s.end, last), 0)
    update_completion(s, p.order[job])
    if p.has_needs:
        touch_dependents(s, p.order[job])
