"""What one part of a shop says about another, and whether the whole stays within the limits.

These checks also run on what could be salvaged of a faulty file, where an unreadable id is empty and is passed over.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import chain, islice

from replan_solver import limits
from replan_solver.errors import nearest, shown, suggestion
from replan_solver.messages import Text
from replan_solver.problem import TARDINESS_WEIGHT
from replan_solver.shop.blocking_faults import blocking_faults
from replan_solver.shop.calendars import local_timeline
from replan_solver.shop.fields import day_written_as
from replan_solver.shop.references import duplicates, placed, unknown
from replan_solver.shop.resolving import kind_fault, names_of, route, to_amount
from replan_solver.shop.schema import RANK, Machine, Material, Operator, Order, Product, Shop
from replan_solver.shop.timeline import Timeline
from replan_solver.shop.to_problem import most_lots, timeline_of

_NO_OVENS: Mapping[str, int] = {}


def order_faults(order: Order, product: Product, ovens: Mapping[str, int] = _NO_OVENS) -> list[Text]:
    """What is wrong with an order for this product. Places are counted from the order."""
    faults = _unknown_operations("pin", order.pin, product)
    if isinstance(order.needs, dict):
        faults += _unknown_operations("needs", order.needs, product)
        faults += (
            Text("input.needs_at_skipped_inspection", place=f"needs.{operation.id}")
            for operation in product.operations
            if operation.inspection and not order.inspect and order.needs.get(operation.id)
        )
    if product.operations and not route(product, inspect=order.inspect):
        faults.append(Text("input.only_inspections", place="inspect", product=product.id))
    if _work(order, product, ovens) > limits.MAX_ORDER_WORK:
        faults.append(Text("input.order_too_large", place="quantity", limit=limits.MAX_ORDER_WORK))
    return faults


def product_faults(product: Product, tool_sets: Collection[str]) -> list[Text]:
    """What is wrong with a product in a shop with these tool sets. Places are counted from the product."""
    faults = list(duplicates("operations", product.operations))
    for place, operation in placed("operations", product.operations):
        faults += unknown(f"{place}.tool_set", "tool_set", [operation.tool_set], tool_sets)
        faults += (
            Text("input.amount_too_small", place=f"{place}.consumes.{name}", value=shown(each))
            for name, each in operation.consumes.items()
            if each and not to_amount(each)
        )
    return faults


def machine_faults(machine: Machine, calendars: Collection[str], timeline: Timeline | None = None) -> list[Text]:
    """What is wrong with a machine in a shop with these calendars. Places are counted from the machine."""
    return [*_time_faults(machine, calendars, timeline), *filter(None, [kind_fault(machine)])]


def operator_faults(operator: Operator, calendars: Collection[str], timeline: Timeline | None = None) -> list[Text]:
    """What is wrong with an operator in a shop with these calendars. Places are counted from the operator."""
    return _time_faults(operator, calendars, timeline)


def material_faults(material: Material) -> list[Text]:
    """What is wrong with a material. Places are counted from the material."""
    faults = list(duplicates("receipts", material.receipts))
    if material.stock + sum(receipt.quantity or 0 for receipt in material.receipts) > limits.MAX_TOTAL_AMOUNT:
        faults.append(Text("input.too_much_material", place="receipts", limit=limits.MAX_TOTAL_AMOUNT))
    return faults


def oven_sizes(machines: Iterable[Machine]) -> dict[str, int]:
    """For each name that an oven answers to, the smallest such oven's `batch_size`."""
    ovens = sorted((machine for machine in machines if machine.batch_size), key=lambda oven: -(oven.batch_size or 0))
    return {name: oven.batch_size or 0 for oven in ovens for name in names_of(oven)}


def size_of(order: Order, product: Product, ovens: Mapping[str, int] = _NO_OVENS) -> tuple[int, float]:
    """The most tasks, and the most work, setup and waiting, that the order can come to."""
    return most_lots(order) * len(route(product, inspect=order.inspect)), _work(order, product, ovens)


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


