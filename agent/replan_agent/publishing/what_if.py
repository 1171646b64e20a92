"""What would come of some events, worked out on a copy of the floor."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple

from replan_agent.events.entry import Entry
from replan_agent.floor.state import OrderState
from replan_agent.floor.work.status import state_of
from replan_agent.planning.plan_tracker import PlanTracker
from replan_agent.planning.planner import Planner
from replan_agent.planning.published_plan import PublishedPlan, completions
from replan_agent.planning.rehearsal import Rehearsal
from replan_agent.publishing.messages import result_of, worded
from replan_solver.errors import InputError
from replan_solver.evaluation.measures import in_units, moved, units
from replan_solver.messages import Language, Text
from replan_solver.plan import Task
from replan_solver.shop.plan_document import task_row
from replan_solver.stopping import Stop

MAX_EVENTS = 1000


@dataclass(frozen=True, slots=True)
class Question:
    """A what-if as it was asked: the caller's id, and the events to try."""

    id: object
    """The caller's, given back as it came."""
    events: list[object]
    search: bool = False

    def entries(self, now: float) -> list[Entry]:
        """Nothing is stored, so an event needs no id of its own."""
        return [
            Entry({"id": f"what-if-{place}"} | event if isinstance(event, dict) else event, now)
            for place, event in enumerate(self.events, 1)
        ]


class Search(NamedTuple):
    """How long a what-if searches, and who gets its plan so that the same events can be answered with it."""

    stop: Stop
    keep: Callable[[Rehearsal], object]


def caller_of(document: object) -> object:
    given = document.get("id") if isinstance(document, dict) else None
    return given if isinstance(given, str | int | float) else None


def read_question(document: object) -> Question:
    """From `{"id", "search", "events"}`, one event, or an array of events. Raises InputError."""
    search = document.get("search") if isinstance(document, dict) else None
    if search is not None and not isinstance(search, bool):
        raise InputError(Text("request.true_or_false", place="search"))
    if isinstance(document, dict):
        document = {key: value for key, value in document.items() if key != "search"}
    events = document.get("events", document) if isinstance(document, dict) else document
    events = [events] if isinstance(events, dict) else events
    if not isinstance(events, list) or not events:
        raise InputError(Text("what_if.empty", example='{"id": "q1", "events": [{"type": ...}]}'))
    if len(events) > MAX_EVENTS:
        raise InputError(Text("what_if.too_many_events", events=len(events), most=MAX_EVENTS))
    return Question(caller_of(document), events, bool(search))


class Trial:
    """Events that are tried on a planner, which must be a fork. `pause` is called between the long steps."""

    def __init__(self, planner: Planner, now: float, pause: Callable[[], None] = lambda: None) -> None:
        self.planner, self.now, self._pause = planner, now, pause
        self.began_with = planner.published
        self._entries: list[Entry] = []
        planner.pass_time(now)
        self._start, self._revision = planner.fork(now), planner.floor.revision
        self._without: PublishedPlan | None = None
        """Both sides are timed from now, or the floor's drift since the last plan would be blamed on the events."""

    def receive(self, entries: Sequence[Entry]) -> list[Entry]:
        """They come back with their status."""
        self._pause()
        self.planner.receive_all(entries)
        self._entries += entries
        return list(entries)

    def begin_again(self) -> None:
        """Take back the locks that were tried. It keeps the resolved shop, which is most of a what-if's time."""
        planner, start, self._entries = self.planner, self._start, []
        if self._without is None:
            planner.repair(self.now)
            self._without = planner.published
        floor, first = planner.floor, start.floor
        recut = (key for key, order in floor.orders.items() if order.cut != first.orders[key].cut)
        for key in {*floor.revised_since(self._revision), *recut}:
            floor.orders[key] = first.orders[key].copy()
            floor.revise(key)
        floor.locks, self._revision = dict(first.locks), floor.revision
        planner.published, planner.pending_repair = self.began_with, deepcopy(start.pending_repair)
        planner.tracker = PlanTracker(floor, planner.resolved_shop, self.began_with)
        planner.tracker.catch_up(planner.ticks(self.now))

    def outcome(self, language: Language = "en", search: Search | None = None) -> dict[str, Any]:
        """Plan both sides, and say how they differ."""
        planner, named = self.planner, self._orders_named()
        self._pause()
        if search:
            search.keep(planner.rehearse(self.now, search.stop, named))
        else:
            planner.repair(self.now)
        self._pause()
        if (without := self._without) is None:
            self._start.repair(self.now)
            without = self._start.published
        self._pause()
        return {
            "plan_version": self.began_with.version,
            "time_unit": planner.floor.shop.time_unit,
            "results": [result_of(entry, language) for entry in self._entries],
            "orders": _promises(planner, named, language),
            **_lateness(without, planner, language),
            "moves": _moves(without, planner),
            "measures": {"before": in_units(without.measures), "after": in_units(planner.published.measures)},
        }

    def _orders_named(self) -> list[str]:
        orders, before = self.planner.floor.orders, self._start.floor.orders
        named = dict.fromkeys(_order_named(entry) for entry in self._entries if entry.status == "applied")
        if any(entry.retracts for entry in self._entries):
            named |= {key: None for key, order in orders.items() if _differ(order, before.get(key))}
        return [key for key in named if key in orders]


