"""The tables of tool sets, operators, materials and receipts."""

from collections.abc import Sequence
from typing import Any

from replan_adapters.files.tables.origins import Origins
from replan_adapters.files.tables.table import Row, Table
from replan_solver.errors import item_place, nearest, shown
from replan_solver.messages import Text

_Document = dict[str, Any]


def listed_in(rows: Sequence[Row], key: str, origins: Origins) -> list[_Document]:
    """One item for each row, with the column `key` as its id and the others as its fields."""
    first: dict[str, int] = {}
    for index, row in enumerate(rows):
        name = row.values[key]
        if first.setdefault(name, row.number) != row.number:
            row.table.findings.fault(row.place(key), Text("table.repeated", name=shown(name), row=first[name]))
        origins.add(item_place(f"{key}s", index, name), row, {"id": key})
    return [{"id": row.values[key], **{name: it for name, it in row.values.items() if name != key}} for row in rows]


def tool_sets_named_in(products: Sequence[_Document], steps: Table) -> list[_Document]:
    names = dict.fromkeys(it["tool_set"] for product in products for it in product["operations"] if "tool_set" in it)
    if names:
        steps.note(Text("table.one_copy_each"))
    return [{"id": name} for name in names]


def materials_in(rows: Sequence[Row], receipts: Sequence[Row], origins: Origins) -> list[_Document]:
    """Without a table of materials, they are those of the receipts, and none is in stock."""
    materials = {it["id"]: it for it in listed_in(rows, "material", origins)}
    if not rows:
        materials = {row.values["material"]: {"id": row.values["material"]} for row in receipts}
    places = {name: item_place("materials", index, name) for index, name in enumerate(materials)}
    for row in receipts:
        name, receipt = row.values["material"], row.values.get("receipt")
        if name not in materials:
            cause = Text("table.unknown_material", name=shown(name), nearest=nearest(name, materials))
            row.table.findings.fault(row.place("material"), cause)
            continue
        origins.add(places[name], row, {"id": "material"})
        listed = materials[name].setdefault("receipts", [])
        origins.add(f"{places[name]}.{item_place('receipts', len(listed), receipt)}", row, {"id": "receipt"})
        listed.append(({"id": receipt} if receipt else {}) | row.only("time", "quantity"))
    return list(materials.values())
