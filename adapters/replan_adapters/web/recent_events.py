"""The last events as a planner sees them. What was sent as one is one line, and a retraction shows on its event."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

from pydantic_core import from_json

from replan_agent.events.kinds import RETRACTION
from replan_agent.floor.event_log import retracted
from replan_agent.store.reading import Reader
from replan_solver.messages import as_text

_LINES = 50
_LOOK_BACK = 100_000
"""Entries of the log."""
_IMPORT = "row.imported"
_REPORTS = (
    *("task.started", "task.progress", "task.paused", "task.finished"),
    *("machine.state", "machine.counted", "quality.measured", "rfid.read", "tag.assigned"),
)
_CHANGES = {f"import.{what}" for what in ("new", "changed", "fields_changed", "cancelled", "paused", "resumed")}
_OF_AN_ENTRY = re.compile(r"(board-\w+)\.\d+")
"""The ids of the events that one press of a button on an operator's page has sent."""
_LONGEST_EVENT = 20_000
"""Of a longer one, only the type is shown."""
_COLUMNS = f"seq, id, type, received, status, coded, iif(length(payload) < {_LONGEST_EVENT}, payload, NULL)"


class _Row(NamedTuple):
    seq: int
    id: str | None
    type: str | None
    received: float
    status: str
    coded: str | None
    payload: str | None


def recent_events(reader: Reader, *, with_reports: bool) -> list[dict[str, Any]]:
    """Newest first. A line is undone by retracting the ids in `undo`, and done again by retracting those in `redo`."""
    hidden = (RETRACTION,) if with_reports else (RETRACTION, *_REPORTS)
    sql = (
        f"SELECT {_COLUMNS} FROM events WHERE seq > ? AND NOT internal"
        f" AND type NOT IN ({', '.join('?' * len(hidden))})"
        f" AND (type != '{_IMPORT}' OR coded IS NOT NULL OR id LIKE '%-0') ORDER BY seq DESC"
    )
    with closing(reader.db.execute(sql, [reader.last_seq() - _LOOK_BACK, *hidden])) as rows:
        groups = list(islice(_groups(reader, map(_Row._make, rows)), _LINES))
    retractions = reader.retractions()
    void, taken_back = retracted(retractions), dict[int, list[int]]()
    for seq in retractions.keys() - void:
        taken_back.setdefault(retractions[seq], []).append(seq)

    def id_of(seq: int) -> str:
        return str(reader.db.execute("SELECT id FROM events WHERE seq = ?", [seq]).fetchone()[0])

    return [
        _heading(group)
        | {
            "undo": [row.id for row in group if row.status == "applied" and row.seq not in void],
            "redo": [id_of(seq) for row in reversed(group) for seq in taken_back.get(row.seq, ())],
        }
        for group in groups
    ]


def _groups(reader: Reader, rows: Iterable[_Row]) -> Iterator[list[_Row]]:
    """Of an import, only the rows that changed something. It begins with its settings, whose id ends in -0."""
    imported: list[_Row] = []
    told: set[int] = set()
    for row in rows:
        if row.type != _IMPORT:
            if row.seq not in told:
                entry = _sent_with(reader, row)
                told.update(it.seq for it in entry)
                yield entry
            continue
        if row.status == "applied" and row.coded and _changed(row.coded):
            imported.append(row)
        if imported and str(row.id).endswith("-0"):
            yield imported
            imported = []
    if imported:
        yield imported


def _sent_with(reader: Reader, row: _Row) -> list[_Row]:
    """Newest first, and with the reports that the list otherwise leaves out."""
    if not (entry := _OF_AN_ENTRY.fullmatch(row.id or "")):
        return [row]
    sql = f"SELECT {_COLUMNS} FROM events WHERE id > ? AND id < ? ORDER BY seq DESC"
    return [_Row(*it) for it in reader.db.execute(sql, [f"{entry[1]}.", f"{entry[1]}/"]).fetchall()]


def _changed(coded: str) -> bool:
    return any(text.code in _CHANGES for text in as_text(from_json(coded)).walk())


def _heading(group: list[_Row]) -> dict[str, Any]:
    row = group[0]
    heading = {"seq": row.seq, "time": row.received, "status": row.status, "event": _event(row)}
    if row.type == _IMPORT:
        return heading | {"rows": len(group)}
    return heading | {"others": [_event(it) for it in reversed(group[1:])], **from_json(row.coded or "{}")}


def _event(row: _Row) -> object:
    return from_json(row.payload) if row.payload else {"type": row.type}
