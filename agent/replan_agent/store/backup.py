"""A consistent copy of a database, made while the agent goes on writing."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from replan_agent.store.opening import check_pages, open_for_reading, refusing
from replan_agent.store.reading import reading
from replan_solver.errors import InputError


def back_up(source: Path, target: Path) -> int:
    """Return the number of events in the copy. `target` appears whole and checked, or not at all."""
    if target.exists():
        raise InputError(f"{target}: exists already; a backup overwrites nothing")
    try:
        with TemporaryDirectory(prefix=".replan-backup-", dir=target.parent) as folder:
            draft = Path(folder, target.name)
            db = open_for_reading(source)
            try:
                with refusing(source):
                    check_pages(db, source, whole=True)
                    db.conn.execute("VACUUM INTO ?", [str(draft)])
            finally:
                db.close()
            with reading(draft) as reader:
                reader.state()
                events = reader.event_count()
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.rename(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
    return events
