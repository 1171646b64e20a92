"""The agent's real transaction and database, on a clock that the test turns and with searches that are counted."""

import itertools
import json
import shutil
import tempfile
import threading
import weakref
from datetime import UTC, datetime
from pathlib import Path

from replan_agent.events.entry import Entry, internal_entry
from replan_agent.policy import Policy
from replan_agent.publishing.documents import state_document
from replan_agent.runtime.background_search import BackgroundSearch
from replan_agent.runtime.clock import Clock
from replan_agent.runtime.transaction import Delivery, TransactionRunner
from replan_agent.store.writing import Store
from replan_solver import parse_shop
from replan_solver.errors import parse
from replan_solver.stopping import Stop

MONDAY = datetime(2026, 3, 2, 6, tzinfo=UTC)


def shop_of(orders=(), *, machines=("A", "B"), operations=None, **more) -> dict:
    """Twin machines in the group `cell`, and a product P that takes 10 minutes a piece on them."""
    return {
        "machines": [{"id": name, "groups": ["cell"]} if isinstance(name, str) else name for name in machines],
        "products": [{"id": "P", "operations": operations or [{"id": "cut", "time": {"cell": 10}}]}],
        "orders": [{"product": "P", **({"id": order} if isinstance(order, str) else order)} for order in orders],
        **more,
    }


class HandClock(Clock):
    """Each `tick` is long enough after the last that nothing is held back as part of a burst."""

    now, steady = MONDAY.timestamp(), 0.0

    def __call__(self):
        return self.now

    def monotonic(self):
        return self.steady

    def tick(self):
        self.steady += 10
        return self.steady


class CountedSearch(BackgroundSearch):
    def __init__(self):
        self.iterations, self.ended = 300, threading.Event()
        super().__init__(1, self.ended.set)

    def budget(self, seconds, cancel=None):
        return Stop(iterations=self.iterations, cancel=cancel)


def _remove(stores, folder):
    stores[-1].close()
    shutil.rmtree(folder)


class Desk:
    def __init__(self, shop: dict, begins: datetime = MONDAY, **policy):
        self.clock, self.path, self._stores = HandClock(), Path(tempfile.mkdtemp(), "floor.db"), []
        weakref.finalize(self, _remove, self._stores, self.path.parent)
        self.begins = self.clock.now = begins.timestamp()
        self.lists, self.alerts, self.sent, self.retained, self._numbers = {}, [], [], {}, itertools.count()
        self._begin(parse_shop(shop), parse(Policy, policy))

    def _begin(self, shop, policy):
        self._stores.append(Store(self.path))
        self.store.db.execute("PRAGMA synchronous = OFF")
        self.transactions = TransactionRunner(self.store, self.clock, 1, lambda: None)
        self.transactions.background_search = CountedSearch()
        self._hear(self.transactions.begin(shop, policy))

    def restart(self, shop=None, *, killed=False) -> "Desk":
        if not killed:
            self._hear(self.transactions.end())
        self.store.close()
        self._begin(shop and parse_shop(shop), self.floor.policy)
        return self.settle()

    @property
    def store(self):
        return self._stores[-1]

    @property
    def now(self):
        return self.clock.now

    @property
    def planner(self):
        return self.transactions.planner

    @property
    def floor(self):
        return self.planner.floor

    def moment(self, minute: float) -> str:
        return datetime.fromtimestamp(self.begins + 60 * minute, UTC).isoformat()

    def minute(self, moment: str) -> float:
        return round((datetime.fromisoformat(moment).timestamp() - self.begins) / 60, 2)

    def at(self, minute: float) -> "Desk":
        self.clock.now = self.begins + 60 * minute
        return self.settle()

    def send(self, type_: str, **fields) -> Entry:
        entry = Entry({"id": f"e{next(self._numbers)}", "type": type_, **fields}, self.now)
        self.settle(entry)
        return entry

    def do(self, type_: str, **fields) -> Entry:
        entry = self.send(type_, **fields)
        assert entry.status == "applied", entry.reason
        return entry

    def timer(self, type_: str, **fields) -> Entry:
        """Send one of the agent's own events."""
        self.settle(entry := internal_entry(type_, self.now, **fields))
        assert entry.status == "applied", entry.reason
        return entry

    def report(self, what: str, task: dict, **fields) -> Entry:
        return self.do(
            f"task.{what}", **{name: task[name] for name in ("order", "lot", "operation", "machine")} | fields
        )

    def improve(self, iterations=2000) -> None:
        """Run the search that is due, if any, to its end."""
        background_search = self.transactions.background_search
        background_search.iterations = iterations
        background_search.ended.clear()
        self.clock.tick()
        self.transactions.between_transactions()
        assert background_search.is_free or background_search.ended.wait(120)
        self.settle()

    def settle(self, *entries) -> "Desk":
        """One turn of the loop."""
        arrived = self.clock.tick()
        self._hear(self.transactions.take([Delivery(list(entries), None, arrived)] if entries else []))
        return self

    def _hear(self, transaction) -> None:
        for message in transaction.messages if transaction else ():
            body = json.loads(message.payload or "null")
            if message.retained:
                self.retained[message.channel, message.subject] = body
            if message.channel == "dispatch" and body is None:
                del self.lists[message.subject]
            elif message.channel == "dispatch":
                self.lists[message.subject] = body
                self.sent.append(body)
            elif message.channel == "alerts":
                self.alerts.append((body["kind"], body["subject"], body["state"]))

    def tasks(self, machine=None, order=None) -> list[dict]:
        lists = [body for key, body in self.lists.items() if machine in (None, key)]
        return [task for body in lists for task in body["tasks"] if order in (None, task["order"])]

    def orders_on(self, machine: str) -> list[str]:
        return [task["order"] for task in self.tasks(machine)]

    def state(self) -> dict:
        return state_document(self.floor, self.planner.published, self.now)

    def order(self, order_id: str) -> dict:
        return self.state()["orders"][order_id]
