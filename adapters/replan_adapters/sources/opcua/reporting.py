"""Tells the floor what a server's signals say, and only what it has not been told. No I/O."""

from collections.abc import Collection
from datetime import UTC, datetime

from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.signals import MachineSignals, Signals, ToolSignals
from replan_agent.events.kinds import Entry, internal_entry
from replan_agent.floor.state import Floor
from replan_agent.runtime.clock import Clock

LINK, VALUE, UNUSABLE, WORN = "opcua.link", "opcua.value", "tool.unusable", "tool.worn"


class Reporter:
    def __init__(self, settings: ServerSettings, floor: Floor, clock: Clock) -> None:
        self.entries: list[Entry] = []
        """Not yet taken to the agent."""
        self._settings, self._clock, self._url = settings, clock, settings.url
        self._states = {key: it.sensed for key, it in floor.machines.items() if it.source == self._url}
        self._unusable = _tools_of(floor, {self._url})
        self._notices = set(floor.notice_sources.get(self._url, ()))
        self._unknown_since: dict[str, tuple[float, str]] = {}
        self._counts: dict[str, dict[str, dict[str, int]]] = {}
        # The config names these, so they are known to hang on this server even if it has never answered.
        named = [*settings.machines.values(), *(it.machine for it in settings.signals if it.signal == "state")]
        self._expected = [key for key in named if key and key in floor.machines]
        self._inherited = self._states.keys() - self._expected
        """Known from an earlier run. If one is not found again, the config has changed."""

    def lose_link(self, why: str) -> None:
        self.notice(LINK, self._url, f"No link to the OPC UA server {self._url}: {why}")
        self._counts.clear()
        for machine in dict.fromkeys([*self._states, *self._expected]):
            self._lose_sight(machine, f"no link to {self._url}")

    def take_stock(self, signals: Signals) -> None:
        """With the first values of a connection: bring the floor into line with all of them."""
        self.notice(LINK, self._url, None)
        self._counts.clear()
        speaking = {key for key, machine in signals.machines.items() if machine.states}
        for machine in [key for key in self._states if key not in speaking]:
            self._miss(machine, is_there=machine in signals.machines)
        self._expected, self._inherited = [], set()
        # A server that is starting shows its machines one by one, and their tools have not gone for that.
        if self._states.keys() <= speaking:
            self._forget_all_but(signals)
        for it in signals.machines.values():
            self.machine_changed(it)
            self.count(it, self._clock())
        for tool in signals.tools.values():
            self.tool_changed(tool)

    def machine_changed(self, machine: MachineSignals) -> None:
        trouble, (state, reason) = machine.trouble(), machine.verdict()
        self.notice(VALUE, machine.id, trouble and f"Machine {machine.id} cannot be read on {self._url}: {trouble}")
        if state == "unknown":
            self._lose_sight(machine.id, reason or "")
        elif machine.states:
            self._unknown_since.pop(machine.id, None)
            self._set_state(machine.id, state, reason if state == "down" else None)

    def count(self, machine: MachineSignals, moment: float) -> None:
        """`moment` is when the counters changed, which may be a little ago."""
        after_gap = machine.id not in self._counts
        told, groups = self._counts.setdefault(machine.id, {}), {}
        for key, group in machine.counters.items():
            values = group.reading() or {}
            if after_gap or (values and values != told.get(key)):
                told[key] = values
                spans = sorted({span for point in group.points.values() for span in point.wraps_at})
                groups[key] = {"values": values, "wraps_at": spans, "role": group.role}
        if groups:
            time = None if after_gap else datetime.fromtimestamp(moment, UTC).isoformat()
            self._tell("counters.read", machine=machine.id, groups=groups, after_gap=after_gap, time=time)

    def tool_changed(self, tool: ToolSignals) -> None:
        if tool.has_left:
            return
        key, subject = (tool.tool_set, tool.name), _subject(tool)
        trouble, fault = tool.trouble(), tool.fault()
        named = f"Tool {tool.name} of set {tool.tool_set}"
        self.notice(VALUE, subject, trouble and f"{named} cannot be read on {self._url}: {trouble}")
        if trouble and not fault:
            return
        if bool(fault) != (key in self._unusable):
            self._unusable ^= {key}
            self._tell("tool.sensed", tool_set=tool.tool_set, tool=tool.name, reason=fault and f"{tool.name} {fault}")
        self.notice(UNUSABLE, subject, fault and f"{named} {fault}")
        self.notice(WORN, subject, f"{named} is past the warning level of its life" if tool.is_worn() else None)

    def pass_time(self) -> None:
        for machine, (since, why) in list(self._unknown_since.items()):
            if self._clock() - since >= self._settings.grace:
                del self._unknown_since[machine]
                self._set_state(machine, "lost", why)

    def notice(self, kind: str, subject: str, message: str | None) -> None:
        if bool(message) != ((kind, subject) in self._notices):
            self._notices ^= {(kind, subject)}
            self._tell("notice", kind=kind, subject=subject, message=message or None)

    def _miss(self, machine: str, *, is_there: bool) -> None:
        if is_there or machine in self._inherited:
            del self._states[machine]
            self._unknown_since.pop(machine, None)
            self._tell("machine.sensed", machine=machine, source=None)
        else:
            self.notice(VALUE, machine, f"Machine {machine} is no longer on {self._url}")
            self._lose_sight(machine, f"it is no longer on {self._url}")

    def _forget_all_but(self, signals: Signals) -> None:
        for tool_set, name in sorted(self._unusable - signals.tools.keys()):
            self._unusable.remove((tool_set, name))
            self._tell("tool.sensed", tool_set=tool_set, tool=name)
        subjects = {*signals.machines, *map(_subject, signals.tools.values()), *(tag.station for tag in signals.tags)}
        for kind, subject in sorted(it for it in self._notices if it[1] not in subjects):
            self.notice(kind, subject, None)

    def _lose_sight(self, machine: str, why: str) -> None:
        if self._states.get(machine) != "lost":
            self._unknown_since.setdefault(machine, (self._clock(), why))
            self._set_state(machine, "unknown", None)

    def _set_state(self, machine: str, state: str | None, reason: str | None) -> None:
        if machine not in self._states or self._states[machine] != state:
            self._states[machine] = state
            self._tell("machine.sensed", machine=machine, state=state, reason=reason and reason[:1000])

    def _tell(self, type_: str, **fields: object) -> None:
        given = {name: value for name, value in ({"source": self._url} | fields).items() if value is not None}
        self.entries.append(internal_entry(type_, self._clock(), **given))


def release_unwatched(floor: Floor, urls: Collection[str], now: float) -> list[Entry]:
    """What a server that has left the config said no longer holds, as nobody would ever take it back."""
    machines = [key for key, it in floor.machines.items() if it.source and it.source not in urls]
    gone = {url for tool in floor.tools.values() for url in tool.sensed.values()} - set(urls)
    notices = [(url, *it) for url, some in floor.notice_sources.items() if url not in urls for it in some]
    return [
        *(internal_entry("machine.sensed", now, machine=key) for key in machines),
        *(internal_entry("tool.sensed", now, tool_set=key, tool=name) for key, name in sorted(_tools_of(floor, gone))),
        *(internal_entry("notice", now, source=url, kind=kind, subject=subject) for url, kind, subject in notices),
    ]


def _tools_of(floor: Floor, urls: set[str]) -> set[tuple[str, str]]:
    return {(key, name) for key, tool in floor.tools.items() for name, url in tool.sensed.items() if url in urls}


def _subject(tool: ToolSignals) -> str:
    return f"{tool.tool_set}: {tool.name}"
