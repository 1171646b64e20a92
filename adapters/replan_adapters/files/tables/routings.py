"""The routings table: a row for each operation and machine, or for each operation with a column for each machine."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from replan_adapters.files.tables.cells import text_of
from replan_adapters.files.tables.headers import Heading, spelt_as
from replan_adapters.files.tables.origins import Origins
from replan_adapters.files.tables.table import Row, Table
from replan_adapters.files.tables.titles import phrase, unit_in
from replan_adapters.files.tables.values import NUMBERED_NAME
from replan_adapters.files.tables.words import ATTEND, COLUMNS
from replan_solver.errors import item_place, shown
from replan_solver.limits import MAX_ID_LENGTH
from replan_solver.messages import Text

_BY_KEY = {column.key: column for column in COLUMNS["routings"]}
_IDENTITY = ("step", "number", "operation")
_ON_MACHINE = "time on "
TIMES = ("time", "rate", "total_time", "time_per_lot")
_BY_MACHINE = ("setup", "time_per_lot")
_PLAIN = ("tool_set", "transfer", "inspection", "unreported", "wait", "send_ahead", "consumes", "recipe")


@dataclass(slots=True)
class _Operation:
    name: str
    step: int | None
    rows: list[Row] = field(default_factory=list)


def take_up_machine_columns(table: Table, machine_names: Collection[str]) -> None:
    """Those that are headed by a machine or group."""
    headings, spelt = table.header.headings, spelt_as(machine_names)
    for index, text in table.header.strangers().items() if "machine" not in headings else ():
        name = spelt(text) or spelt(text.replace("（", "(").partition("(")[0].strip())
        if name and _ON_MACHINE + name not in headings and index not in table.header.ignored:
            headings[_ON_MACHINE + name] = Heading(_BY_KEY["time"], index, text, None if spelt(text) else unit_in(text))


def missing_columns(table: Table) -> list[str]:
    keys, missing = table.header.headings.keys(), []
    if not any(key.startswith(_ON_MACHINE) for key in keys):
        missing += ["machine"] * ("machine" not in keys) + ["time"] * keys.isdisjoint(TIMES)
    missing += ["operation"] * (keys.isdisjoint(_IDENTITY) and "machine" not in keys and not missing)
    return [table.header.missing(_BY_KEY[key]) for key in missing]


def is_step(row: Row) -> bool:
    return any(key in (*_IDENTITY, "machine", *TIMES) or key.startswith(_ON_MACHINE) for key in row.values)


def family_names(table: Table) -> Collection[str]:
    """What a changeover may name, as far as the cells tell before they are read."""
    indexes = [it.position for key in ("family", "product", "recipe") if (it := table.header.headings.get(key))]
    return dict.fromkeys(text for index in indexes for it in table.lines if (text := text_of(it.cells.get(index))))


def families_of(products: Sequence[dict[str, Any]]) -> Collection[str]:
    """With the recipes, by which an oven's changeovers go."""
    recipes = (it.get("recipe", f"{product['id']}/{it['id']}") for product in products for it in product["operations"])
    return dict.fromkeys([*(product.get("family", product["id"]) for product in products), *recipes])


def products_in(rows: Sequence[Row], origins: Origins) -> list[dict[str, Any]]:
    products, spellings = [], dict[str, str]()
    for index, (name, operations) in enumerate(_grouped(rows).items()):
        place = item_place("products", index, name)
        own_rows = [row for operation in operations for row in operation.rows]
        origins.add(place, own_rows[0], {"id": "product", "operations": "product"})
        # A slip in one row would take an operation out of its routing.
        other = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name and len(name) > 2:
            cause = Text("table.nearly_alike", name=shown(name), other=shown(other))
            own_rows[0].table.findings.fault(own_rows[0].place("product"), cause)
        if len(routings := dict.fromkeys(it.values["routing"] for it in own_rows if "routing" in it.values)) > 1:
            cause = Text("table.several_routings", product=name, routings=", ".join(map(shown, routings)))
            own_rows[0].table.findings.doubt(own_rows[0].place("routing"), cause)
            continue
        route, leaving = [], 0.0
        for position, operation in enumerate(_in_sequence(operations)):
            step = _operation(operation, f"{place}.{item_place('operations', position, operation.name)}", origins)
            route.append(step | {"transfer": step.get("transfer", 0) + leaving} if leaving else step)
            leaving = agreed(operation.rows, "transfer_out").get("transfer_out", 0)
        products.append({"id": name, **agreed(own_rows, "family"), "operations": route})
    return products


