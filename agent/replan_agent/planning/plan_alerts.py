"""What needs a person because the plan cannot do as it was told, or the floor does what no plan could."""

from replan_agent.floor.doubtful_starts import doubts_about_running_work
from replan_agent.floor.state import Floor, Lock
from replan_agent.floor.work.status import task_name
from replan_agent.planning.published_plan import PublishedPlan
from replan_solver.messages import Text, first_of, several
from replan_solver.plan import Task

LOCK_MISSED, LEAVING = "lock.missed", "operator.leaving"


def plan_alerts(floor: Floor, published: PublishedPlan) -> dict[tuple[str, str], Text]:
    """By kind and subject."""
    return _missed_locks(floor, published) | _work_after_leaving(floor, published) | doubts_about_running_work(floor)


def _missed_locks(floor: Floor, published: PublishedPlan) -> dict[tuple[str, str], Text]:
    if not floor.locks:
        return {}
    planned, alerts = {task.key: task for task in published.waiting if task.order in floor.locks}, {}
    for order_id, locks in floor.locks.items():
        # A lock that came after the plan was made is for the next one to keep.
        answered = [it for it in locks if published.arrivals is None or it.stamp.arrival <= published.arrivals]
        found = (_miss(floor, published, order_id, it, planned.get((order_id, *it[:2]))) for it in answered)
        if misses := [miss for miss in found if miss]:
            alerts[LOCK_MISSED, order_id] = several(misses[:10])
    return alerts


def _miss(floor: Floor, published: PublishedPlan, order_id: str, lock: Lock, task: Task | None) -> Text | None:
    timeline, name = floor.timeline(), task_name(order_id, lock.lot, lock.operation)
    if task is None:
        cause = published.blocked.get(order_id)
        if cause and (lock.start is not None or cause.code == "blocked.locked"):
            return Text("lock.blocked", task=name, cause=cause)
        is_held = floor.orders[order_id].paused and lock.start is not None
        return Text("lock.blocked", task=name, cause=Text("report.order_on_hold")) if is_held else None
    if lock.start is None or task.start <= lock.start:
        return None
    # A task that could start at once is only as late as the floor is.
    if task.start <= timeline.at(published.made) and task.start - lock.start <= floor.tolerance():
        return None
    return Text("lock.missed", task=name, machine=lock.machine, start=timeline.text(lock.start))


def _work_after_leaving(floor: Floor, published: PublishedPlan) -> dict[tuple[str, str], Text]:
    leaves_at = {key: it.leaves_at for key, it in floor.operators.items() if it.leaves_at is not None}
    orders: dict[str, dict[str, None]] = {}
    for task in published.tasks if leaves_at else ():
        for stretch in task.attendance:
            if stretch.until > leaves_at.get(stretch.operator, stretch.until):
                orders.setdefault(stretch.operator, {})[task.order] = None
    return {
        (LEAVING, key): Text(
            "operator.leaving", operator=key, since=floor.timeline().text(leaves_at[key]), orders=first_of(sorted(ids))
        )
        for key, ids in orders.items()
    }
