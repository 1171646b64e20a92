"""What the agent tells the world."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic_core import to_json

from replan_agent.events.entry import Entry
from replan_solver.messages import Language, Text


@dataclass(slots=True)
class Message:
    """One payload on its way out. The link chooses its topic."""

    channel: str
    """results, dispatch, plan, alerts, quality or time_use."""
    subject: str | None
    """The machine, on channels that have one topic for each."""
    payload: bytes
    """JSON. Empty withdraws a retained message."""
    retained: bool = False
    outbox_id: int | None = None
    """Set once stored, for those that are sent once."""
    went_ahead: bool = False
    """The broker was given it before it was stored."""


class Alert(NamedTuple):
    """A condition that has arisen or, unless `raised`, cleared."""

    kind: str
    subject: str
    message: Text
    raised: bool


def retained(channel: str, subject: str | None, body: dict[str, Any]) -> Message:
    return Message(channel, subject, to_json(body), retained=True)


def worded(name: str, message: Text | None, language: Language = "en") -> dict[str, Any]:
    """A payload's keys for a message that may be absent."""
    return {name: None} if message is None else message.as_fields(name, language)


def result_of(entry: Entry, language: Language = "en") -> dict[str, Any]:
    result = {"id": None if entry.id is None else entry.data["id"], "status": entry.status}
    return result if entry.reason is None else result | entry.reason.as_fields("reason", language)


def span_text(seconds: float) -> Text:
    """A length of time as a person would say it."""
    if seconds < 90:
        return Text("span.seconds", count=round(seconds))
    if seconds < 3 * 3600:
        return Text("span.minutes", count=round(seconds / 60))
    if seconds < 3 * 86400:
        return Text("span.hours", count=f"{seconds / 3600:.1f}")
    return Text("span.days", count=f"{seconds / 86400:.1f}")
