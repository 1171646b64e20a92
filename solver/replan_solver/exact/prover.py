"""Running CP-SAT on a problem's model under a `Stop`."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, CpSolver, LinearExpr

from replan_solver.errors import InputError
from replan_solver.exact.building import build
from replan_solver.exact.costs import Costs
from replan_solver.exact.plans import hint_plan, read_plan
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.stopping import Countdown

WORK_PER_ITERATION = 1e-5
"""In CP-SAT's deterministic time, whose unit is of the order of a second."""
_POLL_SECONDS = 0.02
_FULL_PORTFOLIO = 8


class StoppedError(Exception):
    """The time is up, or the search is cancelled."""


class CpSatResult(NamedTuple):
    """`plan` is None if none was found; `bound` is a lower bound on the cost, and 0 without a plan."""

    plan: Plan | None
    bound: int
    complete: bool
    """The plan is the best, or there is none."""


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, prover: "Prover", on_plan: Callable[[Plan], None]) -> None:
        super().__init__()
        self._prover, self._on_plan, self._lock = prover, on_plan, threading.Lock()

    def on_solution_callback(self) -> None:
        with self._lock:
            self._on_plan(read_plan(self._prover.variables, self))


class Prover:
    """Builds the model once, to be solved for several costs. Making or using it raises `StoppedError` on a stop."""

    def __init__(self, problem: Problem, horizon: int, countdown: Countdown, seed: int, threads: int) -> None:
        self._countdown, self._seed, self._threads = countdown, seed, threads
        iterations = countdown.stop.iterations
        self._work_left = math.inf if iterations is None else iterations * WORK_PER_ITERATION
        self.work_done = 0.0
        self.variables = build(problem, horizon, self._check_stop)
        self.costs = Costs(self.variables, self._check_stop)

    def _check_stop(self) -> None:
        if self._countdown.interrupted() or self._work_left <= 0:
            raise StoppedError

    def minimise(
        self,
        model: CpModel,
        cost: LinearExpr,
        hint: Plan | None,
        on_plan: Callable[[Plan], None] | None = None,
        most_work: float = math.inf,
    ) -> CpSatResult:
        """`model` is a copy of the problem's, with whatever else is to hold."""
        if hint:
            self._start_from(model, hint)
        model.minimize(cost)
        solver = self._solver(most_work)
        status = self._run(solver, model, _Listener(self, on_plan) if on_plan else None)
        plan = read_plan(self.variables, solver) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
        bound = math.ceil(solver.best_objective_bound - 1e-6) if plan else 0
        return CpSatResult(plan, bound, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE))

    def _start_from(self, model: CpModel, plan: Plan) -> None:
        """CP-SAT takes a hint for its first solution only if every variable has one, so it fills in the rest first."""
        hint_plan(self.variables, model, plan)
        solver = self._solver(math.inf)
        solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
        if self._run(solver, model, None) == cp_model.OPTIMAL:
            values = list(solver.response_proto.solution)
            model.proto.clear_solution_hint()
            model.proto.solution_hint.vars.extend(range(len(values)))
            model.proto.solution_hint.values.extend(values)

    def _solver(self, most_work: float) -> CpSolver:
        solver = CpSolver()
        settings, stop = solver.parameters, self._countdown.stop
        settings.random_seed, settings.catch_sigint_signal = self._seed % 2**31, False
        # Looking for symmetries among the stretches between breaks can take seconds, even for three tasks.
        settings.symmetry_level = 0
        # Several workers would not repeat a run.
        settings.num_workers = self._threads if stop.iterations is None else 1
        # The warm start has done what CP-SAT's own heuristics would, so few workers go to the two that prove best.
        if settings.num_workers == 1:
            settings.linearization_level = 0
        elif settings.num_workers < _FULL_PORTFOLIO:
            settings.subsolvers.extend(["no_lp", "max_lp"])
            settings.num_full_subsolvers = 2
        settings.max_deterministic_time = max(0, min(most_work, self._work_left))
        if stop.seconds is not None:
            settings.max_time_in_seconds = max(0, stop.seconds - self._countdown.elapsed())
        return solver

    def _run(self, solver: CpSolver, model: CpModel, listener: _Listener | None) -> cp_model.CpSolverStatus:
        """On a thread of its own, so that this one can take signals and watch for a cancel."""
        self._check_stop()
        with ThreadPoolExecutor(1, "exact") as pool:
            solving = pool.submit(solver.solve, model, listener)
            try:
                while not wait([solving], _POLL_SECONDS).done and not self._countdown.interrupted():
                    pass
            finally:
                while not solving.done():
                    solver.stop_search()
                    wait([solving], _POLL_SECONDS)
        if (status := solving.result()) == cp_model.MODEL_INVALID:
            reason = model.validate().partition(":")[0]
            raise InputError(f"exact cannot express times and quantities this large ({reason}); use the method search")
        self.work_done += solver.deterministic_time
        self._work_left -= solver.deterministic_time
        return status
