"""Writes the table of plans, and keeps it within bounds."""

from sqlite_utils import Database

from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.store.packing import pack_message
from replan_agent.store.plan_packing import Base, pack_differences, pack_whole

_MOST_PLAN_BYTES = 256 * 2**20
"""Beyond this the oldest plans keep only their reasons, but for one an hour."""
_AT_ONCE = 20
_NO_BASE = "version NOT IN (SELECT base FROM plans WHERE base IS NOT NULL)"


def write_plan(db: Database, plan: PublishedPlan, seq: int, base: Base | None) -> Base:
    """Return the base for the next plan. This one is stored whole once its differences save less than half."""
    body = pack_differences(plan, base) if base else b""
    if base is None or 2 * len(body) > base.size:
        body = pack_whole(plan)
        base = Base(plan.version, plan.waiting, len(body))
    row = (plan.version, seq, plan.made, str(plan.reason), pack_message(plan.reason), body)
    db.execute(
        "INSERT INTO plans (version, seq, made, reason, coded, body, base) VALUES (?, ?, ?, ?, ?, ?, ?)",
        (*row, None if base.version == plan.version else base.version),
    )
    return base


def forget_plans(db: Database, before: float) -> bool:
    """Delete some that had been replaced by then, or thin them out, and say whether there is more to do."""
    sql = "SELECT coalesce((SELECT min(version) - 1 FROM plans WHERE made > ?), max(version), 0) FROM plans"
    first_kept = db.execute(sql, [before]).fetchall()[0][0]
    old = f"SELECT version FROM plans WHERE version < ? AND {_NO_BASE} LIMIT {_AT_ONCE}"
    return db.execute(f"DELETE FROM plans WHERE version IN ({old})", [first_kept]).rowcount == _AT_ONCE or _thin(db)


def _thin(db: Database) -> bool:
    """A large plant makes gigabytes of plans within their retention."""
    if db.execute("SELECT coalesce(sum(length(body)), 0) FROM plans").fetchall()[0][0] <= _MOST_PLAN_BYTES:
        return False
    is_replaced = "version < (SELECT max(version) FROM plans)"
    stored = f"SELECT version FROM plans WHERE length(body) AND {is_replaced} AND {_NO_BASE}"
    hourly = "SELECT min(version) FROM plans GROUP BY CAST(made / 3600 AS INTEGER)"
    chosen = f"{stored} ORDER BY version IN ({hourly}), version LIMIT {_AT_ONCE}"
    return db.execute(f"UPDATE plans SET body = x'', base = NULL WHERE version IN ({chosen})").rowcount > 0
