"""What one part of a shop says about another, and whether the whole stays within the limits.

These checks also run on what could be salvaged of a faulty file, where an unreadable id is empty and is passed over.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import chain, islice
from typing import Protocol, TypeVar

from replan_solver import limits
from replan_solver.errors import item_place, nearest, shown, suggestion
from replan_solver.messages import Text
from replan_solver.shop.calendars import local_timeline
from replan_solver.shop.fields import day_written_as
from replan_solver.shop.resolving import names_of, route
from replan_solver.shop.schema import Machine, Order, Product, Shop
from replan_solver.shop.timeline import Timeline
from replan_solver.shop.to_problem import most_lots, timeline_of


class _Named(Protocol):
    @property
    def id(self) -> str: ...


N = TypeVar("N", bound=_Named)


def order_faults(order: Order, product: Product) -> list[Text]:
    """What is wrong with an order for this product. Places are counted from the order."""
    faults = []
    if order.pin and product.operations:
        operations = dict.fromkeys(operation.id for operation in product.operations)
        for name in [name for name in order.pin if name not in operations][: limits.MAX_FAULTS_SHOWN]:
            fault = Text(
                "input.no_such_operation", product=product.id, value=shown(name), nearest=nearest(name, operations)
            )
            faults.append(fault.at(f"pin.{name}"))
    if product.operations and not route(product, inspect=order.inspect):
        faults.append(Text("input.only_inspections", place="inspect", product=product.id))
    if _work(order, product) > limits.MAX_ORDER_WORK:
        faults.append(Text("input.order_too_large", place="quantity", limit=limits.MAX_ORDER_WORK))
    return faults


def product_faults(product: Product, tool_sets: Collection[str]) -> list[Text]:
    """What is wrong with a product in a shop with these tool sets. Places are counted from the product."""
    faults = list(_duplicates("operations", product.operations))
    for place, operation in _placed("operations", product.operations):
        faults += _unknown(f"{place}.tool_set", "tool_set", [operation.tool_set], tool_sets)
    return faults


def machine_faults(machine: Machine, calendars: Collection[str], timeline: Timeline | None = None) -> list[Text]:
    """What is wrong with a machine in a shop with these calendars. Places are counted from the machine."""
    faults = list(_unknown("calendar", "calendar", [machine.calendar], calendars))
    if timeline is not None:
        faults += _backward("breaks", machine.breaks, timeline)
        faults += _backward("unavailable", machine.unavailable, timeline)
    return faults


def size_of(order: Order, product: Product) -> tuple[int, float]:
    """The most tasks, and the most work and setup, that the order can come to."""
    return most_lots(order) * len(route(product, inspect=order.inspect)), _work(order, product)


def size_faults(sizes: Sequence[tuple[int, float]], time_unit: str, per_task: float = 0) -> list[Text]:
    """The limits that orders of these sizes exceed together, if changeover and tool change add `per_task` to each."""
    tasks = sum(size[0] for size in sizes)
    work = sum(size[1] for size in sizes) + tasks * per_task
    faults = []
    if tasks > limits.MAX_TASKS:
        faults.append(Text("input.too_many_tasks", place="orders", tasks=tasks, limit=limits.MAX_TASKS))
    if work > (most := limits.MAX_TOTAL_WORK[time_unit]):
        faults.append(Text("input.too_much_work", place="orders", work=round(work), unit=time_unit, limit=most))
    return faults


def shop_faults(shop: Shop, *, live: bool = False) -> list[str]:
    """Every such fault of a shop. A `live` one may name machines, groups and families that events will bring."""
    members: dict[str, set[str]] = defaultdict(set)
    for machine in shop.machines:
        for name in names_of(machine):
            members[name].add(machine.id)
    products = {product.id: product for product in reversed(shop.products)}
    collections = ("machines", "calendars", "tool_sets", "products", "orders")
    found = chain(
        *(_duplicates(collection, getattr(shop, collection)) for collection in collections),
        _faults_in_time(shop),
        _faults_in_products(shop, members, live),
        () if live else _faults_in_changeovers(shop, members),
        _faults_in_orders(shop, products, members, live),
    )
    faults = list(islice(found, limits.MAX_FAULTS_FOUND))
    sizes = [size_of(order, products[order.product]) for order in shop.orders if order.product in products]
    changeovers = (time for matrix in shop.changeovers for row in matrix.times.values() for time in row.values())
    return [*faults, *size_faults(sizes, shop.time_unit, shop.tool_change.time + max(changeovers, default=0))]


def _faults_in_time(shop: Shop) -> Iterator[str]:
    timeline = timeline_of(shop) if shop.start else None
    calendars = {calendar.id for calendar in shop.calendars}
    for place, machine in _placed("machines", shop.machines):
        yield from (fault.at(place) for fault in machine_faults(machine, calendars, timeline))
    if timeline is not None:
        for place, calendar in _placed("calendars", shop.calendars):
            yield from _backward(f"{place}.overtime", calendar.overtime, local_timeline(calendar, timeline))


def _faults_in_products(shop: Shop, members: Mapping[str, set[str]], live: bool) -> Iterator[str]:
    tool_sets = {tool_set.id for tool_set in shop.tool_sets}
    for place, product in _placed("products", shop.products):
        yield from (fault.at(place) for fault in product_faults(product, tool_sets))
        for inner, operation in _placed(f"{place}.operations", product.operations):
            if not live or not any(name in members for name in operation.time):
                yield from _unknown(f"{inner}.time", "machine_or_group", operation.time, members)
            if not live and isinstance(operation.setup, dict):
                yield from _unknown(f"{inner}.setup", "machine_or_group", operation.setup, members)


def _faults_in_changeovers(shop: Shop, members: Mapping[str, set[str]]) -> Iterator[str]:
    """A matrix may list families that no product has today, but not one that only looks like a product's."""
    families = {product.family or product.id for product in shop.products}
    by_folded = {family.casefold(): family for family in families}
    for index, changeover in enumerate(shop.changeovers):
        yield from _unknown(f"changeovers[{index}].on", "machine_or_group", changeover.on, members)
        listed = set(changeover.times).union(*changeover.times.values())
        for name in sorted(listed - families):
            meant = by_folded.get(name.casefold())
            if meant is not None and meant not in listed:
                yield f"changeovers[{index}].times: unknown family {shown(name)}; did you mean {meant!r}?"


