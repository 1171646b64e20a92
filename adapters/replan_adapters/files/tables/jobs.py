"""Routings that do not name their product: those of single orders, and those that another table gives to products."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from replan_adapters.files.tables.cells import TooFineError, text_of
from replan_adapters.files.tables.routings import agreed
from replan_adapters.files.tables.table import Row, Table
from replan_adapters.files.tables.titles import phrase
from replan_adapters.files.tables.values import Values
from replan_adapters.files.tables.words import ORDER_FIELDS
from replan_solver.errors import shown
from replan_solver.messages import Text

_PER_PIECE = re.compile(r"\b(cycle|unit|piece)\b|单件|节拍")


def split_jobs(
    table: Table, rows: Sequence[Row], listed: Table | None, orders: Sequence[Row], values: Values
) -> tuple[list[Row], list[Row], list[Row]]:
    """From a row for each operation of each order to the routings, the open orders and those that are left out."""
    by_order: dict[str, list[Row]] = {}
    for row in rows:
        by_order.setdefault(row.values["order"], []).append(row)
    own = {row.values["order"]: row for row in orders}
    named = [row for row in table.left_out if "order" in row.values]
    gone = {row.values["order"]: row for row in named if row.values["order"] not in by_order}
    gone |= {row.values["order"]: row for row in named if row.values["status"] == "held"}
    gone |= {row.values["order"]: row for row in (listed.left_out if listed else ()) if "order" in row.values}
    for name in own.keys() - by_order.keys() - gone.keys():
        table.findings.fault(
            own[name].place("order"), Text("table.no_operations", order=shown(name), sheet=shown(table.sheet.name))
        )
    routes: dict[str, list[Row]] = {}
    made = []
    for name, steps in by_order.items():
        if name in gone:
            continue
        if listed and name not in own:
            table.findings.doubt(
                steps[0].place("order"), Text("table.not_listed", order=shown(name), sheet=shown(listed.sheet.name))
            )
        order = own.get(name, steps[0])
        fields: dict[str, Any] = agreed(steps, "product", *ORDER_FIELDS) | (
            order.values if name in own else {"order": name}
        )
        pieces = fields.get("quantity", fields.get("remaining", 1))
        route = [_step(row, pieces, values) for row in steps]
        product = fields.get("product", name)
        # Orders of one product share its routing, as long as their rows agree.
        if [it.values for it in routes.setdefault(product, route)] != [it.values for it in route]:
            product = f"{product} ({name})"
            routes[product] = route
        made.append(replace(order, values=fields | {"product": product}))
    return _with_products(routes), made, list(gone.values())


def by_routing(table: Table, rows: Sequence[Row], links: Sequence[Row]) -> list[Row]:
    """Each routing's rows, for each product that the `links` give it to."""
    routes: dict[str, list[Row]] = {}
    for row in rows:
        if "routing" not in row.values:
            table.findings.fault(row.place("routing"), Text("table.empty"))
        routes.setdefault(row.values.get("routing", ""), []).append(row)
    pairs = dict.fromkeys((it.values["product"], it.values["routing"]) for it in links if "routing" in it.values)
    if not pairs:
        table.note(Text("table.routings_are_products"))
        return _with_products(routes)
    products: dict[str, list[Row]] = {}
    for product, routing in pairs:
        products.setdefault(product, []).extend(routes.get(routing, ()))
    return _with_products(products)


def refuse_other_routings(table: Table, rows: Sequence[Row], orders: Sequence[Row]) -> None:
    """An order may name a routing of its product that was left out."""
    heading = table.header.headings.get("routing")
    listed = {text_of(line.cells.get(heading.position)) for line in table.lines} if heading else set()
    kept = {row.values.get("product"): row.values["routing"] for row in rows if "routing" in row.values}
    for order in orders:
        wanted, product = order.values.get("routing"), order.values.get("product")
        if wanted in listed and kept.get(product, wanted) != wanted:
            table.findings.doubt(
                order.place("routing"),
                Text("table.other_routing", wanted=shown(wanted), product=product, routing=shown(kept[product])),
            )


def _with_products(routes: dict[str, list[Row]]) -> list[Row]:
    return [replace(row, values=row.values | {"product": name}) for name, route in routes.items() for row in route]


def _step(row: Row, pieces: float, values: Values) -> Row:
    step = {key: value for key, value in row.values.items() if key not in ("order", "product", *ORDER_FIELDS)}
    header, findings = row.table.header, row.table.findings
    total, time = step.pop("total_time", None), header.headings.get("time")
    if total is not None and "time" not in step:
        try:
            step["time"] = values.rounded(total / max(pieces, 1))
        except TooFineError as error:
            findings.too_fine = True
            findings.fault(row.place("total_time"), error)
    elif time and pieces > 1 and not is_per_piece(row.table):
        cause = Text("table.piece_or_order")
        findings.doubt(row.table.place(header.line.number, "time"), cause)
    return replace(row, values=step)


def is_per_piece(table: Table) -> bool:
    headings = table.header.headings
    time = headings["time"]
    is_said = time.is_mapped or time.pieces or _PER_PIECE.search(phrase(time.text).words)
    return bool(is_said or headings.keys() & {"base_quantity", "total_time"})
