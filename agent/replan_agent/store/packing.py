"""Floors and plans as compressed JSON. zlib's checksum also shows damage."""

import zlib
from itertools import starmap
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from replan_agent.floor.state import Floor
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.store import format_1
from replan_solver.messages import Text, as_text
from replan_solver.plan import Attendance, Task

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


def pack_plan(published: PublishedPlan) -> bytes:
    # By column, which is smaller and quicker than by task.
    body = {
        "waiting": list(zip(*published.waiting, strict=True)),
        "running": list(zip(*published.running, strict=True)),
        "measures": published.measures,
        "late": published.late,
        "blocked": {order: reason.as_data() for order, reason in published.blocked.items()},
        "moved": published.moved,
    }
    return zlib.compress(to_json(body), _FASTEST)


def unpack_plan(version: int, made: float, reason: str, coded: str | None, packed: bytes) -> PublishedPlan:
    body = from_json(zlib.decompress(packed))
    waiting, running = (tuple(starmap(_task, zip(*body[name], strict=True))) for name in ("waiting", "running"))
    moved = tuple(map(tuple, body["moved"]))
    blocked, why = {order: as_text(it) for order, it in body["blocked"].items()}, unpack_message(reason, coded)
    return PublishedPlan(version, made, why, waiting, running, body["measures"], body["late"], blocked, moved)


def _task(*fields: Any) -> Task:
    """Plans of formats 1 and 2 have no attendance."""
    task = Task(*fields)
    return task._replace(attendance=tuple(starmap(Attendance, task.attendance)))


def pack_message(message: Text) -> str:
    return to_json(message.as_data()).decode()


def unpack_message(english: str, coded: str | None) -> Text:
    """Format 1 kept only the words."""
    return as_text(english if coded is None else from_json(coded))
