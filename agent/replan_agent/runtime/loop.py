"""The live agent: one thread takes in events, repairs the plan, commits, and only then tells anyone."""

import logging
import queue
import sqlite3
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from replan_agent.events.entry import Entry, internal_entry
from replan_agent.policy import Policy
from replan_agent.runtime.clock import Clock
from replan_agent.runtime.ports import Listener
from replan_agent.runtime.transaction import FULL_BATCH, Delivery, TransactionRunner
from replan_agent.store.writing import Store, Transaction
from replan_solver.messages import Text
from replan_solver.shop.schema import Shop

log = logging.getLogger("replan.agent")

T = TypeVar("T")

_INBOX = 5000
"""Deliveries. A full inbox makes senders wait, which leaves the backlog with the broker."""
_INBOX_BYTES = 4 * 2**20
"""Of messages that are not yet on disk. Once read, a message takes up to thirty times its size."""
_SMALL = 1000
"""Bytes of a delivery that need not wait behind large ones, as the count bounds these."""
_BYTES_OF_EVENT = 200
"""Assumed where a sender does not say."""
_RETRY = 1.0
STALLED_AFTER = 15
"""Seconds in one pass of the loop."""


class Agent:
    """`start` and `run` belong to one thread. Any thread may call the rest."""

    def __init__(self, store: Store, clock: Clock, threads: int = 1) -> None:
        self.store, self.clock = store, clock
        self.listeners: list[Listener] = []
        self.ready = False
        self.transactions = TransactionRunner(store, clock, threads, self._wake)
        self._inbox: queue.Queue[Delivery | None] = queue.Queue(_INBOX)
        self.transactions.is_waited_for = lambda: not self._inbox.empty()
        self._calls: deque[Callable[[], None]] = deque()
        self._stopping = threading.Event()
        self._in_step = True
        self._room, self._unstored_bytes = threading.Condition(), 0
        self._passed = clock.monotonic()
        self._why_not_ready: Text | None = None
        self._why_no_plan: Text | None = None

    @property
    def backlog(self) -> int:
        return self._inbox.qsize()

    @property
    def has_room(self) -> bool:
        """Whether `submit` would queue at once."""
        return self._unstored_bytes < _INBOX_BYTES and not self._inbox.full() and not self._stopping.is_set()

    @property
    def stall(self) -> Text | None:
        is_stalled = self.ready and self.clock.monotonic() - self._passed > STALLED_AFTER
        return Text("agent.stalled", seconds=STALLED_AFTER) if is_stalled else None

    @property
    def trouble(self) -> Text | None:
        """Why the plan and the lists may be out of date."""
        if not self.ready:
            return self._why_not_ready or Text("agent.not_ready")
        return self.stall or self._why_no_plan

    def submit(self, entries: list[Entry], done: Callable[[list[Entry]], None] | None = None, size: int = 0) -> None:
        """Queue events that came in `size` bytes. `done` gets them back, with their status, once they are on disk."""
        size, arrived = size or _BYTES_OF_EVENT * len(entries), self.clock.monotonic()

        def stored(answered: list[Entry]) -> None:
            with self._room:
                self._unstored_bytes -= size
                self._room.notify_all()
            if done:
                done(answered)

        with self._room:
            while size > _SMALL and self._unstored_bytes >= _INBOX_BYTES and not self._stopping.is_set():
                self._room.wait(0.2)
            self._unstored_bytes += size
        self.transactions.background_search.loop_activity.begin()
        while not self._stopping.is_set():
            try:
                return self._inbox.put(Delivery(entries, stored, arrived), timeout=0.2)
            except queue.Full:
                continue
        return None

    def submit_internal(self, type_: str, /, **fields: object) -> None:
        self.submit([internal_entry(type_, self.clock(), **fields)])

    def notice(self, kind: str, subject: str, message: Text | None) -> None:
        """Raise an alert, or clear it with no message. Saying the same again does nothing."""
        self.submit_internal("notice", kind=kind, subject=subject, message=message)

    def ask(self, question: Callable[[TransactionRunner], T]) -> "Future[T]":
        """Run `question` on the loop's thread, between transactions. Events wait for it, so it must be quick."""
        answer: Future[T] = Future()

        def call() -> None:
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(question(self.transactions))
                except Exception as error:
                    answer.set_exception(error)

        self._calls.append(call)
        self._wake()
        return answer

    def stop(self) -> None:
        self._stopping.set()
        self._wake()

    def start(self, shop: Shop | None, policy: Policy) -> None:
        """Take up the stored state and the shop file, and have a plan. Raises InputError."""
        self._tell(self.transactions.begin(shop, policy))

    def run(self) -> None:
        background_search = self.transactions.background_search
        self._set_ready(True)
        while not self._stopping.is_set():
            self._passed = self.clock.monotonic()
            deliveries = self._take(self.transactions.patience())
            background_search.loop_activity.begin()
            self._handle(deliveries)
            for _ in range(len(self._calls) if self.ready and self.transactions.can_be_asked else 0):
                self._calls.popleft()()
            if self.ready:
                self.transactions.between_transactions()
            background_search.loop_is_idle()
        self._finish()

    def _finish(self) -> None:
        """Handle what has arrived, as not every sender would send it again."""
        try:
            while self.ready and (deliveries := self._take(0)):
                self._handle(deliveries)
            if self.ready:
                self._tell(self.transactions.end())
        except sqlite3.Error as error:
            log.error("The last snapshot could not be stored (%s); the log has everything", error)
        self._set_ready(False)

    def _take(self, patience: float) -> list[Delivery]:
        deliveries: list[Delivery] = []
        count = 0
        try:
            while count < FULL_BATCH:
                delivery = self._inbox.get(timeout=patience) if patience else self._inbox.get_nowait()
                patience = 0
                if delivery:
                    deliveries.append(delivery)
                    count += len(delivery.entries)
        except queue.Empty:
            pass
        return deliveries

    def _handle(self, deliveries: list[Delivery]) -> None:
        try:
            self._store(deliveries)
        except Exception:
            log.exception("A transaction failed; its events are taken again one by one")
            for delivery in deliveries:
                for entry in delivery.entries:
                    self._store_alone(entry, delivery.arrived)
            if not deliveries:
                raise
        # While the disk is away the loop only gets here by being stopped, with nothing stored.
        for delivery in deliveries if self.ready else ():
            if delivery.done:
                _guarded(delivery.done, delivery.entries)

    def _store_alone(self, entry: Entry, arrived: float) -> None:
        """If our own mistake shows on this event, it is rejected; otherwise it would stop the agent at every start."""
        try:
            self._store([Delivery([entry], None, arrived)], at_once=True)
        except Exception as error:
            entry.unfit = Text("event.failed", error=type(error).__name__)
            self._store([Delivery([entry], None, arrived)])

    def _store(self, deliveries: list[Delivery], *, at_once: bool = False) -> None:
        """Commit, however long the disk takes to come back. A failure leaves memory ahead of the disk."""
        while self.ready or not self._stopping.is_set():
            try:
                if not self._in_step:
                    self.transactions.reload()
                self._in_step = False
                transaction = self.transactions.take(deliveries, must_write=not self.ready, at_once=at_once)
            except (sqlite3.OperationalError, OSError) as error:
                if self.ready:
                    why = Text("storage.failed", path=str(self.store.path), error=str(error))
                    log.error("%s", why)
                    self._set_ready(False, why)
                self._stopping.wait(_RETRY)
                continue
            self._in_step = True
            if not self.ready:
                log.info("The database can be written again")
                self._set_ready(True)
            if transaction:
                self._tell(transaction)
            return

    def _tell(self, transaction: Transaction) -> None:
        self._why_no_plan = self.transactions.publisher.raised.get(("plan.failed", "agent"))
        for listener in self.listeners:
            _guarded(listener.committed, transaction)

    def _set_ready(self, ready: bool, why_not: Text | None = None) -> None:
        self._passed, self._why_not_ready = self.clock.monotonic(), why_not
        self.ready = ready
        for listener in self.listeners:
            _guarded(listener.readiness, ready, why_not)

    def _wake(self) -> None:
        if self._inbox.empty():
            self._inbox.put(None)


def _guarded(call: Callable[..., None], *arguments: object) -> None:
    try:
        call(*arguments)
    except Exception:
        log.exception("A listener failed")
