"""What a server offers, written as a config file to start from."""

import json
from collections.abc import Iterator
from typing import Any

from replan_adapters.sources.opcua.companions import FoundMachine, find_machines
from replan_adapters.sources.opcua.scans import scan_event_type
from replan_adapters.sources.opcua.session import Access
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.signals import MachineSignals
from replan_adapters.sources.opcua.space import Branch, Space, sample_of
from replan_adapters.sources.opcua.survey import ShopNames, machine_ids, tool_set_of
from replan_adapters.terminal import printable

_MOST_BRANCHES = 5000
_MOST_VARIABLES = 200


async def describe(settings: ServerSettings, shop: ShopNames | None, path: str | None, depth: int) -> str:
    """TOML, with the findings as comments. Raises what a session raises, and LookupError for the path."""
    async with Access(settings).session() as client:
        space = await Space.of(client)
        machines, _ = await find_machines(space)
        lines = [_comment("Namespaces:"), *(_comment(f"  {uri}") for uri in space.namespaces)]
        for machine in machines:
            lines += ["", *map(_comment, await _machine_lines(space, machine))]
        if not machines:
            lines += ["", _comment("It has nothing under Objects/Machines, so map its variables as signals.")]
        variables = await _variables(space, path, depth, {it.branch.id for it in machines})
        lines += await _variable_lines(space, variables)
        lines += ["", "[[opcua]]", f"url = {_text(settings.url)}"]
        if scan_event_type(space) is not None:
            lines.append(_comment("It knows AutoID: name the station of each device and antenna."))
            lines.append(_comment('stations = { "DeviceName/1" = "M1/entry" }'))
        return "\n".join([*lines, *_mapping_lines(machines, settings, shop), *_signal_lines(space, variables)])


async def _machine_lines(space: Space, found: FoundMachine) -> list[str]:
    machine = MachineSignals(found.branch.name, found.states, found.counters, [found.jobs])
    tools = [(tool, tool.signals("", "", machine.id)) for tool in found.tools]
    points = [it for it in (*machine.points(), *(it for _, tool in tools for it in tool.points())) if it.node]
    for point, value in zip(points, await space.data_values([point.node for point in points]), strict=True):
        point.take(sample_of(value))
    state = machine.sensed_state().state or ("no state yet" if found.states else "it has no state nodes")
    lines = [f"Machine {machine.id}: {state}"]
    lines += [f"  counter {it.key}: {it.values or 'no value yet'}" for it in machine.readings()]
    lines += [f"  order {number} is running" for number in machine.shown_orders() or ()]
    for tool, signals in tools:
        lives = "".join(f", {it.value.label} {it.value.value} (limit {it.limit.value})" for it in signals.lives)
        names = " / ".join(dict.fromkeys(filter(None, [*tool.names, *tool.numbers[:1]])))
        lines.append(f"  tool {names}: {signals.fault() or 'can be used'}{lives}")
    return lines


async def _variables(space: Space, path: str | None, depth: int, machines: set[Any]) -> list[Branch]:
    root, budget = await space.follow(path or ""), iter(range(_MOST_BRANCHES))

    def is_wanted(branch: Branch) -> bool:
        is_known = path is None and (branch.id in machines or not branch.id.NamespaceIndex)
        return not is_known and next(budget, None) is not None

    def below(branch: Branch) -> Iterator[Branch]:
        yield from [branch] * branch.is_variable
        for child in branch.children:
            if path is not None or child.id not in machines:
                yield from below(child)

    await space.grow([root], is_wanted, depth)
    return [it for it in below(root) if it.id.NamespaceIndex]


async def _variable_lines(space: Space, variables: list[Branch]) -> list[str]:
    shown = variables[:_MOST_VARIABLES]
    values = await space.read([it.id for it in shown])
    lines = [f"  {it.path} = {value!r:.60}  ({space.text_of(it.id)})" for it, value in zip(shown, values, strict=True)]
    if len(variables) > len(shown):
        lines.append(f"  and {len(variables) - len(shown):,} more; --path shows a part of the server")
    return ["", *map(_comment, ["Variables:", *lines])] if lines else []


def _mapping_lines(machines: list[FoundMachine], settings: ServerSettings, shop: ShopNames | None) -> list[str]:
    names = shop or ShopNames(frozenset(), frozenset())
    ids = dict(zip((it.branch.name for it in machines), machine_ids(machines, settings, names), strict=True))
    tools = {it.names[0]: tool_set_of(it, settings, names) for one in machines for it in one.tools}
    lines = []
    for table, what, chosen in (
        ("machines", "machine", ids),
        ("tools", "tool set", {name: it and it.id for name, it in tools.items()}),
    ):
        lines += ["", f"[opcua.{table}]  # needed only where the shop has another name"] * bool(chosen)
        for name, to in chosen.items():
            why = f"matches no {what} of the shop" if shop else f"the shop's {what}"
            lines.append(f"{_text(name)} = {_text(to)}" if to else _comment(f'{_text(name)} = ""  # {why}'))
    return lines


def _signal_lines(space: Space, variables: list[Branch]) -> list[str]:
    if not variables:
        return []
    likely = (it for it in variables if any(word in it.name.casefold() for word in ("state", "status")))
    lines = [
        "[[opcua.signals]]",
        'machine = "M1"',
        'signal = "state"  # or good, scrap, total; order; heartbeat; tool_locked, tool_life; tag',
        f"node = {_text(space.text_of(next(likely, variables[0]).id))}",
        'values = { 0 = "idle", 1 = "executing", 2 = "setup", "*" = "down" }',
    ]
    return ["", *map(_comment, lines)]


def _comment(text: str) -> str:
    return f"# {printable(text)}"


def _text(text: str) -> str:
    """A TOML string, with nothing in it that a terminal would act on."""
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(mark if mark.isprintable() else f"\\U{ord(mark):08X}" for mark in quoted)
