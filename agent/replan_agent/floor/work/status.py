"""An order's state, and what about its work needs a person."""

from operator import attrgetter

from replan_agent.floor.change import Change
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.pieces import portions
from replan_agent.floor.work.routing import wait_after
from replan_solver.messages import Text, first_of

ALERTS = "task.skipped", "task.cut_short", "task.on_hold"
_is_done = attrgetter("done")


def task_name(order: str, lot: int, operation: str) -> Text:
    return Text("task.name" if lot == 1 else "task.name_with_lot", order=order, lot=lot, operation=operation)


def update_status(floor: Floor, order: OrderState, at: int) -> None:
    """Close the order if nothing is left of it, or open it again if something is."""
    lots = order.record.lots.values()
    if order.cancelled:
        closed = not any(work.state == "running" for lot in lots for work in lot.work)
    else:
        closed = all(map(_is_done, lots)) and not portions(order, floor.policy.make_up)
    if not closed:
        order.closed_at = None
    elif order.cancelled or not lots:
        order.closed_at = at if order.closed_at is None else order.closed_at
    else:
        ends = [work.runs[-1].ended for lot in lots for work in lot.work if work.runs]
        order.closed_at = max((end for end in (*ends, cooled_at(floor, order)) if end is not None), default=at)


def cooled_at(floor: Floor, order: OrderState) -> int | None:
    """When the lots that are through their last operation will have had its `wait`."""
    lasts = (next((it for it in reversed(lot.work) if it.state != "omitted"), None) for lot in order.lots.values())
    ends = ((it.operation, it.runs[-1].ended) for it in lasts if it and it.runs and it.is_done and it.pieces)
    return max((end + wait_after(floor, order, name) for name, end in ends if end is not None), default=None)


def state_of(order: OrderState, blocked: bool) -> str:
    if order.cancelled:
        return "cancelled"
    if order.closed_at is not None:
        return "done"
    if order.paused:
        return "paused"
    return "blocked" if blocked else "running" if order.has_started else "planned"


def update_alerts(change: Change, order: OrderState) -> None:
    order_id, hold = order.spec.id, order.stamps.get("paused") if order.paused else None
    skipped, cut_short, on_hold = list[str](), list[str](), list[str]()
    for number, lot in order.lots.items():
        for work in lot.work:
            run = work.runs[-1] if work.runs else None
            if work.state == "assumed" and not work.unreported and (run is None or run.end is not None):
                skipped.append(_named(number, work.operation))
            elif work.state == "assumed" and 0 < work.counted < work.pieces:
                name = _named(number, work.operation)
                cut_short.append(Text("task.counted_of", task=name, counted=work.counted, pieces=work.pieces))
            if hold and run and run.began_by in ("start", "tag") and run.stamp.is_after(hold):
                on_hold.append(_named(number, work.operation))
    for kind, tasks in zip(ALERTS, (skipped, cut_short, on_hold), strict=True):
        stands = tasks and not order.cancelled
        change.notice(kind, order_id, Text(kind, order=order_id, operations=first_of(tasks)) if stands else None)


def _named(lot: int, operation: str) -> str:
    return operation if lot == 1 else Text("task.of_lot", lot=lot, operation=operation)
