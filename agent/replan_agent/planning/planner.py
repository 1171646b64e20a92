"""The core: the plan follows the floor. No I/O and no clock, so anything can drive it."""

import logging
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from functools import partial

from replan_agent.events.entry import Entry, internal_entry
from replan_agent.floor.apply import first_floor
from replan_agent.floor.event_log import EventLog, Journal
from replan_agent.floor.state import Floor
from replan_agent.planning.displaced_work import DisplacedWork
from replan_agent.planning.improvement import Improvement, Proposal, Snapshot
from replan_agent.planning.lot_cuts import new_cuts
from replan_agent.planning.move_allowance import NEW_FOR, price_of_move
from replan_agent.planning.pending_repair import PendingRepair
from replan_agent.planning.plan_making import valid_plan
from replan_agent.planning.plan_tracker import PlanTracker
from replan_agent.planning.problem_builder import LiveProblem, build_problem, steered_objective
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.planning.rate_limit import RateLimit
from replan_agent.planning.rehearsal import Rehearsal, Rehearsals, contents
from replan_agent.planning.search_rounds import SearchRounds
from replan_agent.planning.tracked_floor import TrackedFloor
from replan_agent.policy import Policy
from replan_solver.evaluation.measures import moved
from replan_solver.incremental import Terms, repair, right_shift
from replan_solver.incremental.terms import keeps_terms, last_ends, unlimited_machines
from replan_solver.messages import Text
from replan_solver.methods import DEFAULT_METHOD
from replan_solver.plan import Plan, TaskKey
from replan_solver.plan_table import table_of
from replan_solver.problem import Problem
from replan_solver.search import search
from replan_solver.shop.schema import Shop
from replan_solver.stopping import Stop

log = logging.getLogger("replan.planner")

_NEAR = 8
"""Moves cost extra up to this many times the freeze ahead."""
_DRIFTS_AT_ONCE = 8
_TOLERANCES_BETWEEN_SEARCHES = 10
"""Drift alone starts a search no more often than this."""
_LARGE = 100
"""Tasks of a first plan, or of new orders, that the search plans anew."""
_ROUNDS_TO_BE_READ = 2.5
"""A plan that has stood for this many times the `search_time` is taken to have been read."""


