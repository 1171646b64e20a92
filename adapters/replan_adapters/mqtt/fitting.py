"""Cuts a JSON payload to a broker's packet limit. Its key `truncated` then counts what each other key has lost."""

from bisect import bisect_left
from typing import Any

from pydantic_core import from_json, to_json

_HEADER = 10
"""The most bytes that a PUBLISH without properties has besides its topic and payload."""
_SHORT_TEXT = 100
_NAMES = ("id", "machine", "operator", "subject")
"""A reader finds its message by these, so they are cut last."""


def packet_size(topic: str, payload: bytes) -> int:
    return _HEADER + len(topic.encode()) + len(payload)


def fitted(topic: str, payload: bytes, limit: int) -> bytes | None:
    """None if not even the least that it could say fits."""
    room = limit - packet_size(topic, b"")
    if len(payload) <= room:
        return payload
    document = from_json(payload) if payload else {}
    for spared in (_NAMES, ()):
        if len(_cut(document, 0, _SHORT_TEXT, spared)) <= room:
            return _most_that_fits(document, room, spared)
    return None


def _most_that_fits(document: dict[str, Any], room: int, spared: tuple[str, ...]) -> bytes:
    """Tasks and orders matter more than the words about them, which get an eighth of the room."""
    characters = room // 8 if len(_cut(document, 0, room // 8, spared)) <= room // 2 else _SHORT_TEXT
    counts = range(1, 1 + max((len(it) for it in document.values() if isinstance(it, list | dict)), default=0))
    items = bisect_left(counts, True, key=lambda count: len(_cut(document, count, characters, spared)) > room)
    return _cut(document, items, characters, spared)


def _cut(document: dict[str, Any], items: int, characters: int, spared: tuple[str, ...]) -> bytes:
    kept, lost = dict(document), {}
    for key, value in document.items():
        if key == "params":
            # A code with some of its parameters cannot be worded, so both go.
            if len(to_json(value)) > characters:
                lost[key] = len(kept.pop(key))
                kept.pop("code", None)
        elif isinstance(value, str) and len(value) > characters and key not in spared:
            kept[key], lost[key] = f"{value[:characters]}…", len(value) - characters
        elif isinstance(value, list) and len(value) > items:
            kept[key], lost[key] = value[:items], len(value) - items
        elif isinstance(value, dict) and len(value) > items and key != "measures":
            kept[key], lost[key] = dict(list(value.items())[:items]), len(value) - items
    return to_json(kept | {"truncated": lost})
