"""What a method hands back."""

from typing import NamedTuple

from replan_solver.plan import Plan


class Found(NamedTuple):
    plan: Plan
    bound: int | None
    """No plan has a shorter makespan, in ticks."""
    proven: bool
    """No plan is better by the objective."""
    iterations: int
