"""What the mere passing of time does to the floor."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from replan_agent.events.kinds import Event
from replan_agent.floor.bookings import forget_bookings
from replan_agent.floor.change import Change
from replan_agent.floor.counters.booking import IN_DOUBT, grade_as_scrap
from replan_agent.floor.machines import begin_announced_outage, bring_back
from replan_agent.floor.materials import forget_receipts, miss_receipt, overdue_at
from replan_agent.floor.needs import needed_by
from replan_agent.floor.operators import begin_absence, forget_absences
from replan_agent.floor.orders import AWAITED_FOR
from replan_agent.floor.quality import sign_off
from replan_agent.floor.rfid import UNKNOWN_TAG
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import Floor
from replan_agent.floor.time_use import add_up
from replan_agent.floor.tools import keep_outages
from replan_agent.floor.work.effects import assume_anew
from replan_agent.floor.work.history import forget_facts
from replan_agent.floor.work.status import ALERTS

_FACTS_KEPT = 86400.0
"""Seconds after the last word on a closed order. Its alerts stand as long."""
_BOOKINGS_KEPT = 31 * 86400.0
_FORMER_ORDERS_KEPT = 10_000
"""And any that an order on the floor needs."""


def has_expiry(floor: Floor, now: int) -> bool:
    """Whether something may have run out, so that the passing of time is worth an event."""
    return floor.next_expiry is not None and floor.next_expiry <= now


def expire(change: Change, _: Event) -> None:
    """Each thing ends at its own time, so the floor does not depend on when the agent looked at the clock."""
    floor, timeline = change.floor, change.timeline
    while (first := min(_expiries(floor), key=lambda it: it[0], default=None)) and first[0] <= change.now:
        moment = timeline.origin + timeline.seconds(first[0])
        first[1](replace(change, stamp=Stamp(moment, moment, change.stamp.arrival)))
    floor.next_expiry = first[0] if first else None
    change.effect.notes.clear()


def _expiries(floor: Floor) -> Iterator[tuple[int, Callable[[Change], None]]]:
    for machine in floor.machines.values():
        if machine.down and (ends := [it for it in (machine.down_until, machine.back_at) if it is not None]):
            yield min(ends), partial(bring_back, machine=machine)
        if machine.goes_down:
            yield machine.goes_down[0], partial(begin_announced_outage, machine=machine)
        if machine.operator_until is not None:
            yield machine.operator_until, partial(sign_off, machine=machine)
        for group in machine.counters.values():
            if group.ungraded:
                due = floor.timeline().at(group.ungraded[0][0] + group.good_lag)
                yield due, partial(grade_as_scrap, machine=machine, group=group)
        for task in machine.running:
            if (work := floor.work_at(task)) and (overdue := work.runs[-1].overdue_at) is not None:
                yield overdue, partial(assume_anew, order=floor.orders[task[0]])
    for key, operator in floor.operators.items():
        if operator.leaves_at is not None:
            yield operator.leaves_at, partial(begin_absence, operator_id=key)
    for material in floor.materials.values():
        if (overdue := overdue_at(floor, material)) is not None:
            yield overdue, partial(miss_receipt, material=material)
    for tool_set, tool in floor.tools.items():
        for outage in tool.outages:
            if outage.until is not None:
                kept = [it for it in tool.outages if it.until is None or it.until > outage.until]
                yield outage.until, partial(keep_outages, tool_set=tool_set, outages=kept)


def trim(change: Change, _: Event) -> None:
    """Forget what is past its retention, so that the state stays the same size for years."""
    floor, span = change.floor, change.timeline.span
    oldest = change.now - span(floor.policy.retention.orders)
    for order_id, order in list(floor.orders.items()):
        last = None if order.closed_at is None else max(order.closed_at, order.heard_at)
        if last is not None and last <= max(oldest, change.now - span(_FACTS_KEPT)):
            forget_facts(order)
            for kind in ALERTS:
                change.notice(kind, order_id, None)
            if last <= oldest:
                floor.former_orders[order_id] = not floor.orders.pop(order_id).cancelled
                floor.locks.pop(order_id, None)
                floor.revisions.pop(order_id, None)
    _forget_former_orders(floor)
    floor.tags = {tag: owner for tag, owner in floor.tags.items() if owner[0] in floor.orders}
    since = change.stamp.received - AWAITED_FOR
    floor.awaited_orders = {key: it for key, it in floor.awaited_orders.items() if it[-1].stamp.received >= since}
    kept_since = change.stamp.received - floor.policy.retention.events
    floor.overturned = {key: received for key, received in floor.overturned.items() if received > kept_since}
    for kind, raised_by in ((UNKNOWN_TAG, oldest), (IN_DOUBT, change.now - span(_FACTS_KEPT))):
        for subject, (_message, raised) in list(floor.notices.get(kind, {}).items()):
            if raised <= raised_by:
                change.notice(kind, subject, None)
    add_up(floor, change.now)
    forget_bookings(floor, change.now - span(_BOOKINGS_KEPT))
    forget_absences(floor, change.now - span(_BOOKINGS_KEPT))
    forget_receipts(floor, change.stamp.received - _BOOKINGS_KEPT)


def _forget_former_orders(floor: Floor) -> None:
    if len(floor.former_orders) > _FORMER_ORDERS_KEPT:
        needed = {key for order in floor.orders.values() for key in needed_by(order.spec)}
        for key in list(floor.former_orders)[:-_FORMER_ORDERS_KEPT]:
            if key not in needed:
                del floor.former_orders[key]
