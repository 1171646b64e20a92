"""Events about products, and how open orders take up a changed route."""

from collections.abc import Iterable

from replan_agent.events.kinds import ProductDefined
from replan_agent.floor.change import Change, reject
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.facts import RouteChange
from replan_agent.floor.work.history import add_fact
from replan_agent.floor.work.lot_changes import steps_ahead
from replan_agent.floor.work.record import RouteStep, route_of
from replan_agent.floor.work.routing import misfits
from replan_solver.errors import InputError
from replan_solver.messages import Text, first_of
from replan_solver.shop.cross_checks import order_faults, oven_sizes, product_faults, size_faults, size_of
from replan_solver.shop.schema import Machine, Product

_NAMED = 20


def define(change: Change, event: ProductDefined) -> None:
    product = event.product
    if faults := product_faults(product, change.floor.tools):
        raise InputError(fault.at("product") for fault in faults)
    orders = [it for it in change.floor.orders.values() if it.closed_at is None and it.spec.product == product.id]
    ovens = ovens_for(change.floor, product)
    specs = [order.spec for order in orders if not order.own_product]
    for spec in specs:
        if faults := order_faults(spec, product, ovens):
            reject(Text("product.does_not_fit", place="product", order=spec.id, fault=faults[0]))
    check_totals(change, {spec.id: size_of(spec, product, ovens) for spec in specs})
    if change.is_newest(change.floor.product_stamps, product.id) and take_up_product(change, product):
        change.effect.trigger = Text("product.changed", product=product.id)
    note_misfits(change, [product], [it.spec for it in change.floor.machines.values()])


def note_misfits(change: Change, products: Iterable[Product], machines: Iterable[Machine]) -> None:
    """The machine gets no such work. That blocks an order only if no other can do it, so the sender is told."""
    special = [it for it in machines if it.unlimited or it.batch_size]
    for product in products if special else ():
        for fault in [fault for operation in product.operations for fault in misfits(operation, special)]:
            if len(change.effect.notes) < _NAMED:
                change.note(fault.at(product.id))


def ovens_for(floor: Floor, product: Product) -> dict[str, int]:
    """Only a time for the lot depends on them."""
    has_lot_time = any(it.time_per_lot for it in product.operations)
    return oven_sizes(it.spec for it in floor.machines.values()) if has_lot_time else {}


def take_up_product(change: Change, product: Product) -> bool:
    """Store the definition, and say whether any open order is made to it."""
    floor = change.floor
    old = floor.products.get(product.id)
    if old == product:
        return False
    floor.products[product.id] = product
    floor.layout += 1
    if old is None:
        return False
    orders = [order for order in floor.orders.values() if order.spec.product == product.id]
    for order in orders:
        order.own_product = order.own_product or old
    orders, route = [order for order in orders if order.closed_at is None], route_of(product)
    left_behind = []
    for order in orders:
        if _can_follow(order, route):
            _follow(change, order, product, route)
        else:
            left_behind.append(order.spec.id)
    if left_behind:
        names = first_of(left_behind, _NAMED)
        change.note(Text("product.orders_keep_route", orders=names))
    return len(orders) > len(left_behind)


def change_route(change: Change, order: OrderState, route: tuple[RouteStep, ...]) -> None:
    """Also to be called when the order's `inspect` has changed."""
    record = order.record
    if (route, order.spec.inspect) != (record.route, record.inspect):
        known = {step.operation for step in record.route}
        added = tuple(step.operation for step in route if step.operation not in known)
        add_fact(change, order, RouteChange("route", change.stamp, route, order.spec.inspect, added))


def check_totals(change: Change, new_sizes: dict[str, tuple[int, float]]) -> None:
    floor, unit = change.floor, change.floor.shop.time_unit
    # Adding up all orders for each new one would take quadratic time, so that is left until the limit may be near.
    sizes = [
        *([floor.size_ceiling] if floor.size_ceiling else (it.size for it in floor.orders.values())),
        *new_sizes.values(),
    ]
    floor.size_ceiling = (sum(size[0] for size in sizes), sum(size[1] for size in sizes))
    if not size_faults([floor.size_ceiling], unit):
        return
    floor.size_ceiling = None
    sizes = [order.size for key, order in floor.orders.items() if order.closed_at is None and key not in new_sizes]
    if faults := size_faults([*sizes, *new_sizes.values()], unit):
        raise InputError(Text("order.floor_too_large", fault=fault.at_no_place()) for fault in faults)


def _can_follow(order: OrderState, route: tuple[RouteStep, ...]) -> bool:
    has_work = any(order.spec.inspect or not step.inspection for step in route)
    return has_work and all(lot.done or steps_ahead(lot, route) is not None for lot in order.lots.values())


def _follow(change: Change, order: OrderState, product: Product, route: tuple[RouteStep, ...]) -> None:
    """What has started may still be reported on, so its operations stay defined for this order."""
    assert order.own_product is not None
    kept = {operation.id for operation in product.operations}
    dropped = tuple(it for it in order.own_product.operations if order.lots and it.id not in kept)
    order.own_product = product.model_copy(update={"operations": dropped + product.operations}) if dropped else None
    order.size = size_of(order.spec, product, ovens_for(change.floor, product))
    change_route(change, order, route)
