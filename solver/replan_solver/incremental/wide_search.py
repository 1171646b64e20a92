"""Planning anew the part of a plan that nobody relies on, in ever longer runs."""

import math
from typing import NamedTuple

import numpy as np

from replan_solver.incremental.baseline import Baseline, Causes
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
from replan_solver.search.construction import Setting, build
from replan_solver.search.cooling import Cooling
from replan_solver.search.workers import Worker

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
_POLISHING = 0.95
"""From this share of its length on, a run takes back the moves that do not pay."""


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
    fruitless: int = 0
    """Runs since the last one whose plan was worth its moves."""

    @property
    def rests(self) -> bool:
        return self.fruitless >= _FRUITLESS_RUNS

    def facing(self, orders: frozenset[str], causes: Causes) -> "WideState":
        """It starts over when many orders are new, and wakes when a machine comes or goes."""
        if len(orders - self.orders) > _TURNOVER * len(self.orders):
            return self._replace(orders=orders, dispatches=0, fruitless=0)
        return self._replace(fruitless=0) if causes.get("unavailable") or causes.get("restored") else self


def wide_terms(encoded: EncodedPlan, terms: Terms) -> Terms | None:
    """Terms under which any change keeps within `max_moved`; None if they leave too little that is unseen."""
    is_unseen = unseen(encoded, terms)
    seen = np.sort(encoded.setup_start[encoded.known & ~is_unseen])
    until = terms.freeze_until
    if terms.max_moved is not None and len(seen) > terms.max_moved:
        until = max(until, int(seen[-terms.max_moved - 1]) + 1)
    if (encoded.known & is_unseen & (encoded.setup_start >= until)).sum() < _FEWEST_TASKS:
        return None
    unfrozen = terms.unfrozen if until == terms.freeze_until else frozenset()
    return terms._replace(freeze_until=until, max_moved=None, unfrozen=unfrozen)


class WideSearch:
    """One thread's, on one problem. What it finds that pays is the best of `paying`."""

    def __init__(self, baseline: Baseline, rng: Rng, state: WideState) -> None:
        self._baseline, self.state = baseline, state
        self.paying = baseline.annealer(rng)
        self.schedule, self._current = self.paying.schedule, Draft(baseline.tables)
        save(self.schedule, self._current)
        self._level, self._goal = _steering(self.paying)
        self._steered = Annealer(self.schedule, self._goal, rng)
        self._has_plan = False

    def take_up(self, draft: Draft | None) -> None:
        """Go on from the state's plan as it was carried over."""
        if draft:
            load(self.schedule, draft)
            self._has_plan = True
        else:
            load(self.schedule, self._current)

    def cost(self) -> float:
        """Of the plan where it stands, its moves aside."""
        return self._cost(self.schedule.measure)

    def plan(self) -> Plan | None:
        return self._baseline.encoding.plan_of(self.schedule) if self._has_plan else None

    def search(self, worker: Worker) -> None:
        """Until the worker has to stop, or a run has ended with a plan that pays."""
        while not (self.state.rests or self.paying.bests or worker.over()):
            run = self.state.run
            if run is None or run.is_over:
                if self.state.dispatches < _DISPATCHES:
                    self._dispatch(worker)
                    continue
                run = self._next_run(worker, run)
            self._advance(run, worker)

    def _dispatch(self, worker: Worker) -> None:
        """Annealing keeps the rough order of the orders, so it needs a good one to begin with."""
        baseline, state = self._baseline, self.state
        p = baseline.tables
        s = schedule_for(baseline.encoding.problem, p)
        dispatcher, most_lots = Dispatcher(s, self._goal), int(np.diff(p.first_lot).max())
        random = np.random.default_rng([state.dispatches, worker.index])
        setting, count = state.setting, state.dispatches
        build(dispatcher, setting)
        least = self._cost(s.measure)
        while count < _DISPATCHES:
            other = _varied(setting, random, most_lots)
            if worker.over() or not build(dispatcher, other, worker.pool.countdown):
                self.state = state._replace(setting=setting, dispatches=count)
                return
            worker.iterations, count = worker.iterations + p.tasks, count + 1
            if self._cost(s.measure) < least:
                setting, least = other, self._cost(s.measure)
        build(dispatcher, setting)
        self.take_up(baseline.carried_over(baseline.encoding.plan_of(s), {}, self.schedule))
        self.state = state._replace(setting=setting, dispatches=count, run=self._run_of(_first_length(worker, p.tasks)))

    def _next_run(self, worker: Worker, last: Run | None) -> Run:
        if self.cost() > self._cost(self._current.measure):
            load(self.schedule, self._current)
        return self._run_of(int(_GROWTH * last.length) if last else _first_length(worker, self.schedule.tables.tasks))

    def _run_of(self, length: int) -> Run:
        """The longer a run, the more disorder it can undo."""
        p, rates, tasks = self.schedule.tables, self._level, self._current.count
        length = min(length, _MOST_SWEEPS * tasks, _MOST_ITERATIONS)
        by_orders = rates[m.TARDINESS] + rates[m.WEIGHTED_TARDINESS] * p.weight.mean() + rates[m.PRIORITY_FLOW]
        task = p.mean_work * p.jobs / np.count_nonzero(self._current.size)
        hot = (
            task
            * max(_HOTTEST, _HOTTEST_FOR_ORDERS * by_orders)
            * min(1, math.sqrt(length / tasks / _SWEEPS_FOR_HOTTEST))
        )
        return Run(Cooling(hot, hot / _HOT_TO_COLD), length)

    def _advance(self, run: Run, worker: Worker) -> None:
        self._has_plan = True
        save(self.schedule, self._steered.best)
        run = run.advanced(self._steered, worker, _POLISHING)
        if run.done >= round(_POLISHING * run.length):
            polishing = run._replace(cooling=Cooling(cold(self.paying), cold(self.paying)))
            run = run._replace(done=polishing.advanced(self.paying, worker).done)
        self.state = self.state._replace(run=run, fruitless=self.state.fruitless + run.is_over)

    def _cost(self, measure: Ints) -> float:
        return float(self._goal.rate @ measure - self._goal.rate[m.PRICE] * measure[m.PRICE])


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


def _first_length(worker: Worker, tasks: int) -> int:
    return min(_FIRST_SWEEPS * tasks, _FIRST_ITERATIONS, max(tasks, worker.budget))


def _varied(setting: Setting, random: np.random.Generator, most_lots: int) -> Setting:
    look_ahead, waste_weight, lead_time_factor = np.exp(random.normal(0, (0.5, 0.4, 0.2)))
    return setting._replace(
        lots=int(random.integers(1, most_lots + 1)) if random.random() < 0.3 else min(setting.lots, most_lots),
        look_ahead=setting.look_ahead * look_ahead,
        waste_weight=setting.waste_weight * waste_weight,
        lead_time_factor=setting.lead_time_factor * lead_time_factor,
        rest_share=float(np.clip(setting.rest_share + random.normal(0, 0.15), 0, 1)),
    )