def _grouped(rows: Sequence[Row]) -> dict[str, list[_Operation]]:
    """An empty product or operation continues the row above, as merged cells do once they are saved as CSV."""
    runs: dict[str, list[_Operation]] = {}
    above: dict[str, Any] = {}
    is_apart: set[str] = set()
    for row in rows:
        own = row.only("product", *_IDENTITY)
        product = own.get("product", above.get("product"))
        if product in runs and product != above.get("product"):
            is_apart.add(product)
        if row.table.header.headings.keys().isdisjoint(_IDENTITY):
            own["operation"] = ", ".join(row.values.get("machine", ()))[:MAX_ID_LENGTH] or None
        elif product == above.get("product") and not own.keys() - {"product"}:
            own = above
        above = {**own, "product": product}
        step, name = own.get("step", own.get("number")), own.get("operation", own.get("number", own.get("step")))
        if product is None or name is None:
            row.table.findings.fault(row.place("operation" if product else "product"), Text("table.empty"))
            continue
        route = runs.setdefault(product, [])
        if not route or (route[-1].name, route[-1].step) != (str(name), step) or _is_next_step(route[-1], row):
            route.append(_Operation(str(name), step))
        route[-1].rows.append(row)
    return {product: _merged(product, route, product in is_apart) for product, route in runs.items()}


def _is_next_step(operation: _Operation, row: Row) -> bool:
    return operation.step is None and row.table.header.rules.rows == "steps"


def _merged(product: str, route: list[_Operation], is_apart: bool) -> list[_Operation]:
    """Rows with one number are one operation. A name alone that comes back after another is a further step."""
    table = route[0].rows[0].table
    if all("sort_key" in operation.rows[0].values for operation in route):
        route.sort(key=lambda operation: operation.rows[0].values["sort_key"])
    nameless = table.header.headings.keys().isdisjoint(_IDENTITY)
    meant = table.header.rules.rows if table.header.rules.rows != "?" else None
    if meant is None and (row := _unclear_row(route, is_apart, nameless)):
        cause = Text("table.step_or_alternative", product=product)
        table.findings.doubt(row.place("operation"), cause)
    elif meant is None and not nameless and (row := _row_out_of_turn(route)):
        cause = Text("table.out_of_turn")
        table.findings.doubt(row.place("operation"), cause)
    merged: dict[object, _Operation] = {}
    for place, operation in enumerate(route):
        is_one = meant == "alternatives" or (meant is None and not nameless and operation.name[-1].isdigit())
        key = (
            operation.step
            if operation.step is not None
            else ("" if nameless else operation.name)
            if is_one
            else (place,)
        )
        first, row = merged.setdefault(key, operation), operation.rows[0]
        if first is not operation:
            if "operation" in row.values and first.name != operation.name:
                cause = Text(
                    "table.step_has_other_name",
                    step=operation.step,
                    product=product,
                    name=shown(first.name),
                    row=first.rows[0].number,
                )
                table.findings.doubt(row.place("operation"), cause)
            first.rows += operation.rows
    return list(merged.values())


def _row_out_of_turn(route: Sequence[_Operation]) -> Row | None:
    """`OP20` before `OP10`: the names may be the steps, or those of a catalogue of operations."""
    firsts = {operation.name: operation for operation in reversed(route)}
    names = list(dict.fromkeys(operation.name for operation in route))
    found = [numbered for name in names if (numbered := NUMBERED_NAME.fullmatch(name))]
    is_placed = route[0].step is not None or "sort_key" in route[0].rows[0].values
    if is_placed or len(found) < len(names) or len({it[1] for it in found}) > 1:
        return None
    return next((firsts[after[0]].rows[0] for before, after in pairwise(found) if int(after[2]) < int(before[2])), None)


