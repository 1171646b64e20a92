"""One pass of the live loop: apply what arrived, replan if it is time, and commit."""

import logging
import sqlite3
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import islice

from pydantic_core import to_json

from replan_agent.events.entry import Entry, internal_entry
from replan_agent.floor.event_log import Journal
from replan_agent.floor.shop_file import is_loaded
from replan_agent.planning.planner import Planner, loading_entry, new_planner
from replan_agent.policy import Policy
from replan_agent.publishing.messages import Message, result_of
from replan_agent.publishing.publisher import Publisher, quality_messages
from replan_agent.runtime.background_search import BackgroundSearch
from replan_agent.runtime.clock import Clock
from replan_agent.runtime.debounce import Debouncer
from replan_agent.runtime.ports import SendAhead
from replan_agent.store.opening import refusing, refusing_sqlite
from replan_agent.store.writing import Store, Transaction
from replan_solver.errors import InputError
from replan_solver.messages import Text
from replan_solver.methods import DEFAULT_METHOD
from replan_solver.shop.schema import Shop

log = logging.getLogger("replan.agent")

_TICK = 0.25
"""Seconds between looks at the clock when nothing happens."""
_SEARCH_DELAY = 0.05
"""A search begins with work in Python, which must not compete with sending the lists."""
_QUEUEING = 50
"""So many events in one transaction mean that they had to wait, or that more are about to."""
FULL_BATCH = 500
"""Events in one commit, unless one message holds more."""
_RETRY_PLANNING = 5.0
_SNAPSHOT_EVENTS = 10_000
_SNAPSHOT_SECONDS = 3600.0


@dataclass(slots=True)
class Delivery:
    """The events of one message. `done` is called once they are on disk."""

    entries: list[Entry]
    done: Callable[[list[Entry]], None] | None
    arrived: float


