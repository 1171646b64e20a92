"""The tables of a workbook or a folder, with the mapping and the settings that say how to read them."""

from collections.abc import Collection, Iterable
from datetime import datetime, time
from pathlib import Path

from replan_adapters.files.tables import changeovers, routings
from replan_adapters.files.tables.book import open_book, sheet_of_products, table_in
from replan_adapters.files.tables.cells import Sheet, Spelling, within
from replan_adapters.files.tables.doubts import doubts_in, has_numbered_priorities, is_made_for_us
from replan_adapters.files.tables.mapping import MappingFile, header_key
from replan_adapters.files.tables.settings import SettingsTable
from replan_adapters.files.tables.table import Findings, Table
from replan_adapters.files.tables.values import SECONDS
from replan_adapters.files.tables.words import folded
from replan_solver.errors import InputError, placed, shown
from replan_solver.limits import MAX_MACHINES, MAX_ORDERS, MAX_ROWS
from replan_solver.messages import Text
from replan_solver.shop.fields import is_date_only

SHOP_UNITS = ("s", "min", "h")

_MOST_ROWS = {"orders": MAX_ORDERS, "machines": MAX_MACHINES}
_SPARE_ROWS = 1000
"""For totals and remarks. The exact count is checked with the shop."""


class Source:
    def __init__(self, path: Path, given: Spelling, mapping: MappingFile, findings: Findings) -> None:
        self.path, self.mapping, self.findings = path, mapping, findings
        first = SettingsTable([mapping.settings_sheet()], findings).spelling(given)
        self._open(first.encoding)
        self.spelling = self.settings.spelling(given)
        if self.spelling.encoding != first.encoding and path.is_dir():
            findings.refuse_if_faulty()
            self._open(self.spelling.encoding)

    def _open(self, encoding: str | None) -> None:
        self.book = open_book(self.path, encoding, self.mapping)
        self.mapping.refuse_strays(
            [*self.book.tables.values(), *self.book.others, *(it for _, it in self.book.doubles)]
        )
        self.settings = SettingsTable([self.book.tables.get("settings"), self.mapping.settings_sheet()], self.findings)

    def refuse_doubles(self, wanted: Collection[str]) -> None:
        for name, sheet in (double for double in self.book.doubles if double[0] in wanted):
            first = shown(self.book.tables[name].name)
            self.findings.doubt(sheet.place, Text("table.double_sheet", name=name, first=first))
        self.findings.refuse_if_faulty()

    def find_products(self) -> None:
        """The sheet that gives routings to products, if there is one."""
        if "products" not in self.book.tables and (sheet := sheet_of_products(self.book.others, self.mapping)):
            self.book.others.remove(sheet)
            self.book.tables["products"] = sheet

    def table(self, name: str) -> Table | None:
        sheet = self.book.tables.get(name)
        lines = sheet.lines(None) if sheet else []
        if sheet is None or not lines:
            self.findings.notes += [Text("table.empty", place=sheet.place)] if sheet else []
            return None
        table = table_in(sheet, name, lines, self.mapping.rules_for(sheet, name), self.findings)
        if len(table.lines) > _MOST_ROWS.get(name, MAX_ROWS) + _SPARE_ROWS:
            raise InputError(
                Text("table.too_many_rows", place=sheet.place, count=len(table.lines), most=_MOST_ROWS[name], name=name)
            )
        return table

    def changeover_table(self, routing_table: Table) -> Table | None:
        sheet = self.book.tables.get("changeovers")
        lines = sheet.lines(None) if sheet else []
        if sheet is None or not routing_table.lines or all(len(line.cells) == 1 for line in lines):
            return None
        listed = changeovers.list_in(sheet, lines, self.mapping.rules_for(sheet, "changeovers"), self.findings)
        return listed or changeovers.matrix_in(sheet, lines, routings.family_names(routing_table), self.findings)

    def settle(self, table: Table | None) -> None:
        """Refuse the table unless each column is understood or may be passed over, and say how it is read."""
        if table is None or not table.header.table:
            return
        header, findings, place = table.header, self.findings, table.sheet.place
        findings.has_export |= header.is_export or header.table == "jobs"
        findings.has_export |= header.table == "routings" and "machines" not in self.book.tables
        faults = header.faults() or (routings.missing_columns(table) if header.table in ("routings", "jobs") else [])
        faults += [placed(header.place(index), cause) for index, cause in ({} if faults else doubts_in(table)).items()]
        is_numbered = not faults and has_numbered_priorities(table)
        if is_numbered and is_made_for_us(table):
            table.note(Text("table.numbered_priorities"))
        elif is_numbered:
            cause = Text("table.unclear_priorities")
            faults.append(placed(header.place(header.headings["priority"].position), cause))
        faults += self._unused_filters(table.sheet, table)
        findings.unsettled |= bool(faults)
        findings.faults += [within(place, fault) for fault in faults]
        findings.refuse_if_faulty()
        read = [
            Text("table.read_as", header=shown(it.text), field=it.column.english)
            for it in header.headings.values()
            if it.is_inferred
        ]
        if read:
            table.note(
                Text("table.read_as_export" if header.system else "table.read_with", system=header.system, columns=read)
            )
        if strangers := [text for index, text in header.strangers().items() if self._is_news(table, index, text)]:
            table.note(Text("table.columns_passed_over", headers=", ".join(map(shown, strangers[:20]))))
        if header.table == "orders":
            if not header.headings.keys() & {"quantity", "remaining"} and "jobs" not in self.book.tables:
                table.note(Text("table.no_quantity_column"))
            if "lateness_weight" not in header.headings and any(folded(it) in ("weight", "权重") for it in strangers):
                table.note(Text("table.weight_passed_over"))
            self._note_midnights(table)

    def _is_news(self, table: Table, index: int, text: str) -> bool:
        own = self.mapping.rules_for(table.sheet, table.header.table)
        return bool(text) and not text.startswith("#") and header_key(own.columns, table.header.line, index) is None

    def _unused_filters(self, sheet: Sheet, table: Table) -> list[str]:
        """A misspelt header would let in the rows that were to be left out."""
        own, head = self.mapping.rules_for(sheet, table.header.table), table.header.line
        wanted = [*own.leave_out, *own.keep, *(key for key, text in own.columns.items() if text != "ignore")]
        return [
            Text("table.mapped_column_missing", row=head.number, header=shown(key), mapping=str(self.mapping.path))
            for key in wanted
            if all(header_key([key], head, index) is None for index in range(max(head.width, max(head.cells) + 1) + 20))
        ]

    def stated_unit(self) -> str | None:
        row = self.settings.row("time_unit", self.spelling)
        return row.values["time_unit"] if row else None

    def evident_unit(self, tables: Iterable[Table]) -> str:
        """The smallest in the headers. If that is not the usual minute, times without a unit are in doubt."""
        tables = [*tables, *self.settings.tables.values()]
        timed = [(it, key, heading) for it in tables for key, heading in it.header.headings.items()]
        timed = [entry for entry in timed if entry[2].column.kind == "duration"]
        unit = min((it.unit for _, _, it in timed if it.unit in SHOP_UNITS), key=SECONDS.__getitem__, default="min")
        for table, key, heading in timed if unit != "min" else ():
            if heading.unit is None and not table.unit_column(key) and table.has_bare_numbers(heading):
                cause = Text("table.lacks_unit", unit=unit)
                self.findings.doubt(table.place(table.header.line.number, key), cause)
        return unit

    def _note_midnights(self, table: Table) -> None:
        """Under a format with a time, a spreadsheet program adds 00:00 to a date that was typed alone."""
        heading, setting = table.header.headings.get("due"), self.settings.row("due_time", self.spelling)
        if heading is None or setting is None or setting.values["due_time"] == "00:00":
            return
        cells = ((line.number, line.cells.get(heading.position)) for line in table.lines)
        found = [row for row, it in cells if isinstance(it, datetime) and it.time() == time() and not is_date_only(it)]
        if found:
            table.note(Text("table.due_at_midnight", count=len(found), row=found[0]))
