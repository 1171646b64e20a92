"""Events about orders and products."""

from pydantic import BaseModel

from replan_agent.events import LotsCut, OrderChanged, OrderCreated, OrderNamed, ProductDefined
from replan_agent.floor.change import Change, reject
from replan_agent.floor.pieces import reckon, reckon_lot
from replan_agent.floor.rfid import assign_tags
from replan_agent.floor.state import OrderState
from replan_solver.faults import InputError, parse, suggestion
from replan_solver.limits import MAX_ORDERS
from replan_solver.model import Id, Order, Product
from replan_solver.references import order_faults, product_faults, size_faults, size_of


class _Named(BaseModel):
    id: Id


class _Changed(BaseModel):
    order: _Named


def create(change: Change, event: OrderCreated) -> None:
    spec = event.order
    if spec.id in change.floor.orders or spec.id in change.floor.filed_orders:
        reject(f"order.id: order {spec.id!r} exists already; order.changed changes it")
    _check(change, spec, None)
    if len(change.floor.orders) >= MAX_ORDERS:
        reject(f"order: the floor has {MAX_ORDERS:,} orders, which is the limit")
    order = admit(change, spec)
    order.rush = spec.priority == "urgent"
    change.effect.pressing = order.rush
    change.effect.trigger = f"{'Urgent order' if order.rush else 'Order'} {spec.id} arrived"


def admit(change: Change, spec: Order) -> OrderState:
    order = OrderState(spec, change.timeline.point(spec.release), _due(change, spec))
    order.size = size_of(spec, change.floor.products[spec.product])
    change.floor.orders[spec.id] = order
    assign_tags(change, spec.id, spec.tags)
    return order


def alter(change: Change, event: OrderChanged) -> None:
    order = change.order(parse(_Changed, {"order": event.order}).order.id)
    old = order.spec
    if order.cancelled:
        reject(f"order: order {old.id!r} is cancelled")
    fresh = {name: value for name, value in event.order.items() if not change.stamp.is_before(order.stamps.get(name))}
    spec = parse(OrderCreated, {"id": event.id, "type": event.type, "order": {**dict(old), **fresh}}).order
    if spec.product != old.product and order.lots:
        reject(f"order.product: order {old.id!r} has started; cancel it and create another")
    _check(change, spec, order.own_product)

    order.stamps.update({name: change.stamp for name in fresh if name != "id"})
    if stale := sorted(event.order.keys() - fresh.keys()):
        change.effect.note = f"a newer event stands for {', '.join(stale)}"
    order.spec = spec
    if "release" in fresh:
        order.release = change.timeline.point(spec.release)
    if "due" in fresh:
        order.due = _due(change, spec)
    if spec.priority != old.priority:
        order.rush = spec.priority == "urgent"
        if order.rush:
            change.effect.hurry.add(spec.id)
            change.effect.pressing = True
    if spec.tags != old.tags:
        assign_tags(change, spec.id, spec.tags, instead_of=old.tags)
    _reckon_anew(change, order)
    if differing := [name for name in fresh if name != "tags" and getattr(spec, name) != getattr(old, name)]:
        what = "became urgent" if spec.id in change.effect.hurry else f"changed its {', '.join(differing)}"
        change.effect.trigger = f"Order {spec.id} {what}"


def pause_or_resume(change: Change, event: OrderNamed) -> None:
    order, paused = change.order(event.order), event.type == "order.paused"
    if not change.is_newest(order.stamps, "paused") or order.paused == paused:
        return
    order.paused = paused
    if order.cancelled or order.closed_at is not None:
        change.effect.note = "the order has no work left"
    else:
        change.effect.press(f"Order {event.order} was {'paused' if paused else 'resumed'}", event.reason)
        change.effect.pressing = paused


def cancel(change: Change, event: OrderNamed) -> None:
    order = change.order(event.order)
    if order.cancelled or order.closed_at is not None:
        change.effect.note = "the order has no work left"
        return
    order.cancelled = True
    reckon(change.floor, order, change.at)
    change.effect.press(f"Order {event.order} was cancelled", event.reason)


def define_product(change: Change, event: ProductDefined) -> None:
    if faults := product_faults(event.product, change.floor.tools):
        raise InputError([f"product.{fault}" for fault in faults])
    orders = [order for order in change.floor.orders.values() if order.closed_at is None and not order.own_product]
    specs = [order.spec for order in orders if order.spec.product == event.product.id]
    for spec in specs:
        if faults := order_faults(spec, event.product):
            reject(f"product: it does not fit the open order {spec.id!r}: {faults[0]}")
    _check_totals(change, {spec.id: size_of(spec, event.product) for spec in specs})
    if change.is_newest(change.floor.product_stamps, event.product.id) and take_up_product(change, event.product):
        change.effect.trigger = f"The routing of {event.product.id} changed"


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
    affected = False
    for order in floor.orders.values():
        if order.spec.product != product.id or order.own_product:
            continue
        if order.closed_at is not None or not _can_go_on_with(order, product):
            order.own_product = old
        else:
            _reckon_anew(change, order)
            affected = True
    return affected


def cut_lots(change: Change, event: LotsCut) -> None:
    for order_id, lots in event.orders.items():
        change.floor.orders[order_id].cut = dict(lots)


def _can_go_on_with(order: OrderState, product: Product) -> bool:
    """Whether the new route holds the operations that the order has passed, in the same sequence."""
    for lot in order.lots.values():
        route = iter(operation.id for operation in product.operations)
        if not all(work.operation in route for work in lot.work):
            return False
    return any(order.spec.inspect or not operation.inspection for operation in product.operations)


def _reckon_anew(change: Change, order: OrderState) -> None:
    order.size = size_of(order.spec, change.floor.product_of(order))
    for lot in order.lots.values():
        if not lot.done:
            reckon_lot(change.floor, order, lot)
    reckon(change.floor, order, change.at)


def _due(change: Change, spec: Order) -> int | None:
    return None if spec.due is None else change.timeline.point(spec.due)


def _check(change: Change, spec: Order, own_product: Product | None) -> None:
    product = own_product or change.floor.products.get(spec.product)
    if product is None:
        reject(f"order.product: unknown product {spec.product!r}{suggestion(spec.product, change.floor.products)}")
    if faults := order_faults(spec, product):
        raise InputError([f"order.{fault}" for fault in faults])
    _check_totals(change, {spec.id: size_of(spec, product)})


def _check_totals(change: Change, new_sizes: dict[str, tuple[int, float]]) -> None:
    orders = change.floor.orders
    sizes = [order.size for key, order in orders.items() if order.closed_at is None and key not in new_sizes]
    if faults := size_faults([*sizes, *new_sizes.values()], change.floor.shop.time_unit):
        raise InputError(f"with this, the floor's open {fault.replace(':', '', 1)}" for fault in faults)
