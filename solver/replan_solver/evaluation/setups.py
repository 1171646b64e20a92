"""How long a task's setup takes."""

from replan_solver.problem import Previous, ResolvedMachine, Step


def setup_between(machine: ResolvedMachine, before: Step | Previous | None, step: Step) -> int:
    """The operation's own setup and the changeover; a tool change comes on top."""
    if before is None:
        return step.setups.get(machine.id, 0)
    repeated = before.product == step.product and before.operation == step.operation
    setup = 0 if repeated else step.setups.get(machine.id, 0)
    row = machine.changeovers.get(before.family)
    return setup + row.get(step.family, 0) if row else setup
