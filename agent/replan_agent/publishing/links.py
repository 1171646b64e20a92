"""The links of which why-late makes a chain, and the view of the floor that they are read from."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from replan_agent.floor.work.routing import wait_after
from replan_agent.planning.planner import Planner
from replan_agent.planning.published_plan import completions
from replan_agent.publishing.messages import span_text
from replan_solver.evaluation.measures import units
from replan_solver.messages import Text, catalogue, first_of
from replan_solver.plan import Task
from replan_solver.problem import Step

Link = dict[str, Any]

_NAMED = 3


class PlanView:
    """The running and waiting tasks at one moment."""

    def __init__(self, planner: Planner, now: int) -> None:
        self.floor, self.resolved_shop, self.now = planner.floor, planner.resolved_shop, now
        self.blocked, self.timeline = planner.published.blocked, planner.floor.timeline()
        running = planner.tracker.running(now)
        self.queues = {key: running.on(key) + planner.tracker.queues.get(key, []) for key in self.floor.machines}

    def tasks(self) -> Iterator[Task]:
        return (task for queue in self.queues.values() for task in queue)

    @cached_property
    def by_order(self) -> dict[str, list[Task]]:
        found: dict[str, list[Task]] = {}
        for task in self.tasks():
            found.setdefault(task.order, []).append(task)
        return found

    def step(self, task: Task) -> Step:
        return self.resolved_shop.steps(self.floor.orders[task.order])[task.operation]

    def done_at(self, task: Task) -> int:
        """With the `wait` after it."""
        return task.end + wait_after(self.floor, self.floor.orders[task.order], task.operation)

    def completion(self, order_id: str) -> int:
        """0 for an order that is long done."""
        if order_id in self.by_order:
            return completions(self.floor, tuple(self.by_order[order_id]))[order_id]
        order = self.floor.orders.get(order_id)
        return (order and order.closed_at) or 0

    def link(self, kind: str, ticks: int | None = None, until: int | None = None, **facts: Any) -> Link:
        clock = None if until is None else self._clock(until)
        words = {name: value for name, value in facts.items() if name != "behind"} | {
            "span": None if ticks is None else span_text(self.timeline.seconds(ticks)),
            "clock": clock,
            "till": Text("cause_part.until", clock=clock) if clock else "",
            "because": Text("cause_part.remark", remark=facts["reason"]) if facts.get("reason") else "",
            "ahead": first_of(facts.get("behind", []), _NAMED),
            "state": Text(f"state.{facts['state']}") if "state" in facts else None,
        }
        template = catalogue("en")[f"cause.{kind}"]
        text = Text(f"cause.{kind}", **{name: value for name, value in words.items() if f"{{{name}}}" in template})
        facts |= {} if ticks is None else {"duration": units(ticks)}
        facts |= {} if until is None else {"until": self.timeline.text(until)}
        return {"kind": kind, **text.as_fields("text"), **facts}

    def _clock(self, ticks: int) -> str:
        moment = self.timeline.moment(ticks)
        today = moment.date() == self.timeline.moment(self.now).date()
        return f"{moment:%H:%M}" if today else f"{moment:%Y-%m-%d %H:%M}"


def place_of(task: Task) -> dict[str, Any]:
    return {"operation": task.operation, "machine": task.machine}


def orders_of(tasks: Iterable[Task]) -> list[str]:
    """The nearest first."""
    return list(dict.fromkeys(task.order for task in sorted(tasks, key=lambda task: -task.end)))
