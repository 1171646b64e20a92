"""A reader's message on MQTT, as entries of the log."""

from pydantic_core import to_json

from replan_adapters.sources.remarks import Remarks
from replan_adapters.sources.rfid.clocks import LONGEST_DELAY
from replan_adapters.sources.rfid.formats import PassedOver, Read, is_epcis_document, items_of, reads_in, tags_in
from replan_adapters.sources.rfid.settings import ReaderSettings
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.events.entry import Entry
from replan_agent.events.intake import MAX_EVENTS_IN_ARRAY, read_json, unreadable
from replan_solver.messages import Text


class ReaderMessages:
    """Give `translate` to the link for one reader's topic. What it cannot read becomes a rejected entry."""

    def __init__(self, settings: ReaderSettings, visits: Visits) -> None:
        self._settings, self._visits, self._remarks = settings, visits, Remarks()

    def translate(self, topic: str, payload: bytes, received: float) -> list[Entry]:
        try:
            items = items_of(document := read_json(payload))
            if (
                count := len(items) if len(items) > MAX_EVENTS_IN_ARRAY else sum(map(tags_in, items))
            ) > MAX_EVENTS_IN_ARRAY:
                raise ValueError(Text("reader.too_many_reports", reports=count, most=MAX_EVENTS_IN_ARRAY))
        except ValueError as error:
            return [unreadable(payload, received, _on(topic, error))]
        entries, reads = [], []
        for item in items:
            try:
                reads += self._reads(topic, item)
            except ValueError as error:
                entries.append(unreadable(to_json(item), received, _on(topic, error)))
        is_batch = is_epcis_document(document) and len({read.stamp for read in reads}) > 1
        reads.sort(key=lambda read: (read.stamp or 0) if is_batch else 0)
        delays = _delays_in_batch(reads, received) if is_batch else self._visits.delays(reads, topic, received)
        visits = (
            self._visits.entry(read, topic, self._settings, received, delay)
            for read, delay in zip(reads, delays, strict=True)
        )
        return [*entries, *filter(None, visits)]

    def _reads(self, topic: str, item: object) -> list[Read]:
        reads, least = reads_in(item), self._settings.min_rssi
        if isinstance(reads, PassedOver):
            self._remarks.once(f"{topic}: {reads.what} are passed over")
            return []
        return [read for read in reads if least is None or read.rssi is None or read.rssi >= least]


def _delays_in_batch(reads: list[Read], received: float) -> list[float]:
    """EPCIS sends events in batches, so their times are kept, or their distances if the times cannot be right."""
    newest = reads[-1].stamp or received
    sent = received if 0 <= received - newest < LONGEST_DELAY else newest
    return [sent - read.stamp if read.stamp and sent - read.stamp < 2 * LONGEST_DELAY else 0.0 for read in reads]


def _on(topic: str, error: ValueError) -> Text:
    return Text("with_detail", message=topic, detail=error.args[0])
