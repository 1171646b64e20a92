"""Events about orders."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from replan_agent.events.kinds import Event, LotsCut, OrderChanged, OrderCreated, OrderNamed
from replan_agent.floor.change import Change, reject
from replan_agent.floor.needs import circle_through, is_long_done, needed_by, parts_of, urgencies
from replan_agent.floor.products import change_route, check_totals, ovens_for
from replan_agent.floor.rfid import assign_tags
from replan_agent.floor.state import EarlyEvent, Filed, OrderState
from replan_agent.floor.work.facts import QuantityChange
from replan_agent.floor.work.history import add_fact
from replan_agent.floor.work.lock_ends import end_locks
from replan_agent.floor.work.pieces import open_lots
from replan_agent.floor.work.record import WorkRecord, route_of
from replan_agent.floor.work.status import update_alerts, update_status
from replan_solver.errors import InputError, nearest, parse
from replan_solver.limits import MAX_ORDERS, MAX_TOTAL_WEIGHT
from replan_solver.messages import Text, first_of
from replan_solver.problem import TARDINESS_WEIGHT
from replan_solver.shop.cross_checks import order_faults, size_of
from replan_solver.shop.resolving import names_of
from replan_solver.shop.schema import Id, Order, Product
from replan_solver.shop.to_problem import due_tick

AWAITED_FOR = 86400.0
"""Seconds for which an event waits for its order to be created."""
_CUTS_KEPT = 12
_MOST_AWAITED = 10_000
_EARLY_EVENTS_KEPT = 10


class _Named(BaseModel):
    id: Id


class _Changed(BaseModel):
    order: _Named


def create(change: Change, event: OrderCreated) -> None:
    spec = event.order
    if spec.id in change.floor.orders or spec.id in change.floor.filed_orders:
        reject(Text("order.exists", place="order.id", order=spec.id))
    _check_points(change, spec, ("release", "due"))
    _check(change, spec, None)
    if len(change.floor.orders) >= MAX_ORDERS:
        reject(Text("order.limit", place="order", most=MAX_ORDERS))
    order = admit(change, spec)
    order.rush = spec.priority == "urgent"
    change.effect.immediate = order.rush
    _note_needs(change, order)
    change.effect.trigger = Text("order.urgent_arrived" if order.rush else "order.arrived", order=spec.id)


def admit(change: Change, spec: Order) -> OrderState:
    floor, timeline = change.floor, change.timeline
    product = floor.products[spec.product]
    record = WorkRecord(spec.quantity, route_of(product), spec.inspect)
    order = OrderState(spec, timeline.point(spec.release), due_tick(floor.shop, spec, timeline), record)
    order.size, floor.orders[spec.id] = size_of(spec, product, ovens_for(floor, product)), order
    floor.former_orders.pop(spec.id, None)
    floor.revise(spec.id)
    assign_tags(change, spec.id, spec.tags)
    for early in floor.awaited_orders.pop(spec.id, ()):
        _take_early_event(change, order, early)
    return order


def alter(change: Change, event: OrderChanged) -> None:
    order = change.order(_id_in(event))
    if order.cancelled:
        reject(Text("order.is_cancelled", place="order", order=order.spec.id))
    _alter(change, order, event)


def create_or_alter(change: Change, event: OrderChanged) -> None:
    """For a MES that sends all its open orders again and again: what is closed here stays closed."""
    order_id, floor = _id_in(event), change.floor
    order = floor.orders.get(order_id)
    if order is None and order_id in floor.filed_orders:
        change.note(Text("order.closed_long_ago"))
    elif order is None:
        create(change, _as_created(event, event.order))
        floor.orders[order_id].stamps |= {name: change.stamp for name in event.order if name != "id"}
    elif order.cancelled:
        order.heard_at = change.now
        change.note(Text("order.stays_cancelled"))
    else:
        _alter(change, order, event)
        order.heard_at = change.now


def _alter(change: Change, order: OrderState, event: OrderChanged) -> None:
    floor, old, old_due, old_release = change.floor, order.spec, order.due, order.release
    fresh = {name: value for name, value in event.order.items() if not change.stamp.is_before(order.stamps.get(name))}
    spec = _as_created(event, {**dict(old), **fresh}).order
    if spec.product != old.product and order.lots:
        reject(Text("order.has_started", place="order.product", order=old.id))
    if spec != old:
        _check_points(change, spec, fresh.keys() & {"release", "due"})
        _check(change, spec, order.own_product if spec.product == old.product else None)

    order.stamps.update({name: change.stamp for name in fresh if name != "id"})
    if stale := sorted(event.order.keys() - fresh.keys()):
        change.note(Text("event.fields_superseded", fields=stale))
    order.spec, order.filed = spec, order.filed or Filed(old)
    if "release" in fresh:
        order.release = change.timeline.point(spec.release)
    if "due" in fresh:
        order.due = due_tick(floor.shop, spec, change.timeline)
    if spec.priority != old.priority:
        order.rush = spec.priority == "urgent"
        if order.rush:
            change.effect.expedited.add(spec.id)
            change.effect.immediate = True
    if spec.needs != old.needs or spec.priority != old.priority:
        _note_needs(change, order)
    if spec.tags != old.tags:
        assign_tags(change, spec.id, spec.tags, instead_of=old.tags)
    differing = [name for name in fresh if name != "tags" and getattr(spec, name) != getattr(old, name)]
    differing += ["due"] * (order.due != old_due and "due" not in differing)
    if differing or order.release != old_release:
        floor.revise(spec.id)
    if differing:
        _change_work(change, order, old)
        change.effect.trigger = (
            Text("order.became_urgent", order=spec.id)
            if order.rush and spec.priority != old.priority
            else Text("order.changed", order=spec.id, fields=[Text(f"order_field.{name}") for name in differing])
        )


def _change_work(change: Change, order: OrderState, old: Order) -> None:
    floor, spec, was_closed = change.floor, order.spec, order.closed_at is not None
    if spec.product != old.product:
        order.own_product, order.baseline, order.halfway, order.history = None, None, None, []
        order.record = WorkRecord(spec.quantity, route_of(floor.products[spec.product]), spec.inspect)
    product = floor.product_of(order)
    order.size = size_of(spec, product, ovens_for(floor, product))
    if spec.quantity != order.record.quantity:
        add_fact(change, order, QuantityChange("quantity", change.stamp, spec.quantity))
        if (made := sum(lot.alive for lot in order.lots.values())) > spec.quantity:
            change.note(Text("order.made_already", pieces=made))
    change_route(change, order, order.record.route)
    update_status(floor, order, change.at)
    end_locks(change, order)
    for lock in floor.locks.get(spec.id, ()):
        pins_that_allow = (None, old.pin.get(lock.operation), *names_of(floor.machines[lock.machine].spec))
        if spec.pin.get(lock.operation) not in pins_that_allow:
            change.note(Text("lock.beats_pin", operation=lock.operation, machine=lock.machine))
    if was_closed:
        change.note(Text("order.stays_done") if order.closed_at is not None else Text("order.reopened"))


def pause_or_resume(change: Change, event: OrderNamed) -> None:
    order, paused = _order_or_wait(change, event), event.type == "order.paused"
    if order.cancelled:
        change.note(Text("order.stays_cancelled"))
    if not change.is_newest(order.stamps, "paused") or order.paused == paused:
        return
    order.paused = paused
    change.floor.revise(event.order)
    update_alerts(change, order)
    if order.cancelled or order.closed_at is not None:
        change.note(Text("order.no_work_left"))
    else:
        change.effect.repair_at_once(
            Text("order.paused" if paused else "order.resumed", order=event.order), event.reason
        )
        change.effect.immediate = paused
        if not paused:
            _expedite_parts(change, order)


def cancel(change: Change, event: OrderNamed) -> None:
    order = _order_or_wait(change, event)
    if order.cancelled or order.closed_at is not None:
        change.note(Text("order.no_work_left"))
        return
    order.cancelled = True
    change.floor.revise(event.order)
    update_status(change.floor, order, change.at)
    update_alerts(change, order)
    end_locks(change, order)
    change.effect.repair_at_once(Text("order.cancelled", order=event.order), event.reason)


def cut_lots(change: Change, event: LotsCut) -> None:
    for order_id, lots in event.orders.items():
        # Its creation may have been retracted since.
        if order := change.floor.orders.get(order_id):
            # A plan lacks a locked lot that is blocked, which must keep its size all the same.
            locked = {lock.lot for lock in change.floor.locks.get(order_id, ())}
            waiting = open_lots(order, change.floor.policy.make_up) if locked else {}
            order.earlier_cuts = (*order.earlier_cuts[1 - _CUTS_KEPT :], (change.stamp, order.cut))
            order.cut = {number: lot.size for number, lot in waiting.items() if number in locked} | dict(lots)
            end_locks(change, order)


def _note_needs(change: Change, order: OrderState) -> None:
    floor = change.floor
    if unknown := [it for it in needed_by(order.spec) if it not in floor.orders and not is_long_done(floor, it)]:
        change.note(Text("needs.unknown", orders=first_of(unknown)))
    _expedite_parts(change, order)


def _expedite_parts(change: Change, order: OrderState) -> None:
    """Parts that are in the plan already go ahead with the urgent order that needs them."""
    if order.spec.needs and (order.rush or ((its := urgencies(change.floor).get(order.spec.id)) and its.rush)):
        change.effect.expedited.update(part.spec.id for part in parts_of(change.floor, order) if not part.rush)


def _order_or_wait(change: Change, event: OrderNamed) -> OrderState:
    """An unknown order may be a slip, so the event is rejected; or it is still on its way, so the event is kept."""
    floor, awaited = change.floor, change.floor.awaited_orders
    has_room = event.order in awaited or len(awaited) < _MOST_AWAITED
    if event.order not in floor.orders and event.order not in floor.filed_orders and has_room:
        earlier = awaited.get(event.order, [])[1 - _EARLY_EVENTS_KEPT :]
        awaited[event.order] = [*earlier, EarlyEvent(event.type, change.stamp)]
        reject(Text("order.awaited", place="order", order=event.order))
    return change.order(event.order)


def _take_early_event(change: Change, order: OrderState, early: EarlyEvent) -> None:
    created, what = change.stamp, Text(f"order_was.{early.type.removeprefix('order.')}")
    if early.stamp.received < created.received - AWAITED_FOR:
        return
    if created.stated is not None and early.stamp.stated is not None and early.stamp.stated < created.stated:
        change.note(Text("order.early_event_void", what=what))
        return
    if early.type == "order.cancelled":
        order.cancelled = True
        update_status(change.floor, order, change.at)
    elif not early.stamp.is_before(order.stamps.get("paused")):
        order.paused, order.stamps["paused"] = early.type == "order.paused", early.stamp
    change.note(Text("order.early_event_stands", what=what))


def _id_in(event: OrderChanged) -> str:
    return parse(_Changed, {"order": event.order}).order.id


def _as_created(event: Event, order: dict[str, Any]) -> OrderCreated:
    return parse(OrderCreated, {"id": event.id, "type": event.type, "order": order})


def _check_points(change: Change, spec: Order, names: Iterable[str]) -> None:
    for name in sorted(names):
        change.check_point(f"order.{name}", getattr(spec, name))


def _check(change: Change, spec: Order, own_product: Product | None) -> None:
    product = own_product or change.floor.products.get(spec.product)
    if product is None:
        reject(
            Text(
                "product.unknown",
                place="order.product",
                product=spec.product,
                nearest=nearest(spec.product, change.floor.products),
            )
        )
    ovens = ovens_for(change.floor, product)
    if faults := order_faults(spec, product, ovens):
        raise InputError(fault.at("order") for fault in faults)
    if spec.needs and (circle := circle_through(change.floor, spec)):
        reject(Text("needs.circle", place="order.needs", orders=first_of(circle)))
    _check_weight(change, spec)
    check_totals(change, {spec.id: size_of(spec, product, ovens)})


def _check_weight(change: Change, spec: Order) -> None:
    """Weights that are no more than a priority's cannot reach the limit, so only others are added up."""
    if spec.weight is not None and spec.weight > max(TARDINESS_WEIGHT.values()):
        others = (it.spec for key, it in change.floor.orders.items() if it.closed_at is None and key != spec.id)
        if (total := round(spec.weight + sum(it.weight or 0 for it in others))) > MAX_TOTAL_WEIGHT:
            reject(Text("input.too_much_weight", place="orders", total=total, limit=MAX_TOTAL_WEIGHT))
