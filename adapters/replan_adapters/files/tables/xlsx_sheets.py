"""A workbook's sheets.

openpyxl's readers do not serve here: the streaming one drops merged cells and hidden rows, the other has no bound on
its memory, and both take a formula without a stored result for an empty cell.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from datetime import datetime, time
from functools import partial
from pathlib import Path

from openpyxl.utils.cell import column_index_from_string

from replan_adapters.files.tables.cells import Cell, Figure, Line, Sheet, Unreadable
from replan_adapters.files.tables.xlsx_formats import built_in, hides_time, number_reader, plain_number
from replan_adapters.files.tables.xlsx_parts import Attributes, EnoughReadError, WorkbookArchive
from replan_adapters.files.text import read_bytes
from replan_solver.errors import InputError, shown
from replan_solver.limits import MAX_CELLS, MAX_ROWS, MAX_SHEETS
from replan_solver.messages import Text
from replan_solver.shop.fields import DateOnly

_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_TRUE = ("1", "true")
_NO_RESULT = Unreadable(Text("table.no_result"))
_TOO_LARGE = Text("table.too_large", rows=MAX_ROWS, cells=MAX_CELLS)


def xlsx_sheets(path: Path) -> list[Sheet]:
    try:
        book = _Workbook(WorkbookArchive(read_bytes(path)))
    except InputError as error:
        raise error.within(path) from None

    def lines(place: str, part: str, most: int | None) -> list[Line]:
        try:
            return _Grid(book, most).read(part)
        except InputError as error:
            raise error.within(place) from None

    places = [(name, Text("table.in_sheet", file=str(path), sheet=shown(name)), part) for name, part in book.sheets]
    return [Sheet(name, place, partial(lines, place, part)) for name, place, part in places]


class _Text:
    """Gathers a text's runs, without the reading aids that East Asian editions add."""

    def __init__(self) -> None:
        self._runs: list[str] = []

    def end(self, tag: str, text: str) -> None:
        if tag == "t":
            self._runs.append(text)
        elif tag == "rPh":
            del self._runs[-1:]

    def take(self) -> str:
        text, self._runs = "".join(self._runs), []
        return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text).strip()


class _Workbook:
    def __init__(self, parts: WorkbookArchive) -> None:
        self.parts, self.from_1904, self.uncalculated = parts, False, False
        self.sheets: list[tuple[str, str]] = []
        self.strings: list[str] = []
        self.formats: dict[str, Callable[[float], Cell]] = {}
        self.date_styles: set[str] = set()
        main = dict(parts.relations("").values()).get("officeDocument", "xl/workbook.xml")
        related = parts.relations(main)
        parts.read(main, partial(self._list, related))
        by_kind = dict(related.values())
        if "sharedStrings" in by_kind:
            self._read_strings(by_kind["sharedStrings"])
        if "styles" in by_kind:
            self._read_formats(by_kind["styles"])

    def _list(self, related: dict[str, tuple[str, str]], tag: str, given: Attributes) -> None:
        if tag == "workbookPr" and "date1904" in given:
            self.from_1904 = given["date1904"] in _TRUE
        elif tag == "calcPr":
            self.uncalculated = given.get("fullCalcOnLoad") in _TRUE
        elif tag == "sheet":
            kind, part = related[next((value for key, value in given.items() if key.endswith(":id")), "")]
            self.sheets += [(given["name"], part)] * (kind == "worksheet")
            if len(self.sheets) > MAX_SHEETS:
                raise InputError(Text("table.too_many_sheets", most=MAX_SHEETS))

    def _read_strings(self, part: str) -> None:
        text = _Text()

        def end(tag: str, content: str) -> None:
            text.end(tag, content)
            if tag == "si":
                self.strings.append(text.take())

        self.parts.read(part, lambda *_: None, end)

    def _read_formats(self, part: str) -> None:
        codes: dict[str, str] = {}
        readers: dict[str, Callable[[float], Cell]] = {}
        date_formats: set[str] = set()
        section = ""

        def start(tag: str, given: Attributes) -> None:
            nonlocal section
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                codes[given["numFmtId"]] = given.get("formatCode", "")
            elif (section, tag) == ("cellXfs", "xf"):
                number, style = given.get("numFmtId", "0"), str(len(self.formats))
                if number not in readers:
                    code = codes.get(number) or built_in(int(number))
                    readers[number] = number_reader(code, self.from_1904)
                    if hides_time(code):
                        date_formats.add(number)
                self.formats[style] = readers[number]
                if number in date_formats:
                    self.date_styles.add(style)

        self.parts.read(part, start)


