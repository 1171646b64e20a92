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
from replan_solver.kernels.serial.generation import Generator
from replan_solver.kernels.tabu.search import Tabu
from replan_solver.search.construction import Setting, build, evenly_paced, random_setting, varied
from replan_solver.search.cooling import Cooling, cool
from replan_solver.search.evolution import Evolution, descend
from replan_solver.search.fast_annealing import fast_annealing
from replan_solver.search.reheating import Reheating
from replan_solver.search.search_setup import SearchSetup
from replan_solver.search.workers import Budget, Worker

_DISPATCHING = 0.1
"""The most of the budget that goes to first plans."""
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
        self.tabu = Tabu(self.tables, self.annealer.proposer.rng) if search_setup.structure.suits_tabu_search else None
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
        p, structure, rng = self.tables, self.search_setup.structure, self.annealer.proposer.rng
        alone = len(self.search_setup.levels) == 1
        self._construct()
        if structure.pools and self._goes_on():
            self._offer(evenly_paced(Generator(p, *structure.pools), self.best, rng))
        # A short first round gives a good plan early, and shows how fast the search goes.
        share, sweeps, skipped = 0.04, 300.0, 0
        if self.tabu and p.lots == p.jobs and self._goes_on():
            evolution = Evolution(self.tabu, self.random, self.search_setup.bounds.makespan)
            evolution.run(self.best, Budget(self.worker, 1.0 if alone else 0.8, 100_000 * p.tasks), self._on_tabu_step)
        elif self._goes_on() and not self._is_level_done(0) and (annealing := fast_annealing(structure, rng)):
            reheating = Reheating(annealing, self.schedule, self.random)
            budget = Budget(self.worker, 1.0 if alone else 0.95, 1_000_000 * p.tasks)
            reheating.run(self.best, budget, lambda draft: self._offer(draft) or self._is_level_done(0))
            skipped = 0 if self._is_level_done(0) else 1
            share, sweeps = (1.0, _SWEEPS) if skipped else (share, sweeps)
        self.worker.stop_exchanging()
        while self._goes_on():
            self._round(share, sweeps, skipped)
            share, sweeps, skipped = 1.0, _SWEEPS, 0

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
        """Dispatch with random settings, and then mostly with ones near the best."""
        p, worker, tries = self.tables, self.worker, 0
        most_lots = int(np.diff(p.first_lot).max())
        # A population soon leaves its first plan behind.
        budget = Budget(worker, _DISPATCHING, (5 if self.tabu and most_lots == 1 else 50) * p.tasks)
        best, least = Setting(), self.search_setup.key(self.best.measure)
        while budget.next_iterations():
            tries += 1
            explores = tries <= 3 or tries % 4 == 0
            setting = random_setting(self.random, most_lots) if explores else varied(best, self.random, most_lots)
            if not build(self.dispatcher, setting, worker.pool.countdown):
                return
            worker.iterations = min(worker.iterations + p.tasks, worker.budget)
            if (key := self.search_setup.key(self.schedule.measure)) < least:
                best, least = setting, key
            refresh_annealer(self.annealer)
            if self.on_best():
                return

    def _offer(self, draft: Draft) -> bool:
        """Take the draft if it is the best so far, and say whether the search is over."""
        load(self.schedule, draft)
        refresh_annealer(self.annealer)
        return self.on_best()

    def _on_tabu_step(self) -> bool:
        """Take up the tabu search's best plan if it is the shortest so far."""
        if self.tabu and self.tabu.least_makespan < self._tabu_best:
            self._tabu_best = self.tabu.least_makespan
            return self._offer(self.tabu.best)
        return False

    def _round(self, share: float, sweeps: float, skipped: int) -> None:
        """Work on each level in turn from the first that is above its bound, on that one for longest."""
        levels, first = len(self.search_setup.levels), self.search_setup.open_level(self.best.measure)
        for level in range(max(first, skipped), levels):
            self._aim_at(level)
            load(self.schedule, self.best)
            part = 1.0 if level == levels - 1 else 0.95 if level == first else 0.6
            most = int(sweeps * self.best.count * (1 if level == first else 0.1))
            budget = Budget(self.worker, share * part, most)
            cooling = self._cooling(level, budget, level == first)
            cool(self.annealer, cooling, budget, partial(self._is_level_done, first))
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
