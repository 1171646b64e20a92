"""One day's plan against what happened."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any

from replan_agent.analysis.periods import length, midnight, outside, posix
from replan_agent.floor.state import Floor
from replan_agent.floor.work.pieces import all_lots
from replan_agent.floor.work.record import Lot, Work
from replan_agent.planning.planner import Planner
from replan_agent.planning.published_plan import PublishedPlan
from replan_solver.plan import Task
from replan_solver.windows import gaps

_MOST_DAYS_BACK = 14


def days_known(floor: Floor, now: float, first_plan: float) -> tuple[date, date]:
    """The first and the last. Before the first, orders that were done may have been forgotten."""
    timeline = floor.timeline()
    today, began = (timeline.moment(timeline.at(moment)).date() for moment in (now, first_plan))
    forgotten = timeline.moment(timeline.at(now - floor.policy.retention.orders)).date()
    return min(today, max(began, forgotten + timedelta(1), today - timedelta(_MOST_DAYS_BACK))), today


def attainment_figures(
    planner: Planner, plan: PublishedPlan, day: date, now: float, pause: Callable[[], None]
) -> dict[str, Any]:
    """`plan` is the one that stood when the day began. A day that is not over counts up to `now`."""
    floor, timeline = planner.floor, planner.floor.timeline()
    begins, ends = midnight(timeline, day), midnight(timeline, day + timedelta(1))
    since = min(ends, max(begins, timeline.at(plan.made)))
    until = max(since, min(ends, timeline.at(now)))
    planner.resolved_shop.bring_up_to(planner.ticks(now))
    planned = [task for task in plan.tasks if task.end > since and task.start < ends]
    tasks = []
    for task in sorted(planned, key=lambda task: task.end):
        if task.end <= until:
            pause()
            tasks.append(_outcome(floor, task, until))
    machines = list(_machines(planner, planned, since, until, pause))
    return {
        "plan": {"version": plan.version, "made": plan.made},
        "from": posix(timeline, begins),
        "to": posix(timeline, ends),
        "until": posix(timeline, until),
        "tasks": tasks,
        "orders": list(_orders_due(floor, begins, until)),
        "machines": machines,
        **{name: sum(row[name] for row in machines) for name in ("open", "planned", "worked")},
    }


def _outcome(floor: Floor, task: Task, until: int) -> dict[str, Any]:
    """Work is `done` by `until`, done `later`, still `running` or `waiting`, or `withdrawn` since the plan was made."""
    order = floor.orders.get(task.order)
    lot = all_lots(order, floor.policy.make_up).get(task.lot) if order else None
    work = lot.work_at(task.operation) if lot else None
    end = _end_of(lot, work) if lot and work and work.is_done else None
    if end is not None:
        outcome = "done" if end <= until else "later"
    elif order and work and work.state in ("running", "waiting") and not order.cancelled and work.pieces:
        outcome = work.state
    else:
        outcome = "withdrawn"
    return {
        "order": task.order,
        "lot": task.lot,
        "operation": task.operation,
        "machine": task.machine,
        "planned_end": posix(floor.timeline(), task.end),
        "outcome": outcome,
        "end": posix(floor.timeline(), end),
        "ran_on": work.runs[-1].machine if work and work.runs else None,
    }


def _end_of(lot: Lot, work: Work) -> int | None:
    """An operation that nobody reported had ended when the lot was next seen."""
    if work.runs:
        return work.runs[-1].ended
    return next((later.runs[0].start for later in lot.work[lot.place_of(work) :] if later.runs), None)


def _orders_due(floor: Floor, since: int, until: int) -> Iterator[dict[str, Any]]:
    """An order due at midnight had to be done on the day before."""
    timeline = floor.timeline()
    for key, order in floor.orders.items():
        if order.due is not None and since < order.due <= until and not order.cancelled:
            on_time = order.closed_at is not None and order.closed_at <= order.due
            due, end = posix(timeline, order.due), posix(timeline, order.closed_at)
            yield {"order": key, "due": due, "end": end, "on_time": on_time}


def _machines(
    planner: Planner, planned: list[Task], since: int, until: int, pause: Callable[[], None]
) -> Iterator[dict[str, Any]]:
    """Setups are not reported, so both sides count work alone, and only in open time."""
    floor, timeline = planner.floor, planner.floor.timeline()
    meant, ran = defaultdict(list), defaultdict(list)
    for task in planned:
        meant[task.machine].append((task.start, task.end, task.key))
    for key, order in floor.orders.items():
        for number, lot in order.lots.items():
            for work in lot.work:
                for run in work.runs:
                    if run.start < until and (end := until if run.ended is None else run.ended) > since:
                        ran[run.machine].append((run.start, end, (key, number, work.operation)))
    for key, machine in floor.machines.items():
        if machine.spec.unlimited or (machine.removed and machine.removed_at <= since):
            continue
        pause()
        closed = [it for it in planner.resolved_shop.pauses[key] if it[1] > since and it[0] < until]
        row: dict[str, Any] = {"id": key, "open": timeline.seconds(length(gaps(closed, since, until)))}
        for name, stretches in (("planned", meant[key]), ("worked", ran[key])):
            row[name] = timeline.seconds(length(outside([it[:2] for it in stretches], closed, since, until)))
            row[f"{name}_bars"] = [
                (posix(timeline, begin), posix(timeline, end), *task)
                for first, last, task in stretches
                for begin, end in outside([(first, last)], closed, since, until)
            ]
        yield row | {"closed": [(posix(timeline, begin), posix(timeline, end)) for begin, end in closed]}
