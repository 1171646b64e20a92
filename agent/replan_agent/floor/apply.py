"""The one way in: an entry of the log changes the floor."""

from collections.abc import Callable
from typing import Any

from replan_agent.events.entry import Entry
from replan_agent.events.kinds import Notice, ShopLoaded
from replan_agent.events.parsing import read_event
from replan_agent.floor import (
    ageing,
    bookings,
    imports,
    locks,
    machines,
    materials,
    operators,
    order_numbers,
    orders,
    products,
    quality,
    rfid,
    shop_file,
    tasks,
    tools,
)
from replan_agent.floor.change import Change, Effect
from replan_agent.floor.counters import booking as counters
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import Floor
from replan_solver.errors import parse, shown
from replan_solver.messages import Text


def _notice(change: Change, event: Notice) -> None:
    change.notice(event.kind, event.subject, event.message)
    if event.source:
        key, sources = (event.kind, event.subject), change.floor.notice_sources
        others = [other for other in sources.pop(event.source, ()) if other != key]
        if raised := others + [key] * (event.message is not None):
            sources[event.source] = raised


_HANDLERS: dict[str, Callable[[Change, Any], None]] = {
    "order.created": orders.create,
    "order.changed": orders.alter,
    "order.set": orders.create_or_alter,
    "order.paused": orders.pause_or_resume,
    "order.resumed": orders.pause_or_resume,
    "order.cancelled": orders.cancel,
    "product.defined": products.define,
    "calendar.defined": bookings.define_calendar,
    "row.imported": imports.take_row,
    "downtime.booked": bookings.book_downtime,
    "overtime.booked": bookings.book_overtime,
    "machine.added": machines.add,
    "machine.changed": machines.alter,
    "machine.removed": machines.remove,
    "machine.up": machines.come_up,
    "machine.down": machines.go_down,
    "machine.state": machines.report_activity,
    "machine.counted": counters.counted,
    **dict.fromkeys(("task.started", "task.progress", "task.paused", "task.finished"), tasks.report),
    "lot.split": tasks.split,
    "task.locked": locks.lock,
    "task.unlocked": locks.unlock,
    "operator.defined": operators.define,
    "operator.absent": operators.leave,
    "operator.present": operators.come,
    "material.expected": materials.expect,
    "material.received": materials.receive,
    "material.counted": materials.take_count,
    "tool.unavailable": tools.withdraw,
    "tool.available": tools.give_back,
    "quality.measured": quality.measured,
    "rfid.read": rfid.read,
    "tag.assigned": rfid.assigned,
    "shop.loaded": shop_file.load,
    "lots.cut": orders.cut_lots,
    "time.passed": ageing.expire,
    "quality.refreshed": quality.refresh,
    "history.trimmed": ageing.trim,
    "machine.unknown": machines.lose_sight,
    "machine.sensed": machines.sense,
    "tool.sensed": tools.sense,
    "counters.read": counters.read,
    "order.shown": order_numbers.shown,
    "notice": _notice,
}
_BY_THE_WAY = ("time.passed", "lots.cut", "notice")
"""These come or not as the plan goes, so they neither number the stamps nor let time pass."""
_MAY_BE_BOOKINGS = (
    "machine.down",
    "machine.up",
    "downtime.booked",
    "overtime.booked",
    "operator.absent",
    "operator.present",
)


def first_floor(entry: Entry) -> Floor:
    """The floor after the log's first entry, which is always the shop file."""
    floor = shop_file.empty_floor(parse(ShopLoaded, entry.data), entry.received)
    apply(floor, entry)
    return floor


def time_passes_before(floor: Floor, entry: Entry) -> bool:
    """Whether something has run out by the time of this entry, so that `time.passed` must be applied first."""
    if floor.next_expiry is None or entry.type in _BY_THE_WAY:
        return False
    return ageing.has_expiry(floor, floor.timeline().at(entry.received))


def apply(floor: Floor, entry: Entry) -> Effect:
    """Change the floor, or raise InputError and leave it as it was."""
    event, foreign_keys = read_event(entry)
    timeline = floor.timeline()
    stated = None if event.time is None else timeline.posix(event.time)
    stamp = Stamp(stated, entry.received, floor.arrivals + 1)
    change = Change(floor, timeline, stamp, entry.planned_lot, entry.sender is not None)
    _HANDLERS[event.type](change, event)
    floor.arrivals += entry.type not in _BY_THE_WAY
    if stated and change.well_ahead is not None and not entry.internal and not _may_book(entry):
        change.note(Text("event.time_ahead"))
    if foreign_keys:
        change.note(Text("event.keys_passed_over", keys=list(map(shown, foreign_keys[:10]))))
    return change.effect


def _may_book(entry: Entry) -> bool:
    return entry.type in _MAY_BE_BOOKINGS and entry.sender is None
