"""The validator's rules for machines: one task or load at a time, for as long as it takes."""

from collections.abc import Iterator

import numpy as np

from replan_solver.evaluation.arrays import Ints, ints, where
from replan_solver.evaluation.closed_time import closed_time
from replan_solver.evaluation.columns import Columns
from replan_solver.evaluation.findings import fault, time_text


def taken_at(c: Columns) -> Ints:
    """By row, when it needs its machine. A setup under way is a fact, so only the work after it has to wait."""
    taken: Ints = c.setup_start.copy()
    first = where(c.begins_queue)
    for row, number in zip(first.tolist(), c.machine[first].tolist(), strict=True):
        machine = c.problem.machines[number]
        if (setup := machine.under_way) is None:
            continue
        rows = [row]
        if machine.unlimited or machine.batch_size:
            rows = where(c.machine == number if machine.unlimited else c.load == c.load[row]).tolist()
        for begun in rows:
            if c.task[begun] == c.plan.row_of(setup.task) and setup.since <= c.setup_start[begun]:
                taken[rows if machine.batch_size else begun] = c.start[begun]
    return taken


def machine_faults(c: Columns, taken: Ints, set_up: Ints, done: Ints) -> Iterator[str]:
    """`set_up` and `done` are when each row's setup and work are over by the rules."""
    machines, now = c.problem.machines, c.problem.now
    free = np.maximum(ints([machine.free_at for machine in machines]), now)[c.machine]
    head = c.loads[c.load]
    follows = ~(c.begins_queue[head] | c.unlimited)
    free = np.where(follows, np.maximum(free, c.end[head - 1]), free)
    for row in where(taken < free):
        task = c.task_at(row)
        at, until = time_text(taken[row]), time_text(free[row])
        yield fault(task, f"takes {task.machine} at {at}, which is not free until {until}")
    for row in where(c.start < set_up):
        task, setup = c.task_at(row), time_text(c.setup[row])
        yield fault(task, f"starts at {time_text(task.start)}, before its setup of {setup} is done")
    for row in where(c.end != done):
        task = c.task_at(row)
        yield fault(task, f"ends at {time_text(task.end)}, but its work ends at {time_text(done[row])}")
    unavailable = closed_time(*[machine.unavailable for machine in machines])
    for row in where(unavailable.overlaps(c.machine, np.maximum(c.setup_start, now), c.end)):
        task = c.task_at(row)
        yield fault(task, f"holds {task.machine} while it is unavailable")
    if len(c.loads) < len(c.task):
        yield from _load_faults(c, head)


def _load_faults(c: Columns, head: Ints) -> Iterator[str]:
    """Members that end apart are told so already, since all have the load's work."""
    for row in where(c.steps.recipe != c.steps.recipe[head]):
        own, other = (c.matching.table.names[c.steps.recipe[it]] for it in (row, head[row]))
        yield fault(c.task_at(row), f"has the recipe {own}, but its load has {other}")
    for row in where(c.setup_start != c.setup_start[head]):
        own, other = time_text(c.setup_start[row]), time_text(c.setup_start[head[row]])
        yield fault(c.task_at(row), f"is set up from {own}, but its load from {other}")
    pieces = np.add.reduceat(c.quantity, c.loads)
    for load in where((pieces > c.batch_size[c.loads]) & (np.bincount(c.load) > 1)):
        task, most = c.task_at(c.loads[load]), c.batch_size[c.loads[load]]
        yield fault(task, f"its load has {pieces[load]} pieces, but {task.machine} holds {most}")
