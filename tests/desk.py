"""The agent's core on a clock that the test turns, with no threads and no I/O."""

import itertools
import json
from datetime import UTC, datetime

from replan_agent.announcer import Announcer
from replan_agent.clock import Clock
from replan_agent.documents import state_document
from replan_agent.events import Entry, internal_entry
from replan_agent.planner import new_planner
from replan_agent.policy import Policy
from replan_solver import parse_shop
from replan_solver.faults import parse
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
    now = MONDAY.timestamp()

    def __call__(self):
        return self.now


class Desk:
    def __init__(self, shop: dict, begins: datetime = MONDAY, **policy):
        self.begins = self.now = begins.timestamp()
        self.planner = new_planner(parse_shop(shop), parse(Policy, policy), self.now)
        self.planner.plan_afresh(self.now, "First plan", Stop(iterations=300))
        self.announcer = Announcer(self.planner.floor)
        self.lists, self.alerts, self.sent, self._numbers = {}, [], [], itertools.count()
        self.settle()

    @property
    def floor(self):
        return self.planner.floor

    def moment(self, minute: float) -> str:
        return datetime.fromtimestamp(self.begins + 60 * minute, UTC).isoformat()

    def minute(self, moment: str) -> float:
        return round((datetime.fromisoformat(moment).timestamp() - self.begins) / 60, 2)

    def at(self, minute: float) -> "Desk":
        self.now = self.begins + 60 * minute
        return self.settle()

    def send(self, type_: str, **fields) -> Entry:
        entry = Entry({"id": f"e{next(self._numbers)}", "type": type_, **fields}, self.now)
        self.planner.apply(entry)
        self.settle()
        return entry

    def do(self, type_: str, **fields) -> Entry:
        entry = self.send(type_, **fields)
        assert entry.status == "applied", entry.reason
        return entry

    def timer(self, type_: str) -> None:
        self.planner.apply(internal_entry(type_, self.now))
        self.settle()

    def report(self, what: str, task: dict, **fields) -> Entry:
        return self.do(
            f"task.{what}", **{name: task[name] for name in ("order", "lot", "operation", "machine")} | fields
        )

    def improve(self, iterations=2000) -> None:
        self.planner.improve(self.now, Stop(iterations=iterations))
        self.settle()

    def settle(self) -> "Desk":
        self.planner.pass_time(self.now)
        self.planner.repair(self.now) if self.planner.owed.count else self.planner.follow_drift(self.now)
        for message in self.announcer.announce(self.planner, self.now)[0]:
            body = json.loads(message.payload)
            if message.channel == "dispatch":
                self.lists[message.subject] = body
                self.sent.append(body)
            elif message.channel == "alerts":
                self.alerts.append((body["kind"], body["subject"], body["state"]))
        return self

    def tasks(self, machine=None, order=None) -> list[dict]:
        lists = [body for key, body in self.lists.items() if machine in (None, key)]
        return [task for body in lists for task in body["tasks"] if order in (None, task["order"])]

    def orders_on(self, machine: str) -> list[str]:
        return [task["order"] for task in self.tasks(machine)]

    def state(self) -> dict:
        return state_document(self.floor, self.planner.standing, self.now)

    def order(self, order_id: str) -> dict:
        return self.state()["orders"][order_id]
