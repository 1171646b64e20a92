"""Decides what the floor is told: only what differs from what it was told last."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from pydantic_core import from_json, to_json

from replan_agent.floor.state import Floor, OperatorState
from replan_agent.planning.planner import Planner
from replan_agent.publishing import alerts
from replan_agent.publishing.dispatch import attended_tasks
from replan_agent.publishing.documents import moment_text, plan_document, quality_document, time_use_document
from replan_agent.publishing.messages import Alert, Message, retained
from replan_agent.publishing.sent_lists import MACHINES, OPERATORS, ListKey, ListReview, SentLists, Update
from replan_solver.plan import Task

_REMOVED_LIST_STAYS = 86400.0
"""Seconds, so that every shift sees why the machine has no work."""


class Publisher:
    """Remembers what it returns as sent. If that is not committed, make a new one from the store.

    `now` is in POSIX seconds, and `steady` in monotonic ones.
    """

    def __init__(self, floor: Floor, told: Iterable[Message] = (), raised: alerts.Raised | None = None) -> None:
        """`told` is the retained messages that stand."""
        told = list(told)
        self.raised = raised or {}
        self.lists = SentLists(floor, told)
        self._version = next((from_json(it.payload)["plan_version"] for it in told if it.channel == "plan"), 0)
        self._review_all = True
        self._gave_way_at = 0
        """The plan whose lists were last broken off."""
        self._reviewed: set[ListKey] = set()
        """By `reordered_lists` or `lists_until`, since the last `publish_changes`."""
        self._revision = floor.revision
        self._stocks: dict[str, int] = {}
        self._operators: dict[str, OperatorState] = {}
        self._attended: dict[str, list[Task]] = {}
        self._running: dict[str, list[Task]] = {}
        """By machine, the running tasks that somebody attends."""

    def is_due(self, planner: Planner, now: float, steady: float) -> bool:
        """Whether `publish_changes` may have something to say though nothing has happened."""
        if planner.pending_repair.count:
            return False
        return planner.published.version != self._version or bool(self.lists.due(planner.ticks(now), steady))

    def reordered_lists(self, planner: Planner, now: float, steady: float) -> Iterator[Message]:
        """Of a new plan, the machines' lists that cannot wait. Each is worded only as it is taken."""
        review = ListReview(self.lists, planner, planner.published.reason, now, steady)
        for machine in self.lists.reordered(planner):
            self._reviewed.add((MACHINES, machine))
            if update := self._update_machine(review, machine):
                yield update.message

    def lists_until(
        self, is_waited_for: Callable[[], bool], planner: Planner, now: float, steady: float
    ) -> tuple[list[Message], bool]:
        """The machines' lists of a new plan that answers nobody, and whether they were broken off for an event.

        The event may bring yet another plan. Else `publish_changes` sends the rest, so each plan gives way only once.
        """
        version, messages = planner.published.version, list[Message]()
        if version in (self._version, self._gave_way_at) or planner.pending_repair.count:
            return messages, False
        review = ListReview(self.lists, planner, planner.published.reason, now, steady)
        known = (key for key in planner.floor.machines if (MACHINES, key) in self.lists.sent)
        for machine in chain(self.lists.reordered(planner), known):
            if (MACHINES, machine) in self._reviewed:
                continue
            if is_waited_for():
                self._gave_way_at, self._reviewed = version, set()
                return messages, True
            self._reviewed.add((MACHINES, machine))
            if update := self._update_machine(review, machine):
                messages.append(update.message)
        return messages, False

    def publish_changes(self, planner: Planner, now: float, steady: float) -> tuple[list[Message], list[Alert]]:
        floor, published = planner.floor, planner.published
        is_new = published.version != self._version
        if planner.pending_repair.count:
            # The plan does not fit the floor, so only a list that lacks a running task cannot wait for the repair.
            started = {(MACHINES, key) for key in planner.touched if self._lacks_running_task(floor, key)}
            messages = self._changed_lists(planner, started, False, now, steady)
        else:
            keys = self._lists_to_review(planner, is_new or self._review_all, now, steady)
            messages = self._changed_lists(planner, keys - self._reviewed, is_new, now, steady)
            if is_new or self._review_all:
                messages += self._withdraw_the_unknown(floor)
                self.lists.arrivals.forget_others(floor)
                self.lists.known_rows.forget_others(floor)
            if is_new:
                messages.append(retained("plan", None, plan_document(floor, published, floor.policy.language)))
            self._version, self._review_all, planner.touched = published.version, False, set()
        self._reviewed = set()
        changed = alerts.review(floor, published, self.raised)
        return messages + [alert_message(floor, alert, now) for alert in changed], changed

    def report_on_machines(self, floor: Floor, now: float) -> list[Message]:
        """Time use, and the withdrawal of all that stands for machines which are long gone."""
        timeline = floor.timeline()
        ticks, messages = timeline.at(now), []
        for key, machine in floor.machines.items():
            if not machine.removed:
                head = {"machine": key, "time": moment_text(timeline, now), "time_unit": timeline.unit}
                messages.append(retained("time_use", key, head | time_use_document(floor, machine, ticks)))
            elif _is_long_gone(floor, key, ticks) and (MACHINES, key) in self.lists.sent:
                messages += self._withdraw_machine(key)
        return messages

    def _withdraw_the_unknown(self, floor: Floor) -> Iterator[Message]:
        for channel, key in list(self.lists.sent):
            if channel == MACHINES and key not in floor.machines:
                yield from self._withdraw_machine(key)
            elif channel == OPERATORS and key not in floor.operators:
                yield self.lists.withdraw((channel, key))

    def _withdraw_machine(self, machine: str) -> list[Message]:
        self._running.pop(machine, None)
        others = [Message(channel, machine, b"", retained=True) for channel in ("quality", "time_use")]
        return [self.lists.withdraw((MACHINES, machine)), *others]

    def _lacks_running_task(self, floor: Floor, machine: str) -> bool:
        shown = sent.running if (sent := self.lists.sent.get((MACHINES, machine))) else set()
        return machine in floor.machines and not shown.issuperset(floor.machines[machine].running)

    def _lists_to_review(self, planner: Planner, all_: bool, now: float, steady: float) -> set[ListKey]:
        floor, lists = planner.floor, self.lists
        news = self._news(floor)
        operators, self._operators = self._operators, dict(floor.operators)
        if all_:
            self._attended = attended_tasks(planner.published.waiting) if floor.operators else {}
            return {(MACHINES, key) for key in floor.machines} | {(OPERATORS, key) for key in floor.operators}
        keys = lists.due(planner.ticks(now), steady)
        keys |= {(OPERATORS, key) for key, it in floor.operators.items() if operators.get(key) is not it}
        for key in {(MACHINES, key) for key in planner.touched}.union(lists.depending_on(news) if news else ()) - keys:
            if key[0] == OPERATORS or not lists.has_same_work(planner, key[1]) or lists.may_review(key, steady):
                keys.add(key)
        return keys

    def _news(self, floor: Floor) -> set[str]:
        """The orders and materials that have changed since it was last asked."""
        stocks = {key: material.stock for key, material in floor.materials.items()}
        news = {key for key, stock in stocks.items() if self._stocks.get(key) != stock}
        news.update(floor.revised_since(self._revision))
        self._revision, self._stocks = floor.revision, stocks
        return news

    def _changed_lists(
        self, planner: Planner, keys: set[ListKey], is_new: bool, now: float, steady: float
    ) -> list[Message]:
        if not keys:
            return []
        floor, ticks = planner.floor, planner.ticks(now)
        review = ListReview(self.lists, planner, planner.published.reason if is_new else None, now, steady)
        updates = []
        operators = {key for channel, key in keys if channel == OPERATORS}
        for key in floor.machines:
            if (MACHINES, key) in keys and ((MACHINES, key) in self.lists.sent or not _is_long_gone(floor, key, ticks)):
                before = self._running.get(key, [])
                updates.append(self._update_machine(review, key))
                if (after := self._running[key]) != before:
                    operators |= {it.operator for task in before + after for it in task.attendance}
        if operators and not planner.pending_repair.count:
            running = attended_tasks(chain(*(self._running.get(key, ()) for key in floor.machines)))
            for key in sorted(operators & floor.operators.keys()):
                new = review.maker.for_operator(key, running.get(key, ()), self._attended.get(key, ()))
                updates.append(review.update((OPERATORS, key), new))
        # Those who must do something else hear before those whose times only slid.
        return [it.message for it in sorted(filter(None, updates), key=lambda it: not it.is_other_work)]

    def _update_machine(self, review: ListReview, machine: str) -> Update | None:
        new = review.maker.for_machine(machine)
        self._running[machine] = [it.task for it in new.rows if it.details.status == "running" and it.task.attendance]
        return review.update((MACHINES, machine), new)


def quality_messages(floor: Floor, now: float) -> list[Message]:
    machines = [machine for machine in floor.machines.values() if not machine.removed]
    return [retained("quality", machine.spec.id, quality_document(floor, machine, now)) for machine in machines]


def alert_message(floor: Floor, alert: Alert, now: float) -> Message:
    body = {
        "kind": alert.kind,
        "subject": alert.subject,
        "state": "raised" if alert.raised else "cleared",
        **alert.message.as_fields("message", floor.policy.language),
        "time": moment_text(floor.timeline(), now),
    }
    return Message("alerts", None, to_json(body))


def _is_long_gone(floor: Floor, key: str, now: int) -> bool:
    machine = floor.machines[key]
    return (
        machine.removed
        and not machine.running
        and now - machine.removed_at > floor.timeline().span(_REMOVED_LIST_STAYS)
    )
