"""The current plan in the kernels' numbers, from which a search counts its moves."""

from collections.abc import Callable, Mapping

import numpy as np

from replan_solver.incremental.merging import behind_frozen_work, behind_held_work
from replan_solver.incremental.terms import Terms, last_ends, locked_tasks, paying_goal, prices
from replan_solver.kernels import schedule as m
from replan_solver.kernels.annealing.annealer import Annealer
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.goal import Goal
from replan_solver.kernels.objective import LATENESS, anticipate, schedule_for
from replan_solver.kernels.repair.completing import repaired
from replan_solver.kernels.repair.kept_tasks import resume
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.plan import Plan

Causes = Mapping[str, frozenset[str]]
"""`unavailable`, `restored` and `expedited`, as `repair` takes them."""


class Baseline:
    """`encoded` is `current`, which is valid for its problem. `pause` is called between the long steps."""

    def __init__(self, encoded: EncodedPlan, current: Plan, terms: Terms, pause: Callable[[], object]) -> None:
        self.encoded, self.current, self.terms, self.pause = encoded, current, terms, pause
        self.encoding, self.tables = encoded.encoding, encoded.encoding.tables
        self._frozen = encoded.frozen(terms.freeze_until, terms.unfrozen)
        self._kept, self._prices = encoded.kept_tasks(self._frozen), prices(encoded, terms)

    def under(self, terms: Terms) -> "Baseline":
        self.pause()
        return Baseline(self.encoded, self.current, terms, self.pause)

    def annealer(self, rng: Rng) -> Annealer:
        """On the current plan, which is also its best, with a goal in which gains pay for moves."""
        goal = paying_goal(self.encoded, self.terms)
        s = self._schedule(goal)
        goal.base[:] = s.measure
        annealer = Annealer(s, goal, rng)
        save(s, annealer.best)
        return annealer

    def carried_over(self, plan: Plan, causes: Causes, s: Schedule) -> Draft | None:
        """A plan for an earlier problem, fitted to this one and its terms; None if it cannot be.

        `s` is an annealer's schedule. It is left with the result.
        """
        problem, terms = self.encoding.problem, self.terms
        if draft := self._repaired(plan, causes, s):
            return draft
        for merge in (behind_held_work,) if s.measure[m.OVERRUN] else (behind_frozen_work, behind_held_work):
            self.pause()
            if draft := self._repaired(merge(problem, self.current, plan, terms), {}, s):
                return draft
        return None

    def _repaired(self, plan: Plan, causes: Causes, s: Schedule) -> Draft | None:
        self.pause()
        encoded = EncodedPlan(self.encoding.problem, plan, causes.get("expedited", frozenset()))
        if encoded.encoding.lot_names != self.encoding.lot_names:
            return None
        self.pause()
        draft, tasks = Draft(self.tables), slice(self.tables.tasks)
        save(repaired(encoded, self.terms.freeze_until, unfrozen=self.terms.unfrozen, **causes), draft)
        load(s, draft)
        return None if s.measure[m.OVERRUN] or s.moved[tasks][self._frozen].any() else draft

    def _schedule(self, goal: Goal) -> Schedule:
        p = self.tables
        s, tasks = schedule_for(self.encoding.problem, p), slice(p.tasks)
        s.frozen[tasks] = self._frozen
        anticipate(s, goal, goal.value[list(LATENESS)].sum())
        resume(s, self._kept)
        s.limit[tasks] = self._limits(s.end[tasks])
        s.base_machine[tasks], s.base_before[:], s.base_size[:] = s.machine[tasks], s.before, s.size
        s.price[tasks], s.counts_moves = self._prices, 1
        return s

    def _limits(self, ends: Ints) -> Ints:
        """Frozen, rush and locked tasks end no later than they do, and promised orders no later than promised."""
        encoding, p, promised = self.encoding, self.tables, self.terms.promised
        held = self._frozen | (p.rush[p.job[p.lot]] != 0)
        if locked := locked_tasks(encoding.problem):
            tasks = encoding.tasks_of(*zip(*locked, strict=True))
            held[tasks[tasks != NONE]] = True
        latest = ints(p.jobs, NEVER)
        if promised:
            last = last_ends(self.current, promised)
            latest[:] = [
                max(promised[job.order], last[job.order]) if job.order in last else NEVER for job in encoding.jobs
            ]
        return np.where(self.encoded.known & held, ends, np.maximum(latest[p.job[p.lot]], ends))
