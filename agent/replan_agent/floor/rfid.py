"""What a tag seen at a station means: a task starts or ends, or an operator signs on."""

import re
from collections.abc import Iterable
from typing import Literal

from replan_agent.events.kinds import TagAssigned, TagRead
from replan_agent.floor.change import Change, reject
from replan_agent.floor.operators import note_at_work
from replan_agent.floor.quality import sign_on
from replan_agent.floor.state import Floor, MachineState, OrderState
from replan_agent.floor.tags import tag_key
from replan_agent.floor.tasks import add_report
from replan_agent.floor.work.facts import Report, Sighting
from replan_agent.floor.work.history import add_fact
from replan_agent.floor.work.pieces import all_lots, waiting_work
from replan_agent.floor.work.record import Lot, Work
from replan_agent.policy import Station
from replan_solver.errors import nearest
from replan_solver.messages import Text
from replan_solver.shop.resolving import names_of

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
    floor, order = change.floor, change.floor.orders[order_id]
    for key in map(tag_key, instead_of):
        if key in order.tags:
            del floor.tags[key], order.tags[key]
    for key in map(tag_key, tags):
        if (former := floor.orders.get(floor.tags.get(key, ("", None))[0])) and former is not order:
            del former.tags[key]
            if former.closed_at is None:
                change.note(Text("tag.taken", tag=key, order=former.spec.id))
        floor.tags[key], order.tags[key] = (order_id, lot), lot
        order.tag_lots.pop(key, None)
        change.notice(UNKNOWN_TAG, key, None)


def assigned(change: Change, event: TagAssigned) -> None:
    order = change.order(event.order)
    if event.lot is not None and event.lot not in _lots(change, order):
        reject(Text("lot.unknown_for_tag", place="lot", order=event.order, lot=event.lot))
    assign_tags(change, event.order, [event.tag], event.lot)


def read(change: Change, event: TagRead) -> None:
    floor, key = change.floor, tag_key(event.tag)
    station = station_named(floor, event.station)
    if station is None:
        known = [other.id for other in floor.policy.stations]
        reject(Text("station.unknown", place="station", station=event.station, nearest=nearest(event.station, known)))
    machine = change.machine(station.machine)
    operator = next((name for tag, name in floor.policy.badges.items() if tag_key(tag) == key), floor.badges.get(key))
    if operator is None and key not in floor.tags and station.role == "badge":
        operator = event.tag if event.tag in floor.operators else None if floor.policy.badges or floor.badges else key
    if operator is not None:
        if not sign_on(change, machine, operator):
            change.note(Text("event.superseded"))
        elif station.role != "exit":
            note_at_work(change, operator)
    elif key not in floor.tags:
        change.note(Text("tag.of_no_order"))
        unknown = floor.notices.get(UNKNOWN_TAG, {})
        if key not in unknown and len(unknown) < _MOST_UNKNOWN_TAGS:
            change.notice(UNKNOWN_TAG, key, Text("tag.unknown", tag=event.tag, station=event.station))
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
    visit = _Visit(change, order, {number: lots[number] for number in numbers}, machine, len(lots))
    number = visit.leave() if leaving else visit.enter()
    if number is not None and len(order.spec.tags) >= len(lots) > 1:
        order.tag_lots[key] = number


def _lots(change: Change, order: OrderState) -> dict[int, Lot]:
    return order.lots if order.cancelled else all_lots(order, change.floor.policy.make_up)


class _Visit:
    """A tag at a machine. It stands for one of `lots`, the likeliest first; each method returns which, if any."""

    def __init__(
        self, change: Change, order: OrderState, lots: dict[int, Lot], machine: MachineState, lot_count: int
    ) -> None:
        self._change, self._order, self._lots, self._machine = change, order, lots, machine
        self._lot_count, self._here = lot_count, machine.spec.id

    def enter(self) -> int | None:
        if running := self._task_here("running"):
            return running[0]
        # Lots that wait come before those whose exit from another machine went unread, and those before a whole
        # station that went unread.
        numbers = sorted(self._lots, key=lambda number: _is_running(self._lots[number]))
        for find in (_next_work, _work_assumed_last, _work_after_next):
            for number in numbers:
                if (work := find(self._lots[number])) and self._can_do(work):
                    return self._report("started", number, work)
        self._change.note(Text("tag.nothing_to_start", order=self._order.spec.id, machine=self._here))
        if len(self._lots) == 1:
            self._leave_other_machines(numbers[0])
        return None

    def leave(self) -> int | None:
        machine, stopped = self._machine, self._task_here("waiting")
        if running := self._task_here("running") or self._task_here("assumed"):
            return self._report("finished", *running)
        if stopped and machine.down and not (machine.down_by_source and machine.sensed == "lost"):
            self._change.note(Text("tag.leaves_down_machine"))
            return None
        if stopped and stopped[1].runs[-1].set_aside:
            self._change.note(Text("tag.leaves_paused_task"))
            return None
        if stopped:
            return self._report("finished", *stopped)
        # A second look at a lot that has left must not finish the next lot or operation as well,
        # and one that runs elsewhere cannot be here.
        for number, lot in () if self._task_here("finished") else self._lots.items():
            if not _is_running(lot) and (work := _next_work(lot)) and self._can_do(work):
                return self._report("finished", number, work)
        self._change.note(Text("tag.nothing_to_finish", order=self._order.spec.id, machine=self._here))
        return None

    def _task_here(self, state: str) -> tuple[int, Work] | None:
        """Of what has ended, only a lot's latest task counts."""
        for number, lot in self._lots.items():
            begun = [work for work in lot.work if work.runs]
            for work in begun if state == "running" else begun[-1:]:
                if work.state == state and work.runs[-1].machine == self._here:
                    return number, work
        return None

    def _report(self, kind: Literal["started", "finished"], number: int, work: Work) -> int:
        self._leave_other_machines(number)
        report = Report(kind, self._change.stamp, work.operation, self._here, number, by_tag=True)
        add_report(self._change, self._order, self._machine, report)
        return number

    def _leave_other_machines(self, number: int) -> None:
        """With one tag for a box, other boxes of the lot may still be at the machine before."""
        given = list(self._order.tags.values())
        tags = given.count(number) + -(-given.count(None) // self._lot_count)
        if tags <= 1 and _is_running(self._lots[number]):
            add_fact(self._change, self._order, Sighting("sighting", self._change.stamp, number, self._here))

    def _can_do(self, work: Work) -> bool:
        operations = self._change.floor.product_of(self._order).operations
        times = next(operation.time for operation in operations if operation.id == work.operation)
        return any(name in times for name in names_of(self._machine.spec))


def _is_running(lot: Lot) -> bool:
    return any(work.state == "running" for work in lot.work)


def _next_work(lot: Lot) -> Work | None:
    return next(iter(waiting_work(lot)), None)


def _work_after_next(lot: Lot) -> Work | None:
    return next(iter(waiting_work(lot)[1:]), None)


def _work_assumed_last(lot: Lot) -> Work | None:
    """What the lot's latest read was taken to have ended or skipped. This read shows that to be wrong."""
    route = [work for work in lot.work if work.state != "omitted"]
    last = max((place for place, work in enumerate(route) if work.runs), default=None)
    if last is None:
        return None
    if route[last].state == "assumed":
        return route[last]
    is_stray = last > 0 and route[last].runs[-1].began_by == "tag" and not route[last].counted
    return route[last - 1] if is_stray and route[last - 1].state == "assumed" and not route[last - 1].runs else None
