"""From the default search's plan to a proof, one level of the objective after another."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ortools.sat.python.cp_model import CpModel

from replan_solver.evaluation.bounds import Bounds
from replan_solver.evaluation.measures import measure
from replan_solver.exact.building import check_fits
from replan_solver.exact.horizon import safe_horizon
from replan_solver.exact.levels import Level, cost, levels_of, values_of
from replan_solver.exact.prover import WORK_PER_ITERATION, Prover, StoppedError
from replan_solver.exact.resolution import coarsened, retimed
from replan_solver.exact.scope import check_expressible
from replan_solver.exact.variables import total
from replan_solver.methods import OnProgress
from replan_solver.plan import Plan, SearchResult
from replan_solver.problem import Problem
from replan_solver.search import search
from replan_solver.stopping import Countdown, Stop

_WARM_SHARE = 0.25
_WARM_SECONDS_PER_TASK = 0.01
_TIDYING_WORK = 0.05


def exact(
    problem: Problem,
    stop: Stop,
    *,
    seed: int = 0,
    threads: int = 1,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
) -> SearchResult:
    """Raises InputError, naming the rule, for what the model cannot express."""
    countdown = Countdown(stop)
    warm = _warm_start(problem, stop, seed, threads, start, on_progress)
    if not warm.plan or warm.proven:
        return warm
    proof = _Proof(problem, warm, countdown, on_progress)
    with suppress(StoppedError):
        proof.run(seed, threads)
    plan = retimed(proof.best, lambda time: time * proof.resolution)
    return SearchResult(plan, proof.bound * proof.resolution, proof.proven, warm.iterations + proof.iterations)


def exact_front(
    problem: Problem, names: Sequence[str], stop: Stop, seed: int, threads: int, on_progress: OnProgress | None
) -> tuple[list[Plan], bool]:
    """Plans that none dominates, and whether they are all (Sylva and Crema, 2004). The first is the warm start."""
    countdown = Countdown(stop)
    plans = [_warm_start(replace(problem, objective=tuple(names)), stop, seed, threads, None, on_progress).plan]
    if not plans[0]:
        return plans, True
    coarse, resolution = coarsened(problem)
    horizon = safe_horizon(coarse, "idle" in names)
    check_fits(coarse, horizon, names)
    values = values_of(coarse, retimed(plans[0], lambda time: time // resolution))
    largest = max(values[name] for name in (*names, "makespan"))
    level = {name: max(1, largest // max(1, values[name], values["makespan"])) for name in names}
    with suppress(StoppedError):
        prover = Prover(coarse, horizon, countdown, seed, threads)
        model, measures = prover.variables.model, {name: prover.costs.of({name: 1}) for name in names}
        while True:
            gains = {name: model.new_bool_var("") for name in names}
            model.add_bool_or(gains.values())
            for name, gain in gains.items():
                model.add(measures[name] < values[name]).only_enforce_if(gain)
            result = prover.minimise(model.clone(), prover.costs.of(level), None)
            if result.plan is None:
                return plans, result.complete
            plans.append(retimed(result.plan, lambda time: time * resolution))
            values = values_of(coarse, result.plan)
    return plans, False


def _warm_start(
    problem: Problem, stop: Stop, seed: int, threads: int, start: Plan | None, on_progress: OnProgress | None
) -> SearchResult:
    check_expressible(problem)
    check_fits(problem, problem.now, {*problem.objective, *(problem.weights or ())})
    seconds = None if stop.seconds is None else _WARM_SHARE * stop.seconds
    if stop.iterations is None:
        enough = _WARM_SECONDS_PER_TASK * sum(len(job.steps) * len(job.lots) for job in problem.jobs)
        seconds = enough if seconds is None else min(seconds, enough)
    warm_stop = replace(stop, seconds=seconds)
    return search(problem, warm_stop, seed=seed, threads=threads, start=start, on_progress=on_progress)


class _Proof:
    """Times are in units of `resolution` ticks. Whenever it is stopped, `best`, `bound` and `proven` hold."""

    def __init__(
        self, problem: Problem, warm: SearchResult, countdown: Countdown, on_progress: OnProgress | None
    ) -> None:
        self._given, self._countdown, self._on_progress = problem, countdown, on_progress
        self.problem, self.resolution = coarsened(problem)
        self.best = retimed(warm.plan, lambda time: time // self.resolution)
        self.values = values_of(self.problem, self.best)
        self.levels = levels_of(self.problem, self.values)
        self.bound, self.proven, self.iterations = -(-(warm.bound or 0) // self.resolution), False, 0
        self._floors = Bounds(self.problem)

    def run(self, seed: int, threads: int) -> None:
        names = {name for level in self.levels for name in level}
        horizon = self.values["makespan"]
        if self.levels[0] != {"makespan": 1}:
            horizon = max(horizon, safe_horizon(self.problem, "idle" in names))
        check_fits(self.problem, horizon, names)
        prover = Prover(self.problem, horizon, self._countdown, seed, threads)
        prover.costs.of(dict.fromkeys(sorted({*names, "makespan"}), 1))
        warm = self.best
        try:
            self.proven = all(self._close(prover, rank) for rank in range(len(self.levels)))
            if self.proven and self.best is not warm:
                self._tidy(prover)
        finally:
            self.iterations = round(prover.work_done / WORK_PER_ITERATION)

    def _held_to(self, prover: Prover, levels: list[Level]) -> CpModel:
        """The model of the plans that are no worse than the best one on any of these levels."""
        model = prover.variables.model.clone()
        model.add(prover.costs.makespan >= self.bound)
        for level in levels:
            model.add(prover.costs.of(level) <= cost(level, self.values))
        return model

    def _close(self, prover: Prover, rank: int) -> bool:
        """Whether the best plan is proven on this level."""
        level = self.levels[rank]
        if cost(level, self.values) <= cost(level, {name: self._floors.of(name) for name in level}):
            return True
        model = self._held_to(prover, self.levels[: rank + 1])
        result = prover.minimise(model, prover.costs.of(level), self.best, self._offer)
        if rank == 0 and level == {"makespan": 1}:
            self.bound = max(self.bound, result.bound)
        return result.complete and result.plan is not None

    def _offer(self, plan: Plan) -> None:
        values = values_of(self.problem, plan)
        if [cost(level, values) for level in self.levels] < [cost(level, self.values) for level in self.levels]:
            self.best, self.values = plan, values
            if self._on_progress:
                measures = measure(self._given, retimed(plan, lambda time: time * self.resolution))
                self._on_progress(self._countdown.elapsed(), {name: measures[name] for name in self._given.objective})

    def _tidy(self, prover: Prover) -> None:
        """Take out the waiting and the setups that the objective is blind to."""
        model = self._held_to(prover, self.levels)
        slack = total(task.end for task in prover.variables.tasks) + prover.costs.setup
        if plan := prover.minimise(model, slack, self.best, most_work=_TIDYING_WORK).plan:
            self.best, self.values = plan, values_of(self.problem, plan)
