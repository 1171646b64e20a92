"""The values of one session: points take them, and the reporter hears of what changed."""

import asyncio
import itertools
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from asyncua import ua

from replan_adapters.sources.opcua.monitoring import DataChange, Monitor, Notification
from replan_adapters.sources.opcua.points import ABSENT, Point, Sample
from replan_adapters.sources.opcua.reporting import VALUE, Reporter
from replan_adapters.sources.opcua.scans import reads_of, scan_event_type
from replan_adapters.sources.opcua.session import SERVER_STATE, check_state
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.signals import Heartbeat, MachineSignals, Part, Signals, TagSignal, ToolSignals
from replan_adapters.sources.opcua.space import Space, doubt_of, sample_of
from replan_adapters.sources.rfid.formats import Read
from replan_adapters.sources.rfid.settings import ReadingSettings
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.events.entry import Entry
from replan_agent.runtime.clock import Clock
from replan_solver.messages import Text

_SETTLING, _LONGEST_SETTLING = 0.25, 2.0
"""A controller writes the counters of one piece in turn, and in between a good piece would look like scrap."""


class Feed:
    def __init__(
        self, space: Space, settings: ServerSettings, reporter: Reporter, visits: Visits, clock: Clock
    ) -> None:
        self.monitor, self.signals = Monitor(space, settings), Signals()
        self._space, self._settings, self._reporter = space, settings, reporter
        self._visits, self._clock = visits, clock
        self._samples: dict[Any, Sample] = {}
        self._last_good: dict[Any, Any] = {}
        self._watchers: dict[Any, list[tuple[Point, Part]]] = {}
        self._counters: set[Point] = set()
        self._changed: dict[Part, None] = {}
        self._settling: dict[MachineSignals, tuple[float, float, float]] = {}
        """First and last change by the monotonic clock, and the first by the agent's."""
        self._fallen: set[MachineSignals] = set()
        self._state_names: dict[Any, str | None] = {}
        self._arrivals = itertools.count(1)

    @property
    def absent(self) -> set[Any]:
        return {node for node, sample in self._samples.items() if sample.bad in ABSENT}

    async def follow(self, space: Space, signals: Signals) -> None:
        """Watch these signals from here on. Those before them are served until all new nodes have spoken."""
        watchers = defaultdict(list)
        for part in signals.parts():
            for point in part.points():
                if point.node is not None:
                    watchers[point.node].append((point, part))
        nodes, self._space = dict.fromkeys([*watchers, SERVER_STATE]), space
        await self.monitor.add(nodes, signals.scanners, scan_event_type(space))
        deadline = time.monotonic() + self._settings.timeout + self.monitor.interval
        while watchers.keys() - self._samples.keys() and time.monotonic() < deadline:
            await asyncio.sleep(0.01)
        self._change_to(signals, dict(watchers))
        await self.monitor.keep_only(nodes, signals.scanners)
        for known in (self._samples, self._last_good):
            for node in known.keys() - nodes.keys():
                del known[node]

    def _change_to(self, signals: Signals, watchers: dict[Any, list[tuple[Point, Part]]]) -> None:
        self.report(is_last=True)
        for node in watchers.keys() & self._samples.keys():
            for point, _ in watchers[node]:
                point.take(self._samples[node])
        former, now = {it.point.label: it for it in self.signals.heartbeats}, time.monotonic()
        for heartbeat in signals.heartbeats:
            was = former.get(heartbeat.point.label)
            heartbeat.since, heartbeat.is_beating = (was.since, was.is_beating) if was else (now, None)
        self.signals, self._watchers = signals, watchers
        self._counters = {point for machine in signals.machines.values() for point in machine.counter_points()}
        self._changed = dict.fromkeys(signals.tags)
        self._reporter.synchronise(signals)

    async def listen(self, report: Callable[[], None]) -> None:
        """Until the session ends. Raises ConnectionError and SessionRefusedError."""
        while True:
            message = await self.monitor.next_message()
            for change in message.changes:
                if change.node == SERVER_STATE:
                    check_state(change.data_value)
            await self._learn_states(message)
            for machine in self.signals.machines.values() if message.after_gap else ():
                self._mark_gap(machine)
            for change in message.changes:
                self._take_value(change)
            for event in message.events:
                self._take_scan(event)
            report()

    def report(self, *, is_last: bool = False) -> None:
        now = time.monotonic()
        for heartbeat in self.signals.heartbeats:
            is_overdue = now - heartbeat.since > heartbeat.within + self.monitor.interval
            if heartbeat.is_beating is not False and (is_overdue or heartbeat.point.bad):
                self._set_beating(heartbeat, is_beating=False)
        changed, self._changed = self._changed, {}
        self._reporter.tools_changed([part for part in changed if isinstance(part, ToolSignals)])
        for part in changed:
            self._report_on(part)
        pause = _SETTLING + self.monitor.interval
        for machine, (first, last, _) in list(self._settling.items()):
            if is_last or not machine.needs_settling or now - last >= pause or now - first >= _LONGEST_SETTLING:
                self._count(machine)

    def _report_on(self, part: Part) -> None:
        if isinstance(part, MachineSignals):
            # Pieces that were made before a breakdown or another order must be booked before that ends their task.
            if part in self._settling and (part.sensed_state().state == "down" or self._reporter.has_other_order(part)):
                self._count(part)
            self._reporter.machine_changed(part)
        elif isinstance(part, TagSignal):
            trouble = part.point.trouble
            unread = trouble and Text("opcua.station_unread", station=part.station, why=trouble)
            self._reporter.notice(VALUE, part.station, unread)
        elif isinstance(part, Heartbeat):
            self._reporter.heartbeat_changed(part)

    def _count(self, machine: MachineSignals) -> None:
        self._fallen.discard(machine)
        if held := self._settling.pop(machine, None):
            self._reporter.count(machine, held[2])

    def _mark_gap(self, machine: MachineSignals) -> None:
        self._count(machine)
        self._reporter.mark_gap(machine)

    def _set_beating(self, heartbeat: Heartbeat, *, is_beating: bool) -> None:
        hanging: list[MachineSignals | ToolSignals] = [*self.signals.machines.values(), *self.signals.tools.values()]
        parts = [it for it in hanging if heartbeat in it.heartbeats]
        machines = [it for it in parts if isinstance(it, MachineSignals)]
        for machine in machines:
            self._mark_gap(machine)
        heartbeat.is_beating = is_beating
        self._changed |= dict.fromkeys([heartbeat, *parts])
        for machine in machines if is_beating else ():
            self._hold_count(machine)

    def _take_value(self, change: DataChange) -> None:
        sample = self._samples[change.node] = self._sample_of(change)
        for point, part in self._watchers.get(change.node, ()):
            if isinstance(part, MachineSignals) and point in self._counters:
                self._before_counting(part, point, point.after(sample), after_gap=change.after_gap)
            was, was_bad, had_spoken = point.value, point.bad, point.sample is not None
            point.take(sample)
            if point not in self._counters or point.bad != was_bad or point.shape == "jobs":
                self._changed[part] = None
            # What a node shows at first may have been written long ago.
            if not had_spoken or was_bad or point.bad or point.value == was:
                continue
            if isinstance(part, Heartbeat):
                part.since = time.monotonic()
                if not part.is_beating:
                    self._set_beating(part, is_beating=True)
            elif isinstance(part, TagSignal) and (tag := part.tag()):
                self._take_read(Read(tag), ReadingSettings(station=part.station, quiet=0))

    def _sample_of(self, change: DataChange) -> Sample:
        node, sample, before = change.node, sample_of(change.data_value), self._samples.get(change.node)
        arrival, stamp = next(self._arrivals) if before else 0, change.data_value.SourceTimestamp
        value = self._state_names.get(sample.value) if isinstance(sample.value, ua.NodeId) else sample.value
        changed = before.changed if before else 0
        if not sample.bad:
            changed = changed if self._last_good.get(node, value) == value else arrival
            self._last_good[node] = value
        return sample._replace(value=value, rank=(arrival, stamp.timestamp() if stamp else 0.0), changed=changed)

    def _before_counting(self, machine: MachineSignals, old: Point, new: Point, *, after_gap: bool) -> None:
        # The readings on both sides of a reset are told, or the pieces before or after it would be missed.
        falls = new.shape == "number" and new.number is not None and new.number < (old.number or 0)
        if falls or new.bad or new.shape != "number" or machine in self._fallen:
            self._count(machine)
        if after_gap or (old.bad and not new.bad):
            self._mark_gap(machine)
        if falls:
            self._fallen.add(machine)
        self._hold_count(machine)

    def _hold_count(self, machine: MachineSignals) -> None:
        now = time.monotonic()
        first, _, moment = self._settling.get(machine, (now, now, self._clock()))
        self._settling[machine] = first, now, moment

    async def _learn_states(self, message: Notification) -> None:
        """Each type of state machine has nodes of its own for the same states."""
        values = (it.data_value.Value for it in message.changes if not doubt_of(it.data_value))
        states = {it.Value for it in values if it and isinstance(it.Value, ua.NodeId) and not it.Value.is_null()}
        unknown = [state for state in states if not self._state_names.get(state)]
        for state, name in zip(unknown, await self._space.read(unknown, ua.AttributeIds.BrowseName), strict=True):
            self._state_names[state] = name and name.Name

    def _take_scan(self, event: Any) -> None:
        try:
            for read in reads_of(event):
                self._take_read(read, self._settings)
        except ValueError as error:
            kept = repr(getattr(event, "ScanResult", None))[:4000]
            unfit = Text("opcua.scan_unfit", url=self._settings.url, error=str(error))
            self._reporter.entries.append(Entry(kept, self._clock(), unfit=unfit))

    def _take_read(self, read: Read, settings: ReadingSettings) -> None:
        if entry := self._visits.entry(read, self._settings.url, settings, self._clock()):
            self._reporter.entries.append(entry)
