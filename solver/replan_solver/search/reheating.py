"""A population of plans, each the result of annealing, in which every new run warms up an earlier result.

One long run settles the order of the lots while it is hot, and by chance. Where the budget has room for many shorter
ones, it is better to keep several orders and to go on with those that turn out well.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from replan_solver.kernels.runtime.structs import Ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import Draft, load
from replan_solver.search.cooling import Cooling
from replan_solver.search.fast_annealing import FastAnnealing
from replan_solver.search.population import admitted
from replan_solver.search.workers import EFFORT, Budget

_FIRST_RUN, _FIRST_SWEEPS = 0.04, 300
"""Its share of the budget, and its most iterations for each task. It gives a plan early, and shows the speed."""
_FEWEST_RUNS = 3
"""With room for fewer on each thread, there is one long run."""
_WARM = (0.45, 0.8)
"""How hot a run on an earlier result begins, against one that is to forget its start."""
_SPREAD = 2.0
"""At first no two plans are kept whose tasks end less than this many mean tasks apart on average. It falls to 0."""
_SIZE = 0.8


class _Result(NamedTuple):
    cost: float
    draft: Draft
    end: Ints


class Reheating:
    """Each thread has one, and passes the others what it finds. It times drafts in `schedule`."""

    def __init__(self, annealing: FastAnnealing, schedule: Schedule, random: np.random.Generator) -> None:
        self.annealing, self.schedule, self.random = annealing, schedule, random
        self.population: list[_Result] = []
        self._least, self._is_over = math.inf, False

    def run(self, best: Draft, budget: Budget, on_best: Callable[[Draft], bool]) -> None:
        """`on_best` keeps `best` current, and may end the search by returning true."""
        worker, length = budget.worker, self.annealing.length
        start, heat, runs = best, 0.5, 1.0
        part = budget.part(_FIRST_RUN, min(length, _FIRST_SWEEPS * best.count))
        while part.next_iterations():
            hot, cold = self.annealing.cooling(best)
            # A run that is cut short can undo less disorder.
            cooling = Cooling(hot * heat * min(1, runs) ** 0.35, cold * min(1, runs) ** 0.4)
            self._cool(start, cooling, part, on_best)
            if self._is_over:
                return
            runs = part.iterations_in(budget) / length
            size = int(np.clip(_SIZE * math.sqrt(runs * len(worker.pool.workers)), 2, 40))
            result = self._result()
            for each in (result, *worker.exchange(result)):
                self._admit(each, size, budget.progress())
            if not budget.next_iterations():
                return
            start, heat = best, 1.0
            if runs >= _FEWEST_RUNS and worker.exchanged >= size:
                leaders = math.ceil(len(self.population) * (1 - budget.progress()))
                start, heat = self.population[self.random.integers(max(1, leaders))].draft, self.random.uniform(*_WARM)
            part = budget.part(1.0, length if runs >= _FEWEST_RUNS else 1 << 62)

    def _cool(self, start: Draft, cooling: Cooling, budget: Budget, on_best: Callable[[Draft], bool]) -> None:
        state, run = self.annealing.state, self.annealing.run
        state.best.take(start)
        run(True, 0, 0)
        # The start does not count as a result, or a good one would be all that its runs ever give.
        forgets = True
        while not self._is_over and (iterations := budget.next_iterations()):
            progress = budget.progress()
            if forgets and progress > 0.2:
                forgets, state.least = False, math.inf
            state.temperature = cooling.at(progress)
            budget.worker.iterations += run(False, iterations, 4 * EFFORT)
            if state.least < self._least:
                self._least = state.least
                self._is_over = on_best(state.best)

    def _result(self) -> _Result:
        state, draft = self.annealing.state, Draft(self.schedule.tables)
        draft.take(state.best)
        load(self.schedule, draft)
        return _Result(state.least, draft, self.schedule.end[: draft.count].copy())

    def _admit(self, new: _Result, size: int, progress: float) -> None:
        p = self.schedule.tables
        least = _SPREAD * (1 - progress) * p.mean_work * p.tasks
        self.population = admitted(self.population, new, size, lambda old: np.abs(old.end - new.end).sum() <= least)
