"""From the rows of orders to what is left to make."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from replan_adapters.files.tables.table import Row, Table
from replan_solver.errors import shown
from replan_solver.messages import Text
from replan_solver.shop.schema import Order

_NAMED = 5


class OrderRow(NamedTuple):
    row: Row
    order: dict[str, Any]
    """Only its id, unless it is open."""
    status: Literal["open", "closed", "held"] = "open"
    ordered: int | None = None
    """With the pieces that are done, if the table tells."""


def orders_in(rows: Sequence[Row], left_out: Sequence[Row], products: Mapping[str, str]) -> list[OrderRow]:
    """`products` has the ids of products that may be given by another name."""
    listed = sorted((row for row in (*rows, *left_out) if "order" in row.values), key=lambda row: row.number)
    has_lines = len({row.values["order"] for row in listed}) < len(listed)
    orders, first = [], dict[str, int]()
    for row in listed:
        values = row.values
        name = f"{values['order']}-{values['line']}" if has_lines and "line" in values else values["order"]
        if "status" in values:
            orders.append(OrderRow(row, {"id": name}, values["status"]))
            continue
        if first.setdefault(name, row.number) != row.number:
            row.table.findings.doubt(row.place("order"), Text("table.repeated", name=shown(name), row=first[name]))
        order = {"id": name, **{key: value for key, value in values.items() if key in Order.model_fields}}
        if "lateness_weight" in values:
            order["weight"] = values["lateness_weight"]
        if order.get("product") in products:
            order["product"] = products[order["product"]]
        orders.append(_with_quantity(row, order))
    orders = [it for it in orders if first.get(it.order["id"], it.row.number) == it.row.number or it.status == "open"]
    closed = {it.order["id"] for it in orders if it.status == "closed"}
    return [_without_needs(it, closed) for it in orders]


def needed_by(order: Mapping[str, Any]) -> list[str]:
    needs = order.get("needs", ())
    return [name for names in needs.values() for name in names] if isinstance(needs, dict) else list(needs)


def refuse_held_needs(orders: Sequence[OrderRow]) -> None:
    held = {it.order["id"] for it in orders if it.status == "held"}
    for it in orders:
        for name in filter(held.__contains__, needed_by(it.order)):
            it.row.table.findings.fault(it.row.place("needs"), Text("table.needs_held", order=shown(name)))


def note_left_out(table: Table, orders: Sequence[OrderRow]) -> None:
    for status in ("closed", "held"):
        if names := [it.order["id"] for it in orders if it.status == status]:
            listed = ", ".join([*map(shown, names[:_NAMED]), *["..."] * (len(names) > _NAMED)])
            table.note(Text(f"table.{status}_left_out", count=len(names), orders=listed))


def _without_needs(it: OrderRow, closed: Collection[str]) -> OrderRow:
    if gone := [name for name in needed_by(it.order) if name in closed]:
        it.row.table.note(Text("table.needs_closed", row=it.row.number, order=shown(gone[0])))
        needs = it.order["needs"]
        by_operation = needs if isinstance(needs, dict) else {"": needs}
        left = {key: [name for name in names if name not in closed] for key, names in by_operation.items()}
        it.order["needs"] = left.get("", {key: names for key, names in left.items() if names})
    return it


def _with_quantity(row: Row, order: dict[str, Any]) -> OrderRow:
    values, headings, pack = row.values, row.table.header.headings, row.values.get("quantity_unit", 1)
    key = next((key for key in ("remaining", "done", "quantity") if key in values), None)
    if key is None or (key == "done" and "quantity" not in values):
        if key or "remaining" in headings:
            row.table.findings.doubt(row.place("remaining"), Text("table.no_quantity"))
        return OrderRow(row, order)
    left = pack * (values["remaining"] if key == "remaining" else values["quantity"] - values.get("done", 0))
    if left <= 0 and key != "quantity":
        return OrderRow(row, {"id": order["id"]}, "closed")
    if left != int(left):
        row.table.findings.fault(row.place(key), Text("table.not_whole", value=shown(values[key])))
    return OrderRow(row, order | {"quantity": int(left)}, "open", values.get("quantity", 0) * pack or None)
