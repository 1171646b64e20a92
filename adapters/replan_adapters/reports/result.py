"""What one run of `replan solve` came to."""

from dataclasses import dataclass
from functools import cached_property

from replan_adapters.reports.view import PlanView
from replan_solver import Shop, Solution
from replan_solver.solving import Front

Progress = list[tuple[float, dict[str, float]]]
"""The seconds searched, and the measures of the best plan from then on."""


@dataclass(frozen=True)
class SolveResult:
    shop: Shop
    solution: Solution
    """The chosen one, where there is a front."""
    front: Front | None
    method: str
    seconds: float
    progress: Progress

    @cached_property
    def view(self) -> PlanView:
        return PlanView(self.shop, self.solution)
