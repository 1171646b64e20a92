"""Planning anew the part of a plan that nobody relies on, in ever longer runs."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from replan_solver.incremental.baseline import Baseline, Causes
from replan_solver.incremental.free_work import FreeWork
from replan_solver.incremental.near_search import cold
from replan_solver.incremental.runs import Run
from replan_solver.incremental.terms import Terms, unseen
from replan_solver.kernels import schedule as m
from replan_solver.kernels.annealing.annealer import Annealer
from replan_solver.kernels.dispatching import Dispatcher
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.goal import Goal
from replan_solver.kernels.objective import LATENESS, in_ticks, levels, schedule_for
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.runtime.structs import Floats, Ints
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.plan import Plan
from replan_solver.search.construction import Setting, build, varied
from replan_solver.search.cooling import Cooling
from replan_solver.search.fast_annealing import FastAnnealing, fast_annealing
from replan_solver.search.structure import Structure
from replan_solver.search.workers import EFFORT, Worker

_FEWEST_TASKS = 100
"""Fewer unseen tasks than this are within the reach of the near search."""
_TURNOVER = 0.2
"""When this share of the orders is new to it, the search begins again."""
_DISPATCHES = 100
_FIRST_SWEEPS, _FIRST_ITERATIONS = 300, 300_000
_GROWTH, _MOST_SWEEPS, _MOST_ITERATIONS = 1.5, 4000, 3_000_000
"""From one run to the next, and the limits on a run's length."""
_FRUITLESS_RUNS = 4
_HIGHER, _LOWER = 10.0, 0.02
"""Rates of the levels above and below the one that is being worked on."""
_HOTTEST, _HOTTEST_FOR_ORDERS = 0.15, 1.2
"""In mean task durations. A move delays many orders at once, so sums over orders take more heat."""
_SWEEPS_FOR_HOTTEST, _HOT_TO_COLD = 3000, 12
_WARMTH = (0.3, 0.6)
"""Against the fast kernel's own temperatures, which are for a run that is to forget its start."""
_LAST_PART = 0.95
"""From this share of its length on, a run looks for the plan that it will offer."""
_FIRST_GAINS = 3
"""After so many plans it leaves near work alone."""


class WideState(NamedTuple):
    """All that a wide search keeps between problems."""

    orders: frozenset[str] = frozenset()
    """When it began."""
    setting: Setting = Setting()
    """The best so far for dispatching."""
    dispatches: int = 0
    plan: Plan | None = None
    """Where the run stands, or where the last one ended."""
    run: Run | None = None
    gains: int = 0
    may_be_plain: bool = True
    """Whether the fast kernel is worth trying."""
    fruitless: int = 0
    """Runs since the last one whose plan was worth its moves."""

    @property
    def rests(self) -> bool:
        return self.fruitless >= _FRUITLESS_RUNS

    def facing(self, orders: frozenset[str], causes: Causes) -> "WideState":
        """It starts over when many orders are new, and wakes when a machine comes or goes."""
        if len(orders - self.orders) > _TURNOVER * len(self.orders):
            return self._replace(orders=orders, dispatches=0, gains=0, may_be_plain=True, fruitless=0)
        return self._replace(fruitless=0) if causes.get("unavailable") or causes.get("restored") else self


def _wide_terms(encoded: EncodedPlan, terms: Terms, spares_near_work: bool) -> Terms | None:
    """Terms under which any change keeps within `max_moved`; None if they leave too little that is unseen."""
    is_unseen = unseen(encoded, terms)
    seen = np.sort(encoded.setup_start[encoded.known & ~is_unseen])
    until = max(terms.freeze_until, terms.near_until) if spares_near_work else terms.freeze_until
    if terms.max_moved is not None and len(seen) > terms.max_moved:
        until = max(until, int(seen[-terms.max_moved - 1]) + 1)
    if (encoded.known & is_unseen & (encoded.setup_start >= until)).sum() < _FEWEST_TASKS:
        return None
    unfrozen = terms.unfrozen if until == terms.freeze_until else frozenset()
    return terms._replace(freeze_until=until, max_moved=None, unfrozen=unfrozen)


