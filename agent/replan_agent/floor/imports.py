"""Rows of a file that is sent again and again. Only what differs from the file's last word counts, so that what a
planner has set since then stands. Each result says what changed and what was kept."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic_core import to_json

from replan_agent.events.kinds import (
    CalendarDefined,
    MachineAdded,
    MachineChanged,
    OperatorDefined,
    OrderChanged,
    OrderCreated,
    OrderNamed,
    ProductDefined,
    RowImported,
    ShopParts,
)
from replan_agent.floor import bookings, machines, materials, operators, orders, products
from replan_agent.floor.change import Change, reject
from replan_agent.floor.shop_file import import_key, load_tool_sets
from replan_agent.floor.state import Filed, OrderState
from replan_solver.errors import InputError, parse
from replan_solver.messages import Text, first_of
from replan_solver.shop.cross_checks import material_faults
from replan_solver.shop.fields import is_date_only
from replan_solver.shop.resolving import to_amount
from replan_solver.shop.schema import Calendar, Id, Machine, Material, Operator, Order, Product, Record

_Definition = Machine | Product | Calendar | Operator
_LISTS = ("machines", "tool_sets_used")
_TAKEN_UP = ("tool_sets", "tool_change", "changeovers")


class _Id(Record):
    id: Id


def take_row(change: Change, event: RowImported) -> None:
    floor, head = change.floor, {"id": event.id, "type": event.type}
    if event.time_unit not in (None, floor.shop.time_unit):
        reject(Text("shop.other_time_unit", place="time_unit", unit=floor.shop.time_unit))
    if event.order is not None:
        _take_order(change, event, event.order, head)
    elif event.shop:
        _take_shop(change, event.shop)
    elif machine := event.machine:
        known = floor.machines.get(machine.id)
        fields = _changed_fields(change, machine, known.spec if known else None, floor.shop.machines)
        if known is None:
            machines.add(change, MachineAdded(**head, machine=machine))
        elif fields:
            changed = {name: getattr(machine, name) for name in ("id", *fields)}
            machines.alter(change, MachineChanged(**head, machine=changed))
            if "unavailable" in fields and _stops_soon(change, machine):
                change.effect.unavailable.add(machine.id)
                change.effect.immediate = True
        _remember(change, machine)
    elif product := event.product:
        if _changed_fields(change, product, floor.products.get(product.id), floor.shop.products):
            products.define(change, ProductDefined(**head, product=product))
        _remember(change, product)
    elif calendar := event.calendar:
        old = floor.calendars.get(calendar.id)
        if fields := _changed_fields(change, calendar, old, floor.shop.calendars):
            merged = old.model_copy(update={name: getattr(calendar, name) for name in fields}) if old else calendar
            bookings.define_calendar(change, CalendarDefined(**head, calendar=merged))
        _remember(change, calendar)
    elif operator := event.operator:
        stated = floor.operators[operator.id].spec if operator.id in floor.operators else None
        if fields := _changed_fields(change, operator, stated, floor.shop.operators):
            whole = dict(stated or operator) | {name: getattr(operator, name) for name in fields}
            operators.define(change, parse(OperatorDefined, {**head, "operator": whole}))
        _remember(change, operator)
    elif event.material:
        _take_material(change, event.material)


def _take_material(change: Change, row: Material) -> None:
    """The floor's stock soon differs from any file's, so only the file's last word is compared."""
    known = change.floor.materials.get(row.id)
    if known is None:
        materials.check_room(change.floor)
    last = known.filed if known else None
    told = last.model_copy(update={name: getattr(row, name) for name in row.model_fields_set}) if last else row
    fields = [name for name in ("stock", "receipts") if last and getattr(told, name) != getattr(last, name)]
    if faults := material_faults(told):
        raise InputError(fault.at("material") for fault in faults)
    for place, receipt in enumerate(row.receipts):
        change.check_point(f"material.receipts[{place}].time", receipt.time)
    if last is None or fields:
        change.note(Text("import.fields_changed", fields=fields) if fields else Text("import.new"))
        materials.take_up_material(change, told, last)
        change.effect.trigger = Text("material.changed", material=row.id)
    if known and "stock" in row.model_fields_set - set(fields) and known.stock != to_amount(row.stock):
        change.note(Text("import.fields_kept", fields=["stock"]))


def _stops_soon(change: Change, machine: Machine) -> bool:
    """Then its work is taken off it at once, as for booked downtime."""
    point, soon = change.timeline.point, change.now + change.timeline.span(change.floor.policy.freeze)
    return any(point(begin) < soon and point(end) > change.now for begin, end in machine.unavailable)


def _changed_fields(
    change: Change, new: _Definition, present: _Definition | None, filed: Sequence[_Definition]
) -> list[str]:
    """The fields to take up. They are noted before any check, as a rejection drops the notes."""
    if present is None:
        change.note(Text("import.new"))
        return ["id"]
    now, told = _digests(present), _digests(new, new.model_fields_set)
    differing = [name for name in told if told[name] != now[name]]
    if not differing:
        return []
    last = _digests(next((it for it in filed if it.id == new.id), present)) | change.floor.imported.get(
        import_key(new), {}
    )
    fields = [name for name in differing if told[name] != last[name]]
    if fields:
        change.note(Text("import.fields_changed", fields=fields))
    if kept := [name for name in differing if name not in fields]:
        change.note(Text("import.fields_kept", fields=kept))
    return fields


