"""How long a task's setup takes."""

from typing import TYPE_CHECKING

import numpy as np

from replan_solver.evaluation.arrays import (
    Ints,
    begins_run,
    cached_by_identity,
    looked_up,
    numbered,
    numbers,
    shifted,
)
from replan_solver.evaluation.changeover_table import changeover_table, families_by_name
from replan_solver.evaluation.step_table import StepTable
from replan_solver.problem import Previous, ResolvedMachine, Step

if TYPE_CHECKING:
    from replan_solver.evaluation.columns import Columns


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
    if c.problem.tool_change_time and c.plan.tool_change.any():
        needs_tools = tool_sets_of(c.matching.table)[1][c.step] > 0
        change_time = needs_tools * c.plan.tool_change[c.task] * c.problem.tool_change_time
    previous = [c.problem.machines[machine].previous for machine in c.machine[c.begins_queue].tolist()]
    return change_time, change_time + c.longest_in_load(_own_setups(c, previous)) + _changeovers(c, previous)


@cached_by_identity(2)
def tool_sets_of(table: StepTable) -> tuple[list[str], Ints]:
    """Their names, and by step its number among them. The first name is empty, for a step that needs none."""
    names, tools = numbered(["", *[step.tool_set or "" for step in table.steps]])
    return names, tools[1:]


def _own_setups(c: "Columns", previous: list[Previous | None]) -> Ints:
    repeated = ~begins_run(c.steps.operation)
    ran_last = c.matching.table.number_of([last and last[:2] for last in previous])
    repeated[c.begins_queue] = c.steps.operation[c.begins_queue] == ran_last
    return np.where(repeated & ~(c.oven | c.unlimited), 0, c.own_setup)


def _changeovers(c: "Columns", previous: list[Previous | None]) -> Ints:
    matrices = [machine.changeovers for machine in c.problem.machines]
    distinct = {id(matrix): matrix for matrix in matrices if matrix}
    if not distinct:
        return np.zeros(len(c.task), np.int64)
    table, rows = changeover_table(*distinct.values()), c.loads
    matrix = looked_up(numbers(distinct), map(id, matrices))[c.machine[rows]]
    after = families_by_name(table, c.matching.table)[np.where(c.oven, c.steps.recipe, c.steps.family)[rows]]
    before = shifted(after)
    before[c.begins_queue[rows]] = [table.families.get(last and last.family, 0) for last in previous]
    has_none = (matrix < 0) | c.unlimited[rows]
    times: Ints = np.where(has_none, 0, table.times(np.maximum(matrix, 0), before, after))[c.load]
    return times
