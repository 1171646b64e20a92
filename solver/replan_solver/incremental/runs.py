"""A run of the annealer from hot to cold that can be broken off and taken up again."""

from collections.abc import Callable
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

    def advanced(self, step: Callable[[float, int], int], worker: Worker, until: float = 1.0) -> "Run":
        """Up to that share of the length, or until the worker has to stop.

        `step` takes a temperature and the most iterations, and returns how many it made.
        """
        done, last = self.done, round(until * self.length)
        while done < last and not worker.over():
            most = min(last - done, 1 + self.length // 32, worker.pool.limit - worker.iterations)
            iterations = step(self.cooling.at(done / self.length), most)
            worker.iterations, done = worker.iterations + iterations, done + iterations
        return self._replace(done=done)

    def annealed(self, annealer: Annealer, worker: Worker, until: float = 1.0) -> "Run":
        def step(temperature: float, iterations: int) -> int:
            annealer.temperature = temperature
            return anneal(annealer, iterations, EFFORT)

        refresh_annealer(annealer)
        run = self.advanced(step, worker, until)
        refresh_annealer(annealer)
        return run
