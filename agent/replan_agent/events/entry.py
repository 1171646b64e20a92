"""A line of the log: an event as it came, and what became of it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from replan_solver.messages import Text, several


@dataclass(slots=True)
class Entry:
    """`data` is whatever the sender's JSON held, and `received` is in POSIX seconds."""

    data: Any
    received: float
    internal: bool = False
    """Made by the agent itself: it may have an internal type, and gets no result."""
    planned_lot: int | None = None
    """For a tag that stands for a whole order: the lot that the plan expected at that station."""
    status: str = "applied"
    reason: Text | None = None
    unfit: str | None = None
    """Why it is to be rejected unread. Unlike other rejections, no retraction of another event changes that."""
    may_retract: Collection[str] | None = None
    """The types of event that its sender may take back; None for all."""
    sender: str | None = None
    """An operator's token, which only reports what happens and retracts only its own. None for all others."""
    stays_rejected: bool = field(default=False, compare=False)
    """If it is rejected, it becomes `unfit`."""
    retracts: int | None = None
    """For a retraction that was applied: the other event's place in the log."""
    is_retracted: bool = field(default=False, compare=False)
    """As of when the journal last found it by its id."""
    id: str | None = field(init=False)
    type: str | None = field(init=False)
    """These two are read from `data` once."""

    def __post_init__(self) -> None:
        if isinstance(data := self.data, dict):
            self.id, given = event_id(data.get("id")), data.get("type")
            self.type = given if isinstance(given, str) else None
        else:
            self.id = self.type = None


def event_id(given: object) -> str | None:
    """The key under which the log knows an id. JSON does not tell 17 from 17.0."""
    if isinstance(given, str):
        return str(given) or None
    if isinstance(given, float):
        return str(int(given)) if given.is_integer() else str(given)
    return str(given) if isinstance(given, int) and not isinstance(given, bool) else None


def internal_entry(type_: str, now: float, /, **fields: object) -> Entry:
    data = {name: value.as_data() if isinstance(value, Text) else value for name, value in fields.items()}
    return Entry({"id": type_, "type": type_, **data}, now, internal=True)


def mark_duplicate(entry: Entry, first: Entry) -> None:
    remarks = [Text("event.rejected_before", reason=first.reason)] if first.status == "rejected" else []
    if first.is_retracted:
        remarks.append(Text("event.retracted_before"))
    if isinstance(first.data, dict) and isinstance(entry.data, dict):
        keys = (first.data.keys() | entry.data.keys()) - {"id", "source"}
        if differing := sorted(key for key in keys if first.data.get(key) != entry.data.get(key)):
            names = [key[:40] for key in differing[:10]]
            remarks.append(Text("event.id_reused", keys=names))
    entry.status, entry.reason = "duplicate", several(remarks) if remarks else None
