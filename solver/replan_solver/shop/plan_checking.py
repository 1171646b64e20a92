"""Judging a plan document against its shop."""

from collections import defaultdict
from dataclasses import dataclass, replace

from replan_solver.errors import InputError, parse, shown
from replan_solver.evaluation.measures import in_units, measure
from replan_solver.evaluation.validator import validate
from replan_solver.limits import MAX_CALENDAR_DAYS
from replan_solver.plan import Plan
from replan_solver.problem import Problem
from replan_solver.shop.parsing import parse_shop
from replan_solver.shop.plan_document import PlanDocument
from replan_solver.shop.schema import Shop
from replan_solver.shop.to_problem import calendar_reach, has_calendars, needs_start, problem_of, timeline_of

_CLAIM_TOLERANCE = 1e-3


@dataclass(frozen=True, slots=True)
class Verdict:
    """What `check` found."""

    broken: list[str]
    """Each rule that the plan breaks; none if it is valid."""
    measures: dict[str, float]
    """In the shop's time unit. Empty where the tasks break a rule."""


def check(shop: Shop, plan: object) -> Verdict:
    """Judge a plan document, and the measures that it claims. Raise InputError if it is no plan document."""
    document = parse(PlanDocument, plan)
    shop = parse_shop(shop if shop.start else shop.model_copy(update={"start": document.start}))
    tasks = tuple(row.task() for row in document.tasks)
    problem = _with_lot_numbers(problem_of(shop, _horizon(shop, tasks)), tasks)
    if broken := _other_start(shop, document) + validate(problem, tasks):
        return Verdict(broken, {})
    measures = in_units(measure(problem, tasks))
    false_claims = [
        f"measures.{name}: the plan claims {shown(claimed)}, but it is {measures[name]}"
        for name, claimed in document.measures.items()
        if name in measures and abs(claimed - measures[name]) > _CLAIM_TOLERANCE
    ]
    return Verdict(false_claims, measures)


def _horizon(shop: Shop, plan: Plan) -> int:
    """Well past the plan's end, so that a task that ends too early is told its true end."""
    end, reach = max([0, *(task.end for task in plan)]), calendar_reach(shop)
    if end > reach and has_calendars(shop):
        raise InputError(f"tasks: reach more than {MAX_CALENDAR_DAYS:,} days ahead, the limit with calendars")
    return min(reach, end + reach // 10)


def _other_start(shop: Shop, document: PlanDocument) -> list[str]:
    timeline = timeline_of(shop)
    if document.start and needs_start(shop) and timeline.point(document.start) != 0:
        return [f"start: the plan counts from {shown(document.start)}, the shop from {shown(shop.start)}"]
    return []


def _with_lot_numbers(problem: Problem, plan: Plan) -> Problem:
    """A file may number an order's lots as it likes; only how many there are is ruled."""
    used: dict[str, set[int]] = defaultdict(set)
    for task in plan:
        used[task.order].add(task.lot)
    jobs = (job._replace(lots=tuple(sorted(used[job.order])[: len(job.lots)])) for job in problem.jobs)
    return replace(problem, jobs=tuple(jobs))
