"""A run of the annealer from hot to cold that can be broken off and taken up again."""

from typing import NamedTuple

from replan_solver.kernels.annealing.annealer import Annealer, anneal, refresh_annealer
from replan_solver.search.cooling import Cooling
from replan_solver.search.workers import EFFORT, Worker


class Run(NamedTuple):
    """Its length is in iterations, so that no pause cools it."""

    cooling: Cooling
    length: int
    done: int = 0

    @property
    def is_over(self) -> bool:
        return self.done >= self.length

    def advanced(self, annealer: Annealer, worker: Worker, until: float = 1.0) -> "Run":
        """Anneal up to that share of the length, or until the worker has to stop."""
        done, last = self.done, round(until * self.length)
        refresh_annealer(annealer)
        while done < last and not worker.over():
            annealer.temperature = self.cooling.at(done / self.length)
            most = min(last - done, 1 + self.length // 32, worker.pool.limit - worker.iterations)
            iterations = anneal(annealer, most, EFFORT)
            worker.iterations, done = worker.iterations + iterations, done + iterations
        refresh_annealer(annealer)
        return self._replace(done=done)
