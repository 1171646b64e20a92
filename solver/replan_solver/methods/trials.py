"""What the published methods share: fresh runs on each thread, under the solver's stopping rules."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from replan_solver.errors import InputError
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.runtime.rng import Dice
from replan_solver.kernels.runtime.structs import Floats, Ints
from replan_solver.kernels.schedule import MEASURES
from replan_solver.kernels.sequence import Draft, load
from replan_solver.methods import NoPlanError, OnProgress
from replan_solver.methods.judging import Judge
from replan_solver.methods.parameters import Parameters
from replan_solver.plan import Found, Plan
from replan_solver.problem import Problem
from replan_solver.search.standard import Standard
from replan_solver.search.team import Member, Team
from replan_solver.stopping import Countdown, Stop

_MOST_GENES = 4_000_000
"""More would take a generation past a second, in which a search cannot be stopped."""


class Trials:
    """One thread's side of a method. An iteration is one plan that is timed."""

    def __init__(self, standard: Standard, member: Member, seed: int) -> None:
        self._standard, self._member = standard, member
        self.encoding, self.tables = standard.encoding, standard.encoding.tables
        self.judge = Judge(self.encoding.problem, self.tables, max(1, member.budget))
        self.random, self.dice = np.random.default_rng([seed % 2**64, member.index]), Dice(seed, member.index)
        self.proven_at: int | None = None
        self._rates = np.array(standard.levels).reshape(-1, MEASURES)
        self._seen = b""

    def keys(self, measures: Ints) -> Floats:
        """For each plan's measures, a row of what the objective compares, the most important first."""
        return measures.reshape(-1, MEASURES) @ self._rates.T

    def over(self) -> bool:
        """To be asked after each batch of trials."""
        judge, member = self.judge, self._member
        member.iterations = min(judge.trials, judge.limit)
        if judge.best.count and (best := judge.best.measure.tobytes()) != self._seen:
            self._seen = best
            self._standard.tell(judge.best.measure)
            if self.proven_at is None and self._standard.is_proven(judge.best.measure):
                self.proven_at = member.iterations
                member.team.end_at(member.iterations)
        return self.proven_at is not None or member.over()

    def plan_of(self, draft: Draft) -> Plan:
        load(self.judge.schedule, draft)
        return self.encoding.plan_of(self.judge.schedule)


Run = Callable[[], None]
"""One run of a method from a fresh start. It tries at least one draft."""


@dataclass(frozen=True, slots=True)
class Published:
    """A published method with its parameters. It starts from nothing, so a `start` plan is not used."""

    prepare: Callable[[Trials], Run]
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
    ) -> Found:
        team, encoding = Team(Countdown(stop), threads), Encoding(problem)
        if not encoding.tables.tasks:
            return Found((), 0, True, 0)
        standard = Standard(encoding, team.countdown, on_progress)
        sides = [Trials(standard, member, seed) for member in team.members]
        runs = [self.prepare(trials) for trials in sides]
        team.run(lambda member: self._repeat(runs[member.index], sides[member.index]))
        if not (valid := [trials for trials in sides if trials.judge.best.count]):
            raise NoPlanError("every plan that was tried has a task on a machine that cannot run it")
        winner = min(valid, key=lambda each: (standard.key(each.judge.best.measure), each.proven_at or 0))
        plan, measure = winner.plan_of(winner.judge.best), winner.judge.schedule.measure
        standard.tell(measure, final=True)
        iterations = sum(winner.proven_at or member.iterations for member in team.members)
        return Found(plan, standard.bounds.makespan, standard.is_proven(measure), iterations)

    def _repeat(self, run: Run, trials: Trials) -> None:
        for _ in range(self.parameters.runs or 1 << 62):
            run()
            if trials.over():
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
