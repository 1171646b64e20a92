"""Secondary resources on the Python side: filling their tables, and finding the tasks that lose one."""

from collections.abc import Collection, Sequence
from functools import partial
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from replan_solver.kernels.arrays import IdentityCache, array, firsts
from replan_solver.kernels.rules.operator_tables import encode_operators
from replan_solver.kernels.rules.operator_tables import spans_of as spans_of
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.step_tables import StepTables
from replan_solver.kernels.tables import MATERIAL, NEVER, NONE, OPERATOR, OVEN, TOOL, Tables
from replan_solver.problem import Problem, Step, ToolCopy, Window

_any_used = IdentityCache[bool](8)
_consumption = IdentityCache[tuple[list[str], Ints, Ints, Ints]](8)


def encode_resources(p: Tables, problem: Problem, steps: StepTables, step_of: Ints) -> list[tuple[Window, ...]]:
    """Fill their tables, and return the calendars that follow the machines'. `step_of` indexes `steps` by task."""
    p.uses, p.tool, p.first_supply, p.supplied = ints(p.nowhere + 1), ints(p.nowhere + 1, NONE), ints(1), ints(0)
    p.setup_skill = p.work_skill = p.tool[: p.tasks].copy()
    p.first_copy = ints(len(problem.tool_sets) + 1)
    p.first_use = p.last_use = ints(p.tasks)
    uses, calendars = p.uses[: p.tasks], []
    if _any_used.get((steps,), lambda: any(map(_needs_resource, steps.steps))):
        _encode_tools(p, problem, steps.steps, step_of)
        calendars = encode_operators(p, problem, steps, step_of)
        _encode_materials(p, problem, steps, step_of)
        attended = np.maximum(p.setup_skill, p.work_skill) != NONE
        uses |= TOOL * (p.tool[: p.tasks] != NONE) + OPERATOR * attended + MATERIAL * (p.first_use < p.last_use)
    if p.has_ovens:
        uses |= OVEN * (steps.least(-p.batch_size[p.machine]) < 0)[step_of]
    p.has_resources, p.keeps_turns = bool(uses.any()), bool((uses > TOOL).any())
    return calendars


def _needs_resource(step: Step) -> bool:
    return bool(step.tool_set or step.setup_skill or step.work_skill or step.consumes)


def _encode_tools(p: Tables, problem: Problem, steps: Sequence[Step], step_of: Ints) -> None:
    tools = {name: index for index, name in enumerate(problem.tool_sets)}
    machines = {machine.id: index for index, machine in enumerate(problem.machines)}
    by_step = array([tools[step.tool_set] if step.tool_set else NONE for step in steps])
    p.tool[: p.tasks] = by_step[step_of]
    by_tool = [sorted(copies, key=lambda copy: copy.free_at) for copies in problem.tool_sets.values()]
    copies = list(chain.from_iterable(by_tool))
    p.copies = len(copies) if (by_step != NONE).any() else 0
    p.first_copy = np.cumsum([0, *map(len, by_tool)])
    p.copy_free_at = np.array([copy.free_at for copy in copies])
    p.mounted_on = np.array([machine for copies in by_tool for machine in _mounts(copies, machines)])
    p.change_time = problem.tool_change_time
    scarce = problem.changers is not None and problem.changers < p.machines and p.change_time > 0
    p.changers = (problem.changers or 0) if scarce and p.copies else 0


def _mounts(copies: list[ToolCopy], machines: dict[str, int]) -> list[int]:
    """Of several copies on one machine, only the first to come free counts as mounted."""
    on = [machines.get(copy.mounted_on or "", NONE) for copy in copies]
    return [NONE if machine in on[:index] else machine for index, machine in enumerate(on)]


def _encode_materials(p: Tables, problem: Problem, steps: StepTables, step_of: Ints) -> None:
    names, first, p.material, p.amount = _consumption.get((steps,), partial(_consumption_of, steps.steps))
    if lacking := [name for name in names if not problem.materials.get(name)]:
        raise ValueError(f"there is no supply of the material {lacking[0]}")
    supplies = [problem.materials[name] for name in names]
    p.materials, p.first_use, p.last_use = len(names), first[step_of], first[step_of + 1]
    p.first_supply = firsts(array(map(len, supplies)))
    p.supply_time = array(supply.time for supply in chain.from_iterable(supplies))
    p.supplied = array(chain.from_iterable(accumulate(supply.amount for supply in each) for each in supplies))


def _consumption_of(steps: Sequence[Step]) -> tuple[list[str], Ints, Ints, Ints]:
    """The materials; where each step's uses begin; and their materials and amounts."""
    number: dict[str, int] = {}
    material = array(number.setdefault(name, len(number)) for step in steps for name in step.consumes)
    amount = array(chain.from_iterable(step.consumes.values() for step in steps))
    return list(number), firsts(array(len(step.consumes) for step in steps)), material, amount


def rivals_for_material(s: Schedule, task: int) -> Ints:
    """If a timed task starts when its material comes: the tasks that get that material before it, the last first."""
    p, rivals = s.tables, np.zeros(s.tables.tasks, bool)
    if p.uses[task] & MATERIAL and s.covered_at[task] > max(p.now, p.locked_start[task]):
        wanted = np.append(0, np.isin(p.material, p.material[p.first_use[task] : p.last_use[task]]).cumsum())
        slot = s.slot[: p.tasks]
        rivals = (wanted[p.last_use] > wanted[p.first_use]) & (slot > 0) & (slot < slot[task])
    tasks = np.flatnonzero(rivals)
    return tasks[np.argsort(-s.slot[tasks])]


def lost_resource(p: Tables, problem: Problem, unavailable: Collection[str], setup_start: Ints) -> NDArray[np.bool_]:
    """By task: whether it needs a resource of these names, and was to begin before all of that is back."""
    lost = np.zeros(p.tasks, bool)
    for tool, name in enumerate(problem.tool_sets if p.copies else ()):
        if name in unavailable:
            back = p.copy_free_at[p.first_copy[tool] : p.first_copy[tool + 1]].max(initial=0)
            lost |= (p.tool[: p.tasks] == tool) & (setup_start < (back if back > p.now else NEVER))
    return lost
