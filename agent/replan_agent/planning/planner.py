"""The core: events change the floor, and the plan follows. No I/O and no clock, so anything can drive it."""

import logging
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

from replan_agent.events.kinds import RETRACTION, Entry, internal_entry, mark_duplicate
from replan_agent.floor.ageing import has_expiry
from replan_agent.floor.apply import apply, first_floor, time_passes_before
from replan_agent.floor.change import Effect
from replan_agent.floor.event_log import EventLog, Journal, MemoryLog
from replan_agent.floor.retraction import retract
from replan_agent.floor.rfid import station_named
from replan_agent.floor.state import Floor
from replan_agent.floor.tags import tag_key
from replan_agent.floor.work.pieces import open_lots
from replan_agent.planning.displaced_work import DisplacedWork
from replan_agent.planning.improvement import Improvement, moves_allowed, price_of_move
from replan_agent.planning.pending_repair import PendingRepair
from replan_agent.planning.plan_tracker import PlanTracker
from replan_agent.planning.problem_builder import LiveProblem, build_problem, steered_objective
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.planning.rate_limit import RateLimit
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.policy import Policy
from replan_solver.errors import InputError
from replan_solver.evaluation.measures import moved_between
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import Terms, repair, right_shift, worth
from replan_solver.messages import Text, several
from replan_solver.methods import DEFAULT_METHOD
from replan_solver.plan import Plan, queues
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


class InvalidPlanError(Exception):
    """The solver's mistake, never a user's."""


