"""A shop file as a problem to plan from its start."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from replan_solver.errors import InputError
from replan_solver.limits import MAX_CALENDAR_DAYS
from replan_solver.problem import Job, Problem, Step, Supply, ToolCopy
from replan_solver.shop.calendars import wall_clock_tick
from replan_solver.shop.fields import is_date_only
from replan_solver.shop.resolving import (
    needs_by_operation,
    resolve_machines,
    resolve_operators,
    resolve_steps,
    to_amount,
)
from replan_solver.shop.schema import DAY_SECONDS, RANK, Material, Order, Shop
from replan_solver.shop.timeline import Timeline, to_ticks


def zone_of(shop: Shop) -> tzinfo:
    """Where a timestamp without an offset is read."""
    for name in (shop.time_zone, *(calendar.time_zone for calendar in shop.calendars)):
        if name:
            return ZoneInfo(name)
    offset = shop.start.utcoffset() if shop.start else None
    return timezone(offset) if offset else UTC


def has_calendars(shop: Shop) -> bool:
    return any(machine.calendar for machine in shop.machines) or any(it.calendar for it in shop.operators)


def needs_start(shop: Shop) -> bool:
    """Whether the plan depends on which moment time 0 stands for."""
    points = [point for order in shop.orders for point in (order.release, order.due)]
    points += [
        point for machine in shop.machines for period in machine.breaks + machine.unavailable for point in period
    ]
    points += [point for operator in shop.operators for period in operator.breaks for point in period]
    points += [receipt.time for material in shop.materials for receipt in material.receipts]
    return has_calendars(shop) or any(isinstance(point, datetime) for point in points)


def timeline_of(shop: Shop) -> Timeline:
    zone = zone_of(shop)
    origin = Timeline(0, zone=zone).posix(shop.start) if shop.start else 0
    return Timeline(origin, shop.time_unit, zone)


def due_tick(shop: Shop, order: Order, timeline: Timeline) -> int | None:
    """When the order is due. A date alone is due when the wall clock shows the shop's `due_time` on that day."""
    if shop.due_time is None or not is_date_only(order.due):
        return None if order.due is None else timeline.point(order.due)
    hours, minutes, seconds, *_ = map(int, f"{shop.due_time}:00".split(":"))
    return wall_clock_tick(timeline, order.due + timedelta(hours=hours, minutes=minutes, seconds=seconds))


def calendar_reach(shop: Shop) -> int:
    """The tick beyond which calendars are not laid out."""
    return timeline_of(shop).span(MAX_CALENDAR_DAYS * DAY_SECONDS)


def problem_of(shop: Shop, until: int | None = None) -> Problem:
    """The shop's orders as a problem, with calendars laid out up to the tick `until` (by default, for a year)."""
    if shop.start is None and needs_start(shop):
        raise InputError("start: is missing, and the shop's calendars and timestamps need it")
    timeline = timeline_of(shop)
    if until is None:
        until = timeline.span(366 * DAY_SECONDS)
    return Problem(
        machines=resolve_machines(shop, shop.machines, timeline, 0, until),
        jobs=_jobs(shop, timeline),
        objective=shop.objective,
        tool_sets={tool_set.id: (ToolCopy(),) * tool_set.copies for tool_set in shop.tool_sets},
        tool_change_time=to_ticks(shop.tool_change.time),
        changers=shop.tool_change.changers,
        setup_needs_part=shop.setup_needs_part,
        operators=resolve_operators(shop, shop.operators, timeline, 0, until),
        materials={material.id: _supplies(material, timeline) for material in shop.materials},
    )


def most_lots(order: Order) -> int:
    return min(order.max_lots, -(-order.quantity // order.lot_multiple))


def _supplies(material: Material, timeline: Timeline) -> tuple[Supply, ...]:
    receipts = (Supply(max(0, timeline.point(it.time)), to_amount(it.quantity)) for it in material.receipts)
    return (Supply(0, to_amount(material.stock)), *sorted(receipts))


def _jobs(shop: Shop, timeline: Timeline) -> tuple[Job, ...]:
    products = {product.id: product for product in shop.products}
    routes: dict[object, tuple[Step, ...]] = {}
    jobs = []
    for order in shop.orders:
        key = (order.product, order.inspect, frozenset(order.pin.items()))
        if key not in routes:
            routes[key] = resolve_steps(products[order.product], shop.machines, inspect=order.inspect, pin=order.pin)
        needs = needs_by_operation(order, products[order.product])
        jobs.append(
            Job(
                order=order.id,
                steps=routes[key],
                quantity=order.quantity,
                lots=tuple(range(1, most_lots(order) + 1)),
                lot_multiple=order.lot_multiple,
                release=timeline.point(order.release),
                due=due_tick(shop, order, timeline),
                priority=RANK[order.priority],
                weight=order.weight,
                needs=tuple(needs.get(step.operation, ()) for step in routes[key]) if needs else (),
            )
        )
    return tuple(jobs)
