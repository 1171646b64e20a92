"""Decides what the floor is told: only what differs from what it was told last."""

from collections.abc import Iterable
from functools import cache, partial

from pydantic_core import from_json, to_json

from replan_agent.floor.state import Floor
from replan_agent.floor.work.effects import task_name
from replan_agent.floor.work.pieces import all_lots
from replan_agent.planning.planner import Planner
from replan_agent.publishing import alerts, dispatch
from replan_agent.publishing.dispatch import DispatchList
from replan_agent.publishing.documents import moment_text, plan_document, quality_document, time_use_document
from replan_agent.publishing.messages import Alert, Message, retained
from replan_solver.messages import Text, several
from replan_solver.plan import TaskKey

_REMOVED_LIST_STAYS = 86400.0
"""Seconds, so that every shift sees why the machine has no work."""
_NOTHING = DispatchList("idle", ())


class Publisher:
    """Remembers what it returns as sent. If that is not committed, make a new one from the store."""

    def __init__(self, floor: Floor, told: Iterable[Message] = (), raised: alerts.Raised | None = None) -> None:
        """`told` is the retained messages that stand."""
        self.raised = raised or {}
        self._lists: dict[str, DispatchList] = {}
        self._version = 0
        self._review_all = True
        for message in told:
            if message.channel == "plan":
                self._version = from_json(message.payload)["plan_version"]
            elif message.channel == "dispatch" and message.subject and message.payload:
                self._lists[message.subject] = dispatch.list_from_document(from_json(message.payload), floor.timeline())

    def publish_changes(self, planner: Planner, now: float) -> tuple[list[Message], list[Alert]]:
        floor, published = planner.floor, planner.published
        messages = []
        if planner.pending_repair.count:
            # The plan does not fit the floor, so only a list that lacks a running task cannot wait for the repair.
            started = [key for key in sorted(planner.touched) if self._lacks_running_task(floor, key)]
            messages = self._changed_lists(planner, started, None, now) if started else []
        else:
            is_new = published.version != self._version
            if machines := floor.machines if is_new or self._review_all else sorted(planner.touched):
                messages = self._changed_lists(planner, machines, published.reason if is_new else None, now)
            if is_new:
                messages += [it for key in self._lists.keys() - floor.machines.keys() for it in self._withdraw(key)]
                messages.append(retained("plan", None, plan_document(floor, published, floor.policy.language)))
            self._version, self._review_all, planner.touched = published.version, False, set()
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
            elif _is_long_gone(floor, key, ticks) and key in self._lists:
                messages += self._withdraw(key)
        return messages

    def _withdraw(self, machine: str) -> list[Message]:
        del self._lists[machine]
        return [Message(channel, machine, b"", True) for channel in ("dispatch", "quality", "time_use")]

    def _lacks_running_task(self, floor: Floor, machine: str) -> bool:
        shown = {row.task.key for row in self._lists.get(machine, _NOTHING).rows if row.status == "running"}
        return machine in floor.machines and not shown.issuperset(floor.machines[machine].running)

    def _changed_lists(
        self, planner: Planner, machines: Iterable[str], cause: Text | None, now: float
    ) -> list[Message]:
        floor, ticks = planner.floor, planner.ticks(now)
        timeline, slack = floor.timeline(), floor.tolerance() // 2
        text, time = cache(timeline.text), moment_text(timeline, now)
        planner.resolved_shop.bring_up_to(ticks)
        first: list[Message] = []
        later: list[Message] = []
        for key in machines:
            old = self._lists.get(key)
            if key not in floor.machines or (old is None and _is_long_gone(floor, key, ticks)):
                continue
            new = dispatch.list_of(planner, key, ticks, floor.policy.list_length)
            other_work = old is None or dispatch.differs_in_work(old, new)
            if not (other_work or dispatch.differs_in_time(old or _NOTHING, new, slack)):
                continue
            self._lists[key] = new
            told = several(dispatch.changes(old, new, partial(_fate, planner, key), timeline, slack)) if old else None
            reason = Text("with_detail", message=cause, detail=told) if cause and told else cause or told
            document = {
                "machine": key,
                "state": new.state,
                "plan_version": planner.published.version,
                "time": time,
                **(reason or planner.published.reason).as_fields("reason", floor.policy.language),
                "tasks": [dispatch.row_document(row, text) for row in new.rows],
            }
            # Those who must do something else hear before those whose times only slid.
            (first if other_work else later).append(retained("dispatch", key, document))
        return first + later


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


def _fate(planner: Planner, machine: str, key: TaskKey) -> Text:
    task = task_name(*key)
    if planned := planner.tracker.planned(key):
        return Text(
            "list.comes_later" if planned.machine == machine else "task.moved", task=task, machine=planned.machine
        )
    order, work = planner.floor.orders.get(key[0]), planner.floor.work_at(key)
    if work and work.is_done:
        return Text("list.finished" if work.state == "finished" else "list.assumed", task=task)
    if work and work.state == "running":
        return Text("list.runs_elsewhere", task=task, machine=work.runs[-1].machine)
    if planner.pending_repair.count:
        return Text("list.being_planned", task=task)
    if order and (order.paused or order.cancelled):
        return Text("list.cancelled" if order.cancelled else "list.paused", task=task)
    is_blocked = (
        order and key[0] in planner.published.blocked and key[1] in all_lots(order, planner.floor.policy.make_up)
    )
    return Text("list.blocked" if is_blocked else "task.not_needed", task=task)