class WideSearch(ABC):
    """One thread's, on one problem. What it finds that pays is the best of `paying`."""

    def __init__(self, baseline: Baseline, rng: Rng, state: WideState) -> None:
        self._baseline, self.state = baseline, state
        self.paying = baseline.annealer(rng)

    @abstractmethod
    def cost(self) -> float:
        """Of the plan where it stands, its moves aside."""

    @abstractmethod
    def plan(self) -> Plan:
        """Where it stands."""

    @abstractmethod
    def _begin_run(self, length: int, worker: Worker) -> Run | None:
        """From where the last one ended, unless the current plan is better. None if it has to be asked again."""

    @abstractmethod
    def _advanced(self, run: Run, worker: Worker) -> Run:
        """To its end, or until the worker has to stop."""

    def search(self, worker: Worker) -> None:
        """Until the worker has to stop, or a run has ended with a plan that pays."""
        while not (self.state.rests or self.paying.bests or worker.over()):
            run = self.state.run
            if run is None or run.is_over:
                length = int(_GROWTH * run.length) if run else self._first_length(worker)
                run = self._begin_run(min(length, _MOST_SWEEPS * self._baseline.tables.tasks, _MOST_ITERATIONS), worker)
            if run:
                run = self._advanced(run, worker)
                self.state = self.state._replace(run=run, fruitless=self.state.fruitless + run.is_over)

    def _first_length(self, worker: Worker) -> int:
        tasks = self._baseline.tables.tasks
        return min(_FIRST_SWEEPS * tasks, _FIRST_ITERATIONS, max(tasks, worker.budget))


class _ByAnnealing(WideSearch):
    """For every rule and objective."""

    def __init__(self, baseline: Baseline, rng: Rng, state: WideState) -> None:
        super().__init__(baseline, rng, state)
        self.schedule, self._current = self.paying.schedule, Draft(baseline.tables)
        save(self.schedule, self._current)
        self._level, self._goal = _steering(self.paying)
        self._steered = Annealer(self.schedule, self._goal, rng)

    def take_up(self, draft: Draft | None) -> None:
        load(self.schedule, draft or self._current)

    def cost(self) -> float:
        return self._cost(self.schedule.measure)

    def plan(self) -> Plan:
        return self._baseline.encoding.plan_of(self.schedule)

    def _begin_run(self, length: int, worker: Worker) -> Run | None:
        """The longer a run, the more disorder it can undo."""
        if self.state.dispatches < _DISPATCHES:
            if not self._dispatches(worker):
                return None
            length = self._first_length(worker)
        elif self.cost() > self._cost(self._current.measure):
            load(self.schedule, self._current)
        p, rates = self.schedule.tables, self._level
        by_orders = rates[m.TARDINESS] + rates[m.WEIGHTED_TARDINESS] * p.weight.mean() + rates[m.PRIORITY_FLOW]
        task = p.mean_work * p.jobs / np.count_nonzero(self._current.size)
        warmth = min(1, math.sqrt(length / self._current.count / _SWEEPS_FOR_HOTTEST))
        hot = task * max(_HOTTEST, _HOTTEST_FOR_ORDERS * by_orders) * warmth
        return Run(Cooling(hot, hot / _HOT_TO_COLD), length)

    def _dispatches(self, worker: Worker) -> bool:
        """Annealing keeps the rough order of the orders, so it needs a good one to begin with. False until it has."""
        baseline, p = self._baseline, self._baseline.tables
        s = schedule_for(baseline.encoding.problem, p)
        dispatcher, most_lots = Dispatcher(s, self._goal), int(np.diff(p.first_lot).max())
        random = np.random.default_rng([self.state.dispatches, worker.index])
        build(dispatcher, self.state.setting)
        least = self._cost(s.measure)
        while self.state.dispatches < _DISPATCHES:
            setting = varied(self.state.setting, random, most_lots)
            if worker.over() or not build(dispatcher, setting, worker.pool.countdown):
                return False
            worker.iterations += p.tasks
            self.state = self.state._replace(dispatches=self.state.dispatches + 1)
            if self._cost(s.measure) < least:
                self.state, least = self.state._replace(setting=setting), self._cost(s.measure)
        build(dispatcher, self.state.setting)
        self.take_up(baseline.carried_over(baseline.encoding.plan_of(s), {}, self.schedule))
        return True

    def _advanced(self, run: Run, worker: Worker) -> Run:
        save(self.schedule, self._steered.best)
        run = run.annealed(self._steered, worker, _LAST_PART)
        if run.done < round(_LAST_PART * run.length):
            return run
        polishing = run._replace(cooling=Cooling(cold(self.paying), cold(self.paying)))
        return run._replace(done=polishing.annealed(self.paying, worker).done)

    def _cost(self, measure: Ints) -> float:
        return float(self._goal.rate @ measure - self._goal.rate[m.PRICE] * measure[m.PRICE])