class Planner:
    """Owns the floor and its plan, on one thread. `now` is always in POSIX seconds.

    `receive` only changes the floor and notes triggers: the caller decides when to `repair`, and when to search.
    Whatever becomes `published` has passed the validator.
    """

    floor: Floor
    resolved_shop: ResolvedShop
    tracker: PlanTracker

    def __init__(self, floor: Floor, published: PublishedPlan, now: float, journal: Journal | None = None) -> None:
        """Without a journal on the floor's own log, no earlier event is known as a duplicate or can be retracted."""
        self.published, self.journal = published, journal or Journal(MemoryLog())
        self._take_floor(floor, now)
        self.pending_repair = PendingRepair()
        self.orders_revised: dict[str, bool] = {}
        """Orders that a retraction has brought back (True) or taken away, until somebody notes it."""
        self.touched: set[str] = set()
        """Machines whose lists may have changed under the same plan."""
        self.problem: Problem | None = None
        """What the published plan answers, if this planner made it."""
        self._moves_allowed = 0
        self._turnover = 0
        """Tasks that have come or gone since the last search."""
        self._searched = now
        self._displaced = DisplacedWork()
        self._drift_limit = RateLimit(_DRIFTS_AT_ONCE)

    def ticks(self, now: float) -> int:
        """Nothing is planned before the shop's start."""
        return max(0, self.floor.timeline().at(now))

    def fork(self, now: float) -> "Planner":
        """A planner on a copy of the floor, to try events on."""
        twin = Planner(self.floor.copy(), self.published, now, Journal(self.journal))
        twin.pending_repair = deepcopy(self.pending_repair)
        return twin

    def receive(self, entry: Entry) -> bool:
        """`apply`, unless the event's id has come before."""
        event_id = None if entry.internal else entry.id
        if event_id is not None and (first := self.journal.find([event_id]).get(event_id)):
            mark_duplicate(entry, first[1])
            return False
        return self.apply(entry)

    def apply(self, entry: Entry) -> bool:
        """Take in one event, set its status, and say whether it calls for a repair."""
        count, entry.retracts = self.pending_repair.count, None
        if time_passes_before(self.floor, entry):
            self.pass_time(entry.received)
        self.journal.append(entry)
        if entry.type == "rfid.read" and not entry.unfit:
            entry.planned_lot = self._planned_lot(entry)
        try:
            effect = self._retract(entry) if entry.type == RETRACTION else apply(self.floor, entry)
        except InputError as error:
            entry.status, entry.reason = "rejected", several(error.faults[:10])
            return self.pending_repair.count > count
        entry.status, entry.reason = "applied", several(effect.notes) if effect.notes else None
        self.touched |= effect.machines
        surprises = [
            self.tracker.take_report(key, self.ticks(entry.received)) for key in dict.fromkeys(effect.reported)
        ]
        trigger = effect.trigger or next(filter(None, surprises), None)
        if trigger:
            self.pending_repair.add(trigger, effect)
        return self.pending_repair.count > count

    def pass_time(self, now: float) -> None:
        if has_expiry(self.floor, self.floor.timeline().at(now)):
            self.apply(internal_entry("time.passed", now))

    def plan_afresh(self, now: float, reason: Text, stop: Stop, *, threads: int = 1) -> None:
        """Plan all waiting work without regard to the published plan."""
        seed = self.published.version
        self.plan_by(lambda problem: search(problem, stop, seed=seed, threads=threads).plan, reason, now)

    def plan_by(self, method: Callable[[Problem], Plan], reason: Text, now: float) -> None:
        """Answer the pending triggers with whatever plan `method` makes."""
        self.install(*self.make(now, method), reason, now)
        self.pending_repair = PendingRepair()

    def repair(self, now: float) -> None:
        """Answer the pending triggers with the least change."""
        pending_repair, effect = self.pending_repair, self.pending_repair.effect
        live, plan = self._repaired(now, effect)
        self._displaced.note(self.tracker, live.problem, plan, effect.expedited, self.floor, now)
        self.install(live, plan, pending_repair.reason, now)
        self.pending_repair = PendingRepair()
        # Filling or relieving a machine takes as many moves as it has tasks, and each disturbs two neighbours.
        machines = len(effect.unavailable | effect.restored | effect.regraded)
        self.allow_moves(3 * machines * len(plan) // max(1, len(live.problem.machines)))

    def follow_drift(self, now: float) -> None:
        """Move the plan to where the floor is, if that is past the tolerance and it has not just been done."""
        policy = self.floor.policy
        tolerance = policy.tolerance_for(self.floor.shop.time_unit)
        interval = tolerance / 2 if policy.drift_every is None else policy.drift_every
        if self._drift_limit.wait(now, interval) or not (reason := self.tracker.drift(self.ticks(now))):
            return
        self._drift_limit.count(now, interval)
        live, plan = self._repaired(now, Effect())
        self.install(live, plan, reason, now)
        if abs(now - self._searched) >= _TOLERANCES_BETWEEN_SEARCHES * tolerance:
            self.allow_moves()

    def resume(self, now: float) -> None:
        """After a restart: keep the stored plan if it still fits the floor, else repair it."""
        if self.pending_repair.count:
            self.repair(now)
            return
        live, plan = self._repaired(now, Effect())
        if not self.published.is_like(live, plan, self.floor.tolerance()):
            self.install(live, plan, Text("plan.after_restart"), now)

    def allow_moves(self, extra: int = 0) -> None:
        """Make a search due."""
        allowed = moves_allowed(self.floor.policy.eagerness, len(self.published.waiting), self._turnover) + extra
        self._moves_allowed = max(self._moves_allowed, allowed)

    def improvement(self, now: float, lead: float = 0.0) -> Improvement | None:
        """The search that is due, if any. `lead` is how long until its result is back."""
        if not self._moves_allowed or self.pending_repair.count or self.problem is None or not self.published.waiting:
            return None
        problem = replace(self.problem, objective=steered_objective(self.floor))
        terms = self._terms(now + lead)
        return Improvement(problem, self.published.waiting, terms, self.published.version, self.floor.policy)

    def improve(self, now: float, stop: Stop) -> None:
        """Run the search that is due while time stands still, as it can where time is virtual."""
        if improvement := self.improvement(now):
            self.conclude_search(improvement.run(stop), now)

    def conclude_search(self, better: Plan | None, now: float) -> None:
        """Publish what a search found, if it is still worth its moves on the floor as it is now."""
        terms, self._moves_allowed, self._turnover, self._searched = self._terms(now), 0, 0, now
        self._displaced.clear()
        if better is None:
            return
        live, plan = self.make(now, lambda it: repair(it, better, freeze_until=terms.freeze_until))
        present = repair(live.problem, self.tracker.waiting, freeze_until=terms.freeze_until)
        if worth(replace(live.problem, objective=steered_objective(self.floor)), present, plan, terms):
            reason = self.published.reason
            self.install(
                live, plan, reason if reason.code == "plan.improved" else Text("plan.improved", cause=reason), now
            )

    def make(self, now: float, method: Callable[[Problem], Plan]) -> tuple[LiveProblem, Plan]:
        """A valid plan for the floor as it is, with calendars laid out as far as the plan reaches."""
        ticks = self.ticks(now)
        while True:
            live = build_problem(self.floor, self.resolved_shop, ticks, self.tracker.queues)
            plan = method(live.problem)
            if live.waits_for_plan:
                live, plan = self._behind_feeders(live, plan, now)
            if not self.resolved_shop.has_calendars:
                break
            last = max((task.end for task in live.running + plan), default=ticks)
            if last <= self.resolved_shop.horizon or not self.resolved_shop.reach_further(ticks):
                self.resolved_shop.draw_back(ticks, last)
                break
        if faults := validate(live.problem, plan):
            raise InvalidPlanError("; ".join(faults[:3]))
        return live, plan

    def install(self, live: LiveProblem, plan: Plan, reason: Text, now: float) -> None:
        """Make a plan from `make` the published one."""
        before, after = self.tracker.queues, queues(plan)
        if self.published.version:
            left = sum(map(len, before.values()))
            self._turnover += len(self.published.waiting) - left + abs(len(plan) - left)
        self.published = self.published.followed_by(self.floor, live, plan, moved_between(before, after), reason, now)
        self.tracker = PlanTracker(self.floor, self.resolved_shop, self.published, after)
        self.problem = live.problem
        self._log_cuts(live.problem, plan, now)

    def _take_floor(self, floor: Floor, now: float) -> None:
        self.floor, self.resolved_shop = floor, ResolvedShop(floor)
        self.tracker = PlanTracker(floor, self.resolved_shop, self.published)
        self.tracker.catch_up(self.ticks(now))

    def _retract(self, entry: Entry) -> Effect:
        old = self.floor
        floor, effect = retract(old, self.journal, entry)
        if floor is not old:
            self._take_floor(floor, entry.received)
            self.tracker.put_back_unstarted()
            self.orders_revised |= {key: key in floor.orders for key in old.orders.keys() ^ floor.orders.keys()}
        return effect

    def _behind_feeders(self, live: LiveProblem, plan: Plan, now: float) -> tuple[LiveProblem, Plan]:
        """A running task that waits for pieces holds its machine until the plan has them ready."""
        planned = {task.key: task for task in plan}
        later = build_problem(self.floor, self.resolved_shop, self.ticks(now), self.tracker.queues, planned.get)
        return (live, plan) if later.running == live.running else (later, right_shift(later.problem, plan))

    def _repaired(self, now: float, effect: Effect) -> tuple[LiveProblem, Plan]:
        terms, waiting = self._terms(now), self.tracker.waiting
        causes = {name: frozenset(getattr(effect, name)) for name in ("unavailable", "restored", "expedited")}
        failure = None
        try:
            made = self.make(
                now, lambda it: repair(it, waiting, freeze_until=terms.freeze_until, unfrozen=terms.unfrozen, **causes)
            )
        except Exception as error:
            log.exception("The repair failed; shifting the plan right instead")
            made = self.make(now, lambda it: right_shift(it, waiting))
            failure = Text("plan.repair_failed", error=str(error))
        self.notice("repair.failed", failure, now)
        return made

    def notice(self, kind: str, message: Text | None, now: float) -> None:
        """Raise an alert about the agent itself, or clear it with no message."""
        if bool(message) != (kind in self.floor.notices):
            self.apply(internal_entry("notice", now, kind=kind, subject="agent", message=message))

    def _terms(self, now: float) -> Terms:
        policy, timeline, ticks = self.floor.policy, self.floor.timeline(), self.ticks(now)
        freeze = timeline.span(policy.freeze)
        return Terms(
            freeze_until=ticks + freeze,
            price=price_of_move(policy.eagerness),
            near_until=ticks + _NEAR * freeze,
            # Other methods propose whole plans, which a cap on moves would never let through.
            max_moved=self._moves_allowed if policy.method == DEFAULT_METHOD else None,
            unfrozen=self._displaced.unfrozen(self.tracker, now, policy.freeze, ticks + freeze),
        )

    def _log_cuts(self, problem: Problem, plan: Plan, now: float) -> None:
        """A report names only the lot's number, so the log must hold the sizes for the floor to follow from it."""
        sizes: dict[str, dict[int, int]] = {job.order: {} for job in problem.jobs if len(job.lots) > 1}
        for task in plan if sizes else ():
            if task.order in sizes and task.lot not in self.floor.orders[task.order].lots:
                sizes[task.order][task.lot] = task.quantity
        make_up = self.floor.policy.make_up
        recut = {
            order: sorted(lots.items())
            for order, lots in sizes.items()
            if lots != {number: lot.size for number, lot in open_lots(self.floor.orders[order], make_up).items()}
        }
        if recut:
            self.apply(internal_entry("lots.cut", now, orders=recut))

    def _planned_lot(self, entry: Entry) -> int | None:
        tag, name = entry.data.get("tag"), entry.data.get("station")
        owner = self.floor.tags.get(tag_key(tag)) if isinstance(tag, str) else None
        station = station_named(self.floor, name) if owner and isinstance(name, str) else None
        if owner is None or station is None:
            return None
        return next((task.lot for task in self.tracker.queues.get(station.machine, ()) if task.order == owner[0]), None)


def loading_entry(shop: Shop, policy: Policy, now: float) -> Entry:
    return internal_entry("shop.loaded", now, shop=shop.model_dump(mode="json"), policy=policy.model_dump(mode="json"))


def new_planner(shop: Shop, policy: Policy, now: float, log: EventLog) -> Planner:
    """A planner for a floor that begins now, with no plan yet."""
    entry = loading_entry(shop, policy, now)
    planner = Planner(first_floor(entry), PublishedPlan(), now, Journal(log))
    planner.journal.append(entry)
    return planner
