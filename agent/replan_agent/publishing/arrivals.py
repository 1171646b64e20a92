"""Whether all that a task needs is at its machine: the lot, its parts and its material."""

from typing import NamedTuple

from replan_agent.floor.needs import is_long_done, needs_of
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.whereabouts import Whereabouts, whereabouts
from replan_agent.planning.planner import Planner
from replan_agent.publishing.stock_claims import StockClaims
from replan_solver.plan import Task
from replan_solver.problem import Step


class WaitsFor(NamedTuple):
    """What is not there yet. `state` is one of `Whereabouts`, or else `parts` or `material`."""

    state: str
    operation: str | None = None
    machine: str | None = None
    pieces: int | None = None
    until: int | None = None
    """When it ends by the mere passing of time."""
    orders: tuple[str, ...] | None = None
    materials: tuple[str, ...] | None = None


class Arrivals:
    """Remembers where each order's lots are until something is reported of it."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[OrderState, object, dict[tuple[int, str], WaitsFor | None]]] = {}
        self.stock_claims = StockClaims()

    def waits_for(self, planner: Planner, order: OrderState, task: Task, step: Step, now: int) -> WaitsFor | None:
        floor = planner.floor
        lot = self._lot(floor, order, task)
        if lot and (lot.until is None or now < lot.until):
            return lot
        if not (order.spec.needs or step.consumes) or ((work := floor.work_at(task.key)) and work.runs):
            return None
        if parts := _parts(floor, order, task.operation, now):
            return parts
        lacking = self.stock_claims.lacking(planner, task.key, task.quantity)
        return WaitsFor("material", materials=lacking) if lacking else None

    def forget_others(self, floor: Floor) -> None:
        for key in self._known.keys() - floor.orders.keys():
            del self._known[key]

    def _lot(self, floor: Floor, order: OrderState, task: Task) -> WaitsFor | None:
        known, state = (
            self._known.get(task.order),
            (floor.revisions.get(task.order), floor.product_of(order), order.cut),
        )
        if known is None or known[0] is not order or known[1] != state:
            known = self._known[task.order] = order, (*state[:2], dict(order.cut)), {}
        lots, key = known[2], task[1:3]
        if key not in lots:
            lots[key] = _elsewhere(whereabouts(floor, task.key))
        return lots[key]


def _elsewhere(it: Whereabouts) -> WaitsFor | None:
    return None if it.state == "here" else WaitsFor(it.state, it.operation, it.machine, it.pieces or None, it.until)


def _parts(floor: Floor, order: OrderState, operation: str, now: int) -> WaitsFor | None:
    ends: dict[str, int | None] = {}
    for key in needs_of(order).get(operation, ()):
        if (part := floor.orders.get(key)) is None:
            ends |= {} if is_long_done(floor, key) else {key: None}
        elif part.cancelled or part.closed_at is None or part.closed_at > now:
            ends[key] = None if part.cancelled else part.closed_at
    cooled = [end for end in ends.values() if end is not None]
    until = max(cooled) if cooled and len(cooled) == len(ends) else None
    return WaitsFor("parts", until=until, orders=tuple(ends)) if ends else None