class _ByFastKernel(WideSearch):
    """For plain shops with due dates, several times as fast. Moves get their price only when a run has ended."""

    def __init__(
        self, baseline: Baseline, rng: Rng, state: WideState, free_work: FreeWork, kernel: FastAnnealing, start: Draft
    ) -> None:
        super().__init__(baseline, rng, state)
        self._free_work, self._kernel = free_work, kernel
        self._begin_with(start)

    def cost(self) -> float:
        return self._kernel.state.least

    def plan(self) -> Plan:
        return self._free_work.plan_of(self._kernel.state.best)

    def _begin_with(self, draft: Draft) -> None:
        self._kernel.state.best.take(draft)
        self._kernel.run(True, 0, 0)

    def _begin_run(self, length: int, worker: Worker) -> Run:
        current, last = self._free_work.draft_of(self._baseline.current), Draft(self._free_work.tables)
        last.take(self._kernel.state.best)
        hot, coldest = self._kernel.cooling(current)
        self._begin_with(last)
        cost = self.cost()
        self._begin_with(current)
        if cost < self.cost():
            self._begin_with(last)
        warmth = np.clip(math.sqrt(length / self._free_work.tables.tasks / _SWEEPS_FOR_HOTTEST), *_WARMTH)
        return Run(Cooling(hot * warmth, coldest), length)

    def _advanced(self, run: Run, worker: Worker) -> Run:
        state = self._kernel.state

        def step(temperature: float, iterations: int) -> int:
            state.temperature = temperature
            return self._kernel.run(False, iterations, 2 * EFFORT)

        def forgetting_step(temperature: float, iterations: int) -> int:
            """The kernel's best is then where the run stands, which is what has to be carried over."""
            least, state.least = state.least, math.inf
            done = step(temperature, iterations)
            state.least = least if state.least == math.inf else state.least
            return done

        run = run.advanced(forgetting_step, worker, _LAST_PART).advanced(step, worker)
        if run.is_over and self._baseline.carried_over(self.plan(), {}, self.paying.schedule):
            temperature = cold(self.paying)
            Run(Cooling(temperature, temperature), 10 * self._baseline.tables.tasks).annealed(self.paying, worker)
        return run


def wide_searches(near: Baseline, state: WideState, causes: Causes, rngs: list[Rng]) -> list[WideSearch]:
    """One for each thread, where the state left off; none if it rests or has too little to work on."""
    if state.rests or (terms := _wide_terms(near.encoded, near.terms, state.gains >= _FIRST_GAINS)) is None:
        return []
    baseline = near.under(terms)
    if state.may_be_plain and (fast := _by_fast_kernel(baseline, state, causes, rngs)):
        return fast
    searches = [_ByAnnealing(baseline, rng, state._replace(may_be_plain=False)) for rng in rngs]
    draft = baseline.carried_over(state.plan, causes, searches[0].schedule) if state.plan else None
    for search in searches:
        search.take_up(draft)
    return list(searches)


def _by_fast_kernel(baseline: Baseline, state: WideState, causes: Causes, rngs: list[Rng]) -> list[WideSearch]:
    problem, p = baseline.encoding.problem, baseline.tables
    if p.lots > p.jobs or p.has_resources:
        return []
    free_work = FreeWork(problem, baseline.current, baseline.terms)
    if free_work.tables.tasks < _FEWEST_TASKS:
        return []
    structure = Structure(free_work.tables, [_steering(baseline.annealer(rngs[0]))[0]])
    if structure.tardiness_weight is None:
        return []
    baseline.pause()
    start = free_work.draft_of(state.plan or baseline.current, causes)
    kernels = [(rng, fast_annealing(structure, rng)) for rng in rngs]
    return [_ByFastKernel(baseline, rng, state, free_work, kernel, start) for rng, kernel in kernels if kernel]


def _steering(paying: Annealer) -> tuple[Floats, Goal]:
    """The first level that is not at 0, and a goal that is as steep above the current plan as below it."""
    s, value = paying.schedule, paying.goal.value
    p, goal = s.tables, Goal()
    ranked = levels(paying.goal, p)
    first = next((level for level, rates in enumerate(ranked) if rates @ s.measure > 0), len(ranked) - 1)
    rate = goal.rate
    for level, rates in enumerate(ranked):
        rate += rates * (_HIGHER if level < first else _LOWER ** (level - first))
    # Machine time saved and orders done early leave room for later moves, where the measure itself is flat.
    span, lateness = min(1, rate[m.MAKESPAN]), min(1, rate[list(LATENESS)].sum())
    rate[m.COMPLETION] += max(0.3 * span / p.orders, 0.02 * lateness)
    rate[[m.SETUP, m.TOTAL_LOAD]] += max(0.1 * span * 6 / max(6, p.machines), 0.05 * lateness)
    leading = (ranked[first] / in_ticks(p)).argmax()
    rate[m.PRICE] = 1 if paying.goal.weighted_from >= 0 else ranked[first][leading] / value[leading]
    goal.pays, goal.max_moved = 1, paying.goal.max_moved
    return ranked[first], goal
