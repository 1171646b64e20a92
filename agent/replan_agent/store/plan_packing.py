"""Plans as compressed JSON: whole, or as the differences from a whole one. zlib's checksum also shows damage."""

import zlib
from collections.abc import Sequence
from itertools import accumulate, repeat, starmap
from operator import add, itemgetter, sub
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from replan_agent.planning.published_plan import PublishedPlan
from replan_solver.messages import Text, as_text
from replan_solver.plan import Attendance, Plan, Task

_FASTEST = 1
_placement = itemgetter(0, 1, 2, 3, 4, 8)
"""All of a task but its times."""
_NOBODY: tuple[Attendance, ...] = ()


class _Times(NamedTuple):
    """By column. Lengths stay the same when a task shifts, so their differences are mostly 0."""

    setup_start: list[int]
    setup: list[int]
    work: list[int]


class Base:
    """A plan that is stored whole. Later ones differ from it and not from each other, so reading one takes two rows."""

    def __init__(self, version: int, waiting: Plan, size: int) -> None:
        self.version, self.size = version, size
        self.places = dict(zip(map(_placement, waiting), range(len(waiting)), strict=True))
        # The place after the last stands for a task that is not here.
        self.times = _Times(*([*column, 0] for column in _times(waiting)))
        self.attendance = [*map(itemgetter(9), waiting), _NOBODY]


def pack_whole(published: PublishedPlan) -> bytes:
    # By column, which is smaller and quicker than by task.
    return _packed(published, {"waiting": list(zip(*published.waiting, strict=True))})


def pack_differences(published: PublishedPlan, base: Base) -> bytes:
    """The tasks keep their order, which decides the operators' turns."""
    waiting, absent = published.waiting, len(base.attendance) - 1
    placements = list(map(_placement, waiting))
    places = list(map(base.places.get, placements, repeat(absent)))
    shifts = [
        list(map(sub, new, map(old.__getitem__, places))) for new, old in zip(_times(waiting), base.times, strict=True)
    ]
    differences = {
        "places": list(map(sub, places, [0, *places])),
        "added": [it for it, place in zip(placements, places, strict=True) if place == absent],
        "times": shifts,
        "attendance": [
            (index, [(operator, phase, since - it.start, until - it.start) for operator, phase, since, until in it[9]])
            for index, (it, place) in enumerate(zip(waiting, places, strict=True))
            if it[9] != base.attendance[place]
        ],
    }
    return _packed(published, {"differences": differences})


def unpack_plan(version: int, made: float, reason: Text, packed: bytes, base: bytes | None) -> PublishedPlan:
    body = from_json(zlib.decompress(packed))
    if base is None:
        waiting = _tasks(body["waiting"])
    else:
        waiting = _with_differences(_tasks(from_json(zlib.decompress(base))["waiting"]), body["differences"])
    moved, running = tuple(map(tuple, body["moved"])), _tasks(body["running"])
    blocked = {order: as_text(it) for order, it in body["blocked"].items()}
    return PublishedPlan(version, made, reason, waiting, running, body["measures"], body["late"], blocked, moved)


def _packed(published: PublishedPlan, waiting: dict[str, Any]) -> bytes:
    rest = {
        "running": list(zip(*published.running, strict=True)),
        "measures": published.measures,
        "late": published.late,
        "blocked": {order: reason.as_data() for order, reason in published.blocked.items()},
        "moved": published.moved,
    }
    return zlib.compress(to_json(waiting | rest), _FASTEST)


def _times(plan: Plan) -> _Times:
    setup_start, start, end = (list(map(itemgetter(column), plan)) for column in (5, 6, 7))
    return _Times(setup_start, list(map(sub, start, setup_start)), list(map(sub, end, start)))


def _tasks(columns: Sequence[Sequence[Any]]) -> Plan:
    """Plans of formats 1 and 2 may lack the last column, the attendance."""
    attendance = [tuple(starmap(Attendance, it)) for it in columns[9]] if len(columns) > 9 else repeat(_NOBODY)
    return tuple(map(Task, *columns[:9], attendance)) if columns else ()


def _with_differences(base: Plan, differences: dict[str, Any]) -> Plan:
    places, added = list(accumulate(differences["places"])), iter(differences["added"])
    columns = zip(differences["times"], _times(base), strict=True)
    times = [map(add, shifts, map([*old, 0].__getitem__, places)) for shifts, old in columns]
    changed, tasks = dict(differences["attendance"]), []
    for index, (place, setup_start, setup, work) in enumerate(zip(places, *times, strict=True)):
        is_kept, start = place < len(base), setup_start + setup
        order, lot, operation, quantity, machine, tool_change = _placement(base[place]) if is_kept else next(added)
        attendance = base[place].attendance if is_kept else _NOBODY
        if index in changed:
            attendance = tuple(Attendance(who, phase, start + a, start + b) for who, phase, a, b in changed[index])
        tasks.append(
            Task(order, lot, operation, quantity, machine, setup_start, start, start + work, tool_change, attendance)
        )
    return tuple(tasks)
