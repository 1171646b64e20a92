"""Which sheet of a workbook, or file of a folder, is which table."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from replan_adapters.files.tables.cells import Line, Sheet
from replan_adapters.files.tables.csv_sheets import csv_sheet, evident_encoding
from replan_adapters.files.tables.headers import HEADER_WITHIN, header_line, keys_in, read_header
from replan_adapters.files.tables.table import Findings, Table
from replan_adapters.files.tables.words import COLUMNS, TABLE_NAMES, TABLES, folded
from replan_solver.errors import InputError, shown
from replan_solver.limits import MAX_SHEETS

_CSV = (".csv", ".tsv", ".txt")
_WORKBOOK = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_TELLING = {
    "routings": ({"product", "machine", "time"}, set[str]()),
    "orders": ({"order", "product"}, {"operation", "machine"}),
    "machines": ({"machine", "groups"}, set[str]()),
}
"""By which columns a sheet with another name is known, and which columns of routings it must not have."""
_OTHER_SHEETS = ("readme", "说明")


def holds_tables(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (*_WORKBOOK, ".csv", ".tsv")


def sheets_at(path: Path, encoding: str | None) -> list[Sheet]:
    if path.is_dir() or path.suffix.lower() in _CSV:
        files = _csv_files(path) if path.is_dir() else [path]
        encoding = encoding or evident_encoding(files)
        return [csv_sheet(file, encoding) for file in files]
    if path.suffix.lower() not in _WORKBOOK:
        raise InputError(f"{path}: is no .xlsx workbook, no CSV file and no folder of them")
    # openpyxl takes a noticeable time to import.
    from replan_adapters.files.tables.xlsx_sheets import xlsx_sheets

    return xlsx_sheets(path)


def table_name(sheet_name: str) -> str | None:
    """`Orders`, `2 - orders`, `订单表` and `订单 orders` are all the orders."""
    name = re.sub("(list|table|sheet|data|列表|清单|表|数据|信息)$", "", folded(sheet_name).lstrip("0123456789"))
    chinese, english = re.sub("[a-z]", "", name), re.sub("[^a-z]", "", name)
    return TABLES.get(name) or (TABLES.get(chinese) if TABLES.get(chinese) == TABLES.get(english) else None)


def assign_sheets(sheets: Sequence[Sheet], wanted: Collection[str], findings: Findings) -> dict[str, Sheet]:
    """By their names. A table that none is named for is looked for at the ends of names, and then by its columns."""
    found: dict[str, list[Sheet]] = {}
    others = []
    for sheet in sheets:
        if sheet.name.startswith("#") or folded(sheet.name).endswith(_OTHER_SHEETS):
            continue
        if name := table_name(sheet.name):
            found.setdefault(name, []).append(sheet)
        else:
            others.append(sheet)
    named = set(found)
    for sheet in others:
        # Programs that save every sheet as CSV put the workbook's name first.
        name = table_name(sheet.name.rpartition("-")[2])
        lacking = (it for it in _TELLING if it in wanted and it not in named)
        name = name if name and name not in named else next((it for it in lacking if _looks_like(sheet, it)), None)
        if name:
            found.setdefault(name, []).append(sheet)
        else:
            findings.notes.append(f"{sheet.place}: is passed over, as no table has this name")
    for name, (first, *more) in found.items():
        if more and name in wanted:
            findings.fault(more[0].place, f"holds {name}, as does {shown(first.name)}; put # before the name of one")
    findings.refuse_if_faulty()
    return {name: sheets[0] for name, sheets in found.items() if name in wanted}


def table_in(sheet: Sheet, name: str, lines: Sequence[Line], findings: Findings) -> Table:
    columns = COLUMNS[name]
    try:
        head = header_line(lines, columns)
        if head is None:
            needed = ", ".join(f"'{column.english}' ({column.chinese})" for column in columns if column.required)
            raise InputError(f"has no header row in English or Chinese; it needs the columns {needed}")
        header = read_header(head, columns)
    except InputError as error:
        raise at_sheet(sheet, error) from None
    return Table(sheet, header, [line for line in lines if line.number > head.number], findings)


def at_sheet(sheet: Sheet, error: InputError) -> InputError:
    return InputError(f"{sheet.place}{',' if fault.startswith('row ') else ':'} {fault}" for fault in error.faults)


def missing_table(path: Path, name: str, sheets: Sequence[Sheet]) -> str:
    chinese = TABLE_NAMES[name].partition(",")[0]
    there = ", ".join(shown(sheet.name) for sheet in sheets[:12]) or "none"
    if path.is_dir():
        return f"{path}: has no file {name}.csv or {chinese}.csv; its CSV files are {there}"
    if path.suffix.lower() in _CSV:
        return f"{path}: is one table, and a shop needs {name} too; name the folder that holds all the CSV files"
    return f"{path}: has no sheet '{name}' or '{chinese}'; its sheets are {there}"


def _csv_files(folder: Path) -> list[Path]:
    try:
        files = sorted(file for file in folder.iterdir() if file.suffix.lower() in _CSV and file.is_file())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    # Office programs and macOS leave files of their own beside the real ones.
    files = [file for file in files if not file.name.startswith((".", "~"))]
    if len(files) > MAX_SHEETS:
        raise InputError(f"{folder}: has more than the limit of {MAX_SHEETS} CSV files")
    return files


def _looks_like(sheet: Sheet, name: str) -> bool:
    needed, foreign = _TELLING[name]
    with suppress(InputError):
        head = header_line(sheet.lines(HEADER_WITHIN), COLUMNS[name])
        if head and needed <= keys_in(head, COLUMNS[name]):
            routing_keys = keys_in(head, COLUMNS["routings"])
            return not (foreign and foreign <= routing_keys) and (name != "machines" or "product" not in routing_keys)
    return False