class Planner(TrackedFloor):
    """Owns the floor and its plan, on one thread. `now` is always in POSIX seconds.

    `receive` only changes the floor and notes triggers: the caller decides when to `repair`, and when to search.
    Whatever becomes `published` has passed the validator.
    """

    def __init__(self, floor: Floor, published: PublishedPlan, now: float, journal: Journal | None = None) -> None:
        super().__init__(floor, published, now, journal)
        self.promised: Mapping[str, int] = {}
        """By order, the end that a what-if promised. It is replaced and never changed."""
        self.replaced = table_of(())
        """What was left of the plan before the published one, if this planner made that."""
        self._snapshot: Snapshot | None = None
        """What the published plan answers, if this planner made it."""
        self._last_answer = published.version
        """The newest version that answered a trigger."""
        self._rounds, self._rehearsals = SearchRounds(self._allowance, now), Rehearsals()
        self._displaced = DisplacedWork()
        self._drift_limit = RateLimit(_DRIFTS_AT_ONCE)

    @property
    def problem(self) -> Problem | None:
        """What the published plan answers, if this planner made it."""
        return self._snapshot.live.problem if self._snapshot else None

    def fork(self, now: float) -> "Planner":
        """A planner on a copy of the floor, to try events on."""
        twin = Planner(self.floor.copy(), self.published, now, Journal(self.journal))
        twin.pending_repair, twin.promised = deepcopy(self.pending_repair), self.promised
        return twin

    def plan_afresh(self, now: float, reason: Text, stop: Stop, *, threads: int = 1, is_final: bool = False) -> None:
        """Plan all waiting work without regard to the published plan. The search goes on unless it `is_final`."""
        seed = self.published.version
        self.plan_by(lambda problem: search(problem, stop, seed=seed, threads=threads).plan, reason, now)
        if not is_final:
            self._search_on_if_large()

    def _search_on_if_large(self) -> None:
        if len(self.published.waiting) >= _LARGE:
            self._allowance.note_arrival(self.floor.orders, self.published.made)
            self.allow_moves()

    def plan_by(self, method: Callable[[Problem], Plan], reason: Text, now: float) -> None:
        """Answer the pending triggers with whatever plan `method` makes."""
        self._answer(*self.make(now, method), reason, now)

    def repair(self, now: float) -> None:
        """Answer the pending triggers with the least change, or with the plan that a what-if showed for them."""
        pending_repair, effect = self.pending_repair, self.pending_repair.effect
        present = self.tracker.waiting
        before = self._earlier.to_repair(present, pending_repair.events, now)
        causes = pending_repair.causes if before is present else {}
        live, plan = self._repaired(before, now, causes)
        is_urgent = self._displaced.note(self.tracker, live.problem, plan, effect.expedited, self.floor, now)
        if is_urgent and now - self.published.made > _ROUNDS_TO_BE_READ * self.floor.policy.search_time:
            # An urgent order sends people to their lists, and they should find little else changed.
            self._allowance.settle()
        if rehearsal := self._rehearsals.take(pending_repair.events, self._last_answer):
            yardsticks = rehearsal.yardsticks(present, plan, self._terms(now))
            if made := self._in_place_of(yardsticks, rehearsal.plan, now):
                live, plan = made
                self.promised = {**self._open_promises(), **last_ends(plan, set(rehearsal.orders))}
        self._answer(live, plan, pending_repair.reason, now)
        self._rounds.note_repair(causes)
        if come_or_gone := (effect.unavailable | effect.restored) & self.floor.machines.keys():
            self._allowance.note_machines(come_or_gone, len(self.floor.machines), live.orders, now)
        # Filling or relieving a machine takes as many moves as it has tasks, and each disturbs two neighbours.
        machines = len(effect.unavailable | effect.restored | effect.regraded)
        self.allow_moves(3 * machines * len(plan) // max(1, len(live.problem.machines)))

    def rehearse(self, now: float, stop: Stop, orders: Iterable[str] = ()) -> Rehearsal:
        """On a fork: `repair`, and run the search that would follow. The ends of the `orders` are to be promised."""
        version, events = self.published.version, contents(self.pending_repair.events)
        before = self.tracker.waiting
        self.repair(now)
        repaired = self.published.waiting
        # The time fence moves on while somebody reads the answer.
        lead = self.floor.policy.tolerance_for(self.floor.shop.time_unit)
        if self.floor.policy.search_time and (improvement := self.improvement(now, lead)):
            self.conclude_search(improvement.run(stop), now)
        return Rehearsal(version, events, before, repaired, self.published.waiting, frozenset(orders))

    def expect(self, rehearsal: Rehearsal) -> None:
        """If its events are the next triggers, answer them with its plan."""
        self._rehearsals.keep(rehearsal)

    def follow_drift(self, now: float) -> None:
        """Move the plan to where the floor is, if that is past the tolerance and it has not just been done."""
        policy = self.floor.policy
        tolerance = policy.tolerance_for(self.floor.shop.time_unit)
        interval = tolerance / 2 if policy.drift_every is None else policy.drift_every
        if self._drift_limit.wait(now, interval) or not (reason := self.tracker.drift(self.ticks(now))):
            return
        self._drift_limit.count(now, interval)
        live, plan = self._repaired(self.tracker.waiting, now, {})
        self.install(live, plan, reason, now)
        if abs(now - self._rounds.last_ended) >= _TOLERANCES_BETWEEN_SEARCHES * tolerance:
            self.allow_moves()

    def resume(self, now: float) -> None:
        """After a restart: keep the stored plan if it still fits the floor, else repair it."""
        if self.pending_repair.count:
            self.repair(now)
            return
        is_first = any(it.code == "plan.first" for it in self.published.reason.walk())
        may_be_rough = is_first and abs(now - self.published.made) < NEW_FOR
        live, plan = self._repaired(self.tracker.waiting, now, {})
        if not self.published.is_like(live, plan, self.floor.tolerance()):
            self.install(live, plan, Text("plan.after_restart"), now)
        if may_be_rough:
            self._search_on_if_large()

    def allow_moves(self, extra: int = 0) -> None:
        """Make a search due."""
        self._rounds.call_for(self.floor.policy, len(self.published.waiting), extra)

    def improvement(self, now: float, lead: float = 0.0) -> Improvement | None:
        """The round of the search that is due, if any. `lead` is how long until its result is back."""
        if not self._rounds.is_due or self.pending_repair.count or not self.published.waiting:
            return None
        snapshot = self._snapshot
        if snapshot is None or not self._is_current(snapshot, now, 0.25):
            tracker = self.tracker
            live = build_problem(self.floor, self.resolved_shop, self.ticks(now), tracker.queues, tracker.planned)
            snapshot = Snapshot(live, self.published.version, self._changes)
        is_timed, objective, terms = snapshot is self._snapshot, steered_objective(self.floor), self._terms(now, lead)
        new = self._allowance.new_orders(now)
        # A few new orders stand among work that people rely on, which moving them disturbs.
        if new and sum(len(job.steps) for job in snapshot.live.problem.jobs if job.order in new) >= _LARGE:
            terms = terms._replace(new_orders=new)
        rounds, policy = self._rounds, self.floor.policy
        return Improvement(
            snapshot, self.tracker.waiting, is_timed, objective, terms, rounds.causes, policy, rounds.search
        )

    def improve(self, now: float, stop: Stop) -> None:
        """Run the round that is due while time stands still, as it can where time is virtual."""
        if improvement := self.improvement(now):
            self.conclude_search(improvement.run(stop), now)

    def conclude_search(self, proposal: Proposal | None, now: float) -> None:
        """Publish what a round found, if it still fits the floor. The search goes on while it gains."""
        if self.pending_repair.count or (proposal and proposal.snapshot.version < self._last_answer):
            return
        self._rounds.end_round(now)
        if proposal and (made := self._fitted(proposal, now)):
            cause = self.published.reason
            self.install(*made, cause if cause.code == "plan.improved" else Text("plan.improved", cause=cause), now)
            self._rounds.note_published(proposal)
        self._displaced.clear()
        self._rounds.go_on_or_rest(self.floor.policy, has_gained=proposal is not None)

    def make(self, now: float, method: Callable[[Problem], Plan]) -> tuple[LiveProblem, Plan]:
        return valid_plan(self.floor, self.resolved_shop, self.ticks(now), self.tracker.queues, method)

    def install(self, live: LiveProblem, plan: Plan, reason: Text, now: float) -> None:
        """Make a plan from `make` the published one."""
        self.replaced = before = self.tracker.waiting
        if self.published.version:
            self._allowance.turnover += len(self.published.waiting) - len(before) + abs(len(plan) - len(before))
        shifted = partial(moved, before, plan, unlimited_machines(live.problem))
        self.published = self.published.followed_by(self.floor, live, plan, shifted, reason, now)
        self.tracker = PlanTracker(self.floor, self.resolved_shop, self.published)
        if cuts := new_cuts(self.floor, live.problem, plan):
            self.apply(internal_entry("lots.cut", now, orders=cuts))
        self._snapshot = Snapshot(live, self.published.version, self._changes)

    def _answer(self, live: LiveProblem, plan: Plan, reason: Text, now: float) -> None:
        self.install(live, plan, reason, now)
        self.pending_repair, self._last_answer = PendingRepair(), self.published.version

    def _is_current(self, snapshot: Snapshot, now: float, tolerances: float) -> bool:
        """Whether nothing has happened since, but that no more than this share of the tolerance has passed."""
        is_same = (snapshot.version, snapshot.changes) == (self.published.version, self._changes)
        return is_same and 0 <= self.ticks(now) - snapshot.live.problem.now <= tolerances * self.floor.tolerance()

    def _fitted(self, proposal: Proposal, now: float) -> tuple[LiveProblem, Plan] | None:
        """As it is if the floor has stood still; else timed anew, unless the floor has gone another way."""
        live, plan, shop = proposal.snapshot.live, proposal.plan, self.resolved_shop
        is_laid_out = not shop.has_calendars or table_of(plan).end.max() <= shop.horizon
        if self._is_current(proposal.snapshot, now, 0.5) and is_laid_out and not live.waits_for_plan:
            return live, plan
        return self._in_place_of([self.tracker.waiting], plan, now)

    def _in_place_of(self, yardsticks: Iterable[Plan], other: Plan, now: float) -> tuple[LiveProblem, Plan] | None:
        """A plan that was judged a moment ago, fitted to the floor; None if it keeps no yardstick's terms."""
        terms = self._terms(now)
        live, plan = self.make(now, lambda it: repair(it, other, freeze_until=terms.freeze_until))
        slack = 2 * self.floor.tolerance()
        return (live, plan) if any(keeps_terms(live.problem, it, plan, terms, slack) for it in yardsticks) else None

    def _open_promises(self) -> dict[str, int]:
        orders = self.floor.orders
        return {key: end for key, end in self.promised.items() if key in orders and orders[key].closed_at is None}

    def _repaired(self, waiting: Plan, now: float, causes: Mapping[str, frozenset[str]]) -> tuple[LiveProblem, Plan]:
        until, unfrozen = self._fence(now)
        failure = None
        try:
            made = self.make(now, lambda it: repair(it, waiting, freeze_until=until, unfrozen=unfrozen, **causes))
        except Exception as error:
            log.exception("The repair failed; shifting the plan right instead")
            made = self.make(now, lambda it: right_shift(it, waiting))
            failure = Text("plan.repair_failed", error=str(error))
        self.notice("repair.failed", failure, now)
        return made

    def _fence(self, now: float) -> tuple[int, frozenset[TaskKey]]:
        """Until when work is frozen, and the tasks that are not."""
        freeze = self.floor.policy.freeze
        until = self.ticks(now) + self.floor.timeline().span(freeze)
        return until, self._displaced.unfrozen(self.tracker, now, freeze, until)

    def _terms(self, now: float, lead: float = 0.0) -> Terms:
        policy, (until, unfrozen) = self.floor.policy, self._fence(now + lead)
        return Terms(
            freeze_until=until,
            price=price_of_move(policy.eagerness),
            near_until=until + (_NEAR - 1) * self.floor.timeline().span(policy.freeze),
            # Other methods propose whole plans, which a cap on moves would never let through.
            max_moved=self._allowance.left if policy.method == DEFAULT_METHOD else None,
            unfrozen=unfrozen,
            shown=policy.list_length,
            promised=self._open_promises(),
        )


def loading_entry(shop: Shop, policy: Policy, now: float) -> Entry:
    return internal_entry("shop.loaded", now, shop=shop.model_dump(mode="json"), policy=policy.model_dump(mode="json"))


def new_planner(shop: Shop, policy: Policy, now: float, log: EventLog) -> Planner:
    """A planner for a floor that begins now, with no plan yet."""
    entry = loading_entry(shop, policy, now)
    planner = Planner(first_floor(entry), PublishedPlan(), now, Journal(log))
    planner.journal.append(entry)
    return planner
