"""The machines, and the other names by which exports refer to machines and products."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from replan_adapters.files.tables.cells import text_of
from replan_adapters.files.tables.origins import Origins
from replan_adapters.files.tables.phrases import fields_for
from replan_adapters.files.tables.table import Row, Table
from replan_adapters.files.tables.titles import phrase, rank_of
from replan_solver.errors import item_place, shown
from replan_solver.limits import MAX_MACHINES
from replan_solver.messages import Text
from replan_solver.shop.schema import Machine

_NAMING = re.compile(r"(\w+ )*(name|description|id|code)|\w*名称")


def machines_in(rows: Sequence[Row], origins: Origins) -> list[dict[str, Any]]:
    """A row with a count above 1 is a group of so many machines."""
    machines: list[dict[str, Any]] = []
    first: dict[str, int] = {}
    for row in rows:
        name, count = row.values["machine"], row.values.get("count", 1)
        if first.setdefault(name, row.number) != row.number:
            row.table.findings.fault(row.place("machine"), Text("table.repeated", name=shown(name), row=first[name]))
        if not 1 <= count <= max(1, MAX_MACHINES - len(machines)):
            row.table.findings.fault(row.place("count"), Text("table.machine_count_range", most=MAX_MACHINES))
            continue
        machine = {"id": name, **{key: value for key, value in row.values.items() if key in Machine.model_fields}}
        for number in range(1, count + 1):
            own = {"id": f"{name}-{number}", "groups": [name, *machine.get("groups", ())]} if count > 1 else {}
            origins.add(item_place("machines", len(machines), own.get("id", name)), row, {"id": "machine"})
            machines.append(machine | own)
    return machines


def machines_named_in(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """For an export without a list of machines."""
    first: dict[str, str] = {}
    for row in rows:
        for name in row.values.get("machine", ()):
            if (other := first.setdefault(name.casefold(), name)) != name:
                row.table.findings.fault(
                    row.place("machine"), Text("table.spelt_otherwise", name=shown(name), other=shown(other))
                )
    return [{"id": name} for name in first.values()]


def other_names(table: Table | None, key: str, rows: Sequence[Row], taken: Collection[str]) -> dict[str, str]:
    """From a name to the id in the same row, and from `[id] name` too. One that several have stands for none."""
    if table is None or key not in table.header.headings:
        return {}
    column = table.header.headings[key].column
    indexes = [
        index
        for index, text in table.header.strangers().items()
        if rank_of(text, column) is not None
        or key in fields_for(text)
        or (key == "machine" and not text.startswith("#") and _NAMING.fullmatch(phrase(text).words))
    ]
    lines = {line.number: line for line in table.lines}
    meant: dict[str, set[str]] = {}
    for row in (row for row in rows if key in row.values):
        own = row.values[key]
        names = [name for index in indexes if (name := " ".join(text_of(lines[row.number].cells.get(index)).split()))]
        coded = re.fullmatch(r"\[(.+?)\] (.+)", own)
        for name in (*names, *(f"[{own}] {name}" for name in names), *(coded.groups() if coded else ())):
            meant.setdefault(name, set()).add(own)
    return {name: ids.pop() for name, ids in meant.items() if len(ids) == 1 and name not in taken}
