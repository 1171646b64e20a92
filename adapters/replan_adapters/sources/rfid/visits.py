"""From reads to events: one for each visit of a tag to a station, however often it is read there."""

import hashlib
import logging
import threading
from collections import OrderedDict
from datetime import UTC, datetime
from typing import NamedTuple

from replan_adapters.sources.remarks import Remarks
from replan_adapters.sources.rfid.clocks import LONGEST_DELAY, ReaderClock
from replan_adapters.sources.rfid.formats import Read
from replan_adapters.sources.rfid.settings import ReadingSettings
from replan_agent.events.entry import Entry
from replan_agent.floor.rfid import UNKNOWN_TAG
from replan_agent.floor.tags import tag_key
from replan_agent.runtime.ports import Listener
from replan_agent.store.writing import Transaction
from replan_solver.messages import Text

_MOST_TAGS = 50_000
_MOST_READERS = 5000
_RETURN = 1.0
"""Seconds away after which a tag that was read elsewhere has come back, and is not just in range of two antennas."""


class _Seen(NamedTuple):
    received: float
    stamp: float | None


class Visits(Listener):
    """Shared by all readers, on any thread."""

    def __init__(self, absence: tuple[float, float] | None = None) -> None:
        self._absence, self._lock, self._remarks = absence, threading.Lock(), Remarks()
        self._tags: OrderedDict[str, dict[str, _Seen]] = OrderedDict()
        self._clocks: dict[tuple[str, str | None], ReaderClock] = {}

    def delays(self, reads: list[Read], source: str, received: float) -> list[float]:
        """How long each read of one message was held back: at least as long as it is older than its reader's newest."""
        newest: dict[str | None, float] = {}
        for read in reads:
            if read.stamp is not None:
                newest[read.reader] = max(read.stamp, newest.get(read.reader, read.stamp))
        with self._lock:
            least = {reader: self._clock(source, reader).delay(stamp, received) for reader, stamp in newest.items()}
        delays = [0.0 if it.stamp is None else least[it.reader] + newest[it.reader] - it.stamp for it in reads]
        return [delay if _RETURN < delay < LONGEST_DELAY else 0.0 for delay in delays]

    def entry(
        self, read: Read, source: str, settings: ReadingSettings, received: float, delay: float | None = None
    ) -> Entry | None:
        """The event, if this read begins a visit. `source` is the topic or the server."""
        delay = self.delays([read], source, received)[0] if delay is None else delay
        stations = self._stations(read, source, settings)
        if not stations:
            return None
        station, key = " or ".join(stations), tag_key(read.tag)
        with self._lock:
            if self._is_repeat(key, station, _Seen(received, read.stamp), settings.quiet):
                return None
        # The same read, sent again, must have the same id.
        identity = repr((key, station, received if read.stamp is None else read.stamp))
        event = {"id": f"rfid-{hashlib.sha256(identity.encode()).hexdigest()[:24]}", "type": "rfid.read"}
        time = {"time": datetime.fromtimestamp(received - delay, UTC).isoformat()} if delay else {}
        unfit = Text("reader.no_antenna", place=source) if len(stations) > 1 else None
        return Entry(
            event | time | {"source": source[:1000], "tag": read.tag, "station": station}, received, unfit=unfit
        )

    def committed(self, transaction: Transaction) -> None:
        """A tag that lay at a station before its order was known gets a second chance."""
        for alert in transaction.alerts:
            if alert.kind == UNKNOWN_TAG and not alert.raised:
                with self._lock:
                    self._tags.pop(alert.subject, None)

    def _stations(self, read: Read, source: str, settings: ReadingSettings) -> list[str]:
        """More than one if the read lacks the antenna that would tell them apart."""
        reader = read.reader or source
        place = reader if read.antenna is None else f"{reader}/{read.antenna}"
        if not settings.stations:
            is_read_point = read.antenna is not None and not read.antenna.isdigit()
            return [settings.station or (reader if is_read_point else place)]
        for name in (place, f"{source}/{read.antenna}", reader, source, read.antenna):
            if name is not None and (station := settings.stations.get(name.casefold())):
                return [station]
        if settings.station is not None:
            return [settings.station]
        own, by_antenna = (
            ("", reader.casefold(), source.casefold()),
            ((*key.rpartition("/"), it) for key, it in settings.stations.items()),
        )
        stations = {
            it for owner, _, antenna, it in by_antenna if read.antenna is None and owner in own and antenna.isdigit()
        }
        if not stations:
            self._remarks.once(f"{source}: reads at {place} are passed over: `stations` lacks it", logging.WARNING)
        return sorted(stations)

    def _clock(self, source: str, reader: str | None) -> ReaderClock:
        if (source, reader) not in self._clocks:
            if len(self._clocks) >= _MOST_READERS:
                self._clocks.clear()
            self._clocks[source, reader] = ReaderClock(self._absence)
        return self._clocks[source, reader]

    def _is_repeat(self, key: str, station: str, seen: _Seen, quiet: float) -> bool:
        stations = self._tags.setdefault(key, {})
        self._tags.move_to_end(key)
        if len(self._tags) > _MOST_TAGS:
            self._tags.popitem(last=False)
        if next(reversed(stations), station) != station:
            quiet = min(quiet, _RETURN)
        last = stations.pop(station, None)
        stations[station] = seen
        if last is None:
            return False
        if seen.stamp is None or last.stamp is None:
            return abs(seen.received - last.received) < quiet
        return abs(seen.stamp - last.stamp) < quiet
