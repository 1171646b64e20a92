"""The one writer."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from replan_agent.events.entry import Entry
from replan_agent.floor.retraction import ALWAYS_WITHIN
from replan_agent.floor.state import Floor
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.policy import Retention
from replan_agent.publishing.messages import Alert, Message
from replan_agent.store.opening import lock, open_for_writing, refusing
from replan_agent.store.packing import pack_floor, pack_message
from replan_agent.store.plan_packing import Base
from replan_agent.store.plans import forget_plans, write_plan
from replan_agent.store.reading import Reader, parts
from replan_solver.shop.schema import Id

_ID: TypeAdapter[str] = TypeAdapter(Id)
_CREATING = ("order.created", "order.set")
_OUTBOX_LIMIT = 200_000
"""Results and alerts that wait for a broker. The oldest go first; the log and the alerts table still have them."""
_ROWS_AT_ONCE = 2000
"""Old rows go in pieces small enough not to hold up an event."""
_SNAPSHOT_GAP_SECONDS = 1800.0
_SNAPSHOT_GAP_EVENTS = 2000
"""A retraction starts from the last snapshot before its event, so recent ones are kept this close."""
_DAY = 86400.0
_BETWEEN_DAILY_SNAPSHOTS = (
    f"taken < ? AND seq NOT IN (SELECT min(seq) FROM snapshots GROUP BY CAST(taken / {_DAY} AS INTEGER))"
    " AND seq < (SELECT max(seq) FROM snapshots)"
)


@dataclass(slots=True)
class Transaction:
    """What one pass of the loop did. Only its entries and results may be stored ahead of the rest."""

    now: float
    entries: list[Entry] = field(default_factory=list)
    plan: PublishedPlan | None = None
    messages: list[Message] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    orders_revised: dict[str, bool] = field(default_factory=dict)
    """Those that a retraction brought back (True) or took away."""
    duplicates: int = 0
    reaction: float | None = None
    """Seconds from the arrival of the oldest trigger that the plan answers until it was stored."""


@dataclass(slots=True)
class _LoggedAhead:
    """What was stored of a transaction before its `commit`."""

    after_seq: int
    after_outbox_id: int
    entries: int = 0
    new_orders: list[str] = field(default_factory=list)


class Store(Reader):
    """Locks the database against other agents. `commit` writes all of a transaction that is left, or nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = lock(path)
        self._base: Base | None = None
        self._ahead: _LoggedAhead | None = None
        self._syncing = ThreadPoolExecutor(1, "disk")
        try:
            with refusing(path):
                super().__init__(open_for_writing(path))
                # Ids are never used twice in a run, or a slow confirmation could delete a newer message.
                self._last_outbox_id = self._one("SELECT coalesce(max(id), 0) FROM outbox")[0]
        except BaseException:
            self._lock.close()
            raise

    def close(self) -> None:
        self._syncing.shutdown()
        self.db.close()
        self._lock.close()

    @contextmanager
    def logging_ahead(self, entries: list[Entry], results: list[Message]) -> Iterator[None]:
        """Store the next entries of a transaction, and its results. They are on disk when the block is left.

        The disk is waited for on another thread, so the block must not use the database.
        """
        connection = self.db.conn
        try:
            connection.execute("BEGIN")
            ahead = self._ahead or _LoggedAhead(self.last_seq(), self._last_outbox_id)
            new_orders = [key for key in _orders_created(entries) if not self.was_created(key)]
            self._write_entries(entries)
            self._write_outbox(results)
            ahead.entries, ahead.new_orders = ahead.entries + len(entries), ahead.new_orders + new_orders
            self._ahead, synced = ahead, self._syncing.submit(connection.commit)
            try:
                yield
            finally:
                synced.result()
        finally:
            if connection.in_transaction:
                connection.rollback()

    def take_back(self) -> None:
        """Remove what was logged ahead of a transaction that failed. Its senders have had no answer."""
        if ahead := self._ahead:
            with self.db.atomic():
                received = self._one("SELECT count(*) FROM events WHERE seq > ? AND NOT internal", ahead.after_seq)
                self.db.execute("UPDATE counters SET value = value - ? WHERE name = 'events'", received)
                self.db.execute("DELETE FROM events WHERE seq > ?", [ahead.after_seq])
                self.db.execute("DELETE FROM outbox WHERE id > ?", [ahead.after_outbox_id])
                self.db.conn.executemany("DELETE FROM created_orders WHERE id = ?", [(it,) for it in ahead.new_orders])
            self._ahead = None

    def commit(self, transaction: Transaction, snapshot: Floor | None = None, delivered: Sequence[int] = ()) -> None:
        base = self._base
        with self.db.atomic():
            self._write_entries(transaction.entries[self._ahead.entries if self._ahead else 0 :])
            for order_id, exists in transaction.orders_revised.items():
                sql = (
                    "INSERT OR IGNORE INTO created_orders VALUES (?)"
                    if exists
                    else "DELETE FROM created_orders WHERE id = ?"
                )
                self.db.execute(sql, [order_id])
            seq = self.last_seq()
            if transaction.plan:
                base = write_plan(self.db, transaction.plan, seq, base)
            self._write_messages(transaction, delivered)
            self._write_alerts(transaction)
            if snapshot:
                self._write_snapshot(snapshot, seq, transaction.now)
        assert not self.db.conn.in_transaction
        self._base, self._ahead = base, None

    def forget_some(self, retention: Retention, now: float) -> bool:
        """Delete some of what is past its retention, and say whether there is more."""
        # The log is only of use after a snapshot, so it is cut at one. Its last row stays, to keep `seq` rising.
        oldest = now - max(retention.events, 2 * ALWAYS_WITHIN)
        start = self._one("SELECT coalesce(max(seq), 0) FROM snapshots WHERE taken <= ?", oldest)[0]
        old = [
            ("snapshots", "seq < ?", start, 10),
            ("snapshots", _BETWEEN_DAILY_SNAPSHOTS, now - 2 * ALWAYS_WITHIN, 10),
            ("events", "seq < ?", start, _ROWS_AT_ONCE),
            ("alerts", "cleared < ?", oldest, _ROWS_AT_ONCE),
            ("quality", "time < ?", oldest, _ROWS_AT_ONCE),
        ]
        with self.db.atomic():
            return forget_plans(self.db, now - retention.plans) or any(
                self.db.execute(
                    f"DELETE FROM {table} WHERE rowid IN (SELECT rowid FROM {table} WHERE {where} LIMIT ?)",
                    [edge, most],
                ).rowcount
                == most
                for table, where, edge, most in old
            )

    def _write_entries(self, entries: list[Entry]) -> None:
        """sqlite3 takes six times as long to bind a None or a bool as a number, so rows with few of them go apart."""
        plain, others = list[tuple[object, ...]](), list[tuple[object, ...]]()
        for seq, it in enumerate(entries, self.last_seq() + 1 if entries else 0):
            row = (seq, it.type, it.received, it.status, to_json(it.data).decode())
            if (
                it.reason is None
                and it.unfit is None
                and it.planned_lot is None
                and it.retracts is None
                and it.sender is None
                and not it.internal
            ):
                plain.append((*row, it.id, 0, 0))
            else:
                reason = it.reason and str(it.reason), it.reason and pack_message(it.reason)
                key = None if it.internal else it.id
                rare = it.planned_lot, it.retracts, it.sender, *reason
                others.append((*row, key, it.internal, it.unfit is not None, *rare))
        columns = "seq, type, received, status, payload, id, internal, unfit"
        self._insert(f"INSERT INTO events ({columns})", plain)
        self._insert(f"INSERT INTO events ({columns}, planned_lot, retracts, sender, reason, coded)", others)
        self._insert("INSERT OR IGNORE INTO created_orders (id)", [(it,) for it in _orders_created(entries)])
        if received := [entry.internal for entry in entries].count(False):
            self.db.execute("UPDATE counters SET value = value + ? WHERE name = 'events'", [received])

    def _write_messages(self, transaction: Transaction, delivered: Sequence[int]) -> None:
        self._delete_delivered(delivered)
        self._write_outbox([it for it in transaction.messages if not it.retained and it.outbox_id is None])
        kept = [(it.channel, it.subject or "", it.payload) for it in transaction.messages if it.retained]
        self._insert("INSERT OR REPLACE INTO retained (channel, subject, payload)", kept)
        refreshed = [from_json(payload) for channel, _, payload in kept if channel == "quality" and payload]
        history = [
            (it["machine"], transaction.now, it["quality"], to_json(it["operators"]).decode()) for it in refreshed
        ]
        self._insert("INSERT INTO quality (machine, time, quality, operators)", history)

    def _delete_delivered(self, ids: Sequence[int]) -> None:
        """A broker confirms in the order of sending, so they mostly have no gap."""
        if ids and len(set(ids)) == max(ids) - min(ids) + 1:
            self.db.execute("DELETE FROM outbox WHERE id BETWEEN ? AND ?", [min(ids), max(ids)])
            return
        for part in parts(ids):
            self.db.execute(f"DELETE FROM outbox WHERE id IN ({', '.join('?' * len(part))})", part)

    def _write_outbox(self, messages: list[Message]) -> None:
        for message in messages:
            message.outbox_id = self._last_outbox_id = self._last_outbox_id + 1
        # sqlite3 looks for an adapter for each `bytes`, but binds a `bytearray` at once.
        rows = [(it.outbox_id, it.channel, bytearray(it.payload)) for it in messages]
        self._insert("INSERT INTO outbox (id, channel, payload)", rows)
        if messages and self._last_outbox_id > _OUTBOX_LIMIT:
            self.db.execute("DELETE FROM outbox WHERE id <= ?", [self._last_outbox_id - _OUTBOX_LIMIT])

    def _write_alerts(self, transaction: Transaction) -> None:
        # An alert that is raised again has a new message, which takes the old one's place.
        self.db.conn.executemany(
            "UPDATE alerts SET cleared = ? WHERE cleared IS NULL AND kind = ? AND subject = ?",
            [(transaction.now, alert.kind, alert.subject) for alert in transaction.alerts],
        )
        raised = [
            (alert.kind, alert.subject, str(alert.message), pack_message(alert.message), transaction.now)
            for alert in transaction.alerts
            if alert.raised
        ]
        self._insert("INSERT INTO alerts (kind, subject, message, coded, raised)", raised)

    def _insert(self, into: str, rows: Sequence[Sequence[object]]) -> None:
        for part in parts(rows):
            values = ", ".join([f"({', '.join('?' * len(part[0]))})"] * len(part))
            self.db.execute(f"{into} VALUES {values}", list(chain(*part)))

    def _write_snapshot(self, floor: Floor, seq: int, now: float) -> None:
        last = self.db.execute("SELECT seq, taken FROM snapshots ORDER BY seq DESC LIMIT 2").fetchall()
        if last and last[0][0] == seq:
            return
        if len(last) == 2:
            events, seconds = (newer - older for newer, older in zip(*last, strict=True))
            if events < _SNAPSHOT_GAP_EVENTS and seconds < _SNAPSHOT_GAP_SECONDS:
                self.db.table("snapshots").delete(last[0][0])
        self.db.table("snapshots").insert({"seq": seq, "taken": now, "floor": pack_floor(floor)})


def _orders_created(entries: list[Entry]) -> list[str]:
    created = [it for it in entries if it.type in _CREATING and it.status == "applied"]
    return [_ID.validate_python(it.data["order"]["id"]) for it in created]
