"""The validator's rules for tool sets and changers. What lies before `now` is past, and is not judged."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from replan_solver.evaluation.arrays import Flags, Ints, begins_run, beyond_capacity, ends_run, ints, where
from replan_solver.evaluation.columns import Columns
from replan_solver.evaluation.findings import fault, time_text
from replan_solver.evaluation.setups import tool_sets_of


def tool_faults(c: Columns) -> Iterator[str]:
    names, tool_of_step = tool_sets_of(c.matching.table)
    if (tool := tool_of_step[c.step]).any():
        changes = (tool > 0) & (c.plan.tool_change[c.task] > 0)
        yield from _copy_faults(c, names, tool, changes)
        if c.problem.changers is not None:
            yield from _changer_faults(c, where(changes), c.problem.changers)


def _copy_faults(c: Columns, names: list[str], tool: Ints, changes: Flags) -> Iterator[str]:
    """A hold is a run of tasks on one machine that use one copy."""
    problem, now = c.problem, c.problem.now
    begins_hold = changes | c.begins_queue | c.unlimited | begins_run(tool)
    first, last = where(begins_hold & (tool > 0)), where(ends_run(begins_hold) & (tool > 0))
    since = np.where(changes[first], np.maximum(c.setup_start[first], now), now)
    until = c.end[last]
    unclaimed = [sorted(problem.tool_sets.get(name, ()), key=attrgetter("free_at")) for name in names]
    capacity = ints(map(len, unclaimed))
    for hold in where(~changes[first]):
        row = first[hold]
        machine, name, copies = problem.machines[c.machine[row]].id, names[tool[row]], unclaimed[tool[row]]
        mounted = next((copy for copy in copies if copy.mounted_on == machine and c.begins_queue[row]), None)
        if mounted is None:
            until[hold] = now
            yield fault(c.task_at(row), f"needs {name}, which is not on {machine}")
            continue
        copies.remove(mounted)
        if c.start[row] < mounted.free_at:
            yield fault(c.task_at(row), f"starts before {name} is free at {time_text(mounted.free_at)}")
    away = [(number, copy.free_at) for number, copies in enumerate(unclaimed) for copy in copies if copy.free_at > now]
    for use in beyond_capacity(
        np.append(ints([number for number, _ in away]), tool[first]),
        np.append(np.full(len(away), now), since),
        np.append(ints([free_at for _, free_at in away]), until),
        capacity,
    ):
        row = first[use - len(away)]
        yield fault(c.task_at(row), f"no copy of {names[tool[row]]} is free at {time_text(since[use - len(away)])}")


def _changer_faults(c: Columns, rows: Ints, changers: int) -> Iterator[str]:
    since = np.maximum(c.setup_start[rows], c.problem.now)
    until = c.breaks.advance(c.machine[rows], c.setup_start[rows], c.unattended_setup[rows])
    for use in beyond_capacity(np.zeros_like(rows), since, until, ints([changers])):
        yield fault(c.task_at(rows[use]), f"no tool changer is free at {time_text(since[use])}")
