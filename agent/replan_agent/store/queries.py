"""What the pages ask of the database. It only reads."""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic_core import from_json

from replan_agent.events.entry import Entry
from replan_agent.events.kinds import TaskCounted
from replan_agent.events.parsing import read_event
from replan_agent.floor.event_log import retracted
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.store.reading import Reader
from replan_solver.errors import InputError
from replan_solver.plan import TaskKey

_FIRST_SEARCH = 60.0
"""Seconds in which the very first plan is still being improved."""


class ScrapReport(NamedTuple):
    """A report that states a task's scrap so far."""

    received: float
    task: TaskKey
    machine: str
    scrap: int
    reason: str | None
    operator: str | None


def first_plan_time(reader: Reader) -> float | None:
    row = reader.db.execute("SELECT made FROM plans ORDER BY version LIMIT 1").fetchone()
    return float(row[0]) if row else None


def plan_at(reader: Reader, moment: float) -> PublishedPlan | None:
    """The last that is kept of the plans made by then. If the agent began later, the one that it began with."""
    first = first_plan_time(reader)
    if first is None:
        return None
    until = moment if first <= moment else first + _FIRST_SEARCH
    versions = reader.db.execute("SELECT version FROM plans WHERE made <= ? ORDER BY version DESC", [until]).fetchall()
    return next(filter(None, (reader.plan(version) for (version,) in versions)), None)


def scrap_reports(reader: Reader, since: float) -> Iterator[ScrapReport]:
    """Oldest first, without those that were retracted. They may begin somewhat before `since`."""
    void = retracted(reader.retractions())
    # Events have no index by time, but a snapshot tells where in the log its time lies.
    sql = """SELECT seq, received, payload FROM events
        WHERE seq > (SELECT coalesce(max(seq), 0) FROM snapshots WHERE taken < ?) AND status = 'applied'
        AND type IN ('task.progress', 'task.paused', 'task.finished')
        AND json_extract(payload, '$.scrap') > 0 ORDER BY seq"""
    for seq, received, payload in reader.db.execute(sql, [since]).fetchall():
        try:
            event, _ = read_event(Entry(from_json(payload), received))
        except InputError:
            # An older release may have accepted what this one would not.
            continue
        if seq not in void and isinstance(event, TaskCounted):
            task = (event.order, event.lot or 1, event.operation)
            yield ScrapReport(received, task, event.machine, event.scrap or 0, event.reason, event.operator)


def retained_payload(reader: Reader, channel: str, subject: str) -> bytes | None:
    sql = "SELECT payload FROM retained WHERE channel = ? AND subject = ?"
    row = reader.db.execute(sql, [channel, subject]).fetchone()
    return bytes(row[0]) if row else None