def _unclear_row(route: Sequence[_Operation], is_apart: bool, nameless: bool) -> Row | None:
    """A table that is sorted by machine, or was added to at its end, also repeats names."""
    if nameless:
        heading = route[0].rows[0].table.header.headings["machine"]
        is_centre = re.search("work ?cent|工作中心", phrase(heading.text).words)
        return route[1].rows[0] if len(route) > 1 and not is_centre else None
    seen: dict[str, set[str]] = {}
    again = []
    for operation in route:
        machines = {name for row in operation.rows for name in row.values.get("machine", ())}
        if operation.step is None and not operation.name[-1].isdigit() and operation.name in seen:
            again += [operation.rows[0]] * seen[operation.name].isdisjoint(machines)
        seen.setdefault(operation.name, set()).update(machines)
    is_ranked = "sort_key" in route[0].rows[0].values
    return again[0] if again and not is_ranked and (is_apart or len(again) > 1) else None


def _in_sequence(operations: list[_Operation]) -> list[_Operation]:
    """By step; failing that, by their names if all are numbers; failing that, as the rows come."""
    without = [operation for operation in operations if operation.step is None]
    if len(without) == len(operations):
        numbered = all(re.fullmatch(r"\d+([.,]0+)?", operation.name) for operation in operations)
        operations = sorted(operations, key=lambda it: int(re.split("[.,]", it.name)[0])) if numbered else operations
        for step, operation in enumerate(operations, 1):
            operation.step = step
        without = []
    for operation in without:
        row = operation.rows[0]
        row.table.findings.fault(
            row.place("step" if "step" in row.table.header.headings else "number"), Text("table.empty")
        )
    repeated = Counter(operation.name for operation in operations)
    for operation in operations:
        if repeated[operation.name] > 1:
            operation.name = f"{operation.name} {operation.step}"
            row = operation.rows[0]
            row.table.note(Text("table.renamed_step", row=row.number, name=shown(operation.name)))
    return sorted(operations, key=lambda operation: operation.step or 0)


def _operation(operation: _Operation, place: str, origins: Origins) -> dict[str, Any]:
    origins.add(place, operation.rows[0], {"id": "operation"})
    rows: dict[str, Row] = {}
    document: dict[str, Any] = {"id": operation.name, "time": {}}
    for row in operation.rows:
        for machine, key in _machines(row):
            if machine in rows:
                cause = Text("table.time_twice", operation=operation.name, machine=machine)
                row.table.findings.fault(row.place("machine"), cause)
            rows[machine], document["time"][machine] = row, row.values.get(key, 0)
            for name, column in (("time", key), *((it, it) for it in _BY_MACHINE)):
                origins.add(f"{place}.{name}.{machine}", row, {"": column})
                origins.add_name(f"{place}.{name}", machine, row, "machine")
        for key in row.only(*_PLAIN, *ATTEND):
            origins.add(f"{place}.{key.replace('attend_', 'attend.')}", row, {"": key})
    for key in _BY_MACHINE:
        times = {machine: row.values.get(key, 0) for machine, row in rows.items()}
        if any(times.values()):
            document[key] = times if len(set(times.values())) > 1 else next(iter(times.values()))
    skills = agreed(operation.rows, *ATTEND)
    if attend := {it: skill for it in ("setup", "work") if (skill := skills.get(f"attend_{it}", skills.get("attend")))}:
        document["attend"] = attend
    # Exports write 0 where nothing is sent ahead.
    return document | {key: it for key, it in agreed(operation.rows, *_PLAIN).items() if it or key != "send_ahead"}


def _machines(row: Row) -> list[tuple[str, str]]:
    """Each with the column that holds its time."""
    if across := [(key.removeprefix(_ON_MACHINE), key) for key in row.values if key.startswith(_ON_MACHINE)]:
        return across
    if "machine" not in row.table.header.headings:
        row.table.findings.fault(row.place(), Text("table.no_time"))
    elif "machine" not in row.values:
        row.table.findings.fault(row.place("machine"), Text("table.empty"))
    elif "time" not in row.values and not row.values.get("time_per_lot"):
        row.table.findings.fault(
            row.place(next(filter(row.table.header.headings.get, TIMES), None)), Text("table.empty")
        )
    else:
        return [(machine, "time") for machine in row.values["machine"]]
    return []


def agreed(rows: Sequence[Row], *keys: str) -> dict[str, Any]:
    """Values that hold for all these rows, and need only stand in one."""
    first: dict[str, Row] = {}
    for row in rows:
        for key, value in row.only(*keys).items():
            other = first.setdefault(key, row)
            if other.values[key] != value:
                cause = Text("table.disagree", value=shown(value), other=shown(other.values[key]), row=other.number)
                row.table.findings.doubt(row.place(key), cause)
    return {key: row.values[key] for key, row in first.items()}
