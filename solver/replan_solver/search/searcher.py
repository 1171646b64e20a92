"""One thread of a search from scratch."""

from functools import partial

import numpy as np

from replan_solver.kernels import schedule as m
from replan_solver.kernels.annealing import Annealer, take_stock
from replan_solver.kernels.dice import Dice
from replan_solver.kernels.dispatching import Dispatcher
from replan_solver.kernels.objective import LATENESS, goal_of, schedule_for
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.search.construction import build, settings
from replan_solver.search.cooling import Cooling, cool
from replan_solver.search.standard import Standard
from replan_solver.search.team import Member, Stint

_HIGHER, _LOWER = 10.0, 0.02
"""Rates of the levels above and below the one that a stage works on."""


class Searcher:
    def __init__(self, standard: Standard, member: Member, seed: int) -> None:
        self.standard, self.member = standard, member
        self.random = np.random.default_rng([seed % 2**64, member.index])
        problem, self.tables = standard.encoding.problem, standard.encoding.tables
        self.schedule = schedule_for(problem, self.tables)
        self.goal = goal_of(problem, self.tables, rush_first=True)
        self.annealer = Annealer(self.schedule, self.goal, Dice(seed, member.index))
        self.dispatcher = Dispatcher(self.schedule, self.goal)
        self.best = self.annealer.best
        self.proven_at: int | None = None
        self.aim_at(0)

    def aim_at(self, level: int) -> None:
        rate = self.goal.rate
        rate[:] = 0
        for other, rates in enumerate(self.standard.levels):
            rate += rates * (_HIGHER if other < level else _LOWER ** (other - level))
        rate[m.COMPLETION] += 0.02 * rate[m.MAKESPAN] / self.tables.orders
        rate[[m.SETUP, m.TOTAL_LOAD]] += 0.02 * min(1, rate[list(LATENESS)].sum())

    def begin_with(self, draft: Draft) -> None:
        load(self.schedule, draft)
        save(self.schedule, self.best)

    def on_best(self) -> bool:
        """Whether the search is over because the plan is proven best."""
        self.standard.tell(self.best.measure)
        if self.proven_at is None and self.standard.is_proven(self.best.measure):
            self.proven_at = self.member.iterations
            self.member.team.end_at(self.member.iterations)
        return self.proven_at is not None

    def run(self) -> None:
        self._construct()
        length = 2000 * self.tables.tasks
        while not self.member.over() and self.proven_at is None:
            self._round(length)
            length += length // 2

    def _construct(self) -> None:
        stint = Stint(self.member, 0.1, 200 * self.tables.tasks)
        for setting in settings(self.random, int(np.diff(self.tables.first_lot).max())):
            if not stint.next_iterations() or not build(self.dispatcher, setting, self.member.team.countdown):
                return
            self.member.iterations = min(self.member.iterations + self.tables.tasks, self.member.budget)
            take_stock(self.annealer)
            if self.on_best():
                return

    def _round(self, length: int) -> None:
        """Work on each level in turn from the first that is above its bound, on that one for longest."""
        levels, scale = len(self.standard.levels), self.tables.mean_work
        first = self.standard.open_level(self.best.measure)
        for level in range(first, levels):
            self.aim_at(level)
            load(self.schedule, self.best)
            share = 1.0 if level == levels - 1 else 0.9 if level == first else 0.6
            stint = Stint(self.member, share, length if level == first else length // 4)
            cooling = Cooling((0.3 if level == first else 0.1) * scale, 0.01 * scale)
            cool(self.annealer, cooling, stint, partial(self._has_closed, first))
            if self.member.over() or self._has_closed(first):
                return

    def _has_closed(self, level: int) -> bool:
        return self.on_best() or self.standard.open_level(self.best.measure) > level
