"""Finds machines, tools, jobs and counters where OPC UA for Machinery and for Machine Tools put them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from replan_adapters.sources.opcua.job_lists import ListKind
from replan_adapters.sources.opcua.points import Point, Shape
from replan_adapters.sources.opcua.signals import Counters, Jobs, Life, PlannedJob, StateSignal, ToolSignals
from replan_adapters.sources.opcua.space import Branch, Space
from replan_solver.messages import Text

_ITEM_STATE, _OPERATION_MODE = "MachineryItemState", "MachineryOperationMode"
_TYPES = {_ITEM_STATE: 1002, _OPERATION_MODE: 1008}
_STATES = {"notavailable": "down", "outofservice": "down", "notexecuting": "idle", "executing": "executing"}
_MODES = {"maintenance": "down", "setup": "setup", "processing": "idle", "none": "idle"}
_TOOL_MODES = {"2": "setup", "setup": "setup", "4": "down", "service": "down"}
_PROGRAM_STATES = {"running": "executing"} | dict.fromkeys(("initializing", "ended", "interrupted", "aborted"), "idle")
_JOB_STATES = {"running": "running", "interrupted": "interrupted"} | dict.fromkeys(
    ("initializing", "ended", "aborted"), "idle"
)
_TOOL_FACTS = ("Name", "Identifier", "ControlIdentifier1", "ControlIdentifierInterpretation")
_GROUP_BASED = 1
_LISTS = ("Tools", "ProductionPlan")
_ON_THE_WAY = {
    *_LISTS,
    *_TYPES,
    *("MachineryBuildingBlocks", "Monitoring", "MachineTool", "Status", "CurrentState", "Identification"),
    *("Equipment", "ToolLife", "Locked", "Production", "ActiveProgram", "State", "Statistics", "OperationCounters"),
    *("JobManagement", "JobOrderControl", "JobOrderResults"),
}
_DEPTH = 8


@dataclass(slots=True)
class FoundTool:
    branch: Branch
    facts: dict[str, Any]

    @property
    def names(self) -> list[str]:
        given = (self.facts.get(name) for name in ("Name", "Identifier"))
        return [*(str(it) for it in given if it), self.branch.name, self.branch.label]

    @property
    def numbers(self) -> list[str]:
        """What a program calls it."""
        number = self.facts.get("ControlIdentifier1")
        return [f"T{number}", str(number)] if number else []

    @property
    def family(self) -> object:
        number, name = self.facts.get("ControlIdentifier1"), self.facts.get("Name")
        is_group = self.facts.get("ControlIdentifierInterpretation") == _GROUP_BASED
        return ("number", str(number)) if number and (is_group or not name) else ("name", str(name)) if name else None

    def signals(self, name: str, tool_set: str, machine: str) -> ToolSignals:
        tool, lives = self.branch, self.branch.at("ToolLife")
        why_locked = _point(tool.at("Locked", "ReasonForLocking"))
        signals = ToolSignals(name, tool_set, why_locked=why_locked, machine=machine, family=self.family)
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
    jobs: Jobs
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
    naming += [(it, it.at(name)) for some in tools.values() for it in some for name in _TOOL_FACTS]
    given: dict[int, dict[str, Any]] = {}
    present = [(owner, branch) for owner, branch in naming if branch]
    for (owner, branch), value in zip(present, await space.read([branch.id for _, branch in present]), strict=True):
        given.setdefault(id(owner), {})[branch.name] = value
    found = [
        FoundMachine(
            machine,
            [machine.name, machine.label, *(str(it) for it in given.get(id(machine), {}).values() if it)],
            _states(machine, types),
            _counters(machine),
            _jobs(machine),
            [FoundTool(tool, given.get(id(tool), {})) for tool in tools[id(machine)]],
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
    signals = [_state_machine(it, _STATES, Text("opcua.label.state"), is_essential=True) for it in _each_once(states)]
    signals += [_state_machine(it, _MODES, Text("opcua.label.mode"), is_essential=False) for it in _each_once(modes)]
    # A machine tool may lack both of Machinery's state machines, but not these.
    if program := machine.at("Production", "ActiveProgram", "State"):
        fallback = _state_machine(program, _PROGRAM_STATES, Text("opcua.label.program"), is_essential=not states)
        fallback.betters = [signal for signal in signals if signal.is_essential]
        signals.append(fallback)
    if mode := machine.at("Monitoring", "MachineTool", "OperationMode"):
        signals.append(
            StateSignal(Point(mode.id, Text("opcua.label.operation_mode")), _TOOL_MODES, True, is_essential=False)
        )
    return signals


def _each_once(branches: list[Branch]) -> list[Branch]:
    return list({branch.id: branch for branch in branches}.values())


def _state_machine(branch: Branch, meanings: dict[str, str], label: str, *, is_essential: bool) -> StateSignal:
    text, identity = _point(branch.at("CurrentState"), label), _point(branch.at("CurrentState", "Id"), label)
    return StateSignal(text, meanings, True, identity, is_essential)


def _counters(machine: Branch) -> dict[str, Counters]:
    lifetimes = _each_once([it for it in machine.walk() if it.name == "PartsProducedInLifetime"])
    return {_within(it, machine): Counters({"total": _point(it, shape="number")}, "lifetime") for it in lifetimes}


def _jobs(machine: Branch) -> Jobs:
    def job_list(name: str, kind: ListKind) -> Point | None:
        branch = next((it for it in machine.walk() if it.name == name and it.is_variable), None)
        return Point(branch.id, name, shape="jobs", list_kind=kind) if branch else None

    jobs = Jobs(
        machine.name, [], job_list("JobOrderList", "OrderAndState"), job_list("JobOrderResponseList", "Response")
    )
    plan = machine.at("Production", "ProductionPlan")
    jobs.has_plan = plan is not None
    for job in (it for it in (plan.children if plan else ()) if it.children):
        found = {"total": job.at("PartsCompleted"), "good": job.at("PartsGood")}
        counters = Counters({kind: _point(branch, shape="number") for kind, branch in found.items() if branch}, "job")
        state = _state_machine(job.at("State") or job, _JOB_STATES, job.name, is_essential=True)
        identifier, order = (_point(job.at(name), shape="text") for name in ("Identifier", "OrderIdentifier"))
        jobs.planned.append(PlannedJob(f"{machine.name}/{_within(job, machine)}", identifier, order, state, counters))
    return jobs


def _within(branch: Branch, machine: Branch) -> str:
    return branch.path.removeprefix(f"{machine.path}/")


def _point(branch: Branch | None, label: str | None = None, shape: Shape = "any") -> Point:
    return Point(branch.id, label or branch.name, shape=shape) if branch else Point(None, "")
