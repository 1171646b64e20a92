"""The SQLite database: the log, snapshots of the floor, published plans and the outbox."""
