"""The floor and the plan as JSON documents, the same on MQTT, in `status` and over HTTP."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from replan_agent.floor.needs import needed_by
from replan_agent.floor.state import Floor, MachineState, OrderState
from replan_agent.floor.time_use import KINDS, time_use
from replan_agent.floor.work.status import state_of
from replan_agent.planning.plan_tracker import PlanTracker
from replan_agent.planning.published_plan import PublishedPlan, completions
from replan_agent.publishing.messages import worded
from replan_solver.evaluation.measures import in_units, units
from replan_solver.messages import Language, Text
from replan_solver.plan import TaskKey
from replan_solver.problem import AMOUNT
from replan_solver.shop.plan_document import task_row
from replan_solver.shop.resolving import to_amount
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
        "locks": _locks(floor),
    }


def state_document(floor: Floor, published: PublishedPlan, now: float) -> dict[str, Any]:
    timeline, ends = floor.timeline(), completions(floor, published.tasks)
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
        "operators": _operators(floor, published, timeline.at(now)),
        "materials": _materials(floor, published),
        "locks": _locks(floor),
    }


def task_documents(floor: Floor, tracker: PlanTracker, now: int) -> list[dict[str, Any]]:
    text, running, waiting = floor.timeline().text, tracker.running(now).everywhere(), tracker.waiting
    return [
        *(
            task_row(task, text) | {"status": "running", "locked": False, **_counts(floor, task.key)}
            for task in running
        ),
        *(task_row(task, text) | {"status": "waiting", "locked": bool(floor.lock_of(task.key))} for task in waiting),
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
        "weight": spec.weight,
        "needs": list(needed_by(spec)),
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
        "running": [_named(key) | {"quantity": _pieces(floor, key), **_counts(floor, key)} for key in machine.running],
        **time_use_document(floor, machine, now),
    }


def _operators(floor: Floor, published: PublishedPlan, now: int) -> dict[str, Any]:
    """Somebody is at a running task by the report of its start or, if that named nobody, by the plan."""
    planned = {task.key: task for task in published.tasks if task.attendance}
    at: dict[str, list[dict[str, Any]]] = {key: [] for key in floor.operators}
    for machine_id, machine in floor.machines.items() if at else ():
        for key in machine.running:
            work, stretches = floor.work_at(key), planned[key].attendance if key in planned else ()
            reported = work.runs[-1].operator if work else None
            who = reported or next((it.operator for it in stretches if it.since <= now < it.until), "")
            at.get(who, []).append({"machine": machine_id, **_named(key)})
    documents = {}
    for name, operator in floor.operators.items():
        absence = operator.absence_at(now)
        documents[name] = {
            "state": "absent" if absence else "present",
            "until": None if absence is None or absence.until is None else floor.timeline().text(absence.until),
            "reason": absence and absence.reason,
            "skills": list(operator.spec.skills),
            "at": at[name],
        }
    return documents


def _materials(floor: Floor, published: PublishedPlan) -> dict[str, Any]:
    needed, text = Counter[str](), floor.timeline().text
    for task in published.waiting if floor.materials else ():
        order, work = floor.orders.get(task.order), floor.work_at(task.key)
        if order and not (work and work.runs):
            for operation in floor.product_of(order).operations:
                for material, each in operation.consumes.items() if operation.id == task.operation else ():
                    needed[material] += to_amount(each) * task.quantity
    return {
        key: {
            "stock": material.stock / AMOUNT,
            "needed": needed[key] / AMOUNT,
            "receipts": [
                {"id": it.id, "time": text(it.time), "quantity": it.amount / AMOUNT, "overdue": it.overdue}
                for it in material.receipts
            ],
        }
        for key, material in floor.materials.items()
    }


def _locks(floor: Floor) -> list[dict[str, Any]]:
    text = floor.timeline().text
    return [
        _named((order, it.lot, it.operation))
        | {"machine": it.machine, "start": None if it.start is None else text(it.start)}
        for order, locks in floor.locks.items()
        for it in locks
    ]


def _named(key: TaskKey) -> dict[str, Any]:
    return {"order": key[0], "lot": key[1], "operation": key[2]}


def _pieces(floor: Floor, key: TaskKey) -> int:
    return work.pieces if (work := floor.work_at(key)) else 0


def _counts(floor: Floor, key: TaskKey) -> dict[str, int]:
    work = floor.work_at(key)
    return {"good": work.good if work else 0, "scrap": work.scrap if work else 0}
