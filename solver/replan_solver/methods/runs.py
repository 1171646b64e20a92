"""What the published methods share: fresh runs on each thread, under the solver's stopping rules."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from replan_solver.errors import InputError
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.runtime.structs import Floats, Ints
from replan_solver.kernels.schedule import MEASURES
from replan_solver.kernels.sequence import Draft, load
from replan_solver.methods import NoPlanError, OnProgress
from replan_solver.methods.evaluator import Evaluator
from replan_solver.methods.parameters import Parameters
from replan_solver.plan import Plan, SearchResult
from replan_solver.problem import Problem
from replan_solver.search.search_setup import SearchSetup
from replan_solver.search.workers import Worker, WorkerPool
from replan_solver.stopping import Countdown, Stop

_MOST_GENES = 4_000_000
"""More would take a generation past a second, in which a search cannot be stopped."""


class MethodRun:
    """One thread's side of a method. An iteration is one plan that is timed."""

    def __init__(self, search_setup: SearchSetup, worker: Worker, seed: int) -> None:
        self._setup, self._worker = search_setup, worker
        self.encoding, self.tables = search_setup.encoding, search_setup.encoding.tables
        self.evaluator = Evaluator(self.encoding.problem, self.tables, max(1, worker.budget))
        self.random, self.rng = np.random.default_rng([seed % 2**64, worker.index]), Rng(seed, worker.index)
        self.proven_at: int | None = None
        self._rates = np.array(search_setup.levels).reshape(-1, MEASURES)
        self._seen = b""

    def keys(self, measures: Ints) -> Floats:
        """For each plan's measures, a row of what the objective compares, the most important first."""
        return measures.reshape(-1, MEASURES) @ self._rates.T

    def over(self) -> bool:
        """To be asked after each batch of iterations."""
        evaluator, worker = self.evaluator, self._worker
        worker.iterations = min(evaluator.iterations, evaluator.limit)
        if evaluator.best.count and (best := evaluator.best.measure.tobytes()) != self._seen:
            self._seen = best
            self._setup.report_progress(evaluator.best.measure)
            if self.proven_at is None and self._setup.is_proven(evaluator.best.measure):
                self.proven_at = worker.iterations
                worker.pool.end_at(worker.iterations)
        return self.proven_at is not None or worker.over()

    def plan_of(self, draft: Draft) -> Plan:
        load(self.evaluator.schedule, draft)
        return self.encoding.plan_of(self.evaluator.schedule)


Run = Callable[[], None]
"""One run of a method from a fresh start. It tries at least one draft."""


@dataclass(frozen=True, slots=True)
class PublishedMethod:
    """A published method with its parameters. It starts from nothing, so a `start` plan is not used."""

    prepare: Callable[[MethodRun], Run]
    parameters: Parameters

    def __call__(
        self,
        problem: Problem,
        stop: Stop,
        *,
        seed: int = 0,
        threads: int = 1,
        start: Plan | None = None,
        on_progress: OnProgress | None = None,
    ) -> SearchResult:
        pool, encoding = WorkerPool(Countdown(stop), threads), Encoding(problem)
        if not encoding.tables.tasks:
            return SearchResult((), 0, True, 0)
        search_setup = SearchSetup(encoding, pool.countdown, on_progress)
        method_runs = [MethodRun(search_setup, worker, seed) for worker in pool.workers]
        runs = [self.prepare(method_run) for method_run in method_runs]
        pool.run(lambda worker: self._repeat(runs[worker.index], method_runs[worker.index]))
        if not (valid := [method_run for method_run in method_runs if method_run.evaluator.best.count]):
            raise NoPlanError("every plan that was tried has a task on a machine that cannot run it")
        winner = min(valid, key=lambda each: (search_setup.key(each.evaluator.best.measure), each.proven_at or 0))
        plan, measure = winner.plan_of(winner.evaluator.best), winner.evaluator.schedule.measure
        search_setup.report_progress(measure, final=True)
        iterations = sum(winner.proven_at or worker.iterations for worker in pool.workers)
        return SearchResult(plan, search_setup.bounds.makespan, search_setup.is_proven(measure), iterations)

    def _repeat(self, run: Run, method_run: MethodRun) -> None:
        for _ in range(self.parameters.runs or 1 << 62):
            run()
            if method_run.over():
                return


def order_by(keys: Floats) -> Ints:
    """The rows from the best to the worst."""
    return np.lexsort(keys.T[::-1])


def check_population(method: str, population: int, genes: int) -> None:
    if population * genes > _MOST_GENES:
        raise InputError(
            f"{method} does not fit this shop: a population of {population} with {genes:,} genes each is more than "
            f"{_MOST_GENES:,} genes; set a smaller population"
        )
