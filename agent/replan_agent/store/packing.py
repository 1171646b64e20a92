"""Floors and messages as compressed JSON. zlib's checksum also shows damage."""

import zlib

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from replan_agent.floor.state import Floor
from replan_agent.store import format_1
from replan_solver.messages import Text, as_text

_FLOOR = TypeAdapter(Floor)
_FASTEST = 1
_FORMAT_2 = b"2"
"""Leads a floor. Those of format 1 begin with zlib's own header."""


def pack_floor(floor: Floor) -> bytes:
    return _FORMAT_2 + zlib.compress(_FLOOR.dump_json(floor), _FASTEST)


def unpack_floor(packed: bytes, taken: float = 0.0) -> Floor:
    if packed.startswith(_FORMAT_2):
        return _FLOOR.validate_json(zlib.decompress(packed[1:]))
    return format_1.read_floor(from_json(zlib.decompress(packed)), taken)


def pack_message(message: Text) -> str:
    return to_json(message.as_data()).decode()


def unpack_message(english: str, coded: str | None) -> Text:
    """Format 1 kept only the words."""
    return as_text(english if coded is None else from_json(coded))
