"""Checks the disk on which the database lies."""

import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from replan_adapters.doctor.findings import Finding

_SHARED = ("nfs", "nfs4", "cifs", "smb3", "smbfs", "9p", "fuse.sshfs", "glusterfs", "ceph")
_IN_MEMORY = ("tmpfs", "ramfs")
_LEAST_FREE, _AMPLE_FREE = 100 * 10**6, 10**9
_SLOW_WRITE = 0.05
_WRITES = 5


def check_disk(database: Path) -> Iterator[Finding]:
    folder = database.resolve().parent
    try:
        seconds, free = _time_to_write(folder), shutil.disk_usage(folder).free
    except OSError as error:
        yield "failed", f"Nothing can be written in {folder}: {error.strerror}; check `db`, and run as the agent's user"
        return
    if database.exists() and not os.access(database, os.W_OK):
        yield "failed", f"{database} cannot be written; give it to the agent's user"
    if seconds > _SLOW_WRITE:
        yield "warning", f"A write takes {1000 * seconds:.0f} ms, and every result waits for one; use a faster disk"
    else:
        yield "ok", f"A write in {folder} takes {1000 * seconds:.1f} ms"
    if free < _AMPLE_FREE:
        yield "failed" if free < _LEAST_FREE else "warning", f"Only {free / 1e6:,.0f} MB are free; make room"
    else:
        yield "ok", f"{free / 1e9:,.1f} GB are free"
    kind = _file_system(folder)
    if kind in _SHARED:
        yield "failed", f"It is a network share ({kind}), where SQLite's locks are not safe; put `db` on a local disk"
    elif kind in _IN_MEMORY:
        yield "warning", f"It is memory ({kind}), which a restart of the computer empties; put `db` on a disk"


def _time_to_write(folder: Path) -> float:
    times = []
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        for _ in range(_WRITES):
            began = time.monotonic()
            file.write(bytes(4096))
            os.fsync(file.fileno())
            times.append(time.monotonic() - began)
    return statistics.median(times)


def _file_system(folder: Path) -> str | None:
    """Known only on Linux."""
    try:
        mounts = [line.split() for line in Path("/proc/mounts").read_text(errors="replace").splitlines()]
    except OSError:
        return None
    kinds = {Path(place.replace("\\040", " ")): kind for _, place, kind, *_ in mounts}
    return next((kinds[place] for place in (folder, *folder.parents) if place in kinds), None)
