"""A small working shop to start from, as a workbook or as CSV files, with its config file."""

import csv
import io
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from replan_adapters.files.tables import template_text as text
from replan_adapters.files.tables.cells import column_letters
from replan_adapters.files.tables.words import COLUMNS, SETTINGS, TABLE_NAMES, Column

LANGUAGES = ("en", "zh")

_FORMATS = dict.fromkeys(("name", "names", "pins", "pauses", "needs", "amounts"), "@") | {
    "point": "yyyy-mm-dd hh:mm",
    "day": "yyyy-mm-dd",
}
_ALSO_NEEDED = {("routings", "operation"), ("routings", "machine"), ("routings", "time"), ("orders", "quantity")}


@dataclass(frozen=True, slots=True)
class _Page:
    name: str
    purpose: str
    columns: list[tuple[str, str, Column | None]]
    """Each with its header and hint."""
    rows: list[list[object]]


def template_files(language: str, today: date, time_zone: str, *, as_csv: bool) -> dict[str, bytes]:
    """By path from the folder that they go into."""
    template = _Template(LANGUAGES.index(language), today, time_zone)
    config = text.CONFIG[template.language].format(shop="shop" if as_csv else "shop.xlsx").encode()
    if not as_csv:
        return {"shop.xlsx": _workbook(template), "replan.toml": config}
    guide = "".join(f"  {name}: {hint}\n" if name else f"\n{hint}\n" for name, hint in template.guide())
    files = {f"shop/{page.name.replace(' ', '_')}.csv": _csv(page) for page in template.pages}
    return files | {f"shop/{template.word('readme')}.txt": guide.lstrip().encode("utf-8-sig"), "replan.toml": config}


class _Template:
    def __init__(self, language: int, today: date, time_zone: str) -> None:
        self.language = language
        samples = _samples(today)
        tables = [self._table(name, samples.get(name, [])) for name in text.PURPOSES if name != "settings"]
        self.pages = [*tables[:4], self._settings(time_zone), *tables[4:]]

    def word(self, english: Any) -> Any:
        return text.SAMPLE_WORDS.get(english, english) if self.language else english

    def guide(self) -> list[tuple[str, str]]:
        """Paragraphs have no name."""
        lines = [("", text.INTRODUCTION[self.language])]
        for page in self.pages:
            lines.append(("", f"{page.name}: {page.purpose}"))
            lines += [(header, hint) for header, hint, _ in page.columns if hint]
        return lines

    def _name(self, table: str) -> str:
        return TABLE_NAMES[table].partition(",")[0] if self.language else table.replace("_", " ")

    def _title(self, column: Column) -> str:
        unit = f" ({self.word('min')})" * (column.kind == "duration")
        return (column.chinese if self.language else column.english) + unit

    def _table(self, name: str, rows: list[list[object]]) -> _Page:
        by_key = {column.key: column for column in COLUMNS[name]}
        columns: list[tuple[str, str, Column | None]] = []
        for key, hint in text.HINTS[name].items():
            star = " *" * (by_key[key].required or (name, key) in _ALSO_NEEDED)
            columns.append((self._title(by_key[key]) + star, hint[self.language], by_key[key]))
        rows = [[self.word(cell) for cell in row] for row in rows]
        return _Page(self._name(name), text.PURPOSES[name][self.language], columns, rows)

    def _settings(self, time_zone: str) -> _Page:
        values = {"name": "my shop", "time_unit": "min", "time_zone": time_zone, "due_time": "24:00"}
        hints = text.HINTS["settings"]
        rows = [
            [self._title(column), self.word(values.get(column.key)), hints[column.key][self.language]]
            for column in SETTINGS
            if column.key in hints
        ]
        columns: list[tuple[str, str, Column | None]] = [
            (self.word(it), "", None) for it in ("setting", "value", "meaning")
        ]
        return _Page(self._name("settings"), text.PURPOSES["settings"][self.language], columns, rows)


def _samples(today: date) -> dict[str, list[list[object]]]:
    return {
        "machines": [["saw"], ["mill-1", "mills"], ["mill-2", "mills"], ["bench"]],
        "routings": [
            ["housing", "cut", "saw", 1.5, 5, "iron"],
            ["housing", "mill", "mill-1", 10, 20],
            ["housing", "mill", "mill-2", 12, 20],
            ["housing", "deburr", "bench", 2],
            ["cover", "cut", "saw", 0.5, 5, "aluminium"],
            ["cover", "mill", "mills", 4, 10],
        ],
        "orders": [
            ["W1", "housing", 40, today + timedelta(days=2), "normal", None, 2],
            ["W2", "cover", 60, today + timedelta(days=1), "high"],
            ["W3", "housing", 10, today + timedelta(days=1), "normal"],
        ],
        "changeovers": [["mills", "iron", "aluminium", 25], ["mills", "aluminium", "iron", 10]],
    }


def _csv(page: _Page) -> bytes:
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerows([[f"# {page.purpose}"], [header for header, _, _ in page.columns]])
    for row in page.rows:
        writer.writerow(row + [None] * (len(page.columns) - len(row)))
    # Without the mark, Excel takes the file for the computer's code page.
    return file.getvalue().encode("utf-8-sig")


def _workbook(template: _Template) -> bytes:
    book = Workbook()
    guide = book.active
    guide.title = template.word("readme")
    guide.column_dimensions["A"].width, guide.column_dimensions["B"].width = 22, 100
    for number, (name, hint) in enumerate(template.guide(), 1):
        guide.append([name, hint] if name else [hint])
        if not name:
            guide.merge_cells(f"A{number}:B{number}")
            guide.row_dimensions[number].height = 32
            guide[f"A{number}"].font, guide[f"A{number}"].alignment = Font(bold=True), Alignment(wrap_text=True)
    for page in template.pages:
        _fill(book.create_sheet(page.name), page, ",".join(map(template.word, ("normal", "high", "urgent"))))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _fill(sheet: Any, page: _Page, priorities: str) -> None:
    for row in [[f"# {page.purpose}"], [header for header, _, _ in page.columns], *page.rows]:
        sheet.append(row)
    sheet["A1"].font, sheet.freeze_panes = Font(italic=True, color="595959"), "A3"
    for index, (_, hint, column) in enumerate(page.columns):
        letter = column_letters(index)
        head, whole = sheet[f"{letter}2"], sheet.column_dimensions[letter]
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="DDE5F0")
        whole.width = 17 if column else 24
        if column is None:
            continue
        head.comment = Comment(hint, "replan", height=80, width=260)
        # As text, 007 and 1-2 stay as they are typed. Due dates get no format, which would add or hide a time.
        for target in () if column.kind == "due" else (whole, *sheet[letter][2:]):
            target.number_format = _FORMATS.get(column.kind, "General")
        if column.kind == "priority":
            choice = DataValidation(type="list", formula1=f'"{priorities}"', allow_blank=True)
            choice.add(f"{letter}3:{letter}10000")
            sheet.add_data_validation(choice)
