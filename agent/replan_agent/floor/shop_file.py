"""Taking up a shop file. Only what differs from the file as last loaded counts, so events keep their say."""

from datetime import datetime

from replan_agent.events.kinds import ShopLoaded
from replan_agent.floor.change import Change, reject
from replan_agent.floor.machines import set_removed, take_up_machine
from replan_agent.floor.materials import remove_material, take_up_material
from replan_agent.floor.operators import remove_operator, take_up_operator
from replan_agent.floor.orders import admit
from replan_agent.floor.products import take_up_product
from replan_agent.floor.state import Floor, ToolState, timeline_from
from replan_agent.floor.work.lock_ends import end_locks
from replan_agent.floor.work.status import update_status
from replan_agent.policy import Policy
from replan_solver.messages import Text
from replan_solver.shop.schema import Calendar, Machine, Operator, Product, Shop
from replan_solver.shop.to_problem import due_tick


def is_loaded(floor: Floor, shop: Shop, policy: Policy) -> bool:
    same_orders = all(order.id in floor.filed_orders for order in shop.orders)
    return same_orders and floor.policy == policy and floor.shop == shop.model_copy(update={"orders": ()})


def empty_floor(event: ShopLoaded, received: float) -> Floor:
    lists = ("machines", "calendars", "products", "orders", "operators", "materials")
    shop = event.shop.model_copy(update=dict.fromkeys(lists, ()))
    timeline = timeline_from(event.shop, received)
    # Ticks are counted from a moment that lets them fall on the clock's round times: 16:00 must not become 15:59:59.
    tick = round(1000 * timeline.seconds(1))
    origin = timeline.posix(shop.start) if shop.start else int(1000 * received) // tick * tick / 1000
    return Floor(origin, shop, event.policy)


def load(change: Change, event: ShopLoaded) -> None:
    floor, shop, old = change.floor, event.shop, change.floor.shop
    if shop.time_unit != old.time_unit:
        reject(Text("shop.other_time_unit", place="time_unit", unit=old.time_unit))
    floor.shop, floor.policy = shop.model_copy(update={"orders": ()}), event.policy
    floor.layout, floor.size_ceiling = floor.layout + 1, None
    change.timeline = floor.timeline()

    load_tool_sets(floor)
    _forget_imports(floor, old)
    _load_calendars(floor, old)
    _load_machines(change, old)
    _load_operators(change, old)
    _load_materials(change, old)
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
            update_status(floor, order, change.now)
            end_locks(change, order)
            floor.revise(order.spec.id)
            if shop.due_time != old.due_time and isinstance(order.spec.due, datetime):
                order.due = due_tick(shop, order.spec, change.timeline)
    change.effect.trigger = Text("shop.changed")


def load_tool_sets(floor: Floor) -> None:
    for tool_set in floor.shop.tool_sets:
        tool = floor.tools.setdefault(tool_set.id, ToolState(tool_set.copies))
        tool.copies, tool.outages = tool_set.copies, tool.outages[: tool_set.copies]


def import_key(definition: Machine | Product | Calendar | Operator) -> str:
    return f"{type(definition).__name__} {definition.id}"


def _forget_imports(floor: Floor, old: Shop) -> None:
    """Where the shop file has changed, it is the last word of a file."""
    for name in ("machines", "products", "calendars", "operators"):
        before = {it.id: it for it in getattr(old, name)}
        for definition in getattr(floor.shop, name):
            if definition != before.get(definition.id):
                floor.imported.pop(import_key(definition), None)


def _load_calendars(floor: Floor, old: Shop) -> None:
    gone = {calendar.id: calendar for calendar in old.calendars}
    for calendar in floor.shop.calendars:
        if calendar != gone.pop(calendar.id, None):
            floor.calendars[calendar.id] = calendar
    for calendar_id in gone:
        floor.calendars.pop(calendar_id, None)
        floor.overtime.pop(calendar_id, None)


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
    for machine in floor.machines.values():
        if machine.spec.calendar is not None and machine.spec.calendar not in floor.calendars:
            machine.spec = machine.spec.model_copy(update={"calendar": None})


def _load_operators(change: Change, old: Shop) -> None:
    floor, gone = change.floor, {operator.id: operator for operator in old.operators}
    for spec in floor.shop.operators:
        if spec != gone.pop(spec.id, None):
            take_up_operator(change, spec)
    for operator_id in gone:
        remove_operator(floor, operator_id)
    for spec in [it.spec for it in floor.operators.values()]:
        if spec.calendar is not None and spec.calendar not in floor.calendars:
            take_up_operator(change, spec.model_copy(update={"calendar": None}))


def _load_materials(change: Change, old: Shop) -> None:
    floor, gone = change.floor, {material.id: material for material in old.materials}
    for spec in floor.shop.materials:
        known = floor.materials.get(spec.id)
        if spec != (before := gone.pop(spec.id, known.filed if known else None)):
            take_up_material(change, spec, before)
    for material_id in gone:
        remove_material(change, material_id)
