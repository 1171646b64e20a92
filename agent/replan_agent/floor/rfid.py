"""What a tag seen at a station means: a task starts or ends, or an operator signs on."""

import re
from collections.abc import Iterable

from replan_agent.events import TagAssigned, TagRead
from replan_agent.floor.change import Change, reject
from replan_agent.floor.pieces import open_lots, operations_left, running_run
from replan_agent.floor.quality import sign_on
from replan_agent.floor.state import Floor, Lot, MachineState, OrderState
from replan_agent.floor.tasks import report_on
from replan_agent.policy import Station
from replan_agent.tags import tag_key
from replan_solver.faults import suggestion
from replan_solver.model import Operation

UNKNOWN_TAG = "tag.unknown"
_MOST_UNKNOWN_TAGS = 1000
_BY_CONVENTION = re.compile(r"(.+)[/.:_-](entry|in|exit|out|badge)", re.IGNORECASE)
_ROLES = {"in": "entry", "out": "exit"}


def station_named(floor: Floor, name: str) -> Station | None:
    """A configured station, else one named after its machine: `MT1` or `MT1/entry`, `MT1/exit`, `MT1/badge`."""
    for station in floor.policy.stations:
        if station.id == name:
            return station
    if name in floor.machines:
        return Station(id=name, machine=name)
    if (match := _BY_CONVENTION.fullmatch(name)) and match[1] in floor.machines:
        role = match[2].lower()
        return Station.model_validate({"id": name, "machine": match[1], "role": _ROLES.get(role, role)})
    return None


def assign_tags(
    change: Change, order_id: str, tags: Iterable[str], lot: int | None = None, instead_of: Iterable[str] = ()
) -> None:
    """Carriers are used again, so a tag belongs to whoever named it last."""
    for key in map(tag_key, instead_of):
        if change.floor.tags.get(key, ("", None))[0] == order_id:
            del change.floor.tags[key]
    for key in map(tag_key, tags):
        change.floor.tags[key] = (order_id, lot)
        change.floor.orders[order_id].tag_lots.pop(key, None)
        change.notice(UNKNOWN_TAG, key, None)


def assigned(change: Change, event: TagAssigned) -> None:
    order = change.order(event.order)
    if event.lot is not None and event.lot not in _lots(change, order):
        reject(f"lot: order {event.order!r} has no lot {event.lot}")
    assign_tags(change, event.order, [event.tag], event.lot)


def read(change: Change, event: TagRead) -> None:
    floor, key = change.floor, tag_key(event.tag)
    station = station_named(floor, event.station)
    if station is None:
        known = [other.id for other in floor.policy.stations]
        reject(f"station: unknown station {event.station!r}{suggestion(event.station, known)}")
    machine = change.machine(station.machine)
    operator = next((name for tag, name in floor.policy.badges.items() if tag_key(tag) == key), None)
    if operator is None and key not in floor.tags and station.role == "badge" and not floor.policy.badges:
        operator = key
    if operator is not None:
        sign_on(change, machine, operator)
    elif key not in floor.tags:
        change.effect.note = "the tag belongs to no order"
        if len(floor.notices.get(UNKNOWN_TAG, ())) < _MOST_UNKNOWN_TAGS:
            change.notice(UNKNOWN_TAG, key, f"Unknown tag {event.tag} was read at {event.station}")
    elif station.role != "badge":
        order = floor.orders[floor.tags[key][0]]
        if change.is_newest(order.stamps, f"tag {key}"):
            _move_lot(change, order, key, machine, leaving=station.role == "exit")


def _move_lot(change: Change, order: OrderState, key: str, machine: MachineState, *, leaving: bool) -> None:
    lots, given, seen_with = _lots(change, order), change.floor.tags[key][1], order.tag_lots.get(key)
    if given is not None and given in lots:
        numbers = [given]
    elif seen_with is not None and seen_with in lots and (leaving or not lots[seen_with].done):
        numbers = [seen_with]
    else:
        numbers = sorted(lots, key=lambda other: (other != change.planned_lot, other))
    number = (_leave if leaving else _enter)(change, order, {n: lots[n] for n in numbers}, machine)
    if number is not None and len(order.spec.tags) >= len(lots) > 1:
        order.tag_lots[key] = number


def _enter(change: Change, order: OrderState, lots: dict[int, Lot], machine: MachineState) -> int | None:
    if (number := _running_at(lots, machine)) is not None:
        return number
    # Lots that wait come before those whose exit from another machine went unread, and those before a whole
    # station that went unread.
    candidates = sorted(lots, key=lambda number: running_run(lots[number]) is not None)
    for skipped in (0, 1):
        for number in candidates:
            if operation := _operation_at(change, order, lots[number], machine, skipped):
                report_on(change, order, number, operation, machine, None).start()
                return number
    change.effect.note = f"order {order.spec.id} has nothing to do at {machine.spec.id} next"
    return None


def _leave(change: Change, order: OrderState, lots: dict[int, Lot], machine: MachineState) -> int | None:
    number = _running_at(lots, machine)
    last_here = [other for other, lot in lots.items() if _last_machine(lot) == machine.spec.id]
    if number is None:
        number = next((other for other in last_here if not lots[other].work[-1].finished), None)
        if number is not None and machine.down and not (machine.down_by_source and machine.sensed == "lost"):
            change.effect.note = "the machine is down, so the lot leaves it unfinished"
            return None
    if number is not None:
        report_on(change, order, number, lots[number].work[-1].operation, machine, None).finish()
        return number
    # A second look at a lot that has left must not finish the next lot or operation as well,
    # and one that runs elsewhere cannot be here.
    for number, lot in () if last_here else lots.items():
        if running_run(lot) is None and (operation := _operation_at(change, order, lot, machine, 0)):
            report_on(change, order, number, operation, machine, None).finish()
            return number
    change.effect.note = f"order {order.spec.id} has nothing to finish at {machine.spec.id}"
    return None


def _running_at(lots: dict[int, Lot], machine: MachineState) -> int | None:
    return next((n for n, lot in lots.items() if running_run(lot) and _last_machine(lot) == machine.spec.id), None)


def _last_machine(lot: Lot) -> str | None:
    return lot.work[-1].runs[-1].machine if lot.work and lot.work[-1].runs else None


def _operation_at(change: Change, order: OrderState, lot: Lot, machine: MachineState, skipped: int) -> str | None:
    """The lot's next operation, or a later one, if the machine can do it."""
    left = [] if lot.done else operations_left(change.floor, order, lot)[skipped:]
    return left[0].id if left and _can_do(machine, left[0]) else None


def _lots(change: Change, order: OrderState) -> dict[int, Lot]:
    return order.lots if order.cancelled else order.lots | open_lots(order, change.floor.policy.make_up)


def _can_do(machine: MachineState, operation: Operation) -> bool:
    return any(name in operation.time for name in (machine.spec.id, *machine.spec.groups))
