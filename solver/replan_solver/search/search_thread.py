"""One thread of a search from scratch."""

import math
from functools import partial

import numpy as np

from replan_solver.kernels import schedule as m
from replan_solver.kernels.annealing.annealer import Annealer, refresh_annealer
from replan_solver.kernels.dispatching import Dispatcher
from replan_solver.kernels.objective import LATENESS, goal_of, schedule_for
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.kernels.tabu.search import Tabu
from replan_solver.search.construction import build, settings
from replan_solver.search.cooling import Cooling, cool
from replan_solver.search.evolution import Evolution, descend
from replan_solver.search.search_setup import SearchSetup
from replan_solver.search.workers import Budget, Worker

_HIGHER, _LOWER = 10.0, 0.02
"""Rates of the levels above and below the one that is being worked on."""
_SWEEPS = 12_000
"""Iterations per task in a round, if the budget has room."""
_HOTTEST, _HOTTEST_FOR_ORDERS = 0.15, 3.0
"""In mean task durations. A move delays many orders at once, so sums over orders take more heat."""
_SWEEPS_FOR_HOTTEST, _HOT_TO_COLD = 5000, 15


class SearchThread:
    """Call `begin_with`, then `run` on the worker's thread. The result is in `best`."""

    def __init__(self, search_setup: SearchSetup, worker: Worker, seed: int) -> None:
        self.search_setup, self.worker = search_setup, worker
        self.random = np.random.default_rng([seed % 2**64, worker.index])
        problem, self.tables = search_setup.encoding.problem, search_setup.encoding.tables
        self.schedule = schedule_for(problem, self.tables)
        self.goal = goal_of(problem, self.tables, rush_first=True)
        self.annealer = Annealer(self.schedule, self.goal, Rng(seed, worker.index))
        self.dispatcher = Dispatcher(self.schedule, self.goal)
        self.tabu = Tabu(self.tables, self.annealer.proposer.rng) if search_setup.suits_tabu_search else None
        self.best = self.annealer.best
        self.proven_at: int | None = None
        self._tabu_best = math.inf
        self._aim_at(0)

    def begin_with(self, draft: Draft) -> None:
        load(self.schedule, draft)
        save(self.schedule, self.best)

    def on_best(self) -> bool:
        """Whether the search is over because the plan is proven best."""
        self.search_setup.report_progress(self.best.measure)
        if self.proven_at is None and self.search_setup.is_proven(self.best.measure):
            self.proven_at = self.worker.iterations
            self.worker.pool.end_at(self.worker.iterations)
        return self.proven_at is not None

    def run(self) -> None:
        p = self.tables
        self._construct()
        if self.tabu and p.lots == p.jobs and self._goes_on():
            share = 1.0 if len(self.search_setup.levels) == 1 else 0.8
            evolution = Evolution(self.tabu, self.random, self.search_setup.bounds.makespan)
            evolution.run(self.best, Budget(self.worker, share, 100_000 * p.tasks), self._on_tabu_step)
        self.worker.stop_exchanging()
        # A short first round gives a good plan early, and shows how fast the search goes.
        share, sweeps = 0.04, 300.0
        while self._goes_on():
            self._round(share, sweeps)
            share, sweeps = 1.0, _SWEEPS

    def _goes_on(self) -> bool:
        return self.proven_at is None and not self.worker.over()

    def _aim_at(self, level: int) -> None:
        rate = self.goal.rate
        rate[:] = 0
        for other, rates in enumerate(self.search_setup.levels):
            rate += rates * (_HIGHER if other < level else _LOWER ** (other - level))
        # Machine time saved and orders done early leave room for later moves, where the measure itself is flat.
        span, lateness = min(1, rate[m.MAKESPAN]), min(1, rate[list(LATENESS)].sum())
        rate[m.COMPLETION] += max(0.3 * span / self.tables.orders, 0.02 * lateness * (level == 0))
        rate[[m.SETUP, m.TOTAL_LOAD]] += max(0.1 * span * 6 / max(6, self.tables.machines), 0.05 * lateness)

    def _construct(self) -> None:
        p, worker = self.tables, self.worker
        budget = Budget(worker, 0.03, 50 * p.tasks)
        for setting in settings(self.random, int(np.diff(p.first_lot).max())):
            if not budget.next_iterations() or not build(self.dispatcher, setting, worker.pool.countdown):
                return
            worker.iterations = min(worker.iterations + p.tasks, worker.budget)
            refresh_annealer(self.annealer)
            if self.on_best():
                return

    def _on_tabu_step(self) -> bool:
        """Take up the tabu search's best plan if it is the shortest so far."""
        if self.tabu and self.tabu.least_makespan < self._tabu_best:
            self._tabu_best = self.tabu.least_makespan
            load(self.schedule, self.tabu.best)
            refresh_annealer(self.annealer)
            return self.on_best()
        return False

    def _round(self, share: float, sweeps: float) -> None:
        """Work on each level in turn from the first that is above its bound, on that one for longest."""
        levels, first = len(self.search_setup.levels), self.search_setup.open_level(self.best.measure)
        for level in range(first, levels):
            self._aim_at(level)
            load(self.schedule, self.best)
            part = 1.0 if level == levels - 1 else 0.95 if level == first else 0.6
            most = int(sweeps * self.best.count * (1 if level == first else 0.1))
            budget = Budget(self.worker, share * part, most)
            cool(
                self.annealer, self._cooling(level, budget, level == first), budget, partial(self._is_level_done, first)
            )
            if not self._goes_on() or self._is_level_done(first):
                return
        if self.tabu and first == 0:
            self.tabu.best.take(self.best)
            budget = Budget(self.worker, 0.1, 20 * self.tables.tasks)
            descend(self.tabu, budget, 2000, self.search_setup.bounds.makespan, self._on_tabu_step)

    def _cooling(self, level: int, budget: Budget, leads: bool) -> Cooling:
        """The longer a run, the more disorder it can undo, up to where nothing of the plan is left."""
        p, rates = self.tables, self.search_setup.levels[level]
        sweeps = budget.expected_iterations() / self.best.count
        by_orders = (
            rates[m.TARDINESS] / 2 + rates[m.WEIGHTED_TARDINESS] * p.weight.mean() / 2 + rates[m.PRIORITY_FLOW] / 2
        )
        hottest = max(_HOTTEST, _HOTTEST_FOR_ORDERS * by_orders) * (1 if leads else 0.3)
        if budget.is_one_of_many():
            hottest *= math.exp(self.random.uniform(-1.2, 0.7))
        task = p.mean_work * p.jobs / np.count_nonzero(self.best.size)
        hot = task * hottest * min(1, math.sqrt(sweeps / _SWEEPS_FOR_HOTTEST))
        return Cooling(hot, hot / _HOT_TO_COLD)

    def _is_level_done(self, level: int) -> bool:
        return self.on_best() or self.search_setup.open_level(self.best.measure) > level
