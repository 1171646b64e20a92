"""Tells the floor what a server's signals say, and only what it has not been told. No I/O."""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime

from replan_adapters.sources.opcua.counting import Counting, NewReadings
from replan_adapters.sources.opcua.floor_view import FloorView
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.signals import Heartbeat, MachineSignals, Signals, ToolSignals
from replan_adapters.sources.opcua.tool_stock import ToolChange, ToolStock
from replan_agent.events.entry import Entry, internal_entry
from replan_agent.floor.state import Floor
from replan_agent.runtime.clock import Clock
from replan_solver.messages import Text, several

LINK, VALUE, MAPPING, WRITE = "opcua.link", "opcua.value", "opcua.mapping", "opcua.write"
UNUSABLE, WORN = "tool.unusable", "tool.worn"
_REWORDING = 2.0
"""Seconds for which an alert about a value keeps its words. They may quote a value that changes all the time."""
_CLEARING, _CLEARING_AFTER_GAP = 2.0, 30.0
"""Seconds for which an order number must stay cleared: a last piece may follow, or a starting server list its job."""
_MOST_MISTAKES, _MOST_NUMBERS = 10, 10


class Reporter:
    def __init__(
        self, settings: ServerSettings, floor: Floor, clock: Clock, floor_view: FloorView, stock: ToolStock
    ) -> None:
        self.entries: list[Entry] = []
        """Not yet taken to the agent."""
        self._settings, self._clock, self._url = settings, clock, settings.url
        self._floor_view, self._stock = floor_view, stock
        self._states = {key: it.sensed for key, it in floor.machines.items() if it.source == self._url}
        self._notices: dict[tuple[str, str], tuple[str, float]] = {
            (kind, subject): (floor.notices.get(kind, {}).get(subject, ("",))[0], 0.0)
            for kind, subject in floor.notice_sources.get(self._url, ())
        }
        """The words of each, and since when."""
        self._rewordings: dict[tuple[str, str], Text] = {}
        self._unknown_since: dict[str, tuple[float, Text | None]] = {}
        self._counting = {key: Counting(it.counters) for key, it in floor.machines.items()}
        self._orders: dict[str, tuple[str, ...]] = {}
        self._cleared_since: dict[str, float] = {}
        self._machines: dict[str, MachineSignals] = {}
        self._plans = floor_view.plans
        # The config names these, so they are known to hang on this server even if it has never answered.
        named = [*settings.machines.values(), *(it.machine for it in settings.signals if it.signal == "state")]
        self._expected = [key for key in named if key and key in floor.machines]
        self._inherited = self._states.keys() - self._expected
        """Known from an earlier run. If one is not found again, the config has changed."""

    def lose_link(self, why: Text) -> None:
        self.notice(LINK, self._url, Text("opcua.no_link", url=self._url, why=why))
        self._machines, self._orders, self._cleared_since = {}, {}, {}
        for counting in self._counting.values():
            counting.mark_gap()
        for machine in dict.fromkeys([*self._states, *self._expected]):
            self._lose_sight(machine, Text("opcua.reason.no_link", url=self._url))

    def synchronise(self, signals: Signals) -> None:
        """With the first values of all that a survey found: bring the floor into line with them."""
        self.notice(LINK, self._url, None)
        mistakes = list(dict.fromkeys(signals.mistakes))[:_MOST_MISTAKES]
        self.notice(
            MAPPING, self._url, Text("opcua.mismatch", url=self._url, why=several(mistakes)) if mistakes else None
        )
        for key in self._machines.keys() - signals.machines.keys():
            self.mark_gap(self._machines[key])
        self._machines = signals.machines
        speaking = {key for key, machine in signals.machines.items() if machine.states or machine.heartbeats}
        for machine in [key for key in self._states if key not in speaking]:
            self._miss(machine, is_there=machine in signals.machines)
        self._expected, self._inherited = [], set()
        # A server that is starting shows its machines one by one, and their tools have not gone for that.
        if signals.is_whole and self._states.keys() <= speaking:
            self._forget_all_but(signals)
        for it in signals.machines.values():
            self.count(it, self._clock())
            self.machine_changed(it)
        self.tools_changed(signals.tools.values())

    def machine_changed(self, machine: MachineSignals) -> None:
        if not machine.is_believed and not machine.stoppage:
            return
        trouble, (state, reason) = machine.trouble(), machine.sensed_state()
        unread = trouble and Text("opcua.machine_unread", machine=machine.id, url=self._url, why=trouble)
        self.notice(VALUE, machine.id, unread)
        if state == "unknown":
            self._lose_sight(machine.id, reason)
        elif machine.states or machine.heartbeats:
            self._unknown_since.pop(machine.id, None)
            self._set_state(machine.id, state, reason if state == "down" else None)
        self._follow_order(machine)

    def heartbeat_changed(self, heartbeat: Heartbeat) -> None:
        if heartbeat.machine is None:
            stopped = heartbeat.trouble and Text("opcua.server_unread", url=self._url, why=heartbeat.trouble)
            self.notice(VALUE, heartbeat.point.label, stopped)

    def mark_gap(self, machine: MachineSignals) -> None:
        self._counting.setdefault(machine.id, Counting(())).mark_gap()

    def count(self, machine: MachineSignals, moment: float) -> None:
        """`moment` is when the counters changed, which may be a little ago."""
        if not machine.is_believed:
            return
        counting, readings = self._counting.setdefault(machine.id, Counting(())), machine.readings()
        is_new_order = False
        if numbers := self.has_other_order(machine) and machine.shown_orders(self._orders.get(machine.id, ())):
            # The pieces of the job that has begun are told after its start, and all others before.
            if begun := [it.key for it in readings if counting.has_begun and set(it.orders) & set(numbers)]:
                begun += [it.key for it in readings if it.role == "lifetime"]
            self._tell_counts(machine, counting.new_readings(readings, begun), moment)
            self._follow_order(machine)
            moment, is_new_order = self._clock(), True
        new_readings, is_idle = (
            counting.new_readings(readings),
            not is_new_order and machine.id not in self._floor_view.busy,
        )
        if new_readings and new_readings.has_pieces and is_idle and self._orders.get(machine.id):
            self._tell_order(machine.id, is_counting=True)
            moment = self._clock()
        self._tell_counts(machine, new_readings, moment)

    def has_other_order(self, machine: MachineSignals) -> bool:
        told = self._orders.get(machine.id)
        return machine.shown_orders(told or ()) not in (None, told)

    def tools_changed(self, tools: Iterable[ToolSignals]) -> None:
        for tool in (it for it in tools if it.is_believed and not it.has_left):
            names, subject = {"tool": tool.name, "tool_set": tool.tool_set}, _subject(tool)
            fault = tool.fault()
            trouble = tool.trouble(was_unusable=not fault and self._stock.is_unusable(tool))
            self.notice(VALUE, subject, trouble and Text("opcua.tool_unread", url=self._url, why=trouble, **names))
            if fault or not trouble:
                self._stock.note(self._url, tool, fault)
                self.notice(UNUSABLE, subject, fault and Text("opcua.tool_unusable", fault=fault, **names))
                self.notice(WORN, subject, Text("opcua.tool_worn", **names) if tool.is_worn() else None)
        self._tell_tools(self._stock.review(self._floor_view.shop.copies))

    def pass_time(self) -> None:
        for machine, (since, why) in list(self._unknown_since.items()):
            if self._clock() - since >= self._settings.grace:
                del self._unknown_since[machine]
                self._set_state(machine, "lost", why)
        for (kind, subject), message in list(self._rewordings.items()):
            self.notice(kind, subject, message)
        for machine in self._cleared_since.keys() & self._machines.keys():
            self._follow_order(self._machines[machine])
        if self._plans != self._floor_view.plans:
            # The order that a machine shows may have been created since.
            self._plans = self._floor_view.plans
            for machine in sorted(self._floor_view.unmatched & self._orders.keys()):
                self._tell_order(machine)

    def notice(self, kind: str, subject: str, message: Text | None) -> None:
        key = kind, subject
        words, since = self._notices.get(key, (None, 0.0))
        self._rewordings.pop(key, None)
        if message == words:
            return
        if message is None:
            del self._notices[key]
        elif kind == VALUE and 0 <= self._clock() - since < _REWORDING:
            self._rewordings[key] = message
            return
        else:
            self._notices[key] = message, self._clock()
        self._tell("notice", kind=kind, subject=subject, message=message)

    def _follow_order(self, machine: MachineSignals) -> None:
        told = self._orders.get(machine.id)
        numbers = machine.shown_orders(told or ())
        if numbers is None:
            self._orders.pop(machine.id, None)
        elif numbers == () != told:
            since = self._cleared_since.setdefault(machine.id, self._clock())
            if self._clock() - since < (_CLEARING_AFTER_GAP if told is None else _CLEARING):
                return
        self._cleared_since.pop(machine.id, None)
        if numbers is not None and numbers != told:
            self._orders[machine.id] = numbers
            self._tell_order(machine.id, after_gap=told is None)

    def _tell_order(self, machine: str, **flags: bool) -> None:
        listed = [[it["order"], it["lot"], it["operation"]] for it in self._floor_view.waiting(machine) or ()]
        numbers = list(self._orders[machine][:_MOST_NUMBERS])
        self._tell("order.shown", machine=machine, numbers=numbers, listed=listed[:_MOST_NUMBERS], **flags)

    def _tell_counts(self, machine: MachineSignals, new_readings: NewReadings | None, moment: float) -> None:
        if new_readings:
            time = None if new_readings.after_gap else datetime.fromtimestamp(moment, UTC).isoformat()
            numbers = machine.shown_orders(self._orders.get(machine.id, ()))
            self._tell(
                "counters.read",
                machine=machine.id,
                numbers=None if numbers is None else list(numbers[:_MOST_NUMBERS]),
                groups=new_readings.groups,
                after_gap=new_readings.after_gap,
                time=time,
            )

    def _tell_tools(self, changes: list[ToolChange]) -> None:
        for url, tool_set, name, fault in changes:
            reason = fault and Text("opcua.reason.tool", tool=name, fault=fault)
            self._tell("tool.sensed", source=url, tool_set=tool_set, tool=name, reason=reason)

    def _miss(self, machine: str, *, is_there: bool) -> None:
        if is_there or machine in self._inherited:
            del self._states[machine]
            self._unknown_since.pop(machine, None)
            self._tell("machine.sensed", machine=machine, source=None)
        else:
            self.notice(VALUE, machine, Text("opcua.machine_gone", machine=machine, url=self._url))
            self._lose_sight(machine, Text("opcua.reason.gone", url=self._url))

    def _forget_all_but(self, signals: Signals) -> None:
        self._tell_tools(self._stock.keep_only(self._url, signals.tools))
        subjects = {self._url, *signals.machines, *signals.next_jobs, *map(_subject, signals.tools.values())}
        subjects |= {tag.station for tag in signals.tags} | {it.point.label for it in signals.heartbeats}
        for kind, subject in sorted(it for it in self._notices if it[1] not in subjects):
            self.notice(kind, subject, None)
        for kind, subject in [it for it in self._notices if it[0] == WRITE and it[1] not in signals.next_jobs]:
            self.notice(kind, subject, None)

    def _lose_sight(self, machine: str, why: Text | None) -> None:
        if self._states.get(machine) != "lost":
            self._unknown_since.setdefault(machine, (self._clock(), why))
            self._set_state(machine, "unknown", None)

    def _set_state(self, machine: str, state: str | None, reason: Text | None) -> None:
        if machine not in self._states or self._states[machine] != state:
            self._states[machine] = state
            self._tell("machine.sensed", machine=machine, state=state, reason=reason)

    def _tell(self, type_: str, **fields: object) -> None:
        given = {name: value for name, value in ({"source": self._url} | fields).items() if value is not None}
        self.entries.append(internal_entry(type_, self._clock(), **given))


def release_unwatched(floor: Floor, urls: Collection[str], now: float) -> list[Entry]:
    """What a server that has left the config said no longer holds, as nobody would ever take it back."""
    machines = [key for key, it in floor.machines.items() if it.source and it.source not in urls]
    tools = [(key, name) for key, it in floor.tools.items() for name, url in it.sensed.items() if url not in urls]
    notices = [(url, *it) for url, some in floor.notice_sources.items() if url not in urls for it in some]
    return [
        *(internal_entry("machine.sensed", now, machine=key) for key in machines),
        *(internal_entry("tool.sensed", now, tool_set=key, tool=name) for key, name in sorted(tools)),
        *(internal_entry("notice", now, source=url, kind=kind, subject=subject) for url, kind, subject in notices),
    ]


def _subject(tool: ToolSignals) -> str:
    return f"{tool.tool_set}: {tool.name}"
