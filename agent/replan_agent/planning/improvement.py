"""A round of the search for a better plan, cut loose from the floor so that it can run on another thread."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from replan_agent.planning.problem_builder import LiveProblem
from replan_agent.policy import Policy
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import SearchState, Terms, improve_further, repair, worth
from replan_solver.incremental.merging import behind_frozen_work
from replan_solver.methods import DEFAULT_METHOD, load_method
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.stopping import Stop


class InvalidPlanError(Exception):
    """The solver's mistake, never a user's."""


def refuse_faults(faults: list[str]) -> None:
    """Of a plan, from the validator."""
    if faults:
        raise InvalidPlanError("; ".join(faults[:3]))


@dataclass(slots=True)
class OngoingSearch:
    """What outlasts a round, even one that a trigger broke off. Only the round that runs may write to it."""

    state: SearchState = field(default_factory=SearchState)
    rounds: int = 0


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The floor as a round sees it."""

    live: LiveProblem
    version: int
    """Of the published plan."""
    changes: int
    """How many events the planner had applied."""


@dataclass(frozen=True, slots=True)
class Proposal:
    """A plan that is valid for its snapshot, and worth its moves there."""

    plan: Plan
    moves: int
    snapshot: Snapshot


@dataclass(frozen=True, slots=True)
class Improvement:
    """Holds nothing that the floor will change. Its result must go through `Planner.conclude_search`."""

    snapshot: Snapshot
    waiting: Plan
    is_timed: bool
    """Whether the times of `waiting` are those for the snapshot."""
    objective: tuple[str, ...]
    terms: Terms
    causes: dict[str, frozenset[str]]
    policy: Policy
    search: OngoingSearch

    @property
    def resumes(self) -> bool:
        """Whether a round that is broken off loses nothing."""
        return self.policy.method == DEFAULT_METHOD

    def run(self, stop: Stop, threads: int = 1) -> Proposal | None:
        """Raises InputError if the floor does not fit the chosen method."""
        is_cancelled: Callable[[], bool] = stop.cancel.is_set if stop.cancel else bool
        if is_cancelled():
            return None
        problem = replace(self.snapshot.live.problem, objective=self.objective)
        current = self.waiting if self.is_timed else self._repaired(problem, self.waiting)
        if is_cancelled():
            return None
        self.search.rounds += 1
        better, moves = (self._carry_on if self.resumes else self._plan_anew)(problem, current, stop, threads)
        if better is None or is_cancelled():
            return None
        refuse_faults(validate(self.snapshot.live.problem, better))
        return Proposal(better, moves, self.snapshot)

    def _carry_on(self, problem: Problem, current: Plan, stop: Stop, threads: int) -> tuple[Plan | None, int]:
        search = self.search
        search.state, better, moves = improve_further(
            search.state, problem, current, self.terms, stop, seed=search.rounds, threads=threads, causes=self.causes
        )
        return better, moves

    def _plan_anew(self, problem: Problem, current: Plan, stop: Stop, threads: int) -> tuple[Plan | None, int]:
        """Other methods know nothing of the freeze, so what they propose is queued behind the frozen tasks."""
        method = load_method(self.policy.method, parameters=self.policy.parameters)
        found = method(problem, stop, seed=self.snapshot.version, threads=threads, start=current, on_progress=None)
        if stop.cancel and stop.cancel.is_set():
            return None, 0
        plan = self._repaired(problem, behind_frozen_work(problem, current, found.plan, self.terms))
        return plan if worth(problem, current, plan, self.terms) else None, 0

    def _repaired(self, problem: Problem, plan: Plan) -> Plan:
        return repair(problem, plan, freeze_until=self.terms.freeze_until, unfrozen=self.terms.unfrozen)
