"""A sheet's lines as rows of values."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from replan_adapters.files.tables import dates, numbers
from replan_adapters.files.tables.cells import Cell, Line, Sheet, Spelling, column_letters, text_of
from replan_adapters.files.tables.headers import Header
from replan_adapters.files.tables.values import Values, is_nothing
from replan_adapters.files.tables.words import TOTALS, folded
from replan_solver.errors import InputError, shown
from replan_solver.limits import MAX_FAULTS_FOUND, MAX_ROWS

_NUMERIC = ("whole", "share", "duration", "point", "due")
_MARKED = re.compile(r"[^.,:]*[.,][^:]*")
_DATED = ("point", "due", "moment", "day")


@dataclass(slots=True)
class Findings:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was passed over or taken for granted."""
    windows: int = 0

    def count_window(self, row: "Row") -> None:
        """One row may stand for a year of days on each of many calendars."""
        self.windows += 1
        if self.windows > MAX_ROWS:
            raise InputError(f"{row.place()}: makes more than the limit of {MAX_ROWS:,} holidays and windows")

    def fault(self, place: str, cause: object) -> None:
        self.faults.append(f"{place}: {cause}")
        if len(self.faults) >= MAX_FAULTS_FOUND:
            self.refuse_if_faulty()

    def refuse_if_faulty(self) -> None:
        if self.faults:
            raise InputError(dict.fromkeys(self.faults))


@dataclass(frozen=True, slots=True)
class Row:
    table: "Table"
    number: int
    values: dict[str, Any]
    """By column key, without the empty ones."""

    def place(self, key: str | None = None) -> str:
        return self.table.place(self.number, key)

    def only(self, *keys: str) -> dict[str, Any]:
        return {key: self.values[key] for key in keys if key in self.values}


@dataclass(slots=True)
class Table:
    sheet: Sheet
    header: Header
    lines: Sequence[Line]
    """Those below the header."""
    findings: Findings

    def place(self, number: int, key: str | None = None) -> str:
        heading = self.header.headings.get(key or "")
        column = (
            f", column {column_letters(heading.position)} ({' '.join(heading.text.split())[:40]})" if heading else ""
        )
        return f"{self.sheet.place}, row {number}{column}"

    def note(self, text: str) -> None:
        self.findings.notes.append(f"{self.sheet.place}: {text}")

    def cells(self, kinds: Collection[str]) -> Iterator[Cell]:
        indexes = {heading.position for heading in self.header.headings.values() if heading.column.kind in kinds}
        return (cell for line in self.lines for index, cell in line.cells.items() if index in indexes)

    def values(self, spelling: Spelling, time_unit: str | None, known_names: Collection[str]) -> Values:
        """Where the user has not said, the table's other numbers and dates may tell."""
        mark = numbers.MARKS.get(spelling.decimal_mark or "") or numbers.evident_mark(
            filter(_MARKED.fullmatch, self._texts(_NUMERIC))
        )
        orders = {spelling.date_order} if spelling.date_order else dates.evident_orders(self._texts(_DATED))
        return Values(time_unit, mark, orders, self.sheet.separator == ",", known_names)

    def rows(self, values: Values, *, inherited: Collection[str] = ()) -> list[Row]:
        """Those without a fault. A cell that is `inherited` may be empty although its column is required."""
        by_index = {heading.position: (key, heading) for key, heading in self.header.headings.items()}
        required = [key for key, it in self.header.headings.items() if it.column.required and key not in inherited]
        # The default of one piece is for tables without this column; a gap in it is a slip.
        required += ["quantity"] * ("quantity" in self.header.headings)
        rows = []
        for line in self.data_lines():
            row, faults_before = Row(self, line.number, {}), len(self.findings.faults)
            for index, cell in line.cells.items():
                if index in by_index and not is_nothing(cell):
                    key, heading = by_index[index]
                    try:
                        row.values[key] = values.read(heading.column.kind, cell, heading.unit)
                    except ValueError as error:
                        self.findings.fault(row.place(key), error)
            if row.values and len(self.findings.faults) == faults_before:
                for key in required:
                    if key not in row.values:
                        self.findings.fault(row.place(key), "is empty")
                rows += [row] * (len(self.findings.faults) == faults_before)
        if hidden := [line.number for line in self.lines if line.hidden]:
            self.note(f"hidden rows are read too ({len(hidden):,}, from row {hidden[0]})")
        return rows

    def data_lines(self) -> Iterator[Line]:
        """Without remarks, totals and the header as it comes again on each page."""
        head = self.header.line
        for line in self.lines:
            if line.cells.items() <= head.cells.items() and (len(line.cells) > 1 or len(head.cells) == 1):
                continue
            if text_of(line.cells[min(line.cells)]).startswith(("# ", "```")):
                continue
            if head.width and max(line.cells) >= head.width:
                cause = f"has more cells than the header; put quotes around a value with {shown(self.sheet.separator)}"
                self.findings.fault(self.place(line.number), cause)
            elif self._is_total(line):
                self.note(f"row {line.number} is passed over as a total")
            else:
                yield line

    def _is_total(self, line: Line) -> bool:
        """A labelled line that names nothing else, or a last line with a quantity alone."""
        headings = self.header.headings
        label = text_of(line.cells[min(line.cells)])
        labelled = folded(label) in TOTALS or folded(label.partition(" ")[0]) in TOTALS
        if not (labelled or (line is self.lines[-1] and "quantity" in headings)):
            return False
        filled = [heading for heading in headings.values() if heading.position in line.cells]
        named = [text_of(line.cells[it.position]) for it in filled if it.column.kind in ("name", "names")]
        if not labelled:
            return bool(filled) and not named
        return not set(named) - {label} and (folded(label) in TOTALS or "machine" not in headings or len(filled) > 1)

    def _texts(self, kinds: Collection[str]) -> Iterator[str]:
        return (cell for cell in self.cells(kinds) if isinstance(cell, str) and not cell.isdigit())
