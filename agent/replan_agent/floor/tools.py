"""Events about tool sets, and where their copies are mounted."""

from replan_agent.events import ToolReport
from replan_agent.floor.change import Change, reject
from replan_agent.floor.state import Floor, Outage, ToolState
from replan_solver.faults import suggestion


def withdraw(change: Change, event: ToolReport) -> None:
    tool = _tool(change, event)
    until = None if event.until is None else change.timeline.point(event.until)
    if until is not None and until <= change.at:
        reject(f"until: {change.timeline.text(until)} is not after the event's own time")
    if not change.is_newest(tool.stamps, event.tool or ""):
        return
    others = [outage for outage in tool.outages if event.tool is None or outage.tool != event.tool]
    # With every copy out already, a further report can only be news about one of them.
    outages = (others + [Outage(until, event.tool)] * min(event.copies, tool.copies))[-tool.copies :]
    if sorted(outages, key=repr) != sorted(tool.outages, key=repr):
        tool.outages = outages
        unmount_surplus(change.floor, event.tool_set)
        change.effect.evict.add(event.tool_set)
        change.effect.press(f"Tool set {event.tool_set} is unavailable", event.reason)


def give_back(change: Change, event: ToolReport) -> None:
    tool = _tool(change, event)
    if not change.is_newest(tool.stamps, event.tool or ""):
        return
    if event.tool is None:
        outages = sorted(tool.outages, key=lambda outage: outage.tool is not None)[event.copies :]
    else:
        outages = [outage for outage in tool.outages if outage.tool != event.tool]
    keep_outages(change, event.tool_set, outages)


def keep_outages(change: Change, tool_set: str, outages: list[Outage]) -> None:
    """End all the set's outages but these."""
    tool = change.floor.tools[tool_set]
    if len(outages) < len(tool.outages):
        tool.outages = outages
        change.effect.trigger = f"Tool set {tool_set} is available again"


def unmount_surplus(floor: Floor, tool_set: str) -> None:
    """A set cannot be on more machines than it has copies: those that used it longest ago have lost it."""
    tool = floor.tools[tool_set]
    holders = [machine for machine in floor.machines.values() if machine.mounted == tool_set]
    holders.sort(key=lambda machine: (bool(machine.running), machine.last_start or 0), reverse=True)
    for machine in holders[max(0, tool.copies - len(tool.outages)) :]:
        if not machine.running:
            machine.mounted = None


def _tool(change: Change, event: ToolReport) -> ToolState:
    if event.tool_set not in change.floor.tools:
        reject(f"tool_set: unknown tool set {event.tool_set!r}{suggestion(event.tool_set, change.floor.tools)}")
    return change.floor.tools[event.tool_set]
