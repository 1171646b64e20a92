"""Finds machines, tools and counters where OPC UA for Machinery and for Machine Tools put them."""

from collections.abc import Iterator
from dataclasses import dataclass

from replan_adapters.sources.opcua.signals import Counters, Life, Point, StateSignal, ToolSignals
from replan_adapters.sources.opcua.space import Branch, Space

_ITEM_STATE, _OPERATION_MODE = "MachineryItemState", "MachineryOperationMode"
_TYPES = {_ITEM_STATE: 1002, _OPERATION_MODE: 1008}
_STATES = {"notavailable": "down", "outofservice": "down", "notexecuting": "idle", "executing": "executing"}
_MODES = {"maintenance": "down", "setup": "setup", "processing": "idle", "none": "idle"}
_TOOL_MODES = {"2": "setup", "setup": "setup", "4": "down", "service": "down"}
_PROGRAM_STATES = {"running": "executing"} | dict.fromkeys(("initializing", "ended", "interrupted", "aborted"), "idle")
_LISTS = ("Tools", "ProductionPlan")
_ON_THE_WAY = {
    *_LISTS,
    *_TYPES,
    *("MachineryBuildingBlocks", "Monitoring", "MachineTool", "Status", "CurrentState", "Identification"),
    *("Equipment", "ToolLife", "Locked", "Production", "ActiveProgram", "State", "Statistics", "OperationCounters"),
}
_DEPTH = 8


@dataclass(slots=True)
class FoundTool:
    branch: Branch
    names: list[str]

    def signals(self, name: str, tool_set: str) -> ToolSignals:
        tool, lives = self.branch, self.branch.at("ToolLife")
        signals = ToolSignals(name, tool_set, why_locked=_point(tool.at("Locked", "ReasonForLocking")), is_listed=True)
        signals.locks.append((_point(tool.at("Locked")), {}))
        for life in (it for it in (lives.children if lives else ()) if it.is_variable and _is_real(it)):
            levels = (life.at(level) for level in ("LimitValue", "WarningValue", "IsCountingUp", "StartValue"))
            signals.lives.append(Life(_point(life), *map(_point, levels)))
        return signals


@dataclass(slots=True)
class FoundMachine:
    branch: Branch
    names: list[str]
    states: list[StateSignal]
    counters: dict[str, Counters]
    tools: list[FoundTool]


async def find_machines(space: Space) -> tuple[list[FoundMachine], list[Branch]]:
    """The machines, and the folders whose members come and go."""
    await space.open([space.objects])
    standard = space.id_in("Machinery", 1001)
    folders = [it for it in space.objects.children if it.id == standard or it.name == "Machines"]
    await space.open(folders)
    machines = [it for folder in folders for it in folder.children if not it.is_variable]
    types = {space.id_in("Machinery", number): name for name, number in _TYPES.items()}
    await space.grow(machines, lambda branch: branch.type in types or _is_wanted(branch), _DEPTH)
    tools = {id(machine): list(_tools(machine)) for machine in machines}
    naming = [(it, it.at("Identification", name)) for it in machines for name in ("ComponentName", "AssetId")]
    naming += [(it, it.at(name)) for some in tools.values() for it in some for name in ("Name", "Identifier")]
    given: dict[int, list[str]] = {}
    present = [(owner, branch) for owner, branch in naming if branch]
    for (owner, _), name in zip(present, await space.read([branch.id for _, branch in present]), strict=True):
        given.setdefault(id(owner), []).extend([str(name)] if name else [])
    found = [
        FoundMachine(
            machine,
            [machine.name, machine.label, *given.get(id(machine), ())],
            _states(machine, types),
            _counters(machine),
            [FoundTool(tool, [*given.get(id(tool), ()), tool.name, tool.label]) for tool in tools[id(machine)]],
        )
        for machine in machines
    ]
    return found, [space.objects, *folders, *(it for machine in machines for it in machine.walk() if it.name in _LISTS)]


def _is_wanted(branch: Branch) -> bool:
    above = [it.name for it in branch.lineage()[2:-1]]
    is_member = not branch.is_variable and (above[-1:] == ["ProductionPlan"] or "Tools" in above[-2:])
    return _is_real(branch) and (branch.name in _ON_THE_WAY or is_member or above[-1:] == ["ToolLife"])


def _is_real(branch: Branch) -> bool:
    """Some servers leave a type's placeholders and a list's version among its members."""
    return not branch.name.startswith("<") and branch.name != "NodeVersion"


def _tools(machine: Branch) -> Iterator[Branch]:
    for folder in (it for it in machine.walk() if it.name == "Tools"):
        yield from (it for it in folder.walk() if not it.is_variable and (it.at("Locked") or it.at("ToolLife")))


def _states(machine: Branch, types: dict[object, str]) -> list[StateSignal]:
    states, modes = (
        [it for it in machine.walk() if name in (it.name, types.get(it.type)) and it.at("CurrentState")]
        for name in (_ITEM_STATE, _OPERATION_MODE)
    )
    signals = [_state_machine(it, _STATES, "its state", is_essential=True) for it in _each_once(states)]
    signals += [_state_machine(it, _MODES, "its mode", is_essential=False) for it in _each_once(modes)]
    # A machine tool may lack both of Machinery's state machines, but not these.
    if program := machine.at("Production", "ActiveProgram", "State"):
        fallback = _state_machine(program, _PROGRAM_STATES, "its program", is_essential=not states)
        fallback.betters = [signal for signal in signals if signal.is_essential]
        signals.append(fallback)
    if mode := machine.at("Monitoring", "MachineTool", "OperationMode"):
        signals.append(StateSignal(Point(mode.id, "its operation mode"), _TOOL_MODES, True, is_essential=False))
    return signals


def _each_once(branches: list[Branch]) -> list[Branch]:
    return list({branch.id: branch for branch in branches}.values())


def _state_machine(branch: Branch, meanings: dict[str, str], label: str, *, is_essential: bool) -> StateSignal:
    text, identity = _point(branch.at("CurrentState"), label), _point(branch.at("CurrentState", "Id"), label)
    return StateSignal(text, meanings, True, identity, is_essential)


def _counters(machine: Branch) -> dict[str, Counters]:
    lifetimes = _each_once([it for it in machine.walk() if it.name == "PartsProducedInLifetime"])
    groups = {_within(it, machine): Counters({"total": _point(it)}, "lifetime") for it in lifetimes}
    plan = machine.at("Production", "ProductionPlan")
    for job in plan.children if plan else ():
        found = {"total": job.at("PartsCompleted"), "good": job.at("PartsGood")}
        if points := {kind: _point(branch) for kind, branch in found.items() if branch}:
            groups[_within(job, machine)] = Counters(points, "job")
    return groups


def _within(branch: Branch, machine: Branch) -> str:
    return branch.path.removeprefix(f"{machine.path}/")


def _point(branch: Branch | None, label: str | None = None) -> Point:
    return Point(branch.id, label or branch.name) if branch else Point(None, "")
