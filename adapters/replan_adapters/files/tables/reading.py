"""From a workbook or a folder to a checked shop, or to its orders alone."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from replan_adapters.files.tables import changeovers, routings
from replan_adapters.files.tables.book import assign_sheets, missing_table, sheets_at, table_in
from replan_adapters.files.tables.calendars import add_downtime, calendars_in
from replan_adapters.files.tables.cells import Figure, Spelling
from replan_adapters.files.tables.origins import Origins
from replan_adapters.files.tables.settings import SettingsTable
from replan_adapters.files.tables.table import Findings, Row, Table
from replan_adapters.files.tables.values import SECONDS
from replan_adapters.files.tables.words import COLUMNS, MEASURE_WORDS, folded
from replan_solver.errors import InputError, item_place, parse, shown
from replan_solver.limits import MAX_MACHINES, MAX_ORDERS, MAX_ROWS
from replan_solver.shop.fields import is_date_only
from replan_solver.shop.parsing import parse_shop
from replan_solver.shop.schema import Order, Shop

_Document = dict[str, Any]

_PLAIN_SETTINGS = ("name", "time_zone", "start", "due_time", "setup_needs_part", "objective")
_MOST_ROWS = {"orders": MAX_ORDERS, "machines": MAX_MACHINES}
_SPARE_ROWS = 1000
"""For totals and remarks. The exact count is checked with the shop."""
_UNITS = ("s", "min", "h")


class ShopTables(NamedTuple):
    shop: Shop
    document: _Document
    notes: list[str]


class OrderRow(NamedTuple):
    place: str
    order: _Document


class OrderTable(NamedTuple):
    rows: list[OrderRow]
    orders: list[Order]
    fields: list[str]
    """Those that the table has a column for."""
    file: Path
    notes: list[str]


def read_shop_tables(path: Path, spelling: Spelling, *, live: bool = False) -> ShopTables:
    source = _Source(path, spelling, COLUMNS, needed=("machines", "routings"))
    document = source.shop_document()
    source.findings.refuse_if_faulty()
    try:
        return ShopTables(parse_shop(document, live=live), document, source.findings.notes)
    except InputError as error:
        raise InputError(dict.fromkeys(source.origins.located(fault, path) for fault in error.faults)) from None


def read_order_table(path: Path, spelling: Spelling) -> OrderTable:
    """Whether their products exist is for the agent to say."""
    source = _Source(path, spelling, ("orders", "settings"), needed=("orders",))
    table = source.table("orders")
    if table is None:
        raise InputError(f"{source.sheets['orders'].place}: is empty")
    rows = source.rows(table, source.stated_unit())
    orders = source.records(rows, "orders", "order")
    checked = []
    for index, order in enumerate(orders):
        try:
            checked.append(parse(Order, order))
        except InputError as error:
            place = item_place("orders", index, order["id"])
            source.findings.faults += [source.origins.located(f"{place}.{fault}", path) for fault in error.faults]
    source.findings.refuse_if_faulty()
    file = Path(table.sheet.place) if path.is_dir() else path
    fields = [key for key in table.header.headings if key != "order"]
    placed = [OrderRow(row.place(), it) for row, it in zip(rows, orders, strict=True)]
    return OrderTable(placed, checked, fields, file, source.findings.notes)


class _Source:
    def __init__(self, path: Path, given: Spelling, wanted: Collection[str], needed: Sequence[str]) -> None:
        self.findings, self.origins, self.machine_names = Findings(), Origins(), set[str]()
        self.spelling = given
        self._open(path, wanted, needed)
        self.spelling = self.settings.spelling(given)
        if self.spelling.encoding != given.encoding and path.is_dir():
            self.findings.refuse_if_faulty()
            self.findings.notes.clear()
            self._open(path, wanted, needed)

    def _open(self, path: Path, wanted: Collection[str], needed: Sequence[str]) -> None:
        sheets = sheets_at(path, self.spelling.encoding)
        self.sheets = assign_sheets(sheets, wanted, self.findings)
        if len(sheets) == len(needed) == 1 and needed[0] not in self.sheets and not path.is_dir():
            self.sheets, self.findings.notes = {needed[0]: sheets[0]}, []
        if missing := [missing_table(path, name, sheets) for name in needed if name not in self.sheets]:
            raise InputError(missing)
        self.settings = SettingsTable(self.sheets.get("settings"), self.findings)

    def table(self, name: str) -> Table | None:
        lines = self.sheets[name].lines(None) if name in self.sheets else []
        if name in self.sheets and not lines:
            self.findings.notes.append(f"{self.sheets[name].place}: is empty")
        table = table_in(self.sheets[name], name, lines, self.findings) if lines else None
        if table and len(table.lines) > _MOST_ROWS.get(name, MAX_ROWS) + _SPARE_ROWS:
            raise InputError(
                f"{table.sheet.place}: has {len(table.lines):,} rows; the limit is {_MOST_ROWS[name]:,} {name}"
            )
        if table and name == "orders" and "quantity" not in table.header.headings:
            table.note("no column is headed 'quantity' (数量), so a new order is for one piece")
        if table and name == "orders":
            self._note_midnights(table)
        return table

    def _note_midnights(self, table: Table) -> None:
        """Under a format with a time, a spreadsheet program adds 00:00 to a date that was typed alone."""
        heading, setting = table.header.headings.get("due"), self.settings.row("due_time", self.spelling)
        if heading is None or setting is None or setting.values["due_time"] == "00:00":
            return
        cells = ((line.number, line.cells.get(heading.position)) for line in table.lines)
        found = [row for row, it in cells if isinstance(it, datetime) and it.time() == time() and not is_date_only(it)]
        if found:
            table.note(
                f"due dates that show 00:00 ({len(found):,}, from row {found[0]}) are due as their day begins; "
                "for the 'due time' to apply, format them as dates without a time"
            )

    def rows(self, table: Table | None, time_unit: str | None, inherited: Collection[str] = ()) -> list[Row]:
        if table is None:
            return []
        if strangers := [text for text in table.header.strangers().values() if text and not text.startswith("#")]:
            table.note(f"columns passed over: {', '.join(map(shown, strangers[:20]))}")
        return table.rows(table.values(self.spelling, time_unit, self.machine_names), inherited=inherited)

    def records(self, rows: Sequence[Row], collection: str, id_key: str) -> list[_Document]:
        records, first = [], dict[str, int]()
        for index, row in enumerate(rows):
            name = row.values[id_key]
            if first.setdefault(name, row.number) != row.number:
                self.findings.fault(row.place(id_key), f"{shown(name)} is in row {first[name]} already")
            self.origins.add(item_place(collection, index, name), row, {"id": id_key})
            records.append({"id": name, **{key: value for key, value in row.values.items() if key != id_key}})
        return records

    def stated_unit(self) -> str | None:
        row = self.settings.row("time_unit", self.spelling)
        return row.values["time_unit"] if row else None

    def shop_document(self) -> _Document:
        tables = {name: self.table(name) for name in COLUMNS if name not in ("settings", "changeovers")}
        machines = self.records(self.rows(tables["machines"], None), "machines", "machine")
        self.machine_names = {name for machine in machines for name in (machine["id"], *machine.get("groups", ()))}
        if tables["routings"]:
            routings.complete_header(tables["routings"], self.machine_names)
        tables["changeovers"] = self._changeover_table(tables["routings"])
        unit = self.stated_unit() or self._evident_unit(
            [*filter(None, tables.values()), *self.settings.tables.values()]
        )
        products = routings.products_in(self.rows(tables.pop("routings"), unit, ["product"]), self.origins)
        rows = {name: self.rows(table, unit) for name, table in tables.items() if name != "machines"}
        if not self.findings.faults:
            for name, found in (("machines", machines), ("routings", products)):
                if not found:
                    self.findings.fault(self.sheets[name].place, "has no rows")
        add_downtime(rows["downtime"], machines, self.origins)
        families = dict.fromkeys(product.get("family", product["id"]) for product in products)
        lists = {
            "calendars": calendars_in(rows, machines, self.origins),
            "tool_sets": self._tool_sets(rows["tool_sets"], products),
            "changeovers": changeovers.changeovers_in(rows["changeovers"], machines, families, self.origins),
            "products": products,
            "orders": self.records(rows["orders"], "orders", "order"),
        }
        return {**self._settings(unit), "machines": machines, **{key: value for key, value in lists.items() if value}}

    def _changeover_table(self, routing_table: Table | None) -> Table | None:
        sheet = self.sheets.get("changeovers")
        lines = sheet.lines(None) if sheet else []
        if (
            sheet is None
            or routing_table is None
            or not routing_table.lines
            or all(len(line.cells) == 1 for line in lines)
        ):
            return None
        listed = changeovers.list_in(sheet, lines, self.findings)
        return listed or changeovers.matrix_in(sheet, lines, routings.family_names(routing_table), self.findings)

    def _evident_unit(self, tables: Iterable[Table]) -> str:
        """The smallest in the headers. If that is not the usual minute, times without a unit are in doubt."""
        timed = [(it, key, heading) for it in tables for key, heading in it.header.headings.items()]
        timed = [entry for entry in timed if entry[2].column.kind == "duration"]
        unit = min((it.unit for _, _, it in timed if it.unit in _UNITS), key=SECONDS.__getitem__, default="min")
        for table, key, heading in timed if unit != "min" else ():
            cells = (line.cells.get(heading.position) for line in table.lines)
            texts = (cell.text if isinstance(cell, Figure) else cell for cell in cells)
            bare = any(
                isinstance(text, str) and text[-1].isdigit() and text.strip("0.,") and ":" not in text for text in texts
            )
            if heading.unit is None and bare:
                cause = (
                    f"has no unit, while others are in {unit}; add one like (min), or set 'time unit' in the settings"
                )
                self.findings.fault(table.place(table.header.line.number, key), cause)
        return unit

    def _tool_sets(self, rows: Sequence[Row], products: Sequence[_Document]) -> list[_Document]:
        if rows:
            return self.records(rows, "tool_sets", "tool_set")
        names = dict.fromkeys(
            it["tool_set"] for product in products for it in product["operations"] if "tool_set" in it
        )
        if names:
            self.findings.notes.append(
                f"{self.sheets['routings'].place}: without a table of tool sets, each has one copy"
            )
        return [{"id": name} for name in names]

    def _settings(self, unit: str) -> _Document:
        document: _Document = {"time_unit": unit}
        for key in _PLAIN_SETTINGS:
            if row := self.settings.row(key, self.spelling, unit):
                document[key] = row.values[key]
                self.origins.add(key, row, {"": key})
        if "objective" in document:
            document["objective"] = [MEASURE_WORDS.get(folded(name), name) for name in document["objective"]]
        for field, key in (("time", "tool_change_time"), ("changers", "changers")):
            if row := self.settings.row(key, self.spelling, unit):
                document.setdefault("tool_change", {})[field] = row.values[key]
                self.origins.add(f"tool_change.{field}", row, {"": key})
        return document
