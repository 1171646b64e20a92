"""Reading a database. Any process may, also beside the running agent."""

from collections.abc import Container, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic_core import from_json
from sqlite_utils import Database

from replan_agent.events.entry import Entry
from replan_agent.floor.change import Effect
from replan_agent.floor.event_log import rebuild, snapshot_for
from replan_agent.floor.state import Floor
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.publishing.messages import Message
from replan_agent.store import format_1
from replan_agent.store.opening import is_blank, open_for_reading, refusing
from replan_agent.store.packing import unpack_floor, unpack_message
from replan_agent.store.plan_packing import unpack_plan
from replan_solver.errors import InputError
from replan_solver.messages import Text

T = TypeVar("T")

_EVER = float("inf")
_ROWS_IN_STATEMENT = 100


def parts(rows: Sequence[T]) -> Iterator[Sequence[T]]:
    """Rows go many to a statement: each statement hands the interpreter to the network's thread and waits for it."""
    return (rows[first : first + _ROWS_IN_STATEMENT] for first in range(0, len(rows), _ROWS_IN_STATEMENT))


@dataclass(slots=True)
class Stored:
    """The floor and plan on disk, with the triggers that no repair had answered."""

    floor: Floor
    published: PublishedPlan
    unanswered: list[Effect] = field(default_factory=list)
    """Triggers that were stored after the plan."""


