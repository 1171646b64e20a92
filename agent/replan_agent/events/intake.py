"""From the bytes of a message to entries of the log. What cannot be read is kept too, as rejected."""

from pydantic_core import from_json

from replan_agent.events.entry import Entry
from replan_solver.limits import MAX_NESTING, is_too_deep, levels_of
from replan_solver.messages import Text, as_text

MAX_PAYLOAD_BYTES = 4 * 2**20
MAX_EVENTS_IN_ARRAY = 20_000
MAX_EVENT_KEYS = 200
MAX_EVENT_VALUES = 50_000
_KEPT_OF_UNREADABLE = 64 * 2**10
_TOO_DEEP = Text("message.too_deep", most=MAX_NESTING)


def entries_of(payload: bytes, received: float) -> list[Entry]:
    try:
        document = read_json(payload)
    except ValueError as error:
        return [unreadable(payload, received, error.args[0])]
    events = document if isinstance(document, list) else [document]
    if len(events) > MAX_EVENTS_IN_ARRAY:
        reason = Text("message.too_many_events", events=len(events), most=MAX_EVENTS_IN_ARRAY)
        return [unreadable(payload, received, reason)]
    # Each value but the first follows a comma or a bracket, which are much quicker to count.
    is_small = sum(map(payload.count, (b",", b"[", b"{"))) < MAX_EVENT_VALUES
    return [checked_entry(event, received, is_small=is_small) for event in events]


def checked_entry(event: object, received: float, *, is_small: bool = False) -> Entry:
    """Finding the faults of a huge event would hold up all others."""
    if isinstance(event, dict) and len(event) > MAX_EVENT_KEYS:
        return Entry(event, received, unfit=Text("event.too_many_keys", keys=len(event), most=MAX_EVENT_KEYS))
    if not is_small and (values := sum(map(len, levels_of(event)))) > MAX_EVENT_VALUES:
        return Entry(event, received, unfit=Text("event.too_many_values", values=values, most=MAX_EVENT_VALUES))
    return Entry(event, received)


def read_json(payload: bytes) -> object:
    """Raises ValueError, worded for the sender."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(Text("message.too_large", bytes=len(payload), most=MAX_PAYLOAD_BYTES))
    if b"\0" in payload[:4]:
        raise ValueError(Text("message.utf_16"))
    try:
        # PLCs pad strings with zeros, and Windows tools lead with a byte order mark.
        document = from_json(payload.decode("utf-8-sig").rstrip("\0"))
    except UnicodeDecodeError as error:
        raise ValueError(Text("message.not_utf_8", byte=error.start + 1)) from None
    except ValueError as error:
        raise ValueError(
            _TOO_DEEP if "recursion" in str(error) else Text("message.not_json", error=str(error))
        ) from None
    brackets = payload.count(b"[") + payload.count(b"{")
    if brackets > MAX_NESTING and isinstance(document, list):
        # The events of an array lie side by side, so only one of their own braces adds to the depth.
        brackets -= sum([isinstance(it, dict) for it in document]) - 1
    if brackets > MAX_NESTING and is_too_deep(document):
        raise ValueError(_TOO_DEEP)
    return document


def unreadable(payload: bytes, received: float, reason: str) -> Entry:
    text = payload[:_KEPT_OF_UNREADABLE].decode("utf-8", "backslashreplace")
    return Entry(text, received, unfit=as_text(reason))