def _faults_in_orders(
    shop: Shop, products: Mapping[str, Product], members: Mapping[str, set[str]], live: bool
) -> Iterator[str]:
    unknown = 0
    for place, order in _placed("orders", shop.orders):
        for name in () if shop.time_unit == "s" else ("release", "due"):
            if day := day_written_as(point := getattr(order, name)):
                yield Text("input.number_like_a_date", place=f"{place}.{name}", value=shown(point), day=day.isoformat())
        if product := products.get(order.product):
            yield from (fault.at(place) for fault in order_faults(order, product))
            yield from (f"{place}.{fault}" for fault in _pin_faults(order, product, members, live))
        elif order.product:
            unknown += 1
            hint = suggestion(order.product, products) if unknown <= limits.MAX_FAULTS_SHOWN else ""
            yield f"{place}.product: unknown product {shown(order.product)}{hint}"


def _pin_faults(order: Order, product: Product, members: Mapping[str, set[str]], live: bool) -> Iterator[str]:
    for operation in product.operations if order.pin else ():
        pin = order.pin.get(operation.id)
        if pin is None:
            continue
        able = {machine for name in operation.time for machine in members.get(name, ())}
        if pin not in members:
            yield from () if live else _unknown(f"pin.{operation.id}", "machine_or_group", [pin], members)
        elif able and not able & members[pin]:
            yield f"pin.{operation.id}: {pin} cannot run this operation; it runs on {', '.join(operation.time)}"


def _work(order: Order, product: Product) -> float:
    """The order's time on the slowest machines, cut as finely as it may be."""
    lots, work = most_lots(order), 0.0
    for operation in route(product, inspect=order.inspect):
        setup = max(operation.setup.values(), default=0) if isinstance(operation.setup, dict) else operation.setup
        work += order.quantity * max(operation.time.values(), default=0) + lots * (setup + operation.transfer)
    return work


def _placed(collection: str, items: Sequence[N]) -> Iterator[tuple[str, N]]:
    return ((item_place(collection, index, item.id), item) for index, item in enumerate(items))


def _duplicates(collection: str, items: Sequence[_Named]) -> Iterator[Text]:
    first: dict[str, int] = {}
    for index, item in enumerate(items):
        if item.id and first.setdefault(item.id, index) != index:
            place = f"{item_place(collection, index, item.id)}.id"
            yield Text("input.duplicate_id", place=place, other=f"{collection}[{first[item.id]}]")


def _unknown(place: str, kind: str, names: Iterable[str | None], known: Collection[str]) -> Iterator[Text]:
    for name in names:
        if name and name not in known:
            yield Text(f"input.undefined.{kind}", place=place, value=shown(name), nearest=nearest(name, known))


def _backward(
    place: str, periods: Iterable[tuple[float | datetime, float | datetime]], timeline: Timeline
) -> Iterator[Text]:
    for index, (begin, end) in enumerate(periods):
        if timeline.point(end) <= timeline.point(begin):
            yield Text("input.ends_before_it_begins", place=f"{place}[{index}]", begin=shown(begin), end=shown(end))
