"""How long a task's setup takes."""

from replan_solver.plan import Task
from replan_solver.problem import Previous, Problem, ResolvedMachine, Step


def setup_between(machine: ResolvedMachine, before: Step | Previous | None, step: Step) -> int:
    """The operation's own setup and the changeover; a tool change comes on top."""
    if before is None:
        return step.setups.get(machine.id, 0)
    repeated = before.product == step.product and before.operation == step.operation
    setup = 0 if repeated else step.setups.get(machine.id, 0)
    row = machine.changeovers.get(before.family)
    return setup + row.get(step.family, 0) if row else setup


def planned_setup(
    problem: Problem, machine: ResolvedMachine, before: Step | Previous | None, step: Step, task: Task
) -> int:
    """The whole setup of a task in a plan, with what its secondary resources add."""
    setup = setup_between(machine, before, step)
    return setup + problem.tool_change_time if step.tool_set and task.tool_change else setup
