"""From a place in the shop document back to the cell that it came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from replan_adapters.files.tables.table import Row
from replan_solver.errors import placed, shown
from replan_solver.messages import as_text

_STEP_ENDS = re.compile(r"(?=: |[.\[])")
_FIELD = re.compile(r"\.?(\w*)(.*?): (.*)", re.DOTALL)


@dataclass(slots=True)
class Origins:
    _rows: dict[str, tuple[Row, Mapping[str, str]]] = field(default_factory=dict)
    _names: dict[tuple[str, str], tuple[Row, str]] = field(default_factory=dict)

    def add(self, place: str, row: Row, columns: Mapping[str, str] | None = None) -> None:
        """`columns` names those that differ from the fields under `place`; "" stands for all that is under it."""
        self._rows.setdefault(place, (row, columns or {}))

    def add_name(self, place: str, name: str, row: Row, key: str) -> None:
        """For one of several names under `place` that come from different rows."""
        self._names.setdefault((place, shown(name)), (row, key))

    def located(self, fault: str, source: object) -> str:
        for end in reversed([found.start() for found in _STEP_ENDS.finditer(fault)]):
            place, rest = fault[:end], fault[end:]
            quoted = re.match(r": unknown [\w ]+ (.*?)(; did you mean .*)?$", rest)
            if quoted and (place, quoted[1]) in self._names:
                row, key = self._names[place, quoted[1]]
                return placed(row.place(key), _cause(fault, rest.removeprefix(": ")))
            if place in self._rows and (inner := _FIELD.match(rest)):
                row, columns = self._rows[place]
                return placed(row.place(columns.get(inner[1], columns.get("", inner[1]))), _cause(fault, inner[3]))
        return placed(source, fault)


def _cause(fault: str, english: str) -> str:
    """The fault without its place, and with its code if that says the same."""
    coded = as_text(fault).at_no_place()
    return coded if coded == english else english
