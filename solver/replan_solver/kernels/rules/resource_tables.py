"""Secondary resources on the Python side: filling their tables, and finding the tasks that lose one."""

from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.tables import NEVER, NONE, Tables
from replan_solver.problem import Problem, Step, ToolCopy


def encode_resources(p: Tables, problem: Problem, steps: Sequence[Step], step_of: Ints) -> NDArray[np.bool_]:
    """Fill their tables, and say of each task whether it needs a resource. `step_of` indexes `steps` by task."""
    tools = {name: index for index, name in enumerate(problem.tool_sets)}
    machines = {machine.id: index for index, machine in enumerate(problem.machines)}
    p.tool = ints(p.nowhere + 1, NONE)
    by_step = np.array([tools[step.tool_set] if step.tool_set else NONE for step in steps], np.int64)
    p.tool[: p.tasks] = by_step[step_of]
    needs_resource: NDArray[np.bool_] = p.tool[: p.tasks] != NONE
    p.has_resources = bool(needs_resource.any())

    by_tool = [sorted(copies, key=lambda copy: copy.free_at) for copies in problem.tool_sets.values()]
    copies = list(chain.from_iterable(by_tool))
    p.copies = len(copies) if p.has_resources else 0
    p.first_copy = np.cumsum([0, *map(len, by_tool)])
    p.copy_free_at = np.array([copy.free_at for copy in copies])
    p.mounted_on = np.array([machine for copies in by_tool for machine in _mounts(copies, machines)])
    p.change_time = problem.tool_change_time
    scarce = problem.changers is not None and problem.changers < p.machines and p.change_time > 0
    p.changers = (problem.changers or 0) if scarce and p.copies else 0
    return needs_resource


def _mounts(copies: list[ToolCopy], machines: dict[str, int]) -> list[int]:
    """Of several copies on one machine, only the first to come free counts as mounted."""
    on = [machines.get(copy.mounted_on or "", NONE) for copy in copies]
    return [NONE if machine in on[:index] else machine for index, machine in enumerate(on)]


def lost_resource(p: Tables, problem: Problem, unavailable: Collection[str], setup_start: Ints) -> NDArray[np.bool_]:
    """By task: whether it needs a resource of these names, and was to begin before all of that is back."""
    lost = np.zeros(p.tasks, bool)
    for tool, name in enumerate(problem.tool_sets):
        if name in unavailable:
            back = p.copy_free_at[p.first_copy[tool] : p.first_copy[tool + 1]].max(initial=0)
            lost |= (p.tool[: p.tasks] == tool) & (setup_start < (back if back > p.now else NEVER))
    return lost
