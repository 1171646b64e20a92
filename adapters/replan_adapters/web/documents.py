"""The documents that only HTTP serves."""

from pathlib import Path
from typing import Any, Literal

from pydantic_core import from_json

from replan_adapters.web.views import View
from replan_agent.publishing import dispatch
from replan_agent.publishing.arrivals import Arrivals
from replan_agent.publishing.documents import (
    alert_documents,
    moment_text,
    plan_document,
    state_document,
    time_use_document,
)
from replan_agent.store.reading import reading
from replan_solver.evaluation.measures import units
from replan_solver.shop.timeline import Timeline

History = Literal["events", "plans", "alerts", "quality"]

_TREND_POINTS = 48
_HISTORY: dict[History, tuple[str, tuple[str, ...]]] = {
    "events": (
        "seq, received, id, type, status, reason, coded, payload AS event FROM events"
        " WHERE NOT internal AND seq < :before",
        ("received",),
    ),
    "plans": (
        "version AS seq, version AS plan_version, made AS time, reason, coded FROM plans WHERE version < :before",
        ("time",),
    ),
    "alerts": (
        "id AS seq, kind, subject, message, coded, raised, cleared FROM alerts WHERE id < :before",
        ("raised", "cleared"),
    ),
    "quality": ("rowid AS seq, time, machine, quality FROM quality WHERE rowid < :before", ("time",)),
}


def whole_plan(view: View, now: float, *, timestamps: bool) -> dict[str, Any]:
    planner, timeline = view.planner, view.planner.floor.timeline()
    ticks = planner.ticks(now)
    planner.resolved_shop.bring_up_to(ticks)
    point: Any = timeline.text if timestamps else units
    lists = dispatch.ListMaker(planner, ticks, None, Arrivals())
    rows = [row for key in planner.floor.machines for row in lists.for_machine(key).rows]
    rows.sort(key=lambda row: (row.task.start, row.task.end))
    tasks = [dispatch.row_document(row, point) for row in rows]
    return plan_document(planner.floor, planner.published) | {"start": timeline.text(0), "tasks": tasks}


def whole_state(view: View, now: float) -> dict[str, Any]:
    return state_document(view.planner.floor, view.planner.published, now) | {"alerts": alert_documents(view.alerts)}


def machine_figures(view: View, now: float, database: Path) -> dict[str, Any]:
    """E_k with its trend, and the use of time in the latest shift."""
    floor, figures = view.planner.floor, {}
    with reading(database) as reader:
        for key, machine in floor.machines.items():
            trend = [quality for _, quality in reader.quality_history(key, _TREND_POINTS)]
            used = time_use_document(floor, machine, floor.timeline().at(now))
            first = [machine.spec.quality] * (len(trend) < _TREND_POINTS)
            figures[key] = {"quality": machine.quality, "trend": first + trend, "time": (used["shifts"] or [used])[-1]}
    return figures


def history(database: Path, timeline: Timeline, of: History, before: int, limit: int) -> list[dict[str, Any]]:
    """Newest first."""
    source, moments = _HISTORY[of]
    with reading(database) as reader:
        rows = list(
            reader.db.query(f"SELECT {source} ORDER BY 1 DESC LIMIT :limit", {"before": before, "limit": limit})
        )
    for row in rows:
        row |= {name: moment_text(timeline, row[name]) for name in moments if row[name] is not None}
        row |= from_json(row.pop("coded", None) or "{}")
        if "event" in row:
            row["event"] = from_json(row["event"])
    return rows
