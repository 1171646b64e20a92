"""Taking up a shop file. Only what differs from the file as last loaded counts, so events keep their say."""

from replan_agent.events import ShopLoaded
from replan_agent.floor.change import Change, reject
from replan_agent.floor.machines import set_removed, take_up_machine
from replan_agent.floor.orders import admit, take_up_product
from replan_agent.floor.pieces import reckon
from replan_agent.floor.state import Floor, ToolState, timeline_of
from replan_agent.policy import Policy
from replan_solver.model import Shop


def is_loaded(floor: Floor, shop: Shop, policy: Policy) -> bool:
    same_orders = all(order.id in floor.filed_orders for order in shop.orders)
    return same_orders and floor.policy == policy and floor.shop == shop.model_copy(update={"orders": ()})


def empty_floor(event: ShopLoaded, received: float) -> Floor:
    shop = event.shop.model_copy(update={"machines": (), "products": (), "orders": ()})
    timeline = timeline_of(shop, received)
    return Floor(timeline.posix(shop.start) if shop.start else received, shop, event.policy)


def load(change: Change, event: ShopLoaded) -> None:
    floor, shop, old = change.floor, event.shop, change.floor.shop
    if shop.time_unit != old.time_unit:
        reject(f"time_unit: the stored state counts in {old.time_unit!r}; keep that, or start a new database")
    floor.shop, floor.policy = shop.model_copy(update={"orders": ()}), event.policy
    floor.layout += 1
    change.timeline = floor.timeline()

    for tool_set in shop.tool_sets:
        tool = floor.tools.setdefault(tool_set.id, ToolState(tool_set.copies))
        tool.copies, tool.outages = tool_set.copies, tool.outages[: tool_set.copies]
    _load_machines(change, old)
    old_products = {product.id: product for product in old.products}
    for product in shop.products:
        if product != old_products.get(product.id):
            take_up_product(change, product)
    for spec in shop.orders:
        if spec.id not in floor.filed_orders and spec.id not in floor.orders:
            admit(change, spec)
        floor.filed_orders[spec.id] = True
    for order in floor.orders.values():
        if order.closed_at is None:
            reckon(floor, order, change.now)
    change.effect.trigger = "The shop file or the settings changed"


def _load_machines(change: Change, old: Shop) -> None:
    floor, gone = change.floor, {machine.id: machine for machine in old.machines}
    for spec in floor.shop.machines:
        before = gone.pop(spec.id, None)
        if spec != before:
            machine = take_up_machine(change, spec)
            if before is None:
                set_removed(change, machine, False)
    for machine_id in gone:
        set_removed(change, floor.machines[machine_id], True)
    calendars = {calendar.id for calendar in floor.shop.calendars}
    for machine in floor.machines.values():
        if machine.spec.calendar is not None and machine.spec.calendar not in calendars:
            machine.spec = machine.spec.model_copy(update={"calendar": None})
