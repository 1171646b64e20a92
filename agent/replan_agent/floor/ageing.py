"""What the mere passing of time does to the floor."""

from replan_agent.events import Event
from replan_agent.floor.change import Change
from replan_agent.floor.machines import bring_back
from replan_agent.floor.rfid import UNKNOWN_TAG
from replan_agent.floor.state import Floor, MachineState
from replan_agent.floor.time_use import add_up
from replan_agent.floor.tools import keep_outages


def has_expiry(floor: Floor, now: int) -> bool:
    """Whether an outage has run out, so that the passing of time is worth an event."""
    return any(_is_due_back(machine, now) for machine in floor.machines.values()) or any(
        outage.until is not None and outage.until <= now for tool in floor.tools.values() for outage in tool.outages
    )


def expire(change: Change, _: Event) -> None:
    now = change.now
    for machine in change.floor.machines.values():
        if _is_due_back(machine, now):
            bring_back(change, machine)
    for tool_set, tool in change.floor.tools.items():
        keep_outages(change, tool_set, [out for out in tool.outages if out.until is None or out.until > now])


def trim(change: Change, _: Event) -> None:
    """Forget what is past its retention, so that the state stays the same size for years."""
    floor = change.floor
    oldest = change.now - change.timeline.span(floor.policy.retention.orders)
    floor.orders = {
        order_id: order
        for order_id, order in floor.orders.items()
        if order.closed_at is None or order.closed_at > oldest
    }
    floor.tags = {tag: owner for tag, owner in floor.tags.items() if owner[0] in floor.orders}
    for tag, (_message, since) in list(floor.notices.get(UNKNOWN_TAG, {}).items()):
        if since <= oldest:
            change.notice(UNKNOWN_TAG, tag, None)
    add_up(floor, change.now)


def _is_due_back(machine: MachineState, now: int) -> bool:
    return machine.down and any(at is not None and at <= now for at in (machine.down_until, machine.back_at))