class TransactionRunner:
    """For the loop's thread only. When `take` raises, memory is ahead of the disk: call `reload`."""

    planner: Planner
    publisher: Publisher

    def __init__(self, store: Store, clock: Clock, threads: int, wake: Callable[[], None]) -> None:
        self.store, self.clock, self._threads = store, clock, threads
        self.delivered: deque[int] = deque()
        """Outbox ids that the broker has confirmed. Any thread may append."""
        self.send_ahead: SendAhead | None = None
        self.is_waited_for: Callable[[], bool] = bool
        """Whether events have arrived that are not yet taken."""
        self._sent_ahead: list[Message] = []
        """Until they are stored. They outlast a failed transaction, as the floor has seen them."""
        # One core is left to the loop.
        self.background_search = BackgroundSearch(max(1, threads - 1), wake)
        self._debouncer = Debouncer()
        self._stored_version = self._unsnapped = 0
        self._snapped = clock()
        self._planned = self._ticked = self._wrote = float("-inf")
        self._forgetting = self._planning_fails = False

    @property
    def can_be_asked(self) -> bool:
        """The plan fits the floor only while no repair is pending; one that is pending is at most moments away."""
        return not self.planner.pending_repair.count or self._planning_fails

    def begin(self, shop: Shop | None, policy: Policy) -> Transaction:
        now = self.clock()
        with refusing(self.store.path):
            has_floor = self.reload()
        with refusing_sqlite(self.store.path):
            if has_floor:
                if policy.language != self.planner.floor.policy.language:
                    # All that is retained has to be worded anew.
                    self.publisher = Publisher(self.planner.floor, raised=self.publisher.raised)
                self._take_up(shop or self.planner.floor.shop, policy, now)
                self.planner.pass_time(now)
                self.planner.resume(now)
            elif shop is None:
                raise InputError(f"{self.store.path} holds no floor yet; name a shop file with --shop")
            else:
                self.planner = new_planner(shop, policy, now, self.store)
                self.publisher = Publisher(self.planner.floor)
                stop = self.background_search.budget(policy.first_search_for(shop))
                self.planner.plan_afresh(now, Text("plan.first"), stop, threads=self._threads)
            if policy.method != DEFAULT_METHOD:
                # If it does not fit this floor, that is said now and not at the first trigger.
                self.planner.allow_moves()
            return self._commit(Transaction(now), snapshot=True)

    def reload(self) -> bool:
        """Drop what is in memory for what is on disk; False if nothing is."""
        self.background_search.cancel()
        self.store.take_back()
        stored = self.store.state()
        if stored is None:
            return False
        self.planner = Planner(stored.floor, stored.published, self.clock(), Journal(self.store))
        for effect in stored.unanswered:
            self.planner.pending_repair.add(effect.trigger or stored.published.reason, effect)
        self.publisher = Publisher(stored.floor, self.store.retained() + self._sent_ahead, self.store.raised_alerts())
        self._stored_version = stored.published.version
        return True

    def patience(self) -> float:
        """How long the loop may wait for an event before the next transaction is due."""
        if self.planner.pending_repair.count:
            return min(
                _TICK, self._debouncer.wait(self.clock.monotonic(), self.planner.pending_repair.effect.immediate)
            )
        soon = self._forgetting or self.clock.monotonic() - self._planned < _SEARCH_DELAY
        return _SEARCH_DELAY if soon else _TICK / self.clock.speed**0.5

    def take(
        self, deliveries: list[Delivery], *, must_write: bool = False, at_once: bool = False
    ) -> Transaction | None:
        """The transaction, on disk; None if nothing happened."""
        answered = self._apply(deliveries)
        if is_behind := len(answered) >= _QUEUEING:
            self._debouncer.fall_behind()
        self._debouncer.has_backlog = len(answered) >= FULL_BATCH and self.is_waited_for()
        transaction = Transaction(self.clock(), duplicates=[entry.status for entry in answered].count("duplicate"))
        language = self.planner.floor.policy.language
        results = [Message("results", None, to_json(result_of(entry, language))) for entry in answered]
        # A second commit is too dear under load, and is not risked after a failure.
        may_go_ahead = self.send_ahead and not (is_behind or at_once or must_write or self.planner.orders_revised)
        if may_go_ahead and self._repair_is_due():
            repair_began = self._repair_and_send_ahead(transaction, results)
        else:
            repair_began = self._replan(transaction.now, at_once)
        has_changes = bool(results or transaction.entries) or self._has_changes(transaction.now)
        # Confirmations alone are not worth a commit each: they ride along, or go when things are quiet.
        if not (has_changes or must_write or (self.delivered and self.clock.monotonic() - self._wrote > _TICK)):
            return None
        self._commit(transaction, results, probe=must_write)
        if repair_began is not None:
            if self._debouncer.first is not None:
                transaction.reaction = self._wrote - self._debouncer.first
            # What a repair costs intake includes its lists and its commit.
            self._debouncer.repaired(repair_began, self._wrote)
        return transaction

    def end(self) -> Transaction:
        self.background_search.cancel()
        now = self.clock()
        if self.planner.pending_repair.count and not self._planning_fails:
            self.planner.repair(now)
        return self._commit(Transaction(now), snapshot=True)

    def _take_up(self, shop: Shop, policy: Policy, now: float) -> None:
        # A shop file may list orders that first came by event, and must not bring them back.
        shop = shop.model_copy(update={"orders": tuple(it for it in shop.orders if not self.store.was_created(it.id))})
        if not is_loaded(self.planner.floor, shop, policy):
            entry = loading_entry(shop, policy, now)
            self.planner.apply(entry)
            if entry.status == "rejected":
                raise InputError(f"{self.store.path}: the shop file does not fit: {entry.reason}")

    def _apply(self, deliveries: list[Delivery]) -> list[Entry]:
        """Apply each event that is new, and return those that get a result."""
        answered = []
        self.planner.journal.look_up([key for it in deliveries for entry in it.entries if (key := entry.id)])
        for delivery in deliveries:
            triggered = self.planner.receive_all(delivery.entries)
            answered += [entry for entry in delivery.entries if not entry.internal]
            if triggered:
                self.background_search.cancel()
                self._debouncer.trigger(delivery.arrived)
        return answered

    def _has_changes(self, now: float) -> bool:
        planner = self.planner
        if planner.journal.pending or self._sent_ahead or planner.published.version != self._stored_version:
            return True
        return self.publisher.is_due(planner, now, self.clock.monotonic())

    def _repair_is_due(self) -> bool:
        pending = self.planner.pending_repair
        return bool(pending.count) and not self._debouncer.wait(self.clock.monotonic(), pending.effect.immediate)

    def _repair_and_send_ahead(self, transaction: Transaction, results: list[Message]) -> float | None:
        """The events reach the disk during the repair, and lists whose order changed do not wait for the rest."""
        planner, version = self.planner, self.planner.published.version
        with self._logging_ahead(transaction, results):
            repair_began = self._replan(transaction.now, at_once=True)
        if planner.published.version == version or planner.pending_repair.count or self.send_ahead is None:
            return repair_began
        # A list must not show the sizes of lots before the log has them.
        with self._logging_ahead(transaction, []):
            lists, count = self.publisher.reordered_lists(planner, transaction.now, self.clock.monotonic()), 1
        while some := list(islice(lists, count)):
            self._sent_ahead += some
            self.send_ahead(some)
            count *= 4
        return repair_began

    def _logging_ahead(self, transaction: Transaction, results: list[Message]) -> AbstractContextManager[None]:
        entries = self.planner.journal.take()
        transaction.entries += entries
        return self.store.logging_ahead(entries, results) if entries else nullcontext()

    def _replan(self, now: float, at_once: bool) -> float | None:
        """Do the one kind of planning that is due. If that is a repair, return when it began."""
        planner, began = self.planner, self.clock.monotonic()
        version, repair_began = planner.published.version, None
        tick = began - self._ticked >= _TICK / self.clock.speed or bool(planner.touched)
        if tick:
            self._ticked = began
        planner.pass_time(now)
        try:
            if planner.pending_repair.count:
                if at_once or self._repair_is_due():
                    self.background_search.cancel()
                    planner.repair(now)
                    repair_began = began
            elif tick and not self._debouncer.wait(began, immediate=True):
                planner.follow_drift(now)
        except Exception as error:
            log.exception("No valid plan could be made")
            self._debouncer.hold(began + _RETRY_PLANNING)
            self._planning_fails = True
            self.planner.notice("plan.failed", Text("plan.failed", error=str(error)), now)
        if planner.published.version != version:
            self._planned, self._planning_fails = self.clock.monotonic(), False
            self.planner.notice("plan.failed", None, now)
        elif not planner.pending_repair.count:
            self._conclude_search(now)
        return repair_began

    def _conclude_search(self, now: float) -> None:
        if (outcome := self.background_search.outcome()) is None:
            return
        try:
            self.planner.conclude_search(outcome.plan, now)
        except Exception as error:
            log.exception("The search's plan was not fit to publish")
            outcome.failure = str(error)
        message = None if outcome.failure is None else Text("plan.search_failed", error=outcome.failure)
        self.planner.notice("search.failed", message, now)

    def between_transactions(self) -> None:
        """Start the search that is due, and delete a little of what is old."""
        policy, now = self.planner.floor.policy, self.clock()
        may_search = (
            policy.search_time
            and self.background_search.is_free
            and self.clock.monotonic() - self._planned >= _SEARCH_DELAY
        )
        lead = (policy.search_time + _TICK) * self.clock.speed
        if may_search and (improvement := self.planner.improvement(now, lead)):
            self.background_search.start(improvement, policy.search_time)
        if self._forgetting:
            try:
                self._forgetting = self.store.forget_some(policy.retention, now)
            except sqlite3.Error as error:
                log.warning("Old rows could not be deleted: %s", error)
                self._forgetting = False

    def _commit(
        self,
        transaction: Transaction,
        results: list[Message] | None = None,
        *,
        snapshot: bool = False,
        probe: bool = False,
    ) -> Transaction:
        planner = self.planner
        if probe:
            planner.apply(internal_entry("time.passed", transaction.now))
        transaction.entries += planner.journal.take()
        transaction.orders_revised, planner.orders_revised = planner.orders_revised, {}
        transaction.plan = planner.published if planner.published.version != self._stored_version else None
        steady, gave_way = self.clock.monotonic(), False
        if results == [] and not self._sent_ahead:
            transaction.messages, gave_way = self.publisher.lists_until(
                self.is_waited_for, planner, transaction.now, steady
            )
        if not gave_way:
            changes, transaction.alerts = self.publisher.publish_changes(planner, transaction.now, steady)
            transaction.messages += changes
        if self._sent_ahead:
            latest = {(it.channel, it.subject) for it in transaction.messages}
            standing = {it.subject: it for it in self._sent_ahead if (it.channel, it.subject) not in latest}
            transaction.messages[:0] = standing.values()
        timers = {entry.type for entry in transaction.entries if entry.internal}
        retracted = any(entry.retracts for entry in transaction.entries)
        if "quality.refreshed" in timers or retracted:
            transaction.messages += quality_messages(planner.floor, transaction.now)
        if "history.trimmed" in timers or retracted:
            transaction.messages += self.publisher.report_on_machines(planner.floor, transaction.now)
        self._forgetting |= "history.trimmed" in timers
        # Lists go out before results, so that a sender who has its result can read its effect.
        transaction.messages += results or []
        self._unsnapped += len(transaction.entries)
        snapshot |= self._unsnapped >= _SNAPSHOT_EVENTS or abs(transaction.now - self._snapped) >= _SNAPSHOT_SECONDS
        # Triggers that are not yet answered are found again in the log after the last snapshot.
        snapshot &= not planner.pending_repair.count or self._unsnapped >= 5 * _SNAPSHOT_EVENTS
        delivered = [self.delivered.popleft() for _ in range(len(self.delivered))]
        self.store.commit(transaction, planner.floor if snapshot else None, delivered)
        self._stored_version, self._wrote = planner.published.version, self.clock.monotonic()
        self._sent_ahead = []
        if snapshot:
            self._unsnapped, self._snapped = 0, transaction.now
        elif retracted:
            # Until the next snapshot, each restart and retraction has to go back as far as this one did.
            self._unsnapped = max(self._unsnapped, _SNAPSHOT_EVENTS)
        return transaction
