"""How long a task's setup takes."""

from collections.abc import Mapping
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from replan_solver.evaluation.arrays import Ints, begins_run, ints, numbered, where
from replan_solver.problem import Previous, ResolvedMachine, Step

if TYPE_CHECKING:
    from replan_solver.evaluation.columns import Columns

_NO_ROW: Mapping[str, int] = {}


def setup_between(machine: ResolvedMachine, before: Step | Previous | None, step: Step) -> int:
    """The operation's own setup and the changeover; a tool change comes on top. In an oven, for a load of one task."""
    if before is None or machine.unlimited:
        return step.setups.get(machine.id, 0)
    repeated = before.product == step.product and before.operation == step.operation and not machine.batch_size
    setup = 0 if repeated else step.setups.get(machine.id, 0)
    row = machine.changeovers.get(before.family_on(machine) if isinstance(before, Step) else before.family)
    return setup + row.get(step.family_on(machine), 0) if row else setup


def setup_times(c: "Columns") -> tuple[Ints, Ints]:
    """By row: its tool change, and its load's whole setup."""
    change_time = np.zeros(len(c.task), np.int64)
    if c.problem.tool_change_time:
        needs_tools = c.of_step(lambda step: step.tool_set is not None)
        change_time = needs_tools * ints(c.plan.changes_tools)[c.task] * c.problem.tool_change_time
    return change_time, change_time + c.longest_in_load(_own_setups(c)) + _changeovers(c)


def _own_setups(c: "Columns") -> Ints:
    setups = c.on_its_machine(attrgetter("setups"))
    if not setups.any():
        return setups
    operations, operation_of_step = numbered([(step.product, step.operation) for step in c.matching.steps])
    operation = operation_of_step[c.step]
    repeated = ~begins_run(operation)
    first = where(c.begins_queue)
    previous = [c.problem.machines[machine].previous for machine in c.machine[first].tolist()]
    repeated[first] = [
        last is not None and last[:2] == operations[number]
        for last, number in zip(previous, operation[first].tolist(), strict=True)
    ]
    return np.where(repeated & ~c.oven & ~c.unlimited, 0, setups)


def _changeovers(c: "Columns") -> Ints:
    machines = c.problem.machines
    times = np.zeros(len(c.loads), np.int64)
    has_matrix = np.array([bool(machine.changeovers) and not machine.unlimited for machine in machines], bool)
    chosen = where(has_matrix[c.machine[c.loads]])
    if len(chosen):
        rows = c.loads[chosen]
        machine = c.machine[rows]
        after = np.array([step.family for step in c.matching.steps], object)[c.step[rows]]
        in_oven = where(c.oven[rows])
        after[in_oven] = recipes(c, rows[in_oven])
        before = np.empty_like(after)
        before[1:] = after[:-1]
        first = where(c.begins_queue[rows])
        before[first] = [last and last.family for last in (machines[it].previous for it in machine[first].tolist())]
        matrices = np.array([it.changeovers for it in machines], object)[machine].tolist()
        turns = zip(matrices, before.tolist(), after.tolist(), strict=True)
        times[chosen] = ints([matrix.get(old, _NO_ROW).get(new, 0) for matrix, old, new in turns])
    return times[c.load]


def recipes(c: "Columns", rows: Ints) -> list[str]:
    """Of rows in ovens."""
    machines = c.problem.machines
    return [
        c.step_at(row).family_on(machines[it]) for row, it in zip(rows.tolist(), c.machine[rows].tolist(), strict=True)
    ]