def _remember(change: Change, new: _Definition) -> None:
    imported = change.floor.imported
    imported[import_key(new)] = imported.get(import_key(new), {}) | _digests(new, new.model_fields_set)


def _digests(definition: _Definition, names: set[str] | None = None) -> dict[str, str]:
    fields = definition.model_dump(mode="json", include=names)
    return {name: hashlib.blake2b(to_json(value), digest_size=8).hexdigest() for name, value in fields.items()}


def _take_shop(change: Change, parts: ShopParts) -> None:
    floor, told = change.floor, [name for name in ShopParts.model_fields if name in parts.model_fields_set]
    differing = [name for name in told if name not in _LISTS and getattr(parts, name) != getattr(floor.shop, name)]
    update = {name: getattr(parts, name) for name in differing if name in _TAKEN_UP}
    if unknown := tuple(it for it in parts.tool_sets_used if it.id not in floor.tools):
        update["tool_sets"] = update.get("tool_sets", floor.shop.tool_sets) + unknown
    if fields := list(update):
        floor.shop = floor.shop.model_copy(update=update)
        floor.layout += 1
        load_tool_sets(floor)
        change.note(Text("import.fields_changed", fields=fields))
        change.effect.trigger = Text("shop.changed")
    if later := [name for name in differing if name not in _TAKEN_UP]:
        change.note(Text("import.needs_restart", fields=later))
    if "machines" in told:
        listed = set(parts.machines)
        if absent := [key for key, machine in floor.machines.items() if key not in listed and not machine.removed]:
            change.note(Text("import.machines_not_listed", machines=first_of(absent)))


def _take_order(change: Change, event: RowImported, row: dict[str, Any], head: dict[str, Any]) -> None:
    floor, order_id = change.floor, parse(_Id, {"id": row.get("id")}).id
    order = floor.orders.get(order_id)
    if order is None and event.status != "open":
        change.note(Text("import.left_out"))
    elif order is None and (event.seen or order_id in floor.filed_orders):
        change.note(Text("order.closed_long_ago"))
    elif order is None:
        orders.create(change, parse(OrderCreated, {**head, "order": row}))
        floor.orders[order_id].filed = Filed(floor.orders[order_id].spec, event.ordered)
        floor.filed_orders[order_id] = True
        change.note(Text("import.new"))
    elif order.cancelled:
        change.note(Text("order.stays_cancelled"))
    elif event.status == "closed":
        orders.cancel(change, OrderNamed(**head, order=order_id))
        change.note(Text("import.cancelled") if order.cancelled else Text("order.stays_done"))
    else:
        _update_order(change, order, event, row, head)
        floor.filed_orders[order_id] = True


def _update_order(
    change: Change, order: OrderState, event: RowImported, row: Mapping[str, Any], head: dict[str, Any]
) -> None:
    old, last = order.spec, order.filed or Filed(order.spec)
    if old.id not in change.floor.filed_orders:
        # No file has listed it yet, so an empty cell is no word against its rush or its pin.
        last = last._replace(spec=last.spec.model_copy(update={"priority": "normal", "pin": {}}))
    told = parse(OrderCreated, {**head, "order": {**dict(last.spec), **row}}).order
    if event.net and order.has_started and told.quantity != event.ordered and "quantity" in row:
        # The file's pieces done now include those that the floor has counted, which must not be taken off twice.
        more = event.ordered - last.ordered if event.ordered and last.ordered else 0
        if (quantity := max(1, last.spec.quantity + more)) != told.quantity:
            change.note(Text("import.floor_counts", quantity=quantity))
        told = told.model_copy(update={"quantity": quantity})
    differing = [name for name in row if _differs(told, old, name)]
    changed = {name: getattr(told, name) for name in differing if _differs(told, last.spec, name)}
    if changed:
        orders.alter(change, OrderChanged(**head, order={"id": old.id, **changed}))
    for name in differing:
        if name not in changed:
            change.note(Text("import.kept", field=name, value=_worded(old, name)))
        elif _differs(order.spec, old, name):
            change.note(Text("import.changed", field=name, old=_worded(old, name), new=_worded(order.spec, name)))
    held = event.status == "held"
    if held != last.held and held != order.paused and order.closed_at is None:
        named = OrderNamed(id=event.id, type="order.paused" if held else "order.resumed", order=old.id)
        orders.pause_or_resume(change, named)
        change.note(Text("import.paused" if held else "import.resumed"))
    if order.closed_at is not None:
        change.note(Text("order.stays_done"))
    order.filed, order.heard_at = Filed(told, event.ordered or last.ordered, held), change.now


def _differs(one: Order, other: Order, name: str) -> bool:
    first, second = getattr(one, name), getattr(other, name)
    return bool(first != second or is_date_only(first) != is_date_only(second))


def _worded(order: Order, name: str) -> str:
    value = order.model_dump(mode="json", include={name})[name]
    if isinstance(value, dict):
        value = [f"{key}={'+'.join(it) if isinstance(it, list) else it}" for key, it in value.items()]
    return (", ".join(value) if isinstance(value, list) else "" if value is None else str(value))[:100] or "-"
