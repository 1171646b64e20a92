"""One subscription: notifications come in, points take their values, and the reporter hears of what changed."""

import asyncio
import itertools
import logging
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from asyncua import ua
from asyncua.common.subscription import DataChangeEvent, OpcEvent

from replan_adapters.sources.opcua.reporting import VALUE, Reporter
from replan_adapters.sources.opcua.scans import reads_of, scan_event_type
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.signals import ABSENT, MachineSignals, Point, Signals, TagSignal, ToolSignals
from replan_adapters.sources.opcua.space import AT_ONCE, Space, is_bad, plain
from replan_adapters.sources.rfid.formats import Read
from replan_adapters.sources.rfid.settings import ReadingSettings
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.events.kinds import Entry
from replan_agent.runtime.clock import Clock

log = logging.getLogger("replan.sources")

_SERVER_QUEUE = 100
"""By default a server keeps only a node's last change between two messages."""
_SCANS_QUEUED = 1000
_SETTLING, _LONGEST_SETTLING = 0.25, 2.0
"""A controller writes the counters of one piece in turn, and in between a good piece would look like scrap."""
_BITS = {"Byte": 8, "UInt16": 16, "UInt32": 32, "UInt64": 64}
_SIGNED_BITS = {"SByte": 8, "Int16": 16, "Int32": 32, "Int64": 64}

Part = MachineSignals | ToolSignals | TagSignal


