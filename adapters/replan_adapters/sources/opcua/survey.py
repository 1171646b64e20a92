"""Works out what to watch on a server: what the standards let us find, and what the config maps."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from replan_adapters.sources.opcua.companions import FoundMachine, FoundTool, find_machines
from replan_adapters.sources.opcua.names import Match, match
from replan_adapters.sources.opcua.points import Point, Shape
from replan_adapters.sources.opcua.scans import scanners
from replan_adapters.sources.opcua.settings import COUNTERS, NEXT_JOB, ServerSettings, Signal
from replan_adapters.sources.opcua.signals import (
    Counters,
    Heartbeat,
    Life,
    MachineSignals,
    Signals,
    StateSignal,
    TagSignal,
    ToolSignals,
)
from replan_adapters.sources.opcua.space import Branch, NotFoundError, Space
from replan_solver.errors import nearest, shown, suggestion
from replan_solver.messages import Text

_OWN_WORDS = {word: word for word in ("executing", "idle", "setup", "down")}
_BIT_WORDS = {"0": "false", "1": "true"}
_SHAPES: dict[str, Shape] = {"state": "single", "tool_locked": "single", "order": "text", "tool_life": "number"}
_SHAPES |= dict.fromkeys(COUNTERS, "number")
_MOST_NAMED = 12


class ShopNames(NamedTuple):
    machines: frozenset[str]
    tool_sets: frozenset[str]
    copies: Mapping[str, int] = MappingProxyType({})


class Survey(NamedTuple):
    signals: Signals
    lists: list[Branch]
    """Folders whose members come and go, or in which a mapped node is awaited."""
    mapped: list[tuple[Signal, Point]]


async def survey(space: Space, settings: ServerSettings, shop: ShopNames) -> Survey:
    signals = Signals()
    machines, lists = await find_machines(space)
    signals.scanners = await scanners(space)
    for found, machine_id in zip(machines, machine_ids(machines, settings, shop), strict=True):
        _take_machine(signals, found, machine_id, settings, shop)
    tool_names = [name for found in machines for tool in found.tools for name in (*tool.names, *tool.numbers)]
    _check_names(signals, "machines", settings.machines, [name for found in machines for name in found.names])
    _check_names(signals, "tools", settings.tools, tool_names)
    mapped = [(it, await _point(space, it, lists)) for it in settings.signals if _is_for_this_shop(it, shop, signals)]
    for signal, _ in mapped:
        _give_way(signals.machines.get(signal.machine or ""), signal)
    for signal, point in mapped:
        _take_signal(signals, signal, point)
    for heartbeat in signals.heartbeats:
        for machine in (it for it in signals.machines.values() if heartbeat.machine in (None, it.id)):
            machine.heartbeats.append(heartbeat)
        for tool in (it for it in signals.tools.values() if heartbeat.machine in (None, it.machine)):
            tool.heartbeats.append(heartbeat)
    for node, status in list(space.unbrowsed.items())[:_MOST_NAMED]:
        signals.is_whole = False
        signals.mistakes.append(Text("opcua.mapping.unbrowsed", node=space.text_of(node), status=status))
    if mapped:
        signals.findings.append((logging.INFO, f"mapped signals that are watched: {len(mapped)}"))
    if signals.scanners:
        signals.findings.append((logging.INFO, "AutoID scan events are taken as reads"))
    elif not machines and not settings.signals:
        signals.findings.append((logging.WARNING, "it has nothing under Objects/Machines; try `replan opcua browse`"))
    return Survey(signals, lists, mapped)


def tool_set_of(tool: FoundTool, settings: ServerSettings, shop: ShopNames) -> Match | None:
    """Its number counts where the config names that, or where no name fits."""
    if {name.casefold() for name in settings.tools} & {name.casefold() for name in (*tool.names, *tool.numbers)}:
        return match([*tool.names, *tool.numbers], shop.tool_sets, settings.tools)
    return match(tool.names, shop.tool_sets, {}) or match(tool.numbers, shop.tool_sets, {})


def _check_names(signals: Signals, key: str, given: Mapping[str, object], present: Iterable[str]) -> None:
    known = {name.casefold(): name for name in present}
    for name in (name for name in given if name.casefold() not in known):
        lack = Text("opcua.mapping.not_on_server", key=key, name=shown(name), nearest=nearest(name, known.values()))
        if given[name]:
            signals.mistakes.append(lack)
        else:
            signals.findings.append((logging.WARNING, lack))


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
        if machine_id:
            signals.mistakes.append(_not_in_shop(name, machine_id, shop.machines))
        elif not any(key.casefold() == name.casefold() and not to for key, to in settings.machines.items()):
            hint = suggestion(name, shop.machines)
            signals.findings.append(
                (logging.WARNING, f"{name} matches no shop machine, and is left out; see `machines`{hint}")
            )
        return
    machine = signals.machines.setdefault(machine_id, MachineSignals(machine_id))
    machine.states += found.states
    machine.counters |= {f"{name}/{key}": group for key, group in found.counters.items()}
    if found.jobs.are_offered:
        found.jobs.starts_tasks = settings.start_from_jobs
        machine.jobs.append(found.jobs)
    matched, unmatched = [], []
    identifiers = Counter(str(tool.facts.get("Identifier") or "") for tool in found.tools)
    for tool in found.tools:
        chosen = tool_set_of(tool, settings, shop)
        if chosen and chosen.id not in shop.tool_sets:
            signals.mistakes.append(_not_in_shop(tool.names[0], chosen.id, shop.tool_sets))
        elif chosen:
            copy = f"{tool.branch.name} on {machine_id}"
            while (chosen.id, copy) in signals.tools:
                copy += "'"
            signals.tools[chosen.id, copy] = listed = tool.signals(copy, chosen.id, machine_id)
            # An identifier is the plant's name for one tool, unless this very list shows that it is not.
            identifier = str(tool.facts.get("Identifier") or "")
            is_unique = identifier and identifiers[identifier] == 1
            listed.identity = (identifier, str(tool.facts.get("Name"))) if is_unique else (settings.url, tool.branch.id)
            matched.append(f"{tool.branch.name} is of {chosen.id}")
        else:
            unmatched.append("/".join(dict.fromkeys(filter(None, tool.names))))
    has = ["its state" if found.states else "no state", *["part counters"] * bool(found.counters)]
    has += ["jobs"] * found.jobs.are_offered
    tools = f"; tool {_some(matched)}" if matched else ""
    signals.findings.append((logging.INFO, f"{name} is machine {machine_id}, with {' and '.join(has)}{tools}"))
    if unmatched:
        signals.findings.append((logging.INFO, f"{name}: no tool set matches {_some(unmatched)}; see `tools`"))


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else "")


def _is_for_this_shop(signal: Signal, shop: ShopNames, signals: Signals) -> bool:
    for name, known in ((signal.machine, shop.machines), (signal.tool_set, shop.tool_sets)):
        if name is not None and name not in known:
            signals.mistakes.append(_not_in_shop(signal.place, name, known))
            return False
    return True


def _not_in_shop(name: str, target: str, known: frozenset[str]) -> Text:
    return Text("opcua.mapping.not_in_shop", name=name, target=shown(target), nearest=nearest(target, known))


async def _point(space: Space, signal: Signal, lists: list[Branch]) -> Point:
    point = Point(None, signal.place.rpartition(";")[2], shape=_SHAPES.get(signal.signal, "any"))
    point.index, point.bit, point.mask, point.stated_wrap = signal.index, signal.bit, signal.mask, signal.wraps_at
    try:
        point.node = space.id_of(signal.node) if signal.node else (await space.follow(signal.path or "")).id
    except NotFoundError as error:
        point.bad = Text("opcua.value.not_found", why=error.why)
        lists += [error.below] if error.below and not any(it is error.below for it in lists) else []
    return point


def _give_way(machine: MachineSignals | None, signal: Signal) -> None:
    """What is mapped takes the place of what was found of its kind."""
    if machine and signal.signal == "state":
        machine.states.clear()
    if machine and signal.signal in COUNTERS:
        machine.counters.clear()
    for jobs in machine.jobs if machine else ():
        jobs.counts &= signal.signal not in COUNTERS
        jobs.starts_tasks &= signal.signal != "order"


def _take_signal(signals: Signals, signal: Signal, point: Point) -> None:
    values = (
        signal.values if signal.bit is None else {_BIT_WORDS.get(key, key): it for key, it in signal.values.items()}
    )
    if signal.signal == "heartbeat":
        signals.heartbeats.append(Heartbeat(point, signal.within, signal.machine))
        if signal.machine:
            signals.machines.setdefault(signal.machine, MachineSignals(signal.machine))
    elif signal.station:
        signals.tags.append(TagSignal(point, signal.station))
    elif signal.machine and signal.signal in NEXT_JOB:
        signals.next_jobs.setdefault(signal.machine, {})[NEXT_JOB[signal.signal]] = point
    elif signal.machine:
        machine = signals.machines.setdefault(signal.machine, MachineSignals(signal.machine))
        if signal.signal == "state":
            machine.states.append(StateSignal(point, values or _OWN_WORDS))
            return
        if signal.signal == "order":
            machine.orders.append(point)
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
            tool.locks.append((point, values))
        else:
            up = signal.counts == "up" if signal.counts else None if signal.warning is not None else signal.limit != 0
            tool.lives.append(Life(point, *map(_constant, (signal.limit, signal.warning, up, None))))


def _constant(value: Any) -> Point:
    return Point(None, "", value)
