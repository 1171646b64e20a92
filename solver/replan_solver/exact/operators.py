"""Operators in the model, where neither they nor the machines that they attend have breaks: nobody hands over."""

from collections import defaultdict
from collections.abc import Callable

from ortools.sat.python.cp_model import IntervalVar, IntVar

from replan_solver.exact.resources import unattended_setup
from replan_solver.exact.variables import ModelSpan, TaskVars, Variables, total
from replan_solver.plan import Attendance


def add_operators(v: Variables) -> None:
    """Once every machine's queue is in the model."""
    busy: dict[str, list[IntervalVar]] = defaultdict(list)
    for task in v.tasks:
        if skill := task.step.setup_skill:
            since, until, options = v.moment(), v.moment(), task.options.values()
            unattended = total(unattended_setup(v, option) for option in options)
            v.model.add(since >= task.setup_start + unattended)
            v.model.add(until == since + total(option.setup for option in options) - unattended)
            v.model.add(until <= task.start)
            _attend(v, task, ModelSpan("setup", since, until, {}), skill, busy)
        if skill := task.step.work_skill:
            _attend(v, task, ModelSpan("work", task.start, task.end, {}), skill, busy)
    for intervals in busy.values():
        v.model.add_no_overlap(intervals)


def _attend(v: Variables, task: TaskVars, span: ModelSpan, skill: str, busy: dict[str, list[IntervalVar]]) -> None:
    length, is_instant = v.span(1), v.flag()
    v.model.add(span.since == span.until).only_enforce_if(is_instant)
    for operator in v.problem.operators:
        if skill in operator.skills:
            attends = span.operators[operator.id] = v.flag()
            busy[operator.id].append(v.model.new_optional_interval_var(span.since, length, span.until, attends, ""))
            v.model.add(span.since >= operator.free_at).only_enforce_if(attends)
    v.model.add_exactly_one(is_instant, *span.operators.values())
    task.spans.append(span)


def read_attendance(task: TaskVars, value: Callable[[IntVar], int]) -> tuple[Attendance, ...]:
    return tuple(
        Attendance(name, span.phase, value(span.since), value(span.until))
        for span in task.spans
        for name, attends in span.operators.items()
        if value(attends)
    )
