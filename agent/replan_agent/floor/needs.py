"""Orders that need others: parts, and the assemblies that wait for them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from replan_agent.floor.state import Floor, OrderState
from replan_solver.shop.schema import RANK, Order


class Urgency(NamedTuple):
    """What an order inherits."""

    priority: int
    rush: bool
    source: str
    """The order that it comes from."""


def needs_of(order: OrderState) -> Mapping[str, tuple[str, ...]]:
    """The orders that each operation waits for. A plain list is for the first of the order's route."""
    needs = order.spec.needs
    if isinstance(needs, dict):
        return needs
    route = (it.operation for it in order.record.route if order.spec.inspect or not it.inspection)
    return {first: needs} if needs and (first := next(route, None)) else {}


def needed_by(spec: Order) -> tuple[str, ...]:
    needs = spec.needs
    return tuple(dict.fromkeys(it for ids in needs.values() for it in ids)) if isinstance(needs, dict) else needs


def is_active(order: OrderState) -> bool:
    return order.closed_at is None and not order.paused and not order.cancelled


def parts_of(floor: Floor, order: OrderState, seen: set[str] | None = None) -> Iterator[OrderState]:
    """The active orders that it needs, directly or through other active ones, but for those in `seen`, which grows."""
    ahead, seen = [order], set() if seen is None else seen
    while ahead:
        for key in needed_by(ahead.pop().spec):
            if key not in seen and (part := floor.orders.get(key)) and is_active(part):
                seen.add(key)
                ahead.append(part)
                yield part


def urgencies(floor: Floor, assemblies: Iterable[OrderState] | None = None) -> dict[str, Urgency]:
    """For the orders that something more urgent needs. `assemblies` are the orders with needs, if at hand."""
    orders = floor.orders.values() if assemblies is None else assemblies
    urgent = [it for it in orders if it.spec.needs and it.spec.priority != "normal" and is_active(it)]
    found, seen = {}, set[str]()
    for order in sorted(urgent, key=lambda it: (RANK[it.spec.priority], it.rush), reverse=True):
        urgency = Urgency(RANK[order.spec.priority], order.rush, order.spec.id)
        for part in parts_of(floor, order, seen):
            if urgency[:2] > (RANK[part.spec.priority], part.rush):
                found[part.spec.id] = urgency
    return found


def circle_through(floor: Floor, spec: Order) -> list[str]:
    """The orders by way of which this one would need itself, from it and back to it; empty if it would not."""
    needed_for, ahead = dict[str, str](), [spec]
    while ahead and spec.id not in needed_for:
        assembly = ahead.pop()
        for key in needed_by(assembly):
            if key not in needed_for:
                needed_for[key] = assembly.id
                ahead += [floor.orders[key].spec] if key in floor.orders else []
    circle = [spec.id] if spec.id in needed_for else []
    while circle and (len(circle) == 1 or circle[-1] != spec.id):
        circle.append(needed_for[circle[-1]])
    return circle[::-1]


def is_long_done(floor: Floor, order_id: str) -> bool:
    """Whether an order that is not on the floor was completed, and has been forgotten since."""
    return floor.former_orders.get(order_id, order_id in floor.filed_orders)