def shop_faults(shop: Shop, *, live: bool = False, is_whole: bool = True) -> list[str]:
    """Every such fault of a shop, which unless it `is_whole` is what could be salvaged.

    A `live` one may name machines, groups and families that events will bring, and have orders that are blocked.
    """
    members: dict[str, set[str]] = defaultdict(set)
    for machine in shop.machines:
        for name in names_of(machine):
            members[name].add(machine.id)
    products = {product.id: product for product in reversed(shop.products)}
    ovens = oven_sizes(shop.machines)
    collections = ("machines", "calendars", "tool_sets", "operators", "materials", "products", "orders")
    found = chain(
        *(duplicates(collection, getattr(shop, collection)) for collection in collections),
        _faults_in_time(shop),
        _shared_badges(shop),
        (fault.at(place) for place, it in placed("materials", shop.materials) for fault in material_faults(it)),
        _faults_in_products(shop, members, live),
        () if live else _faults_in_changeovers(shop, members),
        _faults_in_orders(shop, products, members, ovens, live),
        _too_much_weight(shop),
        () if live else blocking_faults(shop, products, is_whole=is_whole),
    )
    faults = list(islice(found, limits.MAX_FAULTS_FOUND))
    sizes = [size_of(order, products[order.product], ovens) for order in shop.orders if order.product in products]
    changeovers = (time for matrix in shop.changeovers for row in matrix.times.values() for time in row.values())
    return [*faults, *size_faults(sizes, shop.time_unit, shop.tool_change.time + max(changeovers, default=0))]


def _unknown_operations(key: str, names: Collection[str], product: Product) -> list[Text]:
    operations = dict.fromkeys(operation.id for operation in product.operations) if names else {}
    strange = [name for name in names if operations and name not in operations][: limits.MAX_FAULTS_SHOWN]
    return [
        Text("input.no_such_operation", product=product.id, value=shown(name), nearest=nearest(name, operations)).at(
            f"{key}.{name}"
        )
        for name in strange
    ]


def _time_faults(owner: Machine | Operator, calendars: Collection[str], timeline: Timeline | None) -> list[Text]:
    faults = list(unknown("calendar", "calendar", [owner.calendar], calendars))
    if timeline is not None:
        faults += _backward("breaks", owner.breaks, timeline)
        faults += _backward("unavailable", owner.unavailable if isinstance(owner, Machine) else (), timeline)
    return faults


def _shared_badges(shop: Shop) -> Iterator[Text]:
    """A read must tell one person, and tell them from a lot."""
    holders = {
        tag: place for place, order in placed("orders", shop.orders if shop.operators else ()) for tag in order.tags
    }
    for place, operator in placed("operators", shop.operators):
        for tag in operator.tags:
            if (other := holders.setdefault(tag, place)) != place:
                yield Text("input.duplicate_tag", place=f"{place}.tags", value=shown(tag), other=other)


def _too_much_weight(shop: Shop) -> Iterator[Text]:
    weights = (TARDINESS_WEIGHT[RANK[it.priority]] if it.weight is None else it.weight for it in shop.orders)
    if (total := round(sum(weights))) > limits.MAX_TOTAL_WEIGHT:
        yield Text("input.too_much_weight", place="orders", total=total, limit=limits.MAX_TOTAL_WEIGHT)


def _faults_in_time(shop: Shop) -> Iterator[str]:
    timeline = timeline_of(shop) if shop.start else None
    calendars = {calendar.id for calendar in shop.calendars}
    for place, machine in placed("machines", shop.machines):
        yield from (fault.at(place) for fault in _time_faults(machine, calendars, timeline))
    for place, operator in placed("operators", shop.operators):
        yield from (fault.at(place) for fault in operator_faults(operator, calendars, timeline))
    if timeline is not None:
        for place, calendar in placed("calendars", shop.calendars):
            yield from _backward(f"{place}.overtime", calendar.overtime, local_timeline(calendar, timeline))


def _faults_in_products(shop: Shop, members: Mapping[str, set[str]], live: bool) -> Iterator[str]:
    tool_sets = {tool_set.id for tool_set in shop.tool_sets}
    for place, product in placed("products", shop.products):
        yield from (fault.at(place) for fault in product_faults(product, tool_sets))
        for inner, operation in placed(f"{place}.operations", product.operations):
            if not live or not any(name in members for name in operation.time):
                yield from unknown(f"{inner}.time", "machine_or_group", operation.time, members)
            for key, times in (("setup", operation.setup), ("time_per_lot", operation.time_per_lot)):
                if not live and isinstance(times, dict):
                    yield from unknown(f"{inner}.{key}", "machine_or_group", times, members)


