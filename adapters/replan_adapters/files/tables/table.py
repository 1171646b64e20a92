"""A sheet's lines as rows of values."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from replan_adapters.files.tables import dates, numbers
from replan_adapters.files.tables.cells import (
    Cell,
    EitherWayError,
    Line,
    Sheet,
    Spelling,
    TooFineError,
    UnmappedError,
    place_of,
    text_of,
)
from replan_adapters.files.tables.contents import Contents, spelt
from replan_adapters.files.tables.headers import UNIT_COLUMNS, Header, Heading
from replan_adapters.files.tables.mapping import header_key, value_key
from replan_adapters.files.tables.values import Values, is_nothing
from replan_adapters.files.tables.words import COLUMNS, TOTALS, folded
from replan_solver.errors import InputError, placed, shown
from replan_solver.limits import MAX_FAULTS_FOUND, MAX_ROWS
from replan_solver.messages import Text

_NUMERIC = ("whole", "ordinal", "share", "duration", "point", "due", "number", "rate")
_MARKED = re.compile(r"[^.,:]*[.,][^:]*")
_DATED = ("point", "due", "moment", "day")
_BASES = ("base_quantity", "fixed")
_OF_PRODUCT = ("order", "product", "routing", "status", "base_quantity")
"""Exports give these on the first of a product's rows only."""


class UnsettledError(InputError):
    """Tables are refused for something that a mapping could say."""