def try_events(
    planner: Planner,
    entries: Sequence[Entry],
    now: float,
    pause: Callable[[], None] = lambda: None,
    language: Language = "en",
    search: Search | None = None,
) -> dict[str, Any]:
    """A whole `Trial` at once."""
    trial = Trial(planner, now, pause)
    trial.receive(entries)
    return trial.outcome(language, search)


def _order_named(entry: Entry) -> str:
    order = entry.data.get("order", "")
    return str(order.get("id") if isinstance(order, dict) else order).strip()


def _differ(order: OrderState, other: OrderState | None) -> bool:
    def facts(it: OrderState) -> object:
        work = [(work.state, work.pieces) for lot in it.lots.values() for work in lot.work]
        return it.spec, it.paused, it.cancelled, work

    return other is None or facts(order) != facts(other)


def _promises(planner: Planner, orders: list[str], language: Language) -> list[dict[str, Any]]:
    published, timeline = planner.published, planner.floor.timeline()
    paths: dict[str, list[Task]] = {order: [] for order in orders}
    for task in published.tasks:
        if task.order in paths:
            paths[task.order].append(task)
    ends, promises = completions(planner.floor, tuple(task for path in paths.values() for task in path)), []
    for order_id, path in paths.items():
        order = planner.floor.orders[order_id]
        state = state_of(order, order_id in published.blocked)
        end = ends.get(order_id) if state in ("planned", "running") else order.closed_at
        path.sort(key=lambda task: task.start)
        promises.append(
            {
                "order": order_id,
                "state": state,
                "due": None if order.due is None else timeline.text(order.due),
                "end": None if end is None or order.cancelled else timeline.text(end),
                "late_by": units(published.late.get(order_id, 0)),
                **worded("reason", published.blocked.get(order_id), language),
                "tasks": [task_row(it, timeline.text) for it in path],
            }
        )
    return promises


def _lateness(without: PublishedPlan, planner: Planner, language: Language) -> dict[str, Any]:
    before, after, timeline = without, planner.published, planner.floor.timeline()

    def late(order: str) -> dict[str, Any]:
        due, by = planner.floor.orders[order].due or 0, after.late[order]
        times = {"due": timeline.text(due), "end": timeline.text(due + by)}
        return {"order": order, **times, "late_by": units(by), "was_late_by": units(before.late.get(order, 0))}

    def is_planned(order: str) -> bool:
        found = planner.floor.orders.get(order)
        return found is not None and state_of(found, order in after.blocked) in ("planned", "running", "done")

    worst_first = sorted(after.late, key=lambda order: before.late.get(order, 0) - after.late[order])
    return {
        "turn_late": [late(order) for order in worst_first if order not in before.late],
        "later": [late(order) for order in worst_first if 0 < before.late.get(order, 0) < after.late[order]],
        "turn_on_time": [order for order in before.late if order not in after.late and is_planned(order)],
        "turn_blocked": [
            {"order": order, **reason.as_fields("reason", language)}
            for order, reason in after.blocked.items()
            if order not in before.blocked
        ],
    }


def _moves(without: PublishedPlan, planner: Planner) -> dict[str, int]:
    before, after = without.waiting, planner.published.waiting
    old = {task.key: task for task in before}
    pairs = [(was, task) for task in after if (was := old.get(task.key))]
    return {
        "waiting": len(before),
        "moved": len(moved(before, after)),
        "to_other_machine": sum(was.machine != task.machine for was, task in pairs),
        "delayed": sum(task.end > was.end for was, task in pairs),
    }
