"""A search for a better plan that goes on in rounds, while the problem changes between them."""

from collections.abc import Callable
from types import MappingProxyType
from typing import NamedTuple

from replan_solver.incremental.baseline import Baseline, Causes
from replan_solver.incremental.near_search import descend, search_near
from replan_solver.incremental.runs import Run
from replan_solver.incremental.terms import Terms, moves_paid_for
from replan_solver.incremental.wide_search import WideState, wide_searches
from replan_solver.kernels import compile_kernels
from replan_solver.kernels import schedule as m
from replan_solver.kernels.annealing.annealer import Annealer, refresh_annealer
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.sequence import load
from replan_solver.kernels.tables import NEVER
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.search.workers import Worker, WorkerPool
from replan_solver.stopping import Countdown, Stop

_NO_CAUSES: Causes = MappingProxyType({})


class SearchState(NamedTuple):
    """What one round leaves to the next. Its plans are for the problem of that round."""

    best: Plan | None = None
    """Found, and perhaps not yet taken."""
    near: tuple[Run, Plan] | None = None
    """A run that was broken off, and where it stood."""
    wide: WideState = WideState()
    goes_on: bool = False
    """Whether another round is due even if this one brought nothing."""


class Round(NamedTuple):
    """What a round came to."""

    state: SearchState
    better: Plan | None = None
    """`worth` its moves. A round that was cancelled has none, and keeps its best in `state`."""
    moves: int = 0
    """Those that count against `max_moved`."""


def improve(problem: Problem, current: Plan, terms: Terms, stop: Stop, *, seed: int = 0, threads: int = 1) -> Plan:
    """A plan that is `worth` its moves, or else `current`, which is valid for the problem."""
    return improve_further(SearchState(), problem, current, terms, stop, seed=seed, threads=threads).better or current


def improve_further(
    state: SearchState,
    problem: Problem,
    current: Plan,
    terms: Terms,
    stop: Stop,
    *,
    seed: int = 0,
    threads: int = 1,
    causes: Causes = _NO_CAUSES,
) -> Round:
    """One round. `causes` is what has befallen the problem since the last, as `repair` was told it.

    `stop.cancel` is asked between all long steps, so whoever owns it can make the search wait there.
    """
    compile_kernels()
    is_cancelled: Callable[[], bool] = stop.cancel.is_set if stop.cancel else bool
    if not current or Countdown(stop).over(0):
        return Round(state)
    baseline = Baseline(EncodedPlan(problem, current), current, terms, is_cancelled)
    search = _Round(baseline, state, causes, [Rng(seed, index) for index in range(threads)], is_cancelled)
    WorkerPool(Countdown(stop), threads).run(search.run)
    state = search.state()
    if is_cancelled() or state.best is None:
        return Round(state)
    moves = moves_paid_for(baseline.encoded, current, state.best, terms, is_cancelled)
    if moves is None:
        return Round(state._replace(best=None))
    if search.has_wide_gain:
        state = state._replace(wide=state.wide._replace(gains=state.wide.gains + 1, fruitless=0), goes_on=True)
    return Round(state, state.best, moves)


class _Round:
    def __init__(
        self, baseline: Baseline, state: SearchState, causes: Causes, rngs: list[Rng], pause: Callable[[], object]
    ) -> None:
        self._baseline, self._pause = baseline, pause
        self._near = [baseline.annealer(rng) for rng in rngs]
        self._runs: list[Run | None] = [None for _ in rngs]
        self._is_found = state.best is not None and self._take_up_best(state.best, causes)
        self._wide_state = state.wide.facing(frozenset(job.order for job in baseline.encoding.jobs), causes)
        self._wide = wide_searches(baseline, self._wide_state, causes, rngs)
        self._broken_off = None
        if state.near and not self._wide:
            (run, plan), first = state.near, self._near[0]
            draft = baseline.carried_over(plan, causes, first.schedule)
            self._broken_off = (
                (run, draft) if draft and first.schedule.measure[m.MOVED] <= first.goal.max_moved else None
            )

    @property
    def has_wide_gain(self) -> bool:
        return self._is_found or any(each.paying.bests for each in self._wide)

    def run(self, worker: Worker) -> None:
        near = self._near[worker.index]
        if self._is_found:
            return
        if self._wide:
            descend(near, worker, 0.2)
            self._wide[worker.index].search(worker)
        else:
            self._runs[worker.index] = search_near(near, worker, self._broken_off)

    def state(self) -> SearchState:
        plan_of, near, wide = self._baseline.encoding.plan_of, None, self._wide_state._replace(plan=None, run=None)
        self._pause()
        if self._wide:
            leader = min(self._wide, key=lambda each: (not each.paying.bests, each.cost()))
            wide = leader.state._replace(plan=leader.plan())
        elif run := self._runs[0]:
            near = run, plan_of(self._near[0].schedule)
        self._pause()
        found = [each for each in (*self._near, *(each.paying for each in self._wide)) if each.bests]
        best = plan_of(min(found, key=_load_best).schedule) if found else None
        return SearchState(best, near, wide, bool(self._wide) and not wide.rests)

    def _take_up_best(self, plan: Plan, causes: Causes) -> bool:
        """Whether it still pays and has more moves than the near search may make, so that it is the result as it is."""
        first = self._near[0]
        if plan == self._baseline.current or not (draft := self._baseline.carried_over(plan, causes, first.schedule)):
            return False
        most = first.goal.max_moved
        for annealer in self._near:
            annealer.goal.max_moved = NEVER
            load(annealer.schedule, draft)
            refresh_annealer(annealer)
            if annealer.bests and annealer.best.measure[m.MOVED] > most:
                return True
            annealer.goal.max_moved = most
        return False


def _load_best(annealer: Annealer) -> float:
    load(annealer.schedule, annealer.best)
    refresh_annealer(annealer)
    return annealer.energy
