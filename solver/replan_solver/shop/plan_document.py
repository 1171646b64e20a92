"""A plan as files hold it, with times in the shop's unit."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, Field

from replan_solver.evaluation.measures import in_units, units
from replan_solver.plan import Plan, Task
from replan_solver.shop.fields import Id, Moment, Number, TimeUnits, Whole
from replan_solver.shop.schema import Shop
from replan_solver.shop.timeline import to_ticks
from replan_solver.shop.to_problem import timeline_of


class TaskRow(BaseModel):
    """Other keys are let through, here and at the top, since other programs add their own."""

    order: Id
    lot: Whole
    operation: Id
    quantity: Whole
    machine: Id
    setup_start: TimeUnits
    start: TimeUnits
    end: TimeUnits
    tool_change: bool = False

    def task(self) -> Task:
        times = to_ticks(self.setup_start), to_ticks(self.start), to_ticks(self.end)
        return Task(self.order, self.lot, self.operation, self.quantity, self.machine, *times, self.tool_change)


class PlanDocument(BaseModel):
    """A plan file as read: well formed, but not yet checked against a shop."""

    start: Moment | None = None
    tasks: list[TaskRow]
    measures: dict[str, Number] = Field(default_factory=dict)


def plan_document(shop: Shop, plan: Plan, measures: Mapping[str, float]) -> dict[str, Any]:
    """`measures` are in ticks. The sort is stable, which keeps the order of tasks that take no time."""
    rows = [
        task._asdict() | {"setup_start": units(task.setup_start), "start": units(task.start), "end": units(task.end)}
        for task in sorted(plan, key=lambda task: (task.start, task.end))
    ]
    start = {"start": timeline_of(shop).moment(0).isoformat()} if shop.start else {}
    return start | {"tasks": rows, "measures": in_units(measures)}
