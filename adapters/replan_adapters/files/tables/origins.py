"""From a place in the shop document back to the cell that it came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from replan_adapters.files.tables.table import Row
from replan_solver.errors import shown

_STEP_ENDS = re.compile(r"(?=: |[.\[])")
_FIELD = re.compile(r"\.?(\w*)(.*?): (.*)", re.DOTALL)


@dataclass(slots=True)
class Origins:
    _rows: dict[str, tuple[Row, Mapping[str, str]]] = field(default_factory=dict)
    _names: dict[tuple[str, str], str] = field(default_factory=dict)

    def add(self, place: str, row: Row, columns: Mapping[str, str] | None = None) -> None:
        """`columns` names those that differ from the fields under `place`; "" stands for all that is under it."""
        self._rows.setdefault(place, (row, columns or {}))

    def add_name(self, place: str, name: str, row: Row, key: str) -> None:
        """For one of several names under `place` that come from different rows."""
        self._names.setdefault((place, shown(name)), row.place(key))

    def located(self, fault: str, source: object) -> str:
        for end in reversed([found.start() for found in _STEP_ENDS.finditer(fault)]):
            place, rest = fault[:end], fault[end:]
            quoted = re.match(r": unknown [\w ]+ (.*?)(; did you mean .*)?$", rest)
            if quoted and (place, quoted[1]) in self._names:
                return self._names[place, quoted[1]] + rest
            if place in self._rows and (inner := _FIELD.match(rest)):
                row, columns = self._rows[place]
                return f"{row.place(columns.get(inner[1], columns.get('', inner[1])))}: {inner[3]}"
        return f"{source}: {fault}"
