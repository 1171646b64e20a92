"""Works out what to watch on a server: what the standards let us find, and what the config maps."""

import logging
from collections import Counter
from typing import Any, NamedTuple

from replan_adapters.sources.opcua.companions import FoundMachine, find_machines
from replan_adapters.sources.opcua.names import match
from replan_adapters.sources.opcua.scans import scanners
from replan_adapters.sources.opcua.settings import ServerSettings, Signal
from replan_adapters.sources.opcua.signals import (
    Counters,
    Life,
    MachineSignals,
    Point,
    Signals,
    StateSignal,
    TagSignal,
    ToolSignals,
)
from replan_adapters.sources.opcua.space import Branch, Space
from replan_solver.errors import shown, suggestion

_OWN_WORDS = {word: word for word in ("executing", "idle", "setup", "down")}
_MOST_NAMED = 12


class ShopNames(NamedTuple):
    machines: frozenset[str]
    tool_sets: frozenset[str]


class Survey(NamedTuple):
    signals: Signals
    lists: list[Branch]


async def survey(space: Space, settings: ServerSettings, shop: ShopNames) -> Survey:
    signals = Signals()
    machines, lists = await find_machines(space)
    signals.scanners = await scanners(space)
    for found, machine_id in zip(machines, machine_ids(machines, settings, shop), strict=True):
        _take_machine(signals, found, machine_id, settings, shop)
    names = {name.casefold() for found in machines for name in found.names}
    for name in (name for name in settings.machines if name.casefold() not in names):
        hint = suggestion(name, (found.branch.name for found in machines))
        signals.findings.append((logging.WARNING, f"`machines` names {shown(name)}, which the server lacks{hint}"))
    mapped = [signal for signal in settings.signals if _is_for_this_shop(signal, shop, signals)]
    for signal in mapped:
        # What is mapped takes the place of what was found of its kind.
        if machine := signals.machines.get(signal.machine or ""):
            (machine.states if signal.signal == "state" else machine.counters).clear()
    for signal in mapped:
        _take_signal(signals, signal, await _point(space, signal))
    if mapped:
        signals.findings.append((logging.INFO, f"{len(mapped)} mapped signals are watched"))
    if signals.scanners:
        signals.findings.append((logging.INFO, "AutoID scan events are taken as reads"))
    elif not machines and not settings.signals:
        signals.findings.append((logging.WARNING, "it has nothing under Objects/Machines; try `replan opcua browse`"))
    return Survey(signals, lists)


def machine_ids(machines: list[FoundMachine], settings: ServerSettings, shop: ShopNames) -> list[str | None]:
    """A loose match counts only where it is the one claim to that machine."""
    matches = [match(found.names, shop.machines, settings.machines) for found in machines]
    claims = Counter(it.id for it in matches if it)
    return [it.id if it and (it.is_exact or claims[it.id] == 1) else None for it in matches]


def _take_machine(
    signals: Signals, found: FoundMachine, machine_id: str | None, settings: ServerSettings, shop: ShopNames
) -> None:
    name = found.branch.name
    if machine_id is None or machine_id not in shop.machines:
        if not any(key.casefold() == name.casefold() and not to for key, to in settings.machines.items()):
            what = f"is mapped to {machine_id}, which is not in the shop" if machine_id else "matches no shop machine"
            hint = suggestion(machine_id or name, shop.machines)
            signals.findings.append((logging.WARNING, f"{name} {what}, and is left out; see `machines`{hint}"))
        return
    machine = signals.machines.setdefault(machine_id, MachineSignals(machine_id))
    machine.states += found.states
    machine.counters |= {f"{name}/{key}": group for key, group in found.counters.items()}
    matched, unmatched = [], []
    for tool in found.tools:
        chosen = match(tool.names, shop.tool_sets, settings.tools)
        if chosen and chosen.id in shop.tool_sets:
            copy = f"{tool.branch.name} on {machine_id}"
            while (chosen.id, copy) in signals.tools:
                copy += "'"
            signals.tools[chosen.id, copy] = tool.signals(copy, chosen.id)
            matched.append(f"{tool.branch.name} is of {chosen.id}")
        else:
            unmatched.append("/".join(dict.fromkeys(filter(None, tool.names))))
    has = ["its state" if found.states else "no state", *["part counters"] * bool(found.counters)]
    tools = f"; tool {_some(matched)}" if matched else ""
    signals.findings.append((logging.INFO, f"{name} is machine {machine_id}, with {' and '.join(has)}{tools}"))
    if unmatched:
        signals.findings.append((logging.INFO, f"{name}: no tool set matches {_some(unmatched)}; see `tools`"))


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else "")


def _is_for_this_shop(signal: Signal, shop: ShopNames, signals: Signals) -> bool:
    for name, known in ((signal.machine, shop.machines), (signal.tool_set, shop.tool_sets)):
        if name is not None and name not in known:
            text = f"{signal.place} is mapped to {shown(name)}, which is not in the shop{suggestion(name, known)}"
            signals.findings.append((logging.WARNING, text))
            return False
    return True


async def _point(space: Space, signal: Signal) -> Point:
    point = Point(None, signal.place.rpartition(";")[2], wraps_at=(signal.wraps_at,) if signal.wraps_at else ())
    try:
        point.node = space.id_of(signal.node) if signal.node else (await space.follow(signal.path or "")).id
    except LookupError as error:
        point.bad = f"not found: {error}"
    return point


def _take_signal(signals: Signals, signal: Signal, point: Point) -> None:
    if signal.station:
        signals.tags.append(TagSignal(point, signal.station))
    elif signal.machine:
        machine = signals.machines.setdefault(signal.machine, MachineSignals(signal.machine))
        if signal.signal == "state":
            machine.states.append(StateSignal(point, signal.values or _OWN_WORDS))
            return
        # A second counter of one kind is another spindle or lane. A group is named by its first node,
        # so that mapping another node does not look like a leap of the old one.
        free = (group for group in machine.counters.values() if signal.signal not in group.points)
        group = next(free, None) or machine.counters.setdefault(signal.place, Counters({}))
        group.points[signal.signal] = point
    elif signal.tool_set:
        name = signal.tool or signal.place.rpartition(";")[2]
        tool = signals.tools.setdefault((signal.tool_set, name), ToolSignals(name, signal.tool_set))
        if signal.signal == "tool_locked":
            tool.locks.append((point, signal.values))
        else:
            up = signal.counts == "up" if signal.counts else None if signal.warning is not None else signal.limit != 0
            tool.lives.append(Life(point, *map(_constant, (signal.limit, signal.warning, up, None))))


def _constant(value: Any) -> Point:
    return Point(None, "", value)