def _faults_in_changeovers(shop: Shop, members: Mapping[str, set[str]]) -> Iterator[str]:
    """A matrix may list families that no product has today, but not one that only looks like a product's."""
    families = {product.family or product.id for product in shop.products}
    if any(machine.batch_size for machine in shop.machines):
        families |= {it.recipe or f"{product.id}/{it.id}" for product in shop.products for it in product.operations}
    by_folded = {family.casefold(): family for family in families}
    for index, changeover in enumerate(shop.changeovers):
        yield from unknown(f"changeovers[{index}].on", "machine_or_group", changeover.on, members)
        listed = set(changeover.times).union(*changeover.times.values())
        for name in sorted(listed - families):
            meant = by_folded.get(name.casefold())
            if meant is not None and meant not in listed:
                yield f"changeovers[{index}].times: unknown family {shown(name)}; did you mean {meant!r}?"
    # A slip here would only make the first changeover vanish.
    families.update(family for changeover in shop.changeovers for family in changeover.times)
    by_folded = {family.casefold(): family for family in families}
    for place, machine in placed("machines", shop.machines):
        if machine.set_up_for and machine.set_up_for.casefold() in by_folded:
            yield from unknown(f"{place}.set_up_for", "family", [machine.set_up_for], families)


def _faults_in_orders(
    shop: Shop, products: Mapping[str, Product], members: Mapping[str, set[str]], ovens: Mapping[str, int], live: bool
) -> Iterator[str]:
    strange = 0
    for place, order in placed("orders", shop.orders):
        for name in () if shop.time_unit == "s" else ("release", "due"):
            if day := day_written_as(point := getattr(order, name)):
                yield Text("input.number_like_a_date", place=f"{place}.{name}", value=shown(point), day=day.isoformat())
        if product := products.get(order.product):
            yield from (fault.at(place) for fault in order_faults(order, product, ovens))
            yield from (f"{place}.{fault}" for fault in _pin_faults(order, product, members, live))
        elif order.product:
            strange += 1
            hint = suggestion(order.product, products) if strange <= limits.MAX_FAULTS_SHOWN else ""
            yield f"{place}.product: unknown product {shown(order.product)}{hint}"


def _pin_faults(order: Order, product: Product, members: Mapping[str, set[str]], live: bool) -> Iterator[str]:
    for operation in product.operations if order.pin else ():
        pin = order.pin.get(operation.id)
        if pin is None:
            continue
        able = {machine for name in operation.time for machine in members.get(name, ())}
        if pin not in members:
            yield from () if live else unknown(f"pin.{operation.id}", "machine_or_group", [pin], members)
        elif able and not able & members[pin]:
            yield f"pin.{operation.id}: {pin} cannot run this operation; it runs on {', '.join(operation.time)}"


def _work(order: Order, product: Product, ovens: Mapping[str, int]) -> float:
    """The order's time on the slowest machines, cut as finely as it may be."""
    lots, work = most_lots(order), 0.0
    for operation in route(product, inspect=order.inspect):
        work += order.quantity * _longest(operation.time)
        work += lots * (_longest(operation.setup) + operation.transfer + operation.wait)
        if operation.time_per_lot:
            refills = max(((order.quantity - 1) // ovens[name] for name in operation.time if name in ovens), default=0)
            work += (lots + refills) * _longest(operation.time_per_lot)
    return work


def _longest(times: float | dict[str, float]) -> float:
    return max(times.values(), default=0) if isinstance(times, dict) else times


def _backward(
    place: str, periods: Iterable[tuple[float | datetime, float | datetime]], timeline: Timeline
) -> Iterator[Text]:
    for index, (begin, end) in enumerate(periods):
        if timeline.point(end) <= timeline.point(begin):
            yield Text("input.ends_before_it_begins", place=f"{place}[{index}]", begin=shown(begin), end=shown(end))
