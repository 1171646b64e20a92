"""Text for a terminal. What users named never reaches it as control codes."""

import sys
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any


def printable(text: object) -> str:
    return "".join(mark if mark.isprintable() else repr(mark)[1:-1] for mark in str(text))


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def table(rows: Sequence[Sequence[object]], indent: str = "") -> str:
    cells = [["" if cell is None else printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(cell + " " * (most - _width(cell)) for cell, most in zip(row, widths, strict=True)) for row in cells
    )
    return "\n".join(indent + line.rstrip() for line in lines)


def short_time(moment: str | None, today: str = "") -> str:
    """From RFC 3339: the time of day, with the date unless it is that of `today`."""
    if not moment:
        return ""
    return moment[11:16] if moment[:10] == today[:10] else f"{moment[5:10]} {moment[11:16]}"


def dispatch_list_text(document: Mapping[str, Any], most: int | None = None) -> str:
    today, tasks = document["time"], document["tasks"]
    head = f"{today[11:19]}  {document['machine']} ({document['state']}), plan {document['plan_version']}"
    rows = [
        (
            ">" if task["status"] == "running" else "",
            f"{short_time(task['start'], today)} to {short_time(task['end'], today)}",
            task["order"],
            f"lot {task['lot']}",
            task["operation"],
            f"{task['quantity']} x {task['product']}",
            "" if task["priority"] == "normal" else task["priority"],
            f"change to {task['tool_set']}" if task["tool_change"] else task["tool_set"],
        )
        for task in tasks[:most]
    ]
    more = [f"   and {len(tasks) - len(rows)} more"] * (len(tasks) > len(rows))
    return "\n".join([printable(f"{head}: {document['reason']}"), table(rows, " ") or "   no work", *more])


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(mark) in "WF" else 1 for mark in text)
