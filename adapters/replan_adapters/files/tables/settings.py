"""The settings table: a name and a value in each row."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from replan_adapters.files.tables import dates
from replan_adapters.files.tables.cells import Line, Sheet, Spelling, place_of, text_of
from replan_adapters.files.tables.headers import Header, Heading, header_line, keys_in, read_header
from replan_adapters.files.tables.table import Findings, Row, Table
from replan_adapters.files.tables.titles import rank_of, unit_in
from replan_adapters.files.tables.words import COLUMNS, SETTINGS, folded, meanings
from replan_solver.errors import InputError, nearest, shown
from replan_solver.messages import Text

_MARKS = {".": "point", ",": "comma"} | meanings(point="dot,period,点", comma="逗号")


def checked_encoding(name: str) -> str:
    try:
        plain = b"a,1\n".decode(name) == "a,1\n"
    except (LookupError, ValueError):
        plain = False
    if not plain or codecs.lookup(name).name in ("idna", "utf-7", "unicode-escape", "raw-unicode-escape"):
        raise ValueError(Text("table.no_code_page", value=shown(name)))
    # Files that are called GB2312 or GBK often use what later editions added.
    return "gb18030" if codecs.lookup(name).name in ("gb2312", "gbk") else name


def checked_date_order(text: str) -> str:
    order = "".join(dict.fromkeys(folded(text).translate(str.maketrans("年月日", "ymd"))))
    if order not in dates.ORDERS:
        raise ValueError(Text("table.no_date_order", value=shown(text)))
    return order


def checked_decimal_mark(text: str) -> str:
    if mark := _MARKS.get(folded(text) or text):
        return mark
    raise ValueError(Text("table.no_decimal_mark", value=shown(text)))


SPELLINGS: dict[str, Callable[[str], str]] = {
    "encoding": checked_encoding,
    "date_order": checked_date_order,
    "decimal_mark": checked_decimal_mark,
}


class SettingsTable:
    """Each setting is a table of one cell, so that it is read like any other value."""

    def __init__(self, sheets: Iterable[Sheet | None], findings: Findings) -> None:
        """A later sheet beats an earlier one."""
        self._findings = findings
        self.tables = {key: table for sheet in sheets if sheet for key, table in _settings(sheet, findings)}

    def row(self, key: str, spelling: Spelling, time_unit: str = "min", bare_unit: str | None = None) -> Row | None:
        table = self.tables.get(key)
        rows = table.rows(table.values(spelling, time_unit, (), bare_unit)) if table else []
        return rows[0] if rows else None

    def spelling(self, given: Spelling) -> Spelling:
        """What is `given` on the command line wins."""
        chosen: dict[str, Any] = {key: getattr(given, key) for key in SPELLINGS}
        for key, checked in SPELLINGS.items():
            if chosen[key] is None and (row := self.row(key, given)):
                try:
                    chosen[key] = checked(row.values[key])
                except ValueError as error:
                    self._findings.fault(row.place(key), error)
        return Spelling(**chosen)


def _settings(sheet: Sheet, findings: Findings) -> Iterator[tuple[str, Table]]:
    head, name_index, value_index, lines = _layout(sheet)
    seen: dict[str, int] = {}
    for line in lines:
        text, place = text_of(line.cells.get(name_index)), place_of(sheet.place, line.number)
        if value_index not in line.cells or text.startswith("#"):
            continue
        column = next((column for column in SETTINGS if rank_of(text, column) is not None), None)
        if column is None:
            names = [column.english for column in SETTINGS]
            meant = nearest(text, names)
            facts = {"name": shown(text), "nearest": meant, "names": names}
            findings.fault(place, Text("table.unknown_setting" if meant else "table.unknown_setting_among", **facts))
        elif seen.setdefault(column.key, line.number) != line.number:
            findings.fault(place, Text("table.set_twice", name=shown(text), row=seen[column.key]))
        else:
            header = Header(head, {column.key: Heading(column, value_index, text, unit_in(text))})
            yield column.key, Table(sheet, header, [line], findings)


def _layout(sheet: Sheet) -> tuple[Line, int, int, list[Line]]:
    """Two columns need no header."""
    lines = sheet.lines(None)
    head = header_line(lines, "settings")
    if head is None or len(keys_in(head, "settings")) < len(COLUMNS["settings"]):
        first = min((min(line.cells) for line in lines if len(line.cells) > 1), default=0)
        return Line(0, {}), first, first + 1, lines
    header = read_header(head, (), "settings")
    if faults := header.faults():
        raise InputError(faults).within(sheet.place)
    headings = header.headings
    return (
        head,
        headings["setting"].position,
        headings["value"].position,
        [it for it in lines if it.number > head.number],
    )
