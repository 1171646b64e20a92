"""A reader's message on MQTT, as entries of the log."""

from pydantic_core import to_json

from replan_adapters.sources.remarks import Remarks
from replan_adapters.sources.rfid.formats import PassedOver, items_of, reads_in
from replan_adapters.sources.rfid.settings import ReaderSettings
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.events.intake import MAX_EVENTS_IN_ARRAY, read_json, unreadable
from replan_agent.events.kinds import Entry


class ReaderMessages:
    def __init__(self, settings: ReaderSettings, visits: Visits) -> None:
        self._settings, self._visits, self._remarks = settings, visits, Remarks()

    def translate(self, topic: str, payload: bytes, received: float) -> list[Entry]:
        try:
            items = items_of(read_json(payload))
            if len(items) > MAX_EVENTS_IN_ARRAY:
                raise ValueError(f"the message holds {len(items):,} reports; the limit is {MAX_EVENTS_IN_ARRAY:,}")
        except ValueError as error:
            return [unreadable(payload, received, f"{topic}: {error}")]
        return [entry for item in items for entry in self._entries(topic, item, received)]

    def _entries(self, topic: str, item: object, received: float) -> list[Entry]:
        try:
            reads = reads_in(item)
        except ValueError as error:
            return [unreadable(to_json(item), received, f"{topic}: {error}")]
        if isinstance(reads, PassedOver):
            self._remarks.once(f"{topic}: {reads.what} are passed over")
            return []
        least = self._settings.min_rssi
        near = (read for read in reads if least is None or read.rssi is None or read.rssi >= least)
        return [entry for read in near if (entry := self._visits.entry(read, topic, self._settings, received))]
