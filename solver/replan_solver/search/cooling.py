"""One run of the annealer from hot to cold."""

from collections.abc import Callable
from typing import NamedTuple

from replan_solver.kernels.annealing.annealer import Annealer, anneal, refresh_annealer
from replan_solver.search.workers import EFFORT, Budget


class Cooling(NamedTuple):
    """Temperatures in ticks of energy, with a geometric fall from one to the other."""

    hot: float
    cold: float

    def at(self, progress: float) -> float:
        return float(self.hot * (self.cold / self.hot) ** progress)

    def times(self, scale: float) -> "Cooling":
        return Cooling(self.hot * scale, self.cold * scale)


def cool(annealer: Annealer, cooling: Cooling, budget: Budget, on_best: Callable[[], bool] = lambda: False) -> None:
    """`on_best` may end the run by returning true."""
    bests = annealer.bests
    refresh_annealer(annealer)
    while iterations := budget.next_iterations():
        annealer.temperature = cooling.at(budget.progress())
        budget.worker.iterations += anneal(annealer, iterations, EFFORT)
        if annealer.bests != bests:
            bests = annealer.bests
            if on_best():
                return
    refresh_annealer(annealer)
    if annealer.bests != bests:
        on_best()