class Feed:
    def __init__(
        self,
        space: Space,
        signals: Signals,
        settings: ServerSettings,
        reporter: Reporter,
        visits: Visits,
        clock: Clock,
    ) -> None:
        self.signals, self.is_live, self.absent = signals, False, list[Any]()
        self._space, self._settings, self._reporter, self._visits, self._clock = (
            space,
            settings,
            reporter,
            visits,
            clock,
        )
        self._watchers: dict[Any, list[tuple[Point, Part]]] = defaultdict(list)
        for part in signals.parts():
            for point in part.points():
                if point.node is not None:
                    self._watchers[point.node].append((point, part))
        self._counters = {point for machine in signals.machines.values() for point in machine.counter_points()}
        self._silent = set(self._watchers)
        self._changed: dict[Part, None] = {}
        self._settling: dict[MachineSignals, tuple[float, float, float]] = {}
        """First and last change by the monotonic clock, and the first by the agent's."""
        self._fallen: set[MachineSignals] = set()
        self._state_names: dict[Any, str | None] = {}
        self._arrivals = itertools.count(1)
        self._since = 0.0
        self._subscription: Any = None

    async def subscribe(self) -> None:
        client, milliseconds, nodes = self._space.client, 1000 * self._settings.interval, list(self._watchers)
        # The library's own queue would drop the oldest of more than 1,000.
        self._subscription = subscription = await client.create_subscription(milliseconds, queue_maxsize=0)
        for first in range(0, len(nodes), AT_ONCE):
            some = nodes[first : first + AT_ONCE]
            results = await subscription.subscribe_data_change(
                [client.get_node(node) for node in some], queuesize=_SERVER_QUEUE, sampling_interval=milliseconds
            )
            for node, result in zip(some, results, strict=True):
                if isinstance(result, ua.StatusCode):
                    self.absent += [node] * (result.name == ABSENT)
                    self._take_value(node, ua.DataValue(StatusCode=result), None)
        await self._subscribe_to_scans()
        self._since = time.monotonic()

    async def close(self) -> None:
        await self._subscription.delete()

    async def listen(self, report: Callable[[], None]) -> None:
        """Until the subscription ends. Raises ConnectionError."""
        loop, planned = asyncio.get_running_loop(), None
        try:
            async for event in self._subscription:
                if isinstance(event, DataChangeEvent):
                    value = await self._named(event.value) if isinstance(event.value, ua.NodeId) else event.value
                    self._take_value(event.node.nodeid, event.data.monitored_item.Value, plain(value))
                elif isinstance(event, OpcEvent):
                    self._take_scan(event.event)
                else:
                    break
                # All that came in one message is judged together, once the loop has nothing more for us.
                if planned is None or planned.when() <= loop.time():
                    planned = loop.call_later(0.002, report)
        finally:
            if planned:
                planned.cancel()
        raise ConnectionError("the connection was lost")

    def report(self, *, is_last: bool = False) -> None:
        now = time.monotonic()
        if not self.is_live:
            if is_last or (self._silent and now - self._since < self._settings.timeout):
                return
            self.is_live, self._settling = True, {}
            self._changed = dict.fromkeys(self.signals.tags)
            self._reporter.take_stock(self.signals)
        changed, self._changed = self._changed, {}
        for part in changed:
            self._report_on(part)
        pause = _SETTLING + self._settings.interval
        for machine, (first, last, _) in list(self._settling.items()):
            is_single = len(machine.counters) == 1 and not _needs_settling(machine)
            if is_last or is_single or now - last >= pause or now - first >= _LONGEST_SETTLING:
                self._count(machine)

    def _report_on(self, part: Part) -> None:
        if isinstance(part, ToolSignals):
            self._reporter.tool_changed(part)
        elif isinstance(part, MachineSignals):
            # Pieces that were made before a breakdown must be booked before it ends their task.
            if part in self._settling and part.verdict().state == "down":
                self._count(part)
            self._reporter.machine_changed(part)
        else:
            point = part.point
            trouble = point.bad and f"Station {part.station} cannot be read: {point.label} is {point.bad}"
            self._reporter.notice(VALUE, part.station, trouble)

    def _count(self, machine: MachineSignals) -> None:
        self._fallen.discard(machine)
        if (held := self._settling.pop(machine, None)) and self.is_live:
            self._reporter.count(machine, held[2])

    def _take_value(self, node: Any, data_value: Any, value: Any) -> None:
        self._silent.discard(node)
        bad = data_value.StatusCode.name if is_bad(data_value) else None
        for point, part in self._watchers.get(node, ()):
            is_counter = point in self._counters
            if is_counter and isinstance(part, MachineSignals):
                self._hold_count(part, point, data_value, value)
            is_news = point.has_spoken and not point.bad and point.value != value
            stamp = data_value.SourceTimestamp.timestamp() if data_value.SourceTimestamp else 0.0
            point.rank = (next(self._arrivals) if point.has_spoken else 0, stamp)
            if not is_counter or bad != point.bad:
                self._changed[part] = None
            point.value, point.bad, point.has_spoken = None if bad else value, bad, True
            # The tag that a node shows at first may have been read long ago.
            if isinstance(part, TagSignal) and is_news and (tag := part.tag()):
                self._take_read(Read(tag), ReadingSettings(station=part.station, quiet=0))

    def _hold_count(self, machine: MachineSignals, point: Point, data_value: Any, value: Any) -> None:
        # The readings on both sides of a reset are told, or the pieces before or after it would be missed.
        falls = isinstance(value, int | float) and value < (point.number or 0)
        if falls or machine in self._fallen:
            self._count(machine)
        if falls:
            self._fallen.add(machine)
        if not point.wraps_at and value is not None:
            point.wraps_at = _spans(data_value.Value.VariantType.name)
        now = time.monotonic()
        first, _, moment = self._settling.get(machine, (now, now, self._clock()))
        self._settling[machine] = first, now, moment

    async def _named(self, state: Any) -> str | None:
        """Each type of state machine has nodes of its own for the same states."""
        if state not in self._state_names:
            (name,) = [None] if state.is_null() else await self._space.read([state], ua.AttributeIds.BrowseName)
            self._state_names[state] = name and name.Name
        return self._state_names[state]

    async def _subscribe_to_scans(self) -> None:
        event_type = scan_event_type(self._space)
        for node in self.signals.scanners:
            try:
                await self._subscription.subscribe_events(node, event_type, queuesize=_SCANS_QUEUED)
            except ua.UaError as error:
                log.warning("%s: %s sends no scan events: %s", self._settings.url, self._space.text_of(node), error)

    def _take_scan(self, event: Any) -> None:
        try:
            for read in reads_of(event):
                self._take_read(read, self._settings)
        except ValueError as error:
            kept = repr(getattr(event, "ScanResult", None))[:4000]
            self._reporter.entries.append(Entry(kept, self._clock(), unfit=f"{self._settings.url}: a scan: {error}"))

    def _take_read(self, read: Read, settings: ReadingSettings) -> None:
        if entry := self._visits.entry(read, self._settings.url, settings, self._clock()):
            self._reporter.entries.append(entry)


def _spans(data_type: str) -> tuple[int, ...]:
    """After its largest value a signed counter goes on at zero, or at its smallest."""
    if bits := _SIGNED_BITS.get(data_type):
        return 2 ** (bits - 1), 2**bits
    return (2 ** _BITS[data_type],) if data_type in _BITS else ()


def _needs_settling(machine: MachineSignals) -> bool:
    return any("total" in group.points and len(group.points) > 1 for group in machine.counters.values())
