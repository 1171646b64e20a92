"""A population of plans, each the result of a tabu search, in which every new plan starts between two others."""

import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replan_solver.kernels.runtime.structs import Ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tabu.search import Tabu, begin_tabu, tabu_search
from replan_solver.search.population import admitted
from replan_solver.search.workers import EFFORT, Budget

_MOVES, _SIZE, _PATIENCE = 400_000, 8, 2000
"""For a budget of so many moves: the size of the population, and the moves without gain that end a tabu search."""
_FLEXIBLE_SIZE, _FLEXIBLE_PATIENCE = 15, 600
"""Where machines are chosen too, more plans gain more than longer searches."""
_LEAST_PATIENCE = 1
"""For each task. A large shop gains more from going on than from another start."""
_WINDOW, _WINDOW_PATIENCE = 2500, 3000
"""In a shop of more than twice so many tasks, the tasks that move at a time; and the moves without gain for them."""
_WINDOW_STALLS = 20
"""Such moves are cheap, and each stretch needs its turn, so the whole search has this many times the patience."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
"""Steps of this share of a plan cover it evenly."""
_BY_LOTS, _FLIP = 0.5, 0.15
_SPREAD = 0.05
"""At first no two plans are kept that differ in less than this share of their tasks. It falls to 0."""


class Individual(NamedTuple):
    """Tables are by task."""

    cost: tuple[int, int]
    """Makespan and total load."""
    option: Ints
    start: Ints
    after: Ints
    prefers_less_load: bool
    """Whether its search preferred less load to a shorter path. Children mostly inherit this."""


def descend(tabu: Tabu, budget: Budget, patience: int, bound: int, on_best: Callable[[], bool]) -> None:
    """Search from `tabu.best` until it stalls."""
    begin_tabu(tabu)
    if tabu.graph.count > 2 * _WINDOW:
        _descend_by_windows(tabu, budget, patience, bound, on_best)
        return
    while (iterations := budget.next_iterations()) and (done := tabu_search(tabu, iterations, patience, bound, EFFORT)):
        budget.worker.iterations += done
        if on_best():
            return


def _descend_by_windows(tabu: Tabu, budget: Budget, patience: int, bound: int, on_best: Callable[[], bool]) -> None:
    """Search one stretch of time after another, so that a move times only the tasks of that stretch."""
    g, worker, stalled, kept = tabu.graph, budget.worker, 0, Draft(tabu.graph.tables)
    for turn in count():
        least, tasks = g.makespan, g.sequence[: g.count]
        if stalled >= _WINDOW_STALLS * patience or least <= bound or not budget.next_iterations():
            return
        tabu.best.sequence[: g.count] = tasks[np.argsort((g.end - g.work)[tasks], kind="stable")]
        kept.take(tabu.best)
        begin_tabu(tabu)
        middle = int(turn * _GOLDEN_RATIO % 1 * g.count)
        g.low = max(0, min(middle - _WINDOW // 2, g.count - _WINDOW))
        g.high = g.low + _WINDOW
        while done := tabu_search(tabu, budget.next_iterations(), _WINDOW_PATIENCE, bound, 8 * EFFORT):
            worker.iterations += done
            stalled += done
        begin_tabu(tabu)
        if g.makespan > least:
            # With setups, a move can lengthen a path that passes the stretch by.
            tabu.best.take(kept)
            begin_tabu(tabu)
        stalled = 0 if g.makespan < least else stalled
        if on_best():
            return


class Evolution:
    """For jobs of one lot. Each thread has one, and passes the others what it finds."""

    def __init__(self, tabu: Tabu, random: np.random.Generator, bound: int) -> None:
        self.tabu, self.random, self.bound = tabu, random, bound
        self.tables = p = tabu.graph.tables
        self.population: list[Individual] = []
        counts = p.last_option - p.first_option
        self._first_choice = np.cumsum(counts) - counts
        self._chooser = np.repeat(np.arange(p.tasks), counts)
        self._choices = (p.first_option - self._first_choice)[self._chooser] + np.arange(counts.sum())
        order = p.order[p.job[p.lot]]
        self._assembly, self._depth = (p.assembly[order], p.depth[order]) if p.has_needs else (order, 0 * order)

    def run(self, first: Draft, budget: Budget, on_best: Callable[[], bool]) -> None:
        tabu, worker = self.tabu, budget.worker
        tabu.best.take(first)
        prefers_less_load, size, patience = worker.index % 2 == 1, 2, max(1000, _LEAST_PATIENCE * self.tables.tasks)
        while budget.next_iterations():
            tabu.prefers_less_load = prefers_less_load
            descend(tabu, budget, patience, self.bound, on_best)
            if on_best() or tabu.least_makespan <= self.bound:
                break
            child = self._best_individual()
            for individual in (child, *worker.exchange(child)):
                self._admit(individual, size, budget.progress())
            size, patience = self._size_and_patience(budget)
            prefers_less_load = (
                self._start_between_parents()
                if len(self.population) > 1 and worker.exchanged >= size
                else self._start_at_random()
            )
        worker.stop_exchanging()

    def _size_and_patience(self, budget: Budget) -> tuple[int, int]:
        """More budget goes in part to more plans and in part to longer searches."""
        iterations = budget.expected_iterations() * len(budget.worker.pool.workers) / _MOVES
        is_flexible = len(self._choices) > self.tables.tasks
        size, moves = (_FLEXIBLE_SIZE, _FLEXIBLE_PATIENCE) if is_flexible else (_SIZE, _PATIENCE)
        patience = max(np.clip(moves * iterations**0.3, 200, 50_000), _LEAST_PATIENCE * self.tables.tasks)
        return int(np.clip(size * iterations**0.4, 2, 40)), int(patience)

    def _best_individual(self) -> Individual:
        begin_tabu(self.tabu)
        g, tasks = self.tabu.graph, slice(self.tables.tasks)
        start = g.end[tasks] - g.work[tasks]
        cost = (g.makespan, g.load)
        return Individual(cost, g.option[tasks].copy(), start, g.after[tasks].copy(), bool(self.tabu.prefers_less_load))

    def _admit(self, new: Individual, size: int, progress: float) -> None:
        least = max(1, _SPREAD * self.tables.tasks * (1 - progress))
        self.population = admitted(
            self.population,
            new,
            size,
            lambda old: np.count_nonzero((old.option != new.option) | (old.after != new.after)) < least,
        )

    def _start_at_random(self) -> bool:
        """Start from a random sequence on fast machines."""
        p, random = self.tables, self.random
        noisy = p.unit[self._choices] * (1 + 0.3 * random.random(len(self._choices))) + random.random(
            len(self._choices)
        )
        key = random.random(p.tasks)
        key = (key[np.lexsort((key, p.lot))] + self._depth) / (1 + self._depth.max())
        key += 2 * random.random(p.orders)[self._assembly]
        self._begin(self._choices[np.lexsort((noisy, self._chooser))[self._first_choice]], key)
        return bool(random.integers(2))

    def _start_between_parents(self) -> bool:
        """Start on the path between two parents' times, or with whole lots from one and from the other."""
        p, random = self.tables, self.random
        one, other = (self.population[index] for index in random.permutation(len(self.population))[:2])
        share = random.uniform(0.3, 0.7)
        if random.random() < _BY_LOTS:
            from_one = (random.random(p.orders) < share)[self._assembly]
            key = np.where(from_one, one.start, other.start).astype(np.float64)
        else:
            from_one = random.random(p.tasks) < share
            key = share * one.start + (1 - share) * other.start
        self._begin(np.where(from_one, one.option, other.option), key)
        return bool(one.prefers_less_load != (random.random() < _FLIP))

    def _begin(self, option: Ints, key: NDArray[np.float64]) -> None:
        draft = self.tabu.best
        draft.option[:], draft.sequence[: draft.count] = option, np.lexsort((self._depth, key))