class Reader:
    """It is also an `EventLog`."""

    def __init__(self, db: Database) -> None:
        self.db = db
        found = self._one("PRAGMA user_version")[0]
        self._is_format_1, self._base_column = found < 2, "NULL" if found < 3 else "base"
        self.coded = "NULL AS coded" if self._is_format_1 else "coded"
        """The column that holds a row's message as data."""
        added = "NULL, NULL, NULL" if self._is_format_1 else "coded, unfit, retracts"
        added += ", NULL" if found < 4 else ", sender"
        self._events = f"SELECT seq, payload, received, internal, planned_lot, status, reason, {added} FROM events"

    def state(self, until: float = _EVER) -> Stored | None:
        """The floor and the plan as they were at a moment; None before the oldest snapshot."""
        newest = self._one("SELECT max(seq) FROM snapshots WHERE taken <= ?", until)[0]
        if newest is None:
            return None
        beyond = self._one("SELECT min(seq) FROM events WHERE seq > ? AND received > ?", newest, until)[0]
        last = self.last_seq() if beyond is None else beyond - 1
        retractions = {seq: target for seq, target in self.retractions().items() if seq <= last}
        start = snapshot_for(self, last, retractions)
        if start is None:
            return None
        sql = "SELECT seq, version FROM plans WHERE made <= ? AND length(body) ORDER BY version DESC LIMIT 1"
        plan, rebuilt = self._one(sql, until), rebuild(self, start, last, retractions)
        unanswered = [effect for seq, effect in rebuilt.triggers if effect.trigger and plan and seq > plan[0]]
        return Stored(rebuilt.floor, (plan and self.plan(plan[1])) or PublishedPlan(), unanswered)

    def last_seq(self) -> int:
        return int(self._one("SELECT coalesce(max(seq), 0) FROM events")[0])

    def entries(self, after: int = 0) -> Iterator[tuple[int, Entry]]:
        with closing(self.db.execute(f"{self._events} WHERE seq > ? ORDER BY seq", [after])) as rows:
            yield from map(_entry_of, rows)

    def find(self, event_ids: Sequence[str]) -> dict[str, tuple[int, Entry]]:
        found: dict[str, tuple[int, Entry]] = {}
        for part in parts(event_ids):
            rows = self.db.execute(f"{self._events} WHERE id IN ({', '.join('?' * len(part))})", part)
            found |= {str(entry.id): (seq, entry) for seq, entry in map(_entry_of, rows)}
        return found

    def retractions(self) -> dict[int, int]:
        sql = "SELECT seq, retracts FROM events INDEXED BY idx_events_retracts WHERE retracts IS NOT NULL ORDER BY seq"
        return {} if self._is_format_1 else dict(self.db.execute(sql).fetchall())

    def snapshot_before(self, seq: int) -> int | None:
        found: int | None = self._one("SELECT max(seq) FROM snapshots WHERE seq < ?", seq)[0]
        return found

    def snapshot(self, seq: int) -> Floor:
        return unpack_floor(*self._one("SELECT floor, taken FROM snapshots WHERE seq = ?", seq))

    def was_created(self, order_id: str) -> bool:
        """Whether an event ever created this order, however long ago it was done and forgotten."""
        return self._one("SELECT 1 FROM created_orders WHERE id = ?", order_id) is not None

    def event_count(self, until: float | None = None) -> int:
        """Events ever received, rejected ones too, but no duplicates."""
        later = 0 if until is None else self.db.table("events").count_where("received > ? AND NOT internal", [until])
        return int(self.db.table("counters").get("events")["value"]) - later

    def first_moment(self) -> float:
        return float(self._one("SELECT min(taken) FROM snapshots")[0])

    def last_moment(self) -> float:
        moments = ("max(received) FROM events", "max(made) FROM plans", "max(taken) FROM snapshots")
        return float(max(self._one(f"SELECT {moment}")[0] or 0 for moment in moments))

    def plan(self, version: int) -> PublishedPlan | None:
        columns = f"made, reason, {self.coded}, body, {self._base_column}"
        row = self._one(f"SELECT {columns} FROM plans WHERE version = ? AND length(body)", version)
        if row is None:
            return None
        made, english, coded, body, base = row
        # A base that is missing is damage, and unpacks as such.
        whole = None if base is None else (self._one("SELECT body FROM plans WHERE version = ?", base) or [b""])[0]
        return unpack_plan(version, made, unpack_message(english, coded), body, whole)

    def plans(self, until: float = _EVER, limit: int = -1) -> list[dict[str, Any]]:
        """Newest first."""
        sql = f"SELECT version, made, reason, {self.coded} FROM plans WHERE made <= ? ORDER BY version DESC LIMIT ?"
        rows = self.db.execute(sql, [until, limit])
        return [{"version": version, "made": made, "reason": unpack_message(*why)} for version, made, *why in rows]

    def retained(self) -> list[Message]:
        rows = self.db.execute("SELECT channel, subject, payload FROM retained")
        return [Message(channel, subject or None, payload, retained=True) for channel, subject, payload in rows]

    def outbox_page(self, after: int, confirmed: Container[int], most_bytes: int) -> tuple[list[Message], int | None]:
        """What the broker has yet to confirm, and the id after which there may be more."""
        page, size = [], 0
        sql = "SELECT id, channel, payload FROM outbox WHERE id > ? ORDER BY id"
        with closing(self.db.execute(sql, [after])) as rows:
            for number, channel, payload in rows:
                if number not in confirmed:
                    page.append(Message(channel, None, payload, outbox_id=number))
                    size += len(payload)
                if size >= most_bytes:
                    return page, number
        return page, None

    def raised_alerts(self, at: float = _EVER) -> dict[tuple[str, str], Text]:
        stood = "(cleared IS NULL OR cleared > ?) AND raised <= ?"
        sql = f"SELECT kind, subject, message, {self.coded} FROM alerts WHERE {stood}"
        return {(kind, subject): unpack_message(*message) for kind, subject, *message in self.db.execute(sql, [at, at])}

    def quality_history(self, machine: str, limit: int = 200) -> list[tuple[float, float]]:
        """POSIX seconds and E_k, oldest first."""
        sql = "SELECT time, quality FROM quality WHERE machine = ? ORDER BY time DESC LIMIT ?"
        return self.db.execute(sql, [machine, limit]).fetchall()[::-1]

    def _one(self, sql: str, *values: object) -> Any:
        rows = self.db.execute(sql, values).fetchall()
        return rows[0] if rows else None


def _entry_of(row: Sequence[Any]) -> tuple[int, Entry]:
    seq, payload, received, internal, planned_lot, status, english, coded, unfit, retracts, sender = row
    reason = None if english is None else unpack_message(english, coded)
    entry = Entry(from_json(payload), received, bool(internal), planned_lot, status, reason, retracts=retracts)
    entry.unfit, entry.sender = reason if unfit else None, sender
    return seq, format_1.as_it_was_meant(entry) if unfit is None else entry


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    """One consistent view, however much the agent writes meanwhile."""
    db = open_for_reading(path)
    try:
        with refusing(path):
            db.conn.execute("BEGIN")
            if is_blank(db) or not db.table("snapshots").count:
                raise InputError(f"{path}: holds no floor yet")
            yield Reader(db)
    finally:
        db.close()
