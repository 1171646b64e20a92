"""`[[rfid]]` in the config file."""

from pydantic import Field

from replan_adapters.sources.sections import Topic, ValueKey
from replan_agent.policy import Span
from replan_solver.shop.schema import Id, Record


class ReadingSettings(Record):
    """How reads become events, on MQTT and over OPC UA alike."""

    stations: dict[ValueKey, Id] = Field(default_factory=dict)
    """From a reader, an antenna, both, or a read point."""
    station: Id | None = None
    """For every read that `stations` does not name."""
    quiet: Span = 10.0
    """A tag that was not read at a station for this long has gone."""


class ReaderSettings(ReadingSettings):
    topic: Topic
    min_rssi: float | None = Field(None, ge=-150, le=0)
