"""Writing plan files."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from replan_solver.errors import InputError


def plan_json(document: Mapping[str, Any]) -> bytes:
    """One task a line, so that plans can be read, searched and compared."""

    def entry(key: str, value: Any) -> str:
        if key == "tasks" and value:
            rows = ",\n".join(f"  {json.dumps(task, ensure_ascii=False)}" for task in value)
            return f'"tasks": [\n{rows}\n ]'
        return f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}"

    return ("{" + ",\n ".join(entry(key, value) for key, value in document.items()) + "}\n").encode()


def check_writable(path: Path) -> None:
    """Find out before a long search, leaving an earlier file as it is and no empty one behind."""
    try:
        if path.is_fifo():
            return  # Opening and closing a pipe would end its reader.
        existed = path.exists()
        path.open("ab").close()
        if not existed:
            path.resolve().unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
