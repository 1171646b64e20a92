"""What the agent hears of the work on the simulated floor: the truth at once, or late, wrong or not at all."""

import heapq
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from replan_adapters.simulation.scenario import Scenario, WrongTap
from replan_agent.events.entry import Entry
from replan_agent.events.kinds import RETRACTION
from replan_agent.floor.work.pieces import all_lots, pieces_after
from replan_agent.planning.planner import Planner
from replan_solver.plan import Task, TaskKey

Event = dict[str, Any]


class Reporter:
    def __init__(self, scenario: Scenario, planner: Planner, clock: Callable[[], int]) -> None:
        self._scenario, self._planner, self._clock = scenario, planner, clock
        self._timeline = planner.floor.timeline()
        self._numbers, self._turns = count(1), count()
        self._later: list[tuple[int, int, Callable[[], object]]] = []
        self._awaited: dict[str, int] = {}
        """By order: when the last of its delayed reports comes."""
        self._wrong_taps: set[str] = set()
        self._wrong_until = -1
        self._rejected: list[Event] = []
        """True reports, to be sent again."""
        self._counted: dict[TaskKey, tuple[str, int]] = {}
        """For a task that was interrupted: the machine, and the good pieces since its last reported start there."""

    @property
    def next_due(self) -> int | None:
        return self._later[0][0] if self._later else None

    def send_due(self) -> None:
        while self._later and self._later[0][0] <= self._clock():
            heapq.heappop(self._later)[2]()
        for report in [it for it in self._rejected if self._is_of_known_lot(it)]:
            self._rejected.remove(report)
            self._send_true(report)

    def send(self, event: Event) -> Entry:
        received = self._timeline.origin + self._timeline.seconds(self._clock())
        entry = Entry(event | {"id": f"sim-{next(self._numbers)}"}, received)
        self._planner.apply(entry)
        return entry

    def started(self, task: Task, operator: str | None) -> None:
        if not self._scenario.misses("started", task.order, task.operation):
            self._counted.pop(task.key, None)
            self._report("started", task, **({"operator": operator} if operator else {}))

    def taken_over(self, task: Task, operator: str | None) -> None:
        if not self._scenario.misses("started", task.order, task.operation):
            self._report("progress", task, operator=operator)

    def interrupted(self, what: str, task: Task, good: int) -> None:
        self._counted[task.key] = (task.machine, total := self._total(task, good))
        self._report(what, task, good=total)

    def finished(self, task: Task, good: int, scrap: int, good_in_all_runs: int) -> None:
        good = self._total(task, good)
        if self._scenario.misses("finished", task.order, task.operation):
            noticed = self._clock() + self._scenario.time_to_notice(task.order, task.operation)
            finish = _event("finished", task, good=good, scrap=scrap)
            self._at(noticed, partial(self._notice, task, finish, good_in_all_runs))
        else:
            self._report("finished", task, good=good, scrap=scrap)

    def _total(self, task: Task, good: int) -> int:
        """Counts are totals since the start, so without a new one they go on from the run before."""
        machine, before = self._counted.pop(task.key, (None, 0))
        return good + before if machine == task.machine else good

    def _report(self, what: str, task: Task, **fields: object) -> None:
        now, event = self._clock(), _event(what, task, **fields)
        due = now + self._scenario.delay(what, task.order, task.operation)
        tap = self._scenario.wrong_tap(what, task.order, task.operation)
        if tap and (wrong := self._wrong(event, task, tap)):
            due, event_id = now + tap.stands_for, self.send(wrong).data["id"]
            self._wrong_taps.add(event_id)
            self._wrong_until = max(self._wrong_until, due)
            self._at(due, partial(self._retract, event_id))
        # One that overtakes another states its time too: the agent cannot order close moments by two clocks.
        if (awaited := max(due, self._awaited.get(task.order, now))) > now:
            self._awaited[task.order], event["time"] = awaited, self._timeline.text(now)
        if due > now:
            self._at(due, partial(self._send_true, event))
        else:
            self._send_true(event)

    def _wrong(self, event: Event, task: Task, tap: WrongTap) -> Event | None:
        """The report with a wrong count, or for the next task on the list; None if there is nothing to get wrong."""
        other = next((it for it in self._planner.tracker.queues.get(task.machine, ()) if it.key != task.key), None)
        if "good" in event and (tap.in_count or other is None):
            good = int(tap.factor * event["good"])
            return event | {"good": good + (good == event["good"])}
        return event | _names(other) if other else None

    def _retract(self, event_id: str) -> None:
        """True reports on a lot that only the wrong tap had brought about fall with it."""
        before = set(self._planner.floor.overturned)
        self.send({"type": RETRACTION, "event": event_id})
        fallen = [it for it in self._planner.floor.overturned if it not in before and it not in self._wrong_taps]
        for _, entry in self._planner.journal.find(fallen).values():
            self._keep_to_send_again(entry)

    def _notice(self, task: Task, finish: Event, good: int) -> None:
        """A missed finish is made up for, unless the agent has rightly assumed it and there is no scrap to book."""
        work = self._planner.floor.work_at(task.key)
        if finish["scrap"] or work is None or not work.is_done or pieces_after(work) != good:
            self._send_true(finish)
        elif (settled := max(self._wrong_until, self._awaited.get(task.order, -1))) >= self._clock():
            # What is still to come may overturn the assumption.
            self._at(settled + 1, partial(self._notice, task, finish, good))

    def _send_true(self, report: Event) -> None:
        if (entry := self.send(report)).status == "rejected":
            self._keep_to_send_again(entry)

    def _keep_to_send_again(self, entry: Entry) -> None:
        self._rejected.append({"time": self._timeline.text(self._timeline.at(entry.received))} | entry.data)

    def _is_of_known_lot(self, report: Event) -> bool:
        floor = self._planner.floor
        return report["lot"] in all_lots(floor.orders[report["order"]], floor.policy.make_up)

    def _at(self, tick: int, action: Callable[[], object]) -> None:
        heapq.heappush(self._later, (tick, next(self._turns), action))


def _names(task: Task) -> Event:
    return {"order": task.order, "lot": task.lot, "operation": task.operation, "machine": task.machine}


def _event(what: str, task: Task, **fields: object) -> Event:
    return {"type": f"task.{what}", **_names(task), **fields}
