"""Short ways to write a problem for a test."""

from replan_solver.plan import Plan, queues
from replan_solver.problem import Job, Problem, ResolvedMachine, Step

DEFAULT_OBJECTIVE = ("weighted_tardiness", "priority_flow", "quality", "makespan")


def step(name: str = "cut", tool_set: str | None = None, **times: int) -> Step:
    return Step("P", name, "P", times, tool_set=tool_set)


def floor(machines: str | list[ResolvedMachine], jobs: list[Job], **fields) -> Problem:
    """Machines are given as resources, or as one letter each."""
    resources = [ResolvedMachine(name) for name in machines] if isinstance(machines, str) else machines
    return Problem(tuple(resources), tuple(jobs), **{"objective": DEFAULT_OBJECTIVE, **fields})


def orders(count: int, *steps: Step, **fields) -> list[Job]:
    return [Job(f"W{number}", steps, **fields) for number in range(count)]


def lists(plan: Plan) -> dict[str, list[str]]:
    return {machine: [task.order for task in queue] for machine, queue in queues(plan).items()}


def end_of(plan: Plan, order: str) -> int:
    return max(task.end for task in plan if task.order == order)
