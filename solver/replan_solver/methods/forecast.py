"""When machines and lots come free while a draft is filled, for rules that choose the next task by time.

It knows setups and transfers only. The times of the plan come from the timing kernel.
"""

from replan_solver.kernels.links import setup_between, transfer_to
from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.methods.judging import Judge, add_task, begin_draft


class Forecast(Struct):
    judge: Judge
    free_at: Ints
    last: Ints
    """By machine: the node that it ran last."""
    done_at: Ints
    stands_at: Ints
    """By lot, as is `done_at`."""

    def __init__(self, judge: Judge) -> None:
        super().__init__()
        self.judge = judge
        self.free_at, self.last = ints(judge.tables.machines), ints(judge.tables.machines)
        self.done_at, self.stands_at = ints(judge.tables.lots), ints(judge.tables.lots)


@kernel
def begin_forecast(f: Forecast) -> None:
    p = f.judge.tables
    begin_draft(f.judge)
    for machine in range(p.machines):
        f.free_at[machine], f.last[machine] = p.free_at[machine], p.tasks + machine
    for lot in range(p.lots):
        f.done_at[lot], f.stands_at[lot] = max(p.now, p.release[lot]), p.stands_at[lot]


@kernel
def ready_at(f: Forecast, task: int) -> int:
    """When the lot is ready for its next task, without the transfer."""
    p = f.judge.tables
    return int(max(f.done_at[p.lot[task]], p.not_before[task]))


@kernel
def work_of(judge: Judge, task: int, option: int) -> int:
    p = judge.tables
    return int(p.unit[option] * (judge.draft.size[p.lot[task]] - p.through[task]))


@kernel
def enqueue(f: Forecast, task: int, option: int) -> None:
    """Add the task to the draft, behind all that its machine has."""
    p = f.judge.tables
    machine, lot = p.machine[option], p.lot[task]
    setup = setup_between(p, f.last[machine], task, option)
    arrival = max(f.done_at[lot] + transfer_to(p, task, f.stands_at[lot], machine), p.not_before[task])
    start = max(f.free_at[machine] + setup, arrival + setup * p.setup_needs_part)
    f.free_at[machine] = f.done_at[lot] = start + work_of(f.judge, task, option)
    f.last[machine], f.stands_at[lot] = task, machine
    add_task(f.judge, task, option)
