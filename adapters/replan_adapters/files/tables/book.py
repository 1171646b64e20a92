"""Which sheet of a workbook, or file of a folder, is which table."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from replan_adapters.files.tables.cells import Line, Sheet, text_of
from replan_adapters.files.tables.csv_sheets import csv_sheet, evident_encoding
from replan_adapters.files.tables.headers import HEADER_WITHIN, header_line, keys_in, read_header
from replan_adapters.files.tables.mapping import IGNORE, MappingFile, Rules
from replan_adapters.files.tables.table import Findings, Table
from replan_adapters.files.tables.words import COLUMNS, TABLE_NAMES, TABLES, folded
from replan_solver.errors import InputError, shown
from replan_solver.limits import MAX_SHEETS
from replan_solver.messages import Text

_CSV = (".csv", ".tsv", ".txt")
_WORKBOOK = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_OTHER_SHEETS = ("readme", "说明")
_MACHINE_LIST = re.compile("machine|workcent|workstation|resource|equipment|设备|工作站|工作中心")
MAIN_TABLES = ("machines", "routings", "orders")


class Book(NamedTuple):
    tables: dict[str, Sheet]
    others: list[Sheet]
    """Those that are no table, as far as can be told."""
    doubles: list[tuple[str, Sheet]]
    """Further sheets for a table that has one."""


def holds_tables(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (*_WORKBOOK, ".csv", ".tsv")


def open_book(path: Path, encoding: str | None, mapping: MappingFile) -> Book:
    """A folder's workbooks count only if its CSV files lack a main table, for they may have been saved from one."""
    if not path.is_dir() and path.suffix.lower() not in (*_CSV, *_WORKBOOK):
        raise InputError(Text("table.no_tables", place=str(path)))
    files = files_in(path) if path.is_dir() else [path]
    texts = [file for file in files if file.suffix.lower() in _CSV]
    encoding = encoding or evident_encoding(texts)
    book = _assigned([csv_sheet(file, encoding) for file in texts], mapping)
    workbooks = [file for file in files if file not in texts]
    if not workbooks or book.tables.keys() >= set(MAIN_TABLES):
        return book
    sheets = []
    for file in workbooks:
        try:
            sheets += _workbook_sheets(file, path.is_dir())
        except InputError:
            if not book.tables.keys() >= {"machines", "routings"}:
                raise
    more = _assigned(sheets, mapping, book.tables)
    return Book(more.tables | book.tables, book.others + more.others, book.doubles + more.doubles)


def files_in(folder: Path) -> list[Path]:
    try:
        files = sorted(it for it in folder.iterdir() if it.suffix.lower() in (*_CSV, *_WORKBOOK) and it.is_file())
    except OSError as error:
        raise InputError(Text("table.cannot_be_read", place=str(folder), cause=error.strerror)) from None
    # Office programs and macOS leave files of their own beside the real ones.
    files = [file for file in files if not file.name.startswith((".", "~", "#"))]
    if len(files) > MAX_SHEETS:
        raise InputError(Text("table.too_many_files", place=str(folder), most=MAX_SHEETS))
    return files


def table_name(sheet_name: str) -> str | None:
    """`Orders`, `2 - orders`, `订单表` and `订单 orders` are all the orders."""
    name = re.sub("(list|table|sheet|data|列表|清单|表|数据|信息)$", "", folded(sheet_name).lstrip("0123456789"))
    chinese, english = re.sub("[a-z]", "", name), re.sub("[^a-z]", "", name)
    return TABLES.get(name) or (TABLES.get(chinese) if TABLES.get(chinese) == TABLES.get(english) else None)


def table_in(sheet: Sheet, name: str, lines: Sequence[Line], own: Rules, findings: Findings) -> Table:
    head = header_line(lines, name, own)
    if head is None:
        needed = ", ".join(f"'{column.english}' ({column.chinese})" for column in COLUMNS[name] if column.required)
        findings.unsettled = True
        raise InputError(Text("table.no_header", place=sheet.place, columns=needed))
    below = [line for line in lines if line.number > head.number]
    return Table(sheet, read_header(head, below, name, own), below, findings)


def missing_table(path: Path, name: str, book: Book) -> str:
    chinese = TABLE_NAMES[name].partition(",")[0]
    there = ", ".join(shown(sheet.name) for sheet in [*book.tables.values(), *book.others][:12]) or "none"
    if path.is_dir():
        return Text("table.no_file", place=str(path), name=name, chinese=chinese, tables=there)
    if path.suffix.lower() in _CSV:
        return Text("table.only_one_table", place=str(path), name=name)
    return Text("table.no_sheet", place=str(path), name=name, chinese=chinese, sheets=there)


def is_named_for_machines(sheet: Sheet) -> bool:
    return bool(_MACHINE_LIST.search(folded(sheet.name)))


def sheet_of_products(sheets: Sequence[Sheet], mapping: MappingFile) -> Sheet | None:
    found = [sheet for sheet in sheets if _keys(sheet, "products", mapping) >= {"product", "routing"}]
    return found[0] if len(found) == 1 else None


def _workbook_sheets(file: Path, in_folder: bool) -> list[Sheet]:
    # openpyxl takes a noticeable time to import.
    from replan_adapters.files.tables.xlsx_sheets import xlsx_sheets

    sheets = xlsx_sheets(file)
    if not in_folder:
        return sheets
    filled = [sheet for sheet in sheets if sheet.lines(1)]
    # The only sheet of a workbook goes by the file's name, unless its own tells more.
    if len(filled) == 1 and (table_name(file.stem) or not table_name(filled[0].name)):
        return [replace(filled[0], name=file.stem)]
    return [it if table_name(it.name) else replace(it, name=f"{file.stem} {it.name}") for it in filled]


