"""The one way in: an entry of the log changes the floor."""

from collections.abc import Callable
from typing import Any

from replan_agent.events import Entry, Notice, ShopLoaded, read_event
from replan_agent.floor import ageing, counters, machines, orders, quality, rfid, shop_file, tasks, tools
from replan_agent.floor.change import Change, Effect
from replan_agent.floor.state import Floor, Stamp
from replan_solver.faults import parse, shown


def _notice(change: Change, event: Notice) -> None:
    change.notice(event.kind, event.subject, event.message)
    if event.source:
        key, sources = (event.kind, event.subject), change.floor.notice_sources
        others = [other for other in sources.pop(event.source, ()) if other != key]
        if standing := others + [key] * (event.message is not None):
            sources[event.source] = standing


_HANDLERS: dict[str, Callable[[Change, Any], None]] = {
    "order.created": orders.create,
    "order.changed": orders.alter,
    "order.paused": orders.pause_or_resume,
    "order.resumed": orders.pause_or_resume,
    "order.cancelled": orders.cancel,
    "product.defined": orders.define_product,
    "machine.added": machines.add,
    "machine.removed": machines.remove,
    "machine.up": machines.come_up,
    "machine.down": machines.go_down,
    "machine.state": machines.report_activity,
    "machine.counted": counters.counted,
    "task.started": tasks.started,
    "task.progress": tasks.progressed,
    "task.finished": tasks.finished,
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
    "notice": _notice,
}


def first_floor(entry: Entry) -> Floor:
    """The floor after the log's first entry, which is always the shop file."""
    floor = shop_file.empty_floor(parse(ShopLoaded, entry.data), entry.received)
    apply(floor, entry)
    return floor


def apply(floor: Floor, entry: Entry) -> Effect:
    """Change the floor, or raise InputError and leave it as it was."""
    event, foreign_keys = read_event(entry)
    timeline = floor.timeline()
    stated = None if event.time is None else timeline.posix(event.time)
    change = Change(floor, timeline, Stamp(stated, entry.received), entry.planned_lot)
    _HANDLERS[event.type](change, event)
    if foreign_keys and change.effect.note is None:
        change.effect.note = f"passed over: {', '.join(map(shown, foreign_keys[:10]))}"
    return change.effect
