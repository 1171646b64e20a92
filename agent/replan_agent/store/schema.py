"""The database's format. A change is a new migration at the end; those above it are never edited."""

from sqlite_utils import Database, Migrations

APPLICATION_ID = 0x52504C4E  # "RPLN"
FORMAT = 4
"""`user_version` after the last migration."""

migrations = Migrations("replan")


@migrations()
def format_1(db: Database) -> None:
    db.table("events").create(
        {
            "seq": int,
            "id": str,
            "type": str,
            "received": float,
            "internal": int,
            "planned_lot": int,
            "status": str,
            "reason": str,
            "payload": str,
        },
        pk="seq",
        not_null=["received", "internal", "status", "payload"],
    )
    db.table("events").create_index(["id"], unique=True)
    db.table("snapshots").create({"seq": int, "taken": float, "floor": bytes}, pk="seq", not_null=["taken", "floor"])
    db.table("plans").create(
        {"version": int, "seq": int, "made": float, "reason": str, "body": bytes},
        pk="version",
        not_null=["seq", "made", "reason", "body"],
    )
    db.table("retained").create({"channel": str, "subject": str, "payload": bytes}, pk=("channel", "subject"))
    db.table("outbox").create({"id": int, "channel": str, "payload": bytes}, pk="id")
    db.table("alerts").create(
        {"id": int, "kind": str, "subject": str, "message": str, "raised": float, "cleared": float}, pk="id"
    )
    db.table("alerts").create_index(["cleared", "kind", "subject"])
    db.table("quality").create({"machine": str, "time": float, "quality": float, "operators": str})
    db.table("quality").create_index(["machine", "time"])
    db.table("created_orders").create({"id": str}, pk="id")
    db.table("counters").create({"name": str, "value": int}, pk="name")
    db.table("counters").insert({"name": "events", "value": 0})
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")


@migrations()
def format_2(db: Database) -> None:
    """Retractions, and messages as data. Rows of format 1 stay as they are, and `format_1.py` reads them."""
    db.table("events").add_column("unfit", int)
    db.table("events").add_column("retracts", int)
    for table in ("events", "plans", "alerts"):
        db.table(table).add_column("coded", str)
    db.execute("CREATE INDEX idx_events_retracts ON events (seq, retracts) WHERE retracts IS NOT NULL")
    db.execute("PRAGMA user_version = 2")


@migrations()
def format_3(db: Database) -> None:
    """A plan may be stored as its differences from the plan `base`. Floors hold operators, material and locks."""
    db.table("plans").add_column("base", int)
    db.execute("CREATE INDEX idx_plans_base ON plans (base) WHERE base IS NOT NULL")
    db.execute("PRAGMA user_version = 3")


@migrations()
def format_4(db: Database) -> None:
    """Which operator's token sent an event."""
    db.table("events").add_column("sender", str)
    db.execute("PRAGMA user_version = 4")
