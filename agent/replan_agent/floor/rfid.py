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
        operator = event.tag
    if operator is not None:
        sign_on(change, machine, operator)
    elif key not in floor.tags:
        change.effect.note = "the tag belongs to no order"
        if len(floor.notices.get(UNKNOWN_TAG, ())) < _MOST_UNKNOWN_TAGS:
            change.notice(UNKNOWN_TAG, key, f"Unknown tag {event.tag} was read at {event.station}")
    elif station.role != "badge":
        order_id, number = floor.tags[key]
        order = floor.orders[order_id]
        lots = _lots(change, order)
        numbers = [number] if number in lots else sorted(lots, key=lambda other: (other != change.planned_lot, other))
        if change.is_newest(order.stamps, f"tag {key}"):
            _pass_station(change, order, {n: lots[n] for n in numbers if not lots[n].done}, machine, station)


def _pass_station(
    change: Change, order: OrderState, lots: dict[int, Lot], machine: MachineState, station: Station
) -> None:
    leaving = station.role == "exit"
    for number, lot in lots.items():
        if (run := running_run(lot)) and run.machine == machine.spec.id:
            if leaving:
                report_on(change, order, number, lot.work[-1].operation, machine, None).finish()
            return None
    # A second look at a lot that has just left must not finish the next lot or operation as well.
    if leaving and machine.last_task and machine.last_task[0] == order.spec.id:
        return None
    # Lots that wait come before those whose exit from another machine went unread.
    for number, lot in sorted(lots.items(), key=lambda item: running_run(item[1]) is not None):
        left = operations_left(change.floor, order, lot)
        if left and _can_do(machine, left[0]):
            report = report_on(change, order, number, left[0].id, machine, None)
            return report.finish() if leaving else report.start()
    # A whole station went unread. Only an entry proves it, as a lot may be carried past any exit.
    for number, lot in () if leaving else lots.items():
        for operation in operations_left(change.floor, order, lot)[1:2]:
            if _can_do(machine, operation):
                return report_on(change, order, number, operation.id, machine, None).start()
    change.effect.note = f"order {order.spec.id} has nothing to do at {machine.spec.id} next"
    return None


def _lots(change: Change, order: OrderState) -> dict[int, Lot]:
    return order.lots if order.cancelled else order.lots | open_lots(order, change.floor.policy.make_up)


def _can_do(machine: MachineState, operation: Operation) -> bool:
    return any(name in operation.time for name in (machine.spec.id, *machine.spec.groups))
