"""Text for a terminal. What users named never reaches it as control codes."""

import sys
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from replan_solver.messages import LANGUAGES, Language, Text, as_text

_Row = tuple[list[object], list[Text]]
"""Cells, and the notes that follow them."""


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


def dispatch_list_text(document: Mapping[str, Any], most: int | None = None, language: Language = "en") -> str:
    """A machine's list or an operator's."""

    def word(cell: object) -> object:
        return cell.in_language(language) if isinstance(cell, Text) else cell

    today, tasks, state, operator = document["time"], document["tasks"], document["state"], document.get("operator")
    head = Text(
        "terminal.head",
        time=today[11:19],
        name=operator or document["machine"],
        state=Text(f"terminal_state.{state}" if operator else f"state.{state}"),
        version=document["plan_version"],
        reason=document["reason"],
    )
    shown = _rows_of_operator(tasks[:most], today) if operator else _rows_of_machine(tasks[:most], today)
    rows = table([[*map(word, cells), "; ".join(str(word(it)) for it in notes)] for cells, notes in shown], " ")
    left_out = len(tasks) - len(tasks[:most])
    more = [f"   {word(Text('terminal.more', more=left_out))}"] * bool(left_out)
    return "\n".join([printable(word(head)), rows or f"   {word(Text('terminal.no_work'))}", *more])


def language_of(document: Mapping[str, Any], name: str) -> Language | None:
    """In which the agent has worded the message under `name`, if that can be told."""
    try:
        message = as_text(document)
        found = [language for language in LANGUAGES if message.in_language(language) == document[name]]
    except (KeyError, TypeError, ValueError, AttributeError):
        return None
    return found[0] if len(found) == 1 else None


def _rows_of_machine(tasks: Sequence[Mapping[str, Any]], today: str) -> Iterator[_Row]:
    for task in tasks:
        attends = []
        for phase in ("setup", "work"):
            if operators := dict.fromkeys(it["operator"] for it in task.get("attendance", ()) if it["phase"] == phase):
                attends.append(
                    Text("terminal.attends", phase=Text(f"terminal_phase.{phase}"), operators=list(operators))
                )
        tool_set = Text("terminal.change_to", tool_set=task["tool_set"]) if task["tool_change"] else task["tool_set"]
        cells = [_mark(task), _stretch(task["start"], task["end"], today), *_work(task), tool_set]
        yield cells, [*attends, *_notes(task, today)]


def _rows_of_operator(tasks: Sequence[Mapping[str, Any]], today: str) -> Iterator[_Row]:
    """A row for each stretch, since other tasks may come between a setup and its work."""
    stretches = [(it, task) for task in tasks for it in task["attendance"]]
    for it, task in sorted(stretches, key=lambda pair: datetime.fromisoformat(pair[0]["from"])):
        where = [task["machine"], Text(f"terminal_phase.{it['phase']}")]
        yield [_mark(task), _stretch(it["from"], it["to"], today), *where, *_work(task)], list(_notes(task, today))


def _mark(task: Mapping[str, Any]) -> str:
    return ">" if task["status"] == "running" else ""


def _stretch(since: str, until: str, today: str) -> Text:
    return Text("terminal.stretch", since=short_time(since, today), until=short_time(until, today))


def _work(task: Mapping[str, Any]) -> list[object]:
    pieces = Text("terminal.pieces", quantity=task["quantity"], product=task["product"])
    priority = "" if task["priority"] == "normal" else Text(f"terminal_priority.{task['priority']}")
    return [task["order"], Text("terminal.lot", lot=task["lot"]), task["operation"], pieces, priority]


def _notes(task: Mapping[str, Any], today: str) -> Iterator[Text]:
    if "load" in task:
        yield Text("terminal.load", number=task["load"]["number"])
    if task.get("locked"):
        yield Text("terminal.locked")
    if task.get("good") or task.get("scrap"):
        yield Text("terminal.counts", good=task["good"], scrap=task["scrap"])
    if facts := task.get("waits_for"):
        yield Text(f"waits_for.{facts['state']}", **facts | {"until": short_time(facts.get("until"), today)})
    elif task.get("here") is False:
        yield Text("terminal.not_here")


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(mark) in "WF" else 1 for mark in text)
