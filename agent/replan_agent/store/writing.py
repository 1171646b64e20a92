"""The one writer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from replan_agent.events.kinds import Entry
from replan_agent.floor.retraction import ALWAYS_WITHIN
from replan_agent.floor.state import Floor
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.policy import Retention
from replan_agent.publishing.messages import Alert, Message
from replan_agent.store.opening import lock, open_for_writing, refusing
from replan_agent.store.packing import pack_floor, pack_message, pack_plan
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
_MOST_PLAN_BYTES = 256 * 2**20
"""Beyond this the oldest plans keep only their reasons, but for one an hour."""


@dataclass(slots=True)
class Transaction:
    """What one pass of the loop did. It is stored whole or not at all."""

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


class Store(Reader):
    """Locks the database against other agents. `commit` writes a whole transaction or nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = lock(path)
        try:
            with refusing(path):
                super().__init__(open_for_writing(path))
                # Ids are never used twice in a run, or a slow confirmation could delete a newer message.
                self._last_outbox_id = self._one("SELECT coalesce(max(id), 0) FROM outbox")[0]
        except BaseException:
            self._lock.close()
            raise

    def close(self) -> None:
        self.db.close()
        self._lock.close()

    def commit(self, transaction: Transaction, snapshot: Floor | None = None, delivered: Sequence[int] = ()) -> None:
        with self.db.atomic():
            self._write_entries(transaction.entries)
            for order_id, exists in transaction.orders_revised.items():
                sql = (
                    "INSERT OR IGNORE INTO created_orders VALUES (?)"
                    if exists
                    else "DELETE FROM created_orders WHERE id = ?"
                )
                self.db.execute(sql, [order_id])
            seq = self.last_seq()
            if plan := transaction.plan:
                row = (plan.version, seq, plan.made, str(plan.reason), pack_message(plan.reason), pack_plan(plan))
                self.db.execute(
                    "INSERT INTO plans (version, seq, made, reason, coded, body) VALUES (?, ?, ?, ?, ?, ?)", row
                )
            self._write_messages(transaction, delivered)
            self._write_alerts(transaction)
            if snapshot:
                self._write_snapshot(snapshot, seq, transaction.now)
        assert not self.db.conn.in_transaction

    def forget_some(self, retention: Retention, now: float) -> bool:
        """Delete some of what is past its retention, and say whether there is more."""
        # The log is only of use after a snapshot, so it is cut at one. Its last row stays, to keep `seq` rising.
        oldest = now - max(retention.events, 2 * ALWAYS_WITHIN)
        start = self._one("SELECT coalesce(max(seq), 0) FROM snapshots WHERE taken <= ?", oldest)[0]
        newest_plan = self._one("SELECT coalesce(max(version), 0) FROM plans")[0]
        first_kept = self._one(
            "SELECT version FROM plans WHERE made > ? ORDER BY version LIMIT 1", now - retention.plans
        )
        old = [
            ("snapshots", "seq < ?", start, 10),
            ("snapshots", _BETWEEN_DAILY_SNAPSHOTS, now - 2 * ALWAYS_WITHIN, 10),
            ("events", "seq < ?", start, _ROWS_AT_ONCE),
            ("plans", "version < ?", first_kept[0] - 1 if first_kept else newest_plan, 20),
            ("alerts", "cleared < ?", oldest, _ROWS_AT_ONCE),
            ("quality", "time < ?", oldest, _ROWS_AT_ONCE),
        ]
        with self.db.atomic():
            return self._thin_plans() or any(
                self.db.execute(
                    f"DELETE FROM {table} WHERE rowid IN (SELECT rowid FROM {table} WHERE {where} LIMIT ?)",
                    [edge, most],
                ).rowcount
                == most
                for table, where, edge, most in old
            )

    def _thin_plans(self) -> bool:
        """A large plant makes gigabytes of plans within their retention. Says whether there is more to do."""
        if self._one("SELECT coalesce(sum(length(body)), 0) FROM plans")[0] <= _MOST_PLAN_BYTES:
            return False
        whole = "SELECT version FROM plans WHERE length(body) AND version < (SELECT max(version) FROM plans)"
        hourly = "SELECT min(version) FROM plans GROUP BY CAST(made / 3600 AS INTEGER)"
        chosen = f"{whole} ORDER BY version IN ({hourly}), version LIMIT 20"
        return self.db.execute(f"UPDATE plans SET body = x'' WHERE version IN ({chosen})").rowcount > 0

    def _write_entries(self, entries: list[Entry]) -> None:
        rows = [
            (
                None if it.internal else it.id,
                it.type,
                it.received,
                it.internal,
                it.planned_lot,
                it.status,
                it.reason and str(it.reason),
                it.reason and pack_message(it.reason),
                to_json(it.data).decode(),
                it.unfit is not None,
                it.retracts,
            )
            for it in entries
        ]
        columns = "id, type, received, internal, planned_lot, status, reason, coded, payload, unfit, retracts"
        self._insert(f"INSERT INTO events ({columns})", rows)
        created = [it.data["order"]["id"] for it in entries if it.type in _CREATING and it.status == "applied"]
        self._insert("INSERT OR IGNORE INTO created_orders (id)", [(_ID.validate_python(it),) for it in created])
        if received := sum(not entry.internal for entry in entries):
            self.db.execute("UPDATE counters SET value = value + ? WHERE name = 'events'", [received])

    def _write_messages(self, transaction: Transaction, delivered: Sequence[int]) -> None:
        for part in parts(delivered):
            self.db.execute(f"DELETE FROM outbox WHERE id IN ({', '.join('?' * len(part))})", part)
        once = [message for message in transaction.messages if not message.retained]
        for message in once:
            message.outbox_id = self._last_outbox_id = self._last_outbox_id + 1
        self._insert(
            "INSERT INTO outbox (id, channel, payload)", [(it.outbox_id, it.channel, it.payload) for it in once]
        )
        if once:
            self.db.execute("DELETE FROM outbox WHERE id <= ?", [self._last_outbox_id - _OUTBOX_LIMIT])
        kept = [(it.channel, it.subject or "", it.payload) for it in transaction.messages if it.retained]
        self._insert("INSERT OR REPLACE INTO retained (channel, subject, payload)", kept)
        refreshed = [from_json(payload) for channel, _, payload in kept if channel == "quality" and payload]
        history = [
            (it["machine"], transaction.now, it["quality"], to_json(it["operators"]).decode()) for it in refreshed
        ]
        self._insert("INSERT INTO quality (machine, time, quality, operators)", history)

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
