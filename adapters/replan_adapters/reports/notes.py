"""What is valid in a shop, but may not be what its author meant."""

from collections.abc import Iterable, Iterator

from replan_adapters.reports.summary import counted
from replan_solver.errors import shown
from replan_solver.shop.fields import is_date_only
from replan_solver.shop.resolving import names_of, route
from replan_solver.shop.schema import Order, Shop
from replan_solver.shop.to_problem import timeline_of

_ORDERS_SHOWN = 3


def due_date_notes(shop: Shop) -> Iterator[str]:
    if shop.due_time is None and (found := _dates_alone(shop.orders)):
        yield (
            f"{found}, which means 00:00, as the day begins; "
            'set due_time (the setting \'due time\' in a spreadsheet) to "24:00" for its end, or "00:00" to keep this'
        )


def sent_due_date_notes(orders: Iterable[Order]) -> Iterator[str]:
    if found := _dates_alone(orders):
        yield f"{found}; due_time in the agent's shop decides, and without one it is 00:00, as the day begins"


def routing_notes(shop: Shop) -> Iterator[str]:
    named = {name for product in shop.products for operation in product.operations for name in operation.time}
    for machine in shop.machines:
        if named.isdisjoint(names_of(machine)):
            yield f"no operation names {machine.id!r} or a group of it"
    for product in shop.products:
        # Orders without `inspect` may end at an earlier operation.
        ends = (operation for inspect in (False, True) for operation in route(product, inspect=inspect)[-1:])
        for name in dict.fromkeys(operation.id for operation in ends if operation.unreported):
            yield (
                f"product {shown(product.id)} can end with {shown(name)}, which is unreported, "
                "so nothing would close those orders; have the last operation reported"
            )


def whole_shop_notes(shop: Shop) -> Iterator[str]:
    for product in shop.products:
        for operation in (it for it in product.operations if not it.time_per_lot):
            for machine in (it for it in shop.machines if it.batch_size or it.unlimited):
                if any(operation.time.get(name) for name in names_of(machine)):
                    yield (
                        f"operation {shown(operation.id)} of {shown(product.id)} takes its time on {shown(machine.id)} "
                        "for each piece; if that is for the whole lot, give it as time_per_lot and make the time 0"
                    )
                    break
    for operator in shop.operators:
        for skill in (it for it in operator.skills if "," in it):
            yield f"operator {shown(operator.id)} has the one skill {shown(skill)}; write several as a list"
    for material in shop.materials if shop.start else ():
        if any(timeline_of(shop).point(receipt.time) < 0 for receipt in material.receipts):
            yield f"a receipt of {shown(material.id)} lies before the start; if it has come, it belongs to the stock"


def _dates_alone(orders: Iterable[Order]) -> str | None:
    ids = [order.id for order in orders if is_date_only(order.due)]
    listed = ", ".join([*map(shown, ids[:_ORDERS_SHOWN]), *["..."] * (len(ids) > _ORDERS_SHOWN)])
    return f"the due date has no time of day in {counted(len(ids), 'order')} ({listed})" if ids else None
