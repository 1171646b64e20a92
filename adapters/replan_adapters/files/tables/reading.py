"""From a workbook or a folder to a checked shop, or to what can be sent of it."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from replan_adapters.files.tables import changeovers, jobs, resources, routings
from replan_adapters.files.tables.book import is_named_for_machines, missing_table, table_name
from replan_adapters.files.tables.calendars import add_windows, calendars_in
from replan_adapters.files.tables.cells import Sheet, Spelling
from replan_adapters.files.tables.doubts import may_hold_orders
from replan_adapters.files.tables.machines import machines_in, machines_named_in, other_names
from replan_adapters.files.tables.mapping import read_mapping
from replan_adapters.files.tables.orders import OrderRow, note_left_out, orders_in, refuse_held_needs
from replan_adapters.files.tables.origins import Origins
from replan_adapters.files.tables.source import SHOP_UNITS, Source
from replan_adapters.files.tables.table import Findings, Row, Table, UnsettledError
from replan_adapters.files.tables.titles import phrase
from replan_adapters.files.tables.values import Values
from replan_adapters.files.tables.words import COLUMNS, MEASURE_WORDS, READ_WITH, folded
from replan_solver.errors import InputError, item_place, parse, shown
from replan_solver.messages import Text, as_text
from replan_solver.shop.parsing import parse_shop
from replan_solver.shop.schema import Order, Shop

_Document = dict[str, Any]
_T = TypeVar("_T")

_PLAIN_SETTINGS = ("name", "time_zone", "start", "due_time", "setup_needs_part", "objective")
_ORDER_COLUMNS = {"id": "order", "weight": "lateness_weight"}
_SIDE_TABLES = ("tool_sets", "shifts", "holidays", "overtime", "downtime", *READ_WITH)
_LIST_MACHINES = Text("table.list_machines")


class ShopTables(NamedTuple):
    shop: Shop
    document: _Document
    notes: list[str]


class Sendable(NamedTuple):
    document: _Document
    """The shop less its orders; empty if there are only orders."""
    rows: list[OrderRow]
    orders: list[Order]
    """The open ones."""
    columns: dict[str, list[str]]
    """The fields of each table that is there."""
    time_unit: str | None
    notes: list[str]


def read_shop_tables(path: Path, spelling: Spelling, mapping: Path | None = None, *, live: bool = False) -> ShopTables:
    def read(reader: _Reader) -> ShopTables:
        document = reader.shop_document()
        refuse_held_needs(reader.orders)
        return ShopTables(reader.checked(document, live=live), document, reader.findings.notes)

    return _read(path, spelling, mapping, None, read)


def read_sendable(path: Path, spelling: Spelling, mapping: Path | None = None, unit: str | None = None) -> Sendable:
    """With times in the agent's `unit`, once that is known. Whether the orders' products exist is for it to say."""

    def read(reader: _Reader) -> Sendable:
        if reader.source.book.tables.keys() & {"routings", "jobs"}:
            document = {key: value for key, value in reader.shop_document().items() if key != "orders"}
            reader.checked(document, live=True)
        else:
            document = {}
            reader.read_orders_alone()
        columns = {name: list(table.header.headings) for name, table in reader.tables.items()}
        return Sendable(document, reader.orders, reader.checked_orders(), columns, reader.unit, reader.findings.notes)

    return _read(path, spelling, mapping, unit, read)


def _read(
    path: Path, spelling: Spelling, mapping: Path | None, unit: str | None, read: Callable[["_Reader"], _T]
) -> _T:
    findings, reader = Findings(), None
    try:
        reader = _Reader(Source(path, spelling, read_mapping(mapping), findings), unit)
        return read(reader)
    except InputError as error:
        # An export's times are as they are, so the shop takes a unit in which they can be told.
        if findings.too_fine and reader and (finer := reader.finer_unit):
            return _read(path, spelling, mapping, finer, lambda again: read(again.free_to_refine()))
        raise UnsettledError(error.faults) if findings.unsettled else error from None


def _names_machines(steps: Table) -> bool:
    """Whether the routings can stand in for a list of machines. Under our own headers, a name may be a group."""
    headings = steps.header.headings
    machine = headings.get("machine")
    if machine is None or machine.is_own:
        return machine is not None or steps.header.is_export
    return any(it.rank for it in headings.values()) and not re.search("group|type|组|类", phrase(machine.text).words)


class _Reader:
    def __init__(self, source: Source, unit: str | None) -> None:
        self.source, self.findings, self.origins = source, source.findings, Origins()
        self.tables: dict[str, Table] = {}
        self.orders: list[OrderRow] = []
        self.finer_unit: str | None = None
        self.unit, self._is_fixed = unit, unit is not None
        self._bare_unit: str | None = None
        self._machine_names: dict[str, str] = {}
        """From each name of a machine or group to the one that the shop uses."""

    def free_to_refine(self) -> "_Reader":
        self._is_fixed = False
        return self

    def checked(self, document: _Document, *, live: bool) -> Shop:
        self.findings.refuse_if_faulty()
        try:
            return parse_shop(document, live=live)
        except InputError as error:
            self.findings.unsettled |= any(table.header.is_export for table in self.tables.values())
            raise InputError(dict.fromkeys(self.origins.located(it, self.source.path) for it in error.faults)) from None

    def checked_orders(self) -> list[Order]:
        checked = []
        for index, order in enumerate(it.order for it in self.orders if it.status == "open"):
            try:
                checked.append(parse(Order, order))
            except InputError as error:
                faults = (as_text(fault).at(item_place("orders", index, order["id"])) for fault in error.faults)
                self.findings.faults += [self.origins.located(fault, self.source.path) for fault in faults]
        self.findings.refuse_if_faulty()
        return checked

    def read_orders_alone(self) -> None:
        book = self.source.book
        if len(book.others) == 1 and not book.tables and not self.source.path.is_dir():
            book.tables["orders"] = book.others.pop()
        self.source.refuse_doubles(("orders", "settings"))
        self._need("orders")
        self._note_others()
        for name in book.tables.keys() - {"orders", "settings"}:
            self.findings.notes.append(Text("table.not_sent", place=book.tables[name].place))
        if not self._open("orders"):
            raise InputError(Text("table.empty", place=book.tables["orders"].place))
        self.unit = self.unit or self.source.stated_unit()
        self._bare_unit = self.source.stated_unit()
        self._take_orders(self._rows("orders"), self.tables["orders"].left_out, {})

    def shop_document(self) -> _Document:
        source = self.source
        source.refuse_doubles(COLUMNS.keys() - READ_WITH.keys())
        steps = self._open_routings()
        source.refuse_doubles(source.book.tables.keys() & READ_WITH.keys())
        self._note_others()
        self._open_machines(steps)
        machines = machines_in(listed := self._rows("machines"), self.origins)
        own = {name: name for machine in machines for name in (machine["id"], *machine.get("groups", ()))}
        self._machine_names = own | other_names(self.tables.get("machines"), "machine", listed, own)
        routings.take_up_machine_columns(steps, own)
        source.settle(steps)
        for name in ("orders", "products", *_SIDE_TABLES):
            self._open(name, optional=["product"] * (name == "orders" and steps.header.table == "jobs"))
        if table := source.changeover_table(steps):
            self.tables["changeovers"] = table
            source.settle(table)
        unit = self._choose_unit(steps)

        step_rows = self._read_routings_and_orders(steps)
        products = routings.products_in(step_rows, self.origins)
        if "machines" not in source.book.tables:
            machines = machines_named_in(step_rows)
            for other in filter(is_named_for_machines, source.book.others):
                self.findings.doubt(other.place, Text("table.may_hold_machines"))
            steps.note(Text("table.no_machine_table"))
        rows = {name: self._rows(name) for name in (*_SIDE_TABLES, "changeovers")}
        for found, sheet in ((products, steps.sheet), (machines, source.book.tables.get("machines"))):
            if sheet and not found and not self.findings.faults:
                self.findings.fault(sheet.place, Text("table.no_open_rows" if steps.left_out else "table.no_rows"))
        self._refuse_unread_orders(products)
        operators = resources.listed_in(rows["operators"], "operator", self.origins)
        add_windows(rows["downtime"], "machine", machines, "unavailable", self.origins)
        add_windows(rows["absences"], "operator", operators, "breaks", self.origins)
        families = routings.families_of(products)
        lists = {
            "calendars": calendars_in(rows, [*machines, *operators], self.origins),
            "tool_sets": resources.listed_in(rows["tool_sets"], "tool_set", self.origins)
            or resources.tool_sets_named_in(products, steps),
            "operators": operators,
            "materials": resources.materials_in(rows["materials"], rows["receipts"], self.origins),
            "changeovers": changeovers.changeovers_in(rows["changeovers"], machines, families, self.origins),
            "products": products,
            "orders": [it.order for it in self.orders if it.status == "open"],
        }
        return {**self._settings(unit), "machines": machines, **{key: value for key, value in lists.items() if value}}

    def _need(self, *names: str) -> None:
        book = self.source.book
        if missing := [missing_table(self.source.path, name, book) for name in names if name not in book.tables]:
            self.findings.unsettled |= bool(book.others or book.tables)
            raise InputError(missing)

    def _note_others(self) -> None:
        def cause(sheet: Sheet) -> str:
            wanted = READ_WITH.get(table_name(sheet.name) or "")
            return (
                Text("table.no_such_routing_column", header=shown(wanted[0])) if wanted else Text("table.no_such_table")
            )

        self.findings.notes[:0] = [
            Text("table.sheet_passed_over", place=it.place, cause=cause(it)) for it in self.source.book.others
        ]

    def _open(self, name: str, optional: Collection[str] = ()) -> Table | None:
        if table := self.source.table(name):
            self.tables[name], table.header.optional = table, optional
            self.source.settle(table)
        return table

    def _open_routings(self) -> Table:
        source = self.source
        name = "jobs" if "jobs" in source.book.tables else "routings"
        self._need(*(() if name in source.book.tables else ("machines", name)))
        steps = source.table(name)
        if steps is None:
            raise InputError(Text("table.no_rows", place=source.book.tables[name].place))
        self.tables[name], headings = steps, steps.header.headings
        for other, keys in READ_WITH.items():
            if other in source.book.tables and headings.keys().isdisjoint(keys):
                source.book.others.append(source.book.tables.pop(other))
        if name == "routings" and "machines" not in source.book.tables and not _names_machines(steps):
            # Under our own headers a mapping has nothing to say, unless another sheet is the list.
            self.findings.unsettled |= bool(source.book.others) or any(it.rank for it in headings.values())
            raise InputError(
                Text(
                    "table.two_sentences",
                    first=missing_table(source.path, "machines", source.book),
                    second=_LIST_MACHINES,
                )
            )
        if name == "routings" and "routing" in headings and "product" not in headings:
            steps.header.optional = ["product"]
            source.find_products()
        return steps

    def _open_machines(self, steps: Table) -> None:
        """An export's batch size may be a least or a usual lot. An oven shows by its time for each filling."""
        table = self._open("machines")
        size = table.header.headings.get("batch_size") if table else None
        if table and size and not size.is_mapped and steps.header.headings.keys().isdisjoint(("time_per_lot", "fixed")):
            del table.header.headings["batch_size"]
            table.note(Text("table.batch_size_passed_over", header=shown(size.text)))

    def _choose_unit(self, steps: Table) -> str:
        stated = self.source.stated_unit()
        self._bare_unit = stated or self.source.evident_unit(self.tables.values())
        unit = self.unit = self.unit or self._bare_unit
        if (steps.header.is_export or "jobs" in self.tables) and not stated and not self._is_fixed and unit != "s":
            self.finer_unit = SHOP_UNITS[SHOP_UNITS.index(unit) - 1]
        time = steps.header.headings.get("time")
        if steps.header.is_export and time and not (stated or time.unit or steps.unit_column("time")):
            steps.note(Text("table.read_in_minutes", header=shown(time.text)))
        return unit

    def _values(self, table: Table) -> Values:
        return table.values(self.source.spelling, self.unit, self._machine_names, self._bare_unit)

    def _rows(self, name: str, inherited: Collection[str] = ()) -> list[Row]:
        table = self.tables.get(name)
        rows = table.rows(self._values(table), inherited=inherited) if table else []
        for row in rows if name != "machines" else ():
            if "machine" in row.values:
                row.values["machine"] = [self._machine_names.get(it, it) for it in row.values["machine"]]
        return rows

    def _read_routings_and_orders(self, steps: Table) -> list[Row]:
        listed, name = self.tables.get("orders"), steps.header.table
        rows = self._rows(name, ["product", "quantity"])
        if steps.header.is_export:
            # A bill of materials has rows for its components too.
            rows = [row for row in rows if routings.is_step(row)]
        if name == "routings" and steps.left_out:
            steps.note(Text("table.unused_rows", count=len(steps.left_out), row=steps.left_out[0].number))
        orders, left_out = self._rows("orders", ["product"] * (name == "jobs")), listed.left_out if listed else []
        if name == "jobs":
            self.findings.refuse_if_faulty()
            rows, orders, left_out = jobs.split_jobs(steps, rows, listed, orders, self._values(steps))
        elif "product" not in steps.header.headings:
            rows = jobs.by_routing(steps, rows, [*self._rows("products"), *orders])
        else:
            jobs.refuse_other_routings(steps, rows, orders)
        ids = {row.values["product"] for row in rows if "product" in row.values}
        self._take_orders(orders, left_out, {} if name == "jobs" else other_names(steps, "product", rows, ids))
        return rows

    def _take_orders(self, rows: Sequence[Row], left_out: Sequence[Row], products: dict[str, str]) -> None:
        self.orders = orders_in(rows, left_out, products)
        for index, order in enumerate(it for it in self.orders if it.status == "open"):
            self.origins.add(item_place("orders", index, order.order["id"]), order.row, _ORDER_COLUMNS)
        if self.orders:
            note_left_out(self.orders[0].row.table, self.orders)

    def _refuse_unread_orders(self, products: Sequence[_Document]) -> None:
        book, names = self.source.book, {product["id"] for product in products}
        unread = [*book.others, *(sheet for name, sheet in book.tables.items() if name == "products")]
        for sheet in unread if book.tables.keys().isdisjoint(("orders", "jobs")) else ():
            if not self.source.mapping.table_of(sheet) and may_hold_orders(
                sheet, names, among_exports=self.findings.has_export
            ):
                self.findings.doubt(sheet.place, Text("table.may_hold_orders"))

    def _settings(self, unit: str) -> _Document:
        document: _Document = {"time_unit": unit}
        settings, spelling = self.source.settings, self.source.spelling
        for key in _PLAIN_SETTINGS:
            if row := settings.row(key, spelling):
                document[key] = row.values[key]
                self.origins.add(key, row, {"": key})
        if "objective" in document:
            document["objective"] = [MEASURE_WORDS.get(folded(name), name) for name in document["objective"]]
        for field, key in (("time", "tool_change_time"), ("changers", "changers")):
            if row := settings.row(key, spelling, unit, self._bare_unit):
                document.setdefault("tool_change", {})[field] = row.values[key]
                self.origins.add(f"tool_change.{field}", row, {"": key})
        return document
