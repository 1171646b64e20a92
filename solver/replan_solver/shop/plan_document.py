"""A plan as files hold it, with times in the shop's unit."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from replan_solver.evaluation.measures import in_units, units
from replan_solver.limits import MAX_PLAN_TIME
from replan_solver.plan import Attendance, Plan, Task
from replan_solver.shop.fields import Id, Moment, Number, TimeUnits, Whole
from replan_solver.shop.schema import Shop
from replan_solver.shop.timeline import to_ticks
from replan_solver.shop.to_problem import timeline_of

PlanTime = Annotated[TimeUnits, Field(ge=-MAX_PLAN_TIME, le=MAX_PLAN_TIME)]


class AttendanceRow(BaseModel):
    operator: Id
    phase: Literal["setup", "work"]
    since: PlanTime = Field(alias="from")
    until: PlanTime = Field(alias="to")


class TaskRow(BaseModel):
    """Other keys are let through, here and at the top, since other programs add their own."""

    order: Id
    lot: Whole
    operation: Id
    quantity: Whole
    machine: Id
    setup_start: PlanTime
    start: PlanTime
    end: PlanTime
    tool_change: bool = False
    attendance: list[AttendanceRow] = Field(default_factory=list)

    def task(self) -> Task:
        times = to_ticks(self.setup_start), to_ticks(self.start), to_ticks(self.end)
        spans = (Attendance(it.operator, it.phase, to_ticks(it.since), to_ticks(it.until)) for it in self.attendance)
        key, attendance = (self.order, self.lot, self.operation), tuple(sorted(spans, key=lambda span: span.since))
        return Task(*key, self.quantity, self.machine, *times, self.tool_change, attendance)


class PlanDocument(BaseModel):
    """A plan file as read: well formed, but not yet checked against a shop."""

    start: Moment | None = None
    tasks: list[TaskRow]
    measures: dict[str, Number] = Field(default_factory=dict)


def task_row(task: Task, show: Callable[[int], object]) -> dict[str, Any]:
    """A task as every document has it, with its times as `show` gives them."""
    row = task._asdict() | {"setup_start": show(task.setup_start), "start": show(task.start), "end": show(task.end)}
    del row["attendance"]
    if spans := task.attendance:
        row["attendance"] = [
            {"operator": it.operator, "phase": it.phase, "from": show(it.since), "to": show(it.until)} for it in spans
        ]
    return row


def plan_document(shop: Shop, plan: Plan, measures: Mapping[str, float]) -> dict[str, Any]:
    """`measures` are in ticks. The sort is stable, which keeps the order of tasks that take no time."""
    rows = [task_row(task, units) for task in sorted(plan, key=lambda task: (task.start, task.end))]
    start = {"start": timeline_of(shop).moment(0).isoformat()} if shop.start else {}
    return start | {"tasks": rows, "measures": in_units(measures)}
