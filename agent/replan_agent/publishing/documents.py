"""The floor and the plan as JSON documents, the same on MQTT, in `status` and over HTTP."""

from collections.abc import Mapping
from typing import Any

from replan_agent.floor.state import Floor, MachineState, OrderState
from replan_agent.floor.time_use import KINDS, time_use
from replan_agent.floor.work.status import state_of
from replan_agent.planning.plan_tracker import PlanTracker
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.publishing.messages import worded
from replan_solver.evaluation.measures import in_units, units
from replan_solver.messages import Language, Text
from replan_solver.shop.plan_document import task_row
from replan_solver.shop.timeline import Timeline


def moment_text(timeline: Timeline, posix: float) -> str:
    return Timeline(posix, zone=timeline.zone).text(0)


def plan_document(floor: Floor, published: PublishedPlan, language: Language = "en") -> dict[str, Any]:
    timeline = floor.timeline()
    late = []
    for order_id, by in published.late.items():
        order = floor.orders.get(order_id)
        if order and order.due is not None:
            due, end = timeline.text(order.due), timeline.text(order.due + by)
            late.append({"order": order_id, "due": due, "end": end, "late_by": units(by)})
    return {
        "plan_version": published.version,
        "time": moment_text(timeline, published.made),
        **published.reason.as_fields("reason", language),
        "time_unit": timeline.unit,
        "measures": in_units(published.measures),
        "late": late,
        "blocked": [
            {"order": order, **reason.as_fields("reason", language)} for order, reason in published.blocked.items()
        ],
    }


def state_document(floor: Floor, published: PublishedPlan, now: float) -> dict[str, Any]:
    timeline, ends = floor.timeline(), published.completions()
    return {
        "shop": floor.shop.name,
        "time": moment_text(timeline, now),
        "time_unit": timeline.unit,
        "plan_version": published.version,
        **published.reason.as_fields("reason"),
        "measures": in_units(published.measures),
        "orders": {key: _order(order, published, ends.get(key), timeline) for key, order in floor.orders.items()},
        "machines": {key: _machine(floor, machine, timeline.at(now)) for key, machine in floor.machines.items()},
        "tool_sets": {
            key: {"copies": tool.copies, "available": tool.copies - len(tool.outages)}
            for key, tool in floor.tools.items()
        },
    }


def task_documents(floor: Floor, tracker: PlanTracker, now: int) -> list[dict[str, Any]]:
    text, running, waiting = floor.timeline().text, tracker.running(now).everywhere(), tracker.waiting
    return [
        task_row(task, text) | {"status": status}
        for status, tasks in (("running", running), ("waiting", waiting))
        for task in tasks
    ]


def alert_documents(raised: Mapping[tuple[str, str], Text]) -> list[dict[str, Any]]:
    return [
        {"kind": kind, "subject": subject, **message.as_fields("message")}
        for (kind, subject), message in raised.items()
    ]


def quality_document(floor: Floor, machine: MachineState, now: float) -> dict[str, Any]:
    return {
        "machine": machine.spec.id,
        "time": moment_text(floor.timeline(), now),
        "quality": machine.quality,
        "operators": machine.operator_quality,
        "good": sum(row[2] for row in machine.yields),
        "scrap": sum(row[3] for row in machine.yields),
    }


def time_use_document(floor: Floor, machine: MachineState, now: int) -> dict[str, Any]:
    def spent(ticks: dict[str, int]) -> dict[str, float]:
        return {kind: units(ticks.get(kind, 0)) for kind in KINDS.values()}

    timeline = floor.timeline()
    total, shifts = time_use(floor, machine, now)
    return spent(total) | {
        "shifts": [
            {"shift": name, "from": timeline.text(begin), "to": timeline.text(end), **spent(ticks)}
            for name, begin, end, ticks in shifts
        ]
    }


def _order(order: OrderState, published: PublishedPlan, end: int | None, timeline: Timeline) -> dict[str, Any]:
    spec = order.spec
    state = state_of(order, spec.id in published.blocked)
    end = order.closed_at if state == "done" else end if state in ("planned", "running") else None
    runs = [run for lot in order.lots.values() for work in lot.work for run in work.runs]
    return {
        "state": state,
        "product": spec.product,
        "quantity": spec.quantity,
        "priority": spec.priority,
        "due": None if order.due is None else timeline.text(order.due),
        "end": None if end is None else timeline.text(end),
        "late_by": units(max(0, end - order.due)) if end is not None and order.due is not None else 0,
        "good": sum(lot.alive for lot in order.lots.values() if lot.done),
        "scrap": sum(run.scrap for run in runs),
        **worded("reason", published.blocked.get(spec.id)),
    }


def _machine(floor: Floor, machine: MachineState, now: int) -> dict[str, Any]:
    return {
        "state": machine.state,
        "until": None if machine.down_until is None else floor.timeline().text(machine.down_until),
        **worded("reason", machine.down_reason),
        "quality": machine.quality,
        "operator": machine.operator,
        "tool_set": machine.mounted,
        **time_use_document(floor, machine, now),
    }