class _Grid:
    def __init__(self, book: _Workbook, most: int | None) -> None:
        self._book, self._most, self._text = book, most, _Text()
        self._lines: list[Line] = []
        self._merged: list[tuple[int, int, int, int]] = []
        self._line, self._column, self._count = Line(0, {}), -1, 0
        self._cell: Attributes = {}
        self._stored: str | None = None
        self._is_formula = False

    def read(self, part: str) -> list[Line]:
        self._book.parts.read(part, self._start, self._end)
        self._lines.sort(key=lambda line: line.number)
        self._fill_merged()
        return self._lines

    def _start(self, tag: str, given: Attributes) -> None:
        if tag == "c":
            self._cell, self._stored, self._is_formula = given, None, False
            self._column = _column_of(given["r"]) if "r" in given else self._column + 1
        elif tag == "row":
            self._line = Line(int(given.get("r", self._line.number + 1)), {}, hidden=given.get("hidden") in _TRUE)
            self._column = -1
        elif tag == "mergeCell":
            first, _, last = given["ref"].partition(":")
            self._merged.append((_row_of(first), _column_of(first), _row_of(last or first), _column_of(last or first)))

    def _end(self, tag: str, text: str) -> None:
        if tag == "v":
            self._stored = text
        elif tag == "c":
            if (cell := self._value()) != "":
                self._line.cells[self._column] = self._as_shown(cell)
        elif tag == "f":
            self._is_formula = True
        elif tag == "is":
            self._stored = self._text.take()
        elif tag != "row":
            self._text.end(tag, text)
        elif self._line.cells:
            self._lines.append(self._line)
            self._count_cells(len(self._line.cells))
            if len(self._lines) == self._most:
                raise EnoughReadError

    def _value(self) -> Cell:
        kind, stored = self._cell.get("t", "n"), self._stored
        # Programs that cannot calculate store nothing, or a 0 and the wish that it be calculated on opening.
        placeholder = stored == "0" and self._book.uncalculated
        if self._is_formula and (stored is None or placeholder or (not stored and kind != "str")):
            return _NO_RESULT
        if not stored:
            return ""
        if kind == "s":
            return self._book.strings[int(stored)]
        if kind == "b":
            return stored in _TRUE
        if kind == "e":
            return Unreadable(Text("table.cell_error", error=shown(stored)))
        if kind == "d":
            return datetime.fromisoformat(stored) if "-" in stored[:5] else time.fromisoformat(stored)
        if kind != "n":
            return stored.strip()
        number = float(stored)
        reader = self._book.formats.get(self._cell.get("s", "0"), plain_number)
        return reader(number) if math.isfinite(number) else Unreadable(Text("table.no_number", value=shown(stored)))

    def _as_shown(self, cell: Cell) -> Cell:
        """Midnight under a format without a time is a date alone. Any other time counts, even if it is hidden."""
        if isinstance(cell, datetime) and self._cell.get("s", "0") in self._book.date_styles:
            return DateOnly.of(cell) if cell == DateOnly.of(cell) else cell
        return cell

    def _fill_merged(self) -> None:
        """A merged cell holds for each of its rows. Across, only a number does: text there is a title."""
        numbers = [line.number for line in self._lines]
        for top, left, bottom, right in self._merged:
            first, end = bisect_left(numbers, top), bisect_right(numbers, bottom)
            cell = self._lines[first].cells.get(left) if first < end and numbers[first] == top else None
            if cell is not None:
                columns = range(left, (max(left, right) if isinstance(cell, Figure) else left) + 1)
                self._count_cells((end - first) * len(columns) - 1)
                for line in self._lines[first:end]:
                    line.cells.update(dict.fromkeys(columns, cell))

    def _count_cells(self, more: int) -> None:
        self._count += more
        if self._count > MAX_CELLS or len(self._lines) > MAX_ROWS:
            raise InputError(_TOO_LARGE)


def _column_of(reference: str) -> int:
    return int(column_index_from_string(reference.rstrip("0123456789"))) - 1


def _row_of(reference: str) -> int:
    return int(reference.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ"))
