"""When machines and lots come free while a draft is filled, for rules that choose the next task by time.

It knows setups, waits and transfers only. The times of the plan come from the timing kernel.
"""

from replan_solver.kernels.links import setup_between, transfer_to
from replan_solver.kernels.rules.routes import work_of as work_for
from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.methods.evaluator import Evaluator, add_task, begin_draft


class PartialSchedule(Struct):
    """Call `begin_schedule`, then `enqueue` each task, which also adds it to the evaluator's draft."""

    evaluator: Evaluator
    free_at: Ints
    last: Ints
    """By machine: the node that it ran last."""
    done_at: Ints
    stands_at: Ints
    """By lot, as is `done_at`."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__()
        self.evaluator = evaluator
        self.free_at, self.last = ints(evaluator.tables.machines), ints(evaluator.tables.machines)
        self.done_at, self.stands_at = ints(evaluator.tables.lots), ints(evaluator.tables.lots)


@kernel
def begin_schedule(partial: PartialSchedule) -> None:
    p = partial.evaluator.tables
    begin_draft(partial.evaluator)
    for machine in range(p.machines):
        partial.free_at[machine], partial.last[machine] = p.free_at[machine], p.tasks + machine
    for lot in range(p.lots):
        partial.done_at[lot], partial.stands_at[lot] = max(p.now, p.release[lot]), p.stands_at[lot]


@kernel
def ready_at(partial: PartialSchedule, task: int) -> int:
    """When the lot is ready for its next task, without the transfer."""
    p = partial.evaluator.tables
    return int(max(partial.done_at[p.lot[task]], p.not_before[task]))


@kernel
def work_of(evaluator: Evaluator, task: int, option: int) -> int:
    p = evaluator.tables
    return work_for(p, option, evaluator.draft.size[p.lot[task]] - p.through[task])


@kernel
def enqueue(partial: PartialSchedule, task: int, option: int) -> None:
    """Add the task to the draft, behind all that its machine has."""
    p = partial.evaluator.tables
    machine, lot = p.machine[option], p.lot[task]
    setup = setup_between(p, partial.last[machine], task, option)
    arrival = max(partial.done_at[lot] + transfer_to(p, task, partial.stands_at[lot], machine), p.not_before[task])
    start = max(partial.free_at[machine] + setup, arrival + setup * p.setup_needs_part)
    partial.done_at[lot] = start + work_of(partial.evaluator, task, option)
    if not p.unlimited[machine]:
        partial.free_at[machine] = partial.done_at[lot]
    partial.last[machine], partial.stands_at[lot] = task, machine
    add_task(partial.evaluator, task, option)