def _assigned(sheets: Sequence[Sheet], mapping: MappingFile, known: Collection[str] = ()) -> Book:
    """By the mapping, by their names, by the ends of their names, and last by their columns."""
    found: dict[str, list[Sheet]] = {}
    unnamed: list[Sheet] = []
    others: list[Sheet] = []
    for sheet in sheets:
        said = mapping.table_of(sheet)
        if said == IGNORE or (not said and (sheet.name.startswith("#") or folded(sheet.name).endswith(_OTHER_SHEETS))):
            continue
        name = said or table_name(sheet.name)
        if name in ("routings", "orders") and not said:
            name = _by_columns(sheet, mapping, ("jobs",) if name == "routings" else ()) or name
        (found.setdefault(name, []) if name else unnamed).append(sheet)
    named = {*found, *known}
    named |= {"routings", "jobs"} if named & {"routings", "jobs"} else set()
    for sheet in unnamed:
        # Programs that save every sheet as CSV put the workbook's name first.
        name = table_name(sheet.name.rpartition("-")[2])
        lacking = [it for it in ("jobs", *MAIN_TABLES[::-1]) if it not in named]
        name = name if name and name not in named else _by_columns(sheet, mapping, lacking)
        (found.setdefault(name, []) if name else others).append(sheet)
    _settle_routings(found, others, mapping, known)
    doubles = [(name, sheet) for name, listed in found.items() if name not in known for sheet in listed[1:]]
    return Book({name: listed[0] for name, listed in found.items()}, others, doubles)


def _settle_routings(
    found: dict[str, list[Sheet]], others: list[Sheet], mapping: MappingFile, known: Collection[str]
) -> None:
    """The operations may stand beside a sheet that only lists the routings, or in the sheet of the orders."""
    listed = found.get("routings", [])
    if listed and not any(mapping.table_of(sheet) for sheet in listed):
        has_matrix = len(listed) == 1 and "routing" not in _keys(listed[0], "routings", mapping)
        able = [] if has_matrix else [it for it in listed if _by_columns(it, mapping, ("routings",))]
        able = able or ([] if has_matrix else [it for it in others if _by_columns(it, mapping, ("routings",))])
        if len(able) == 1:
            others[:] = [sheet for sheet in (*listed, *others) if sheet is not able[0]]
            found["routings"] = able
    if "jobs" in found:
        found["jobs"] += found.pop("routings", [])
    elif not listed and "routings" not in known and "orders" in found:
        sheet = found["orders"][0]
        if not mapping.table_of(sheet) and _by_columns(sheet, mapping, ("jobs",)):
            found["jobs"] = found.pop("orders")


def _keys(sheet: Sheet, name: str, mapping: MappingFile) -> set[str]:
    with suppress(InputError):
        own = mapping.rules_for(sheet, name)
        if head := header_line(sheet.lines(HEADER_WITHIN), name, own):
            return keys_in(head, name, own)
    return set()


def _by_columns(sheet: Sheet, mapping: MappingFile, choices: Sequence[str]) -> str | None:
    route = _keys(sheet, "routings", mapping) if choices else set()
    is_timed = "machine" in route and not route.isdisjoint(("time", "rate", "time_per_lot"))
    # What a mapping says of the routings must not make other sheets look like them.
    route = _keys(sheet, "routings", MappingFile()) if choices else set()
    for name in choices:
        keys = _keys(sheet, name, mapping)
        if name == "jobs":
            fits = {"order", "machine"} <= keys and (is_timed or "total_time" in keys) and _is_by_order(sheet, mapping)
        elif name == "routings":
            fits = is_timed and not keys.isdisjoint(("product", "routing"))
        elif name == "orders":
            fits = {"order", "product"} <= keys and not {"operation", "machine"} <= route and _is_orders(sheet, keys)
        else:
            fits = "machine" in keys and route.isdisjoint(("product", "routing"))
            fits &= "groups" in keys or (is_named_for_machines(sheet) and _is_list(sheet))
        if fits:
            return name
    return None


def _is_orders(sheet: Sheet, keys: Collection[str]) -> bool:
    """A list of items or a bill of materials has a number and a product too."""
    head = header_line(sheet.lines(HEADER_WITHIN), "orders")
    heading = read_header(head, (), "orders").headings.get("order") if head else None
    return (
        heading is None or heading.rank < 2 or "due" in keys or ("quantity" in keys and "bom" not in folded(sheet.name))
    )


def _is_list(sheet: Sheet) -> bool:
    """Not a log or a calendar, which name each machine many times."""
    lines = sheet.lines(HEADER_WITHIN)
    head = header_line(lines, "machines")
    heading = read_header(head, lines, "machines").headings.get("machine") if head else None
    names = [line.cells.get(heading.position) for line in lines] if heading else []
    return len(set(names) - {None}) == len(names) - names.count(None)


def _is_by_order(sheet: Sheet, mapping: MappingFile) -> bool:
    """Beside a product, a column that is just `order` may as well hold the sequence."""
    lines, own = sheet.lines(HEADER_WITHIN), mapping.rules_for(sheet, "jobs")
    head = header_line(lines, "jobs", own)
    below = [line for line in lines if head and line.number > head.number]
    headings = read_header(head, below, "jobs", own).headings if head else {}
    if "order" not in headings or "product" not in headings:
        return "order" in headings
    names = [text_of(line.cells.get(headings["order"].position)) for line in below]
    return headings["order"].rank != 0 or any(len(name) > 3 or name[:1].isalpha() for name in names)
