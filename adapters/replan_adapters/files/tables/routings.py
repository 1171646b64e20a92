"""The routings table: a row for each operation and machine, or for each operation with a column for each machine."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from replan_adapters.files.tables.book import at_sheet
from replan_adapters.files.tables.cells import text_of
from replan_adapters.files.tables.headers import Heading, missing_column, spelt_as, unit_in
from replan_adapters.files.tables.origins import Origins
from replan_adapters.files.tables.table import Row, Table
from replan_adapters.files.tables.words import COLUMNS
from replan_solver.errors import InputError, item_place, shown

_BY_KEY = {column.key: column for column in COLUMNS["routings"]}
_IDENTITY = ("step", "number", "operation")
_ON_MACHINE = "time on "


@dataclass(slots=True)
class _Operation:
    name: str
    step: int | None
    rows: list[Row] = field(default_factory=list)


def complete_header(table: Table, machine_names: Collection[str]) -> None:
    """Take up the columns that are headed by a machine or group, and check that the routings can be read."""
    headings, missing = table.header.headings, []
    if "machine" not in headings:
        spelt = spelt_as(machine_names)
        for index, text in table.header.strangers().items():
            name = spelt(text) or spelt(text.replace("（", "(").partition("(")[0].strip())
            if name and _ON_MACHINE + name not in headings:
                unit = None if spelt(text) else unit_in(text)
                headings[_ON_MACHINE + name] = Heading(_BY_KEY["time"], index, text, unit)
    if not any(key.startswith(_ON_MACHINE) for key in headings):
        missing += [key for key in ("machine", "time") if key not in headings]
    missing += ["operation"] * (not headings.keys() & set(_IDENTITY))
    if missing:
        raise at_sheet(table.sheet, InputError(missing_column(table.header, _BY_KEY[key]) for key in missing))


def family_names(table: Table) -> Collection[str]:
    """What a changeover may name, as far as the cells tell before they are read."""
    indexes = [table.header.headings[key].position for key in ("family", "product") if key in table.header.headings]
    return dict.fromkeys(text for index in indexes for it in table.lines if (text := text_of(it.cells.get(index))))


def products_in(rows: Sequence[Row], origins: Origins) -> list[dict[str, Any]]:
    products = []
    for index, (name, operations) in enumerate(_grouped(rows).items()):
        place = item_place("products", index, name)
        own_rows = [row for operation in operations for row in operation.rows]
        origins.add(place, own_rows[0], {"id": "product", "operations": "product"})
        route = [
            _operation(operation, f"{place}.{item_place('operations', position, operation.name)}", origins)
            for position, operation in enumerate(_in_sequence(operations))
        ]
        products.append({"id": name, **_agreed(own_rows, "family"), "operations": route})
    return products


def _grouped(rows: Sequence[Row]) -> dict[str, list[_Operation]]:
    """An empty product or operation continues the row above, as merged cells do once they are saved as CSV."""
    products: dict[str, dict[object, _Operation]] = {}
    above: dict[str, Any] = {}
    for row in rows:
        own = row.only("product", *_IDENTITY)
        product = own.get("product", above.get("product"))
        if product == above.get("product") and not own.keys() - {"product"}:
            own = above
        above = {**own, "product": product}
        step, name = own.get("step", own.get("number")), own.get("operation", own.get("number", own.get("step")))
        if product is None or name is None:
            row.table.findings.fault(row.place("operation" if product else "product"), "is empty")
            continue
        operation = products.setdefault(product, {}).setdefault(
            name if step is None else step, _Operation(str(name), step)
        )
        if "operation" in own and operation.name != name:
            cause = f"step {step} of {product} is {shown(operation.name)} in row {operation.rows[0].number}"
            row.table.findings.fault(row.place("operation"), cause)
        operation.rows.append(row)
    return {product: list(operations.values()) for product, operations in products.items()}


def _in_sequence(operations: list[_Operation]) -> list[_Operation]:
    """By step; failing that, by their names if all are numbers; failing that, as the rows come."""
    without = [operation for operation in operations if operation.step is None]
    if len(without) == len(operations):
        numbered = all(operation.name.isdecimal() for operation in operations)
        return sorted(operations, key=lambda operation: int(operation.name)) if numbered else operations
    for operation in without:
        row = operation.rows[0]
        row.table.findings.fault(row.place("step" if "step" in row.table.header.headings else "number"), "is empty")
    repeated = Counter(operation.name for operation in operations)
    for operation in operations:
        if repeated[operation.name] > 1:
            operation.name = f"{operation.name} {operation.step}"
            row = operation.rows[0]
            row.table.note(
                f"row {row.number}: the name comes twice in this routing, so this is {shown(operation.name)}"
            )
    return sorted(operations, key=lambda operation: operation.step or 0)


def _operation(operation: _Operation, place: str, origins: Origins) -> dict[str, Any]:
    origins.add(place, operation.rows[0], {"id": "operation"})
    times: dict[str, float] = {}
    setups: dict[str, float] = {}
    for row in operation.rows:
        for machine, key in _machines(row):
            if machine in times:
                cause = f"{operation.name} has a time on {machine} already; give each operation a name of its own"
                row.table.findings.fault(row.place("machine"), cause)
            times[machine], setups[machine] = row.values[key], row.values.get("setup", 0)
            origins.add(f"{place}.time.{machine}", row, {"": key})
            origins.add(f"{place}.setup.{machine}", row, {"": "setup"})
            origins.add_name(f"{place}.time", machine, row, "machine")
            origins.add_name(f"{place}.setup", machine, row, "machine")
    document: dict[str, Any] = {"id": operation.name, "time": times}
    if any(setups.values()):
        document["setup"] = setups if len(set(setups.values())) > 1 else next(iter(setups.values()))
    return document | _agreed(operation.rows, "tool_set", "transfer", "inspection", "unreported")


def _machines(row: Row) -> list[tuple[str, str]]:
    """Each with the column that holds its time."""
    if across := [(key.removeprefix(_ON_MACHINE), key) for key in row.values if key.startswith(_ON_MACHINE)]:
        return across
    if "machine" not in row.table.header.headings:
        row.table.findings.fault(row.place(), "has no time on any machine")
    elif empty := [key for key in ("machine", "time") if key not in row.values]:
        row.table.findings.fault(row.place(empty[0]), "is empty")
    else:
        return [(machine, "time") for machine in row.values["machine"]]
    return []


def _agreed(rows: Sequence[Row], *keys: str) -> dict[str, Any]:
    """Values that hold for all these rows, and need only stand in one."""
    first: dict[str, Row] = {}
    for row in rows:
        for key, value in row.only(*keys).items():
            other = first.setdefault(key, row)
            if other.values[key] != value:
                cause = f"is {shown(value)} here but {shown(other.values[key])} in row {other.number}; they must agree"
                row.table.findings.fault(row.place(key), cause)
    return {key: row.values[key] for key, row in first.items()}
