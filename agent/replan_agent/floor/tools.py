"""Events about tool sets, and where their copies are mounted."""

from collections import Counter

from replan_agent.events.kinds import ToolReport, ToolSensed
from replan_agent.floor.bookings import later_tick
from replan_agent.floor.change import Change, reject
from replan_agent.floor.state import Floor, Outage, ToolState
from replan_solver.errors import nearest
from replan_solver.messages import Text


def withdraw(change: Change, event: ToolReport) -> None:
    tool = _tool(change, event)
    until = later_tick(change, event.until, change.at)
    if event.copies > tool.copies:
        change.note(Text("tool.too_many_copies", copies=tool.copies))
    if change.is_newest(tool.stamps, event.tool or ""):
        change.expires_at(until)
        _take_out(change, event.tool_set, [Outage(until, event.tool)] * min(event.copies, tool.copies), event.reason)


def give_back(change: Change, event: ToolReport) -> None:
    tool = _tool(change, event)
    if not change.is_newest(tool.stamps, event.tool or ""):
        return
    if not any(event.tool in (None, outage.tool) for outage in tool.outages + tool.surplus):
        change.note(Text("tool.was_available"))
    if event.tool is None:
        outages = sorted(tool.outages, key=lambda outage: outage.tool is not None)[event.copies :]
        # Whoever says that the set can be used has looked at all its tools.
        tool.surplus = []
        keep_outages(change, event.tool_set, outages)
    else:
        _put_back(change, event.tool_set, event.tool)


def sense(change: Change, event: ToolSensed) -> None:
    tool = _tool(change, event)
    if event.reason is None:
        if tool.sensed.pop(event.tool, None) is not None:
            _put_back(change, event.tool_set, event.tool)
    elif event.tool not in tool.sensed:
        tool.sensed[event.tool] = event.source or ""
        if len(tool.outages) < tool.copies:
            _take_out(change, event.tool_set, [Outage(None, event.tool)], event.reason)
        else:
            tool.surplus.append(Outage(None, event.tool))


def _take_out(change: Change, tool_set: str, fresh: list[Outage], reason: str | None) -> None:
    tool, name = change.floor.tools[tool_set], fresh[0].tool
    outages = [outage for outage in tool.outages if name is None or outage.tool != name] + fresh
    # With every copy out already, a further report is news about one of them. A named tool stays out until it is back.
    displaced, outages = outages[: -tool.copies], outages[-tool.copies :]
    tool.surplus = [outage for outage in tool.surplus + displaced if outage.tool not in (None, name)]
    if sorted(outages, key=repr) != sorted(tool.outages, key=repr):
        tool.outages = outages
        unmount_surplus(change.floor, tool_set)
        change.effect.unavailable.add(tool_set)
        change.effect.repair_at_once(Text("tool.unavailable", tool_set=tool_set), reason)


def _put_back(change: Change, tool_set: str, name: str) -> None:
    tool = change.floor.tools[tool_set]
    tool.surplus = [outage for outage in tool.surplus if outage.tool != name]
    keep_outages(change, tool_set, [outage for outage in tool.outages if outage.tool != name])


def keep_outages(change: Change, tool_set: str, outages: list[Outage]) -> None:
    """End all the set's outages but these."""
    tool = change.floor.tools[tool_set]
    ended = len(tool.outages) - len(outages)
    if ended > 0:
        surplus = [outage for outage in tool.surplus if outage.until is None or outage.until > change.now]
        before, tool.outages, tool.surplus = tool.outages, outages + surplus[:ended], surplus[ended:]
        for outage in surplus[:ended]:
            change.expires_at(outage.until)
        if len(tool.outages) < len(before):
            change.effect.trigger = Text("tool.available", tool_set=tool_set)
        elif Counter(outage.until for outage in before) != Counter(outage.until for outage in tool.outages):
            change.effect.unavailable.add(tool_set)
            change.effect.trigger = Text("tool.still_unavailable", tool_set=tool_set)


def unmount_surplus(floor: Floor, tool_set: str) -> None:
    """A set cannot be on more machines than it has copies: those that used it longest ago have lost it."""
    tool = floor.tools[tool_set]
    holders = [machine for machine in floor.machines.values() if machine.mounted == tool_set]
    holders.sort(key=lambda machine: (bool(machine.running), machine.last_start or 0), reverse=True)
    for machine in holders[max(0, tool.copies - len(tool.outages)) :]:
        if not machine.running:
            machine.mounted = None


def _tool(change: Change, event: ToolReport | ToolSensed) -> ToolState:
    if event.tool_set not in change.floor.tools:
        reject(
            Text(
                "tool.unknown",
                place="tool_set",
                tool_set=event.tool_set,
                nearest=nearest(event.tool_set, change.floor.tools),
            )
        )
    return change.floor.tools[event.tool_set]