@dataclass(slots=True)
class Findings:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was passed over or taken for granted."""
    windows: int = 0
    unsettled: bool = False
    """Whether a mapping could mend a fault."""
    too_fine: bool = False
    has_export: bool = False

    def doubt(self, place: str, cause: str) -> None:
        self.unsettled = True
        self.fault(place, cause)

    def count_window(self, row: "Row") -> None:
        """One row may stand for a year of days on each of many calendars."""
        self.windows += 1
        if self.windows > MAX_ROWS:
            raise InputError(Text("table.too_many_windows", place=row.place(), most=MAX_ROWS))

    def fault(self, place: str, cause: str | ValueError) -> None:
        self.faults.append(placed(place, cause if isinstance(cause, str) else reason_of(cause)))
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
    left_out: list[Row] = field(default_factory=list)
    """Rows that are closed or held, with their names and their status alone."""
    _unmapped: dict[tuple[str, str], int] = field(default_factory=dict)

    def place(self, number: int, key: str | None = None) -> str:
        heading = self.header.headings.get(key or "")
        if heading is None:
            return place_of(self.sheet.place, number)
        return place_of(self.sheet.place, number, heading.position, " ".join(heading.text.split())[:40])

    def note(self, text: str) -> None:
        self.findings.notes.append(placed(self.sheet.place, text))

    def cells(self, kinds: Collection[str]) -> Iterator[Cell]:
        indexes = {heading.position for heading in self.header.headings.values() if heading.column.kind in kinds}
        return (cell for line in self.lines for index, cell in line.cells.items() if index in indexes)

    def contents(self, index: int) -> Contents:
        return Contents(self.header.line, self.lines, index)

    def unit_column(self, key: str) -> str | None:
        return next((it for it in (UNIT_COLUMNS.get(key), "unit") if it in self.header.headings), None)

    def has_bare_numbers(self, heading: Heading) -> bool:
        texts = (text_of(line.cells.get(heading.position)) for line in self.lines)
        return any(text[-1:].isdigit() and text.strip("0.,") and ":" not in text for text in texts)

    def values(
        self, spelling: Spelling, time_unit: str | None, known_names: Collection[str], bare_unit: str | None = None
    ) -> Values:
        """Where the user has not said, the table's other numbers and dates may tell."""
        mark = numbers.MARKS.get(spelling.decimal_mark or "") or numbers.evident_mark(
            filter(_MARKED.fullmatch, self._texts(_NUMERIC))
        )
        orders = {spelling.date_order} if spelling.date_order else dates.evident_orders(self._texts(_DATED))
        return Values(time_unit, mark, orders, self.sheet.separator == ",", known_names, bare_unit)

    def rows(self, values: Values, *, inherited: Collection[str] = ()) -> list[Row]:
        """Those without a fault. A cell that is `inherited` may be empty although its column is required."""
        headings = self.header.headings
        required = [key for key, it in headings.items() if it.column.required and key not in inherited]
        # The default of one piece is for tables without this column; a gap in it is a slip.
        required += ["quantity"] * ("quantity" in headings and "quantity" not in inherited)
        # The status decides whether the rest is read, and a time depends on its unit and its base quantity.
        deciding = [key for key in ("status", "closed") if key in headings]
        is_measured = any(it.column.kind == "time_unit" or key in _BASES for key, it in headings.items())
        timed = [key for key in headings if key in UNIT_COLUMNS and is_measured]
        others = sorted(headings.keys() - {*deciding, *timed}, key=lambda key: headings[key].position)
        rows = []
        for line in self.kept_lines(list(self.data_lines())):
            row, faults_before = Row(self, line.number, {}), len(self.findings.faults)
            self._read(row, line, deciding, values)
            status = "closed" if row.values.pop("closed", False) else row.values.get("status", "open")
            row.values.pop("status", None)
            if status != "open":
                self._read(row, line, [key for key in ("order", "line") if key in headings], values)
                self.left_out.append(Row(self, line.number, row.values | {"status": status}))
                continue
            self._read(row, line, others, values)
            if len(self.findings.faults) == faults_before:
                self._read(row, line, timed, values)
            if "rate" in row.values:
                row.values["time"] = row.values.pop("rate")
            elif row.values.get("fixed") and "time" in row.values:
                row.values["time_per_lot"] = row.values.get("time_per_lot", 0) + row.values.pop("time")
            if row.values and len(self.findings.faults) == faults_before:
                for key in required:
                    if key not in row.values:
                        self.findings.fault(row.place(key), Text("table.empty"))
                rows += [row] * (len(self.findings.faults) == faults_before)
        if hidden := [line.number for line in self.lines if line.hidden]:
            self.note(Text("table.hidden_rows", count=len(hidden), row=hidden[0]))
        return rows

    def kept_lines(self, lines: Sequence[Line] | None = None) -> Sequence[Line]:
        """Without those that the mapping leaves out. A line that continues a product has that product's cells."""
        head, rules, headings = self.header.line, self.header.rules, self.header.headings
        lines = self.lines if lines is None else lines
        tests = [
            (index, listed[key], listed is rules.keep)
            for listed in (rules.leave_out, rules.keep)
            for index in head.cells
            if (key := header_key(listed, head, index)) is not None
        ]
        if self.header.table in ("routings", "jobs") and self.header.is_export:
            owned = [headings[key].position for key in _OF_PRODUCT if key in headings]
            lines = list(_filled_down(lines, owned + [index for index, _, _ in tests])) if owned else lines
        return [
            line
            for line in lines
            if all((value_key(listed, line.cells.get(index)) is not None) == keep for index, listed, keep in tests)
        ]

    def _read(self, row: Row, line: Line, keys: Sequence[str], values: Values) -> None:
        for key in keys:
            heading = self.header.headings[key]
            cell = line.cells.get(heading.position)
            if cell is not None and self.header.rules.values:
                cell = self.header.rules.translated(heading.column, cell)
            if cell is None or cell == "" or is_nothing(cell):
                continue
            try:
                row.values[key] = values.read(heading.column.kind, cell, *self._measure(key, row, cell))
            except UnmappedError as error:
                # One fault for each value, which may stand in thousands of rows.
                first = self._unmapped.setdefault((key, spelt(cell)), row.number)
                field = f'"{heading.column.english}"' if "_" in key else key
                entry = f'"{" ".join(spelt(cell).split())[:60]}" = "..."'
                cause, section = reason_of(error), f"{self.header.table}.values.{field}"
                if self.header.table in COLUMNS:
                    cause = Text("table.unmapped", cause=cause, entry=entry, section=section)
                self.findings.doubt(self.place(first, key), cause)
            except ValueError as error:
                self.findings.too_fine |= isinstance(error, TooFineError)
                self.findings.unsettled |= isinstance(error, EitherWayError) or self.header.is_export
                self.findings.fault(row.place(key), error)

    def _measure(self, key: str, row: Row, cell: Cell) -> tuple[str | None, float]:
        """The unit of a cell, and among how many pieces it is shared."""
        heading = self.header.headings[key]
        unit = None if heading.unit == "?" else heading.unit
        if heading.column.kind != "duration":
            return unit, 1
        if column := self.unit_column(key):
            stated = row.values.get(column)
            if (stated or unit) is None and text_of(cell)[-1:].isdigit() and text_of(cell).strip("0.,"):
                raise ValueError(Text("table.no_unit_in", header=shown(self.header.headings[column].text)))
            if unit and stated and unit != stated and column != "unit":
                raise ValueError(Text("table.two_units", header_unit=unit, row_unit=stated))
            unit = unit or stated
        if key != "time" or row.values.get("fixed"):
            return unit, 1
        if "base_quantity" in self.header.headings and "base_quantity" not in row.values:
            raise ValueError(Text("table.no_base_quantity", header=shown(self.header.headings["base_quantity"].text)))
        return unit, (heading.pieces or 1) * (row.values.get("base_quantity") or 1)

    def data_lines(self) -> Iterator[Line]:
        """Without remarks, totals and the header as it comes again on each page."""
        head = self.header.line
        for line in self.lines:
            if line.cells.items() <= head.cells.items() and (len(line.cells) > 1 or len(head.cells) == 1):
                continue
            if text_of(line.cells[min(line.cells)]).startswith(("# ", "```")):
                continue
            if head.width and max(line.cells) >= head.width:
                cause = Text("table.too_many_cells", separator=shown(self.sheet.separator))
                self.findings.fault(self.place(line.number), cause)
            elif self._is_total(line):
                self.note(Text("table.total_row", row=line.number))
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


def reason_of(error: ValueError) -> str:
    """With its code, if it has one."""
    return next((it for it in error.args if isinstance(it, Text)), None) or str(error)


def _filled_down(lines: Sequence[Line], indexes: Sequence[int]) -> Iterator[Line]:
    """A line without a cell at the first of the `indexes` takes what it lacks of them from the last that has one."""
    above: dict[int, Cell] = {}
    for line in lines:
        if indexes[0] in line.cells:
            above = {index: line.cells[index] for index in indexes if index in line.cells}
        yield line._replace(cells=above | line.cells)
