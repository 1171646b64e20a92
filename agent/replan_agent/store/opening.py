"""Opening a database, and refusing one that is not ours to change."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlite_utils import Database

from replan_agent.store.schema import APPLICATION_ID, FORMAT, migrations
from replan_solver.errors import InputError

_CHECKED_WHOLE = 64 * 2**20
"""Bytes. Reading all of a larger file would hold up a restart, so only what a restart needs is checked."""
_NEEDED_AT_START = ("snapshots", "retained", "outbox", "counters")
_LOG_WITHOUT_STATE = "SELECT EXISTS (SELECT 1 FROM events) AND NOT EXISTS (SELECT 1 FROM snapshots)"
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")


@contextmanager
def refusing(path: Path) -> Iterator[None]:
    """Turn whatever is wrong with the file into a message that names it."""
    try:
        with refusing_sqlite(path):
            yield
    except InputError:
        raise
    except (zlib.error, ValueError):
        raise _damaged(path, "a stored state cannot be read") from None


@contextmanager
def refusing_sqlite(path: Path) -> Iterator[None]:
    """Around work that unpacks nothing, where any other error is no sign of damage."""
    try:
        yield
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith(_DAMAGE):
            raise _damaged(path, str(error)) from None
        raise InputError(f"{path}: cannot use the database: {error}") from None


def open_for_reading(path: Path) -> Database:
    if not path.is_file():
        raise InputError(f"{path}: no such database; name it with --db, or the agent's config with --config")
    db = Database(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True), execute_plugins=False)
    try:
        with refusing(path):
            _check_format(db, path)
    except InputError:
        db.close()
        raise
    return db


def is_blank(db: Database) -> bool:
    return set(db.table_names()) <= {migrations.migrations_table}


def check_pages(db: Database, path: Path, *, whole: bool) -> None:
    for scope in ("",) if whole else [f"({table})" for table in _NEEDED_AT_START]:
        if (verdict := db.execute(f"PRAGMA quick_check{scope}").fetchone()[0]) != "ok":
            raise _damaged(path, verdict.splitlines()[:2][-1])


def lock(path: Path) -> sqlite3.Connection:
    """Held until closed or until the process dies. SQLite's own locking does this on every system."""
    real = path.resolve()
    if not real.parent.is_dir():
        raise InputError(f"{path}: the folder {real.parent} does not exist")
    if real.is_dir():
        raise InputError(f"{path}: is a folder; name a database file")
    with refusing(path):
        guard = sqlite3.connect(f"{real}.lock", timeout=0.5, check_same_thread=False)
        try:
            guard.execute("PRAGMA journal_mode = OFF")
            guard.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            guard.close()
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            raise InputError(f"{path}: another agent is running on this database") from None
    return guard


def open_for_writing(path: Path) -> Database:
    """Call with the lock held. A file that is refused has only been read."""
    with refusing(path):
        if path.exists():
            db = open_for_reading(path)
            try:
                check_pages(db, path, whole=path.stat().st_size <= _CHECKED_WHOLE)
                if not is_blank(db) and db.execute(_LOG_WITHOUT_STATE).fetchone()[0]:
                    raise _damaged(path, "it has a log but no snapshot")
            finally:
                db.close()
        # One thread opens it and another writes, never both at once.
        db = Database(sqlite3.connect(path, check_same_thread=False, cached_statements=512), execute_plugins=False)
        db.enable_wal()
        db.execute("PRAGMA synchronous = FULL")
        db.execute(f"PRAGMA journal_size_limit = {_CHECKED_WHOLE}")
        migrations.apply(db)
    return db


def _check_format(db: Database, path: Path) -> None:
    application, found = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
    if application != APPLICATION_ID and not is_blank(db):
        raise InputError(f"{path}: is some other program's database, not replan's")
    if found > FORMAT or len(migrations.applied(db)) > FORMAT:
        raise InputError(f"{path}: was written by a newer release of replan (this one reads up to format {FORMAT})")


def _damaged(path: Path, detail: str) -> InputError:
    return InputError(f"{path}: the database is damaged, or is none ({detail}); it is left as it is. Restore a backup")
