"""Where the pieces for a task are, as far as reports tell."""

from typing import Literal, NamedTuple

from replan_agent.floor.state import Floor
from replan_agent.floor.work.pieces import all_lots, last_left
from replan_agent.floor.work.routing import wait_after
from replan_solver.plan import TaskKey


class Whereabouts(NamedTuple):
    """`operation` and `machine` are where the lot is, or the rest of it, if it is not here."""

    state: Literal["here", "some_here", "running", "waiting", "cooling"]
    operation: str | None = None
    machine: str | None = None
    pieces: int = 0
    """That have come."""
    until: int | None = None
    """When it will have cooled."""


def whereabouts(floor: Floor, key: TaskKey, now: int | None = None) -> Whereabouts:
    """Without `now`, a lot is `cooling` until a time that may have passed. Unreported operations do not hold it up."""
    order = floor.orders.get(key[0])
    lot = (order.lots.get(key[1]) or all_lots(order, floor.policy.make_up).get(key[1])) if order else None
    task = lot.work_at(key[2]) if lot else None
    if order is None or lot is None or task is None:
        return Whereabouts("here")
    earlier = [it for it in lot.work[: lot.place_of(task)] if it.state != "omitted"]
    unfinished = [it for it in earlier if not it.is_done and (it.runs or not it.unreported)]
    if not unfinished:
        left = None if task.runs else last_left(lot, task)
        if left and (wait := wait_after(floor, order, left[0])) and (now is None or now < left[1] + wait):
            return Whereabouts("cooling", left[0], until=left[1] + wait)
        return Whereabouts("here", pieces=task.pieces)
    come = max(0, unfinished[-1].good - unfinished[-1].split_off)
    holder = unfinished[-1] if come else next((it for it in unfinished[::-1] if it.state == "running"), unfinished[0])
    machine = holder.runs[-1].machine if holder.state == "running" else None
    return Whereabouts("some_here" if come else "running" if machine else "waiting", holder.operation, machine, come)
