"""What the agent tells the world."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic_core import to_json

from replan_agent.events.kinds import Entry


@dataclass(slots=True)
class Message:
    channel: str
    """results, dispatch, plan, alerts, quality or time_use."""
    subject: str | None
    """The machine, on channels that have one topic for each."""
    payload: bytes
    """JSON. Empty withdraws a retained message."""
    retained: bool = False
    outbox_id: int | None = None
    """Set once stored, for those that are sent once."""


class Alert(NamedTuple):
    kind: str
    subject: str
    message: str
    raised: bool


def retained(channel: str, subject: str | None, body: dict[str, Any]) -> Message:
    return Message(channel, subject, to_json(body), retained=True)


def result_of(entry: Entry) -> dict[str, Any]:
    result = {"id": None if entry.id is None else entry.data["id"], "status": entry.status}
    return result if entry.reason is None else result | {"reason": entry.reason}


def span_text(seconds: float) -> str:
    """A length of time as a person would say it."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 3 * 3600:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 3 * 86400 else f"{seconds / 86400:.1f} days"
