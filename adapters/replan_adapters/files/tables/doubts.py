"""Columns that would be passed over although a plan may depend on them. Their headers and their values both tell."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise

from replan_adapters.files.tables.cells import Sheet, text_of
from replan_adapters.files.tables.contents import Contents, number_of
from replan_adapters.files.tables.headers import HEADER_WITHIN, PHRASE, Heading
from replan_adapters.files.tables.mapping import header_key, value_key
from replan_adapters.files.tables.phrases import fields_for, hints_in
from replan_adapters.files.tables.table import Table
from replan_adapters.files.tables.titles import phrase, rank_of
from replan_adapters.files.tables.values import DATE_SERIALS
from replan_adapters.files.tables.words import FLAGS, PIECES, STATUSES, UNITS, folded
from replan_solver.errors import InputError, shown
from replan_solver.messages import Text

_MOST_JUDGED = 300
_TIME = r"(?:s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|秒|分钟?|小时)"
_PIECES = r"(?:pcs?|pieces?|parts?|units?|ea|each|件|个)"
_PER = r" ?(?:/|per|每) ?"
_BASIS = re.compile(
    rf"{_PIECES}{_PER}\w+|{_TIME}{_PER}.{{1,12}}|fix(?:ed)?(?: time| hours)?|(?:per )?(?:lot|batch|order|load)"
    r"|per \d+.{0,8}|固定.{0,2}|[每按]批"
)
"""A cell that says what its row's time is for, other than one piece."""
_VALID_UNTIL = re.compile(r"(valid|effective) (to|until|thru|through|end)|expir|obsolete|g[üu]e?ltig bis|失效|有效期")
_SETTLE = Text("table.map_or_skip")


def doubts_in(table: Table) -> dict[int, str]:
    """By column, why it cannot be read as it is, nor passed over."""
    header = table.header
    doubts = dict(_doubtful_headings(table))
    # A column without a header may hold as much as any other.
    unheaded = {index: "" for line in table.lines[:200] for index in line.cells if index not in header.line.cells}
    taken = {heading.position for heading in header.headings.values()}
    for index, text in list((header.strangers() | unheaded).items())[:_MOST_JUDGED]:
        if (
            index in header.ignored
            or index in taken
            or text.startswith("#")
            or index >= (header.line.width or index + 1)
        ):
            continue
        cells = table.contents(index)
        meant: str | None
        if (key := header_key(header.rules.expect, header.line, index)) is not None:
            odd = [cell for cell in cells.cells if value_key(header.rules.expect[key], cell) is None]
            meant = Text("table.changes_times") if odd else None
        elif header_key({*header.rules.leave_out, *header.rules.keep}, header.line, index) is None and cells.cells:
            meant = _may_be(table, index, text, cells)
        else:
            meant = None
        if meant:
            seen = ", ".join(shown(it) for it in cells.texts()[:3])
            name = shown(text) if text else Text("table.no_heading")
            doubts[index] = Text("table.may_be", header=name, cells=seen, meant=meant, advice=_SETTLE)
    return doubts


def has_numbered_priorities(table: Table) -> bool:
    """Here 3 is the most urgent, but in many systems 1 is."""
    header, heading = table.header, table.header.headings.get("priority")
    if heading is None:
        return False
    cells = table.contents(heading.position).cells
    mapped = header.rules.values.get("priority", {})
    numbers = {number_of(it) for it in cells if value_key(mapped, it) is None and text_of(it)[-1:].isdigit()} - {None}
    return bool(numbers) and (numbers != {1} or len(cells) > 1)


def is_made_for_us(table: Table) -> bool:
    """Only then do numbered priorities count as they do in a shop file."""
    header = table.header
    own_words = all(header.headings[key].rank == 0 for key in ("order", "product") if key in header.headings)
    has_scale = re.search(r"\d", header.headings["priority"].text)
    return not (table.findings.has_export or has_scale) and (own_words or not header.strangers())


def may_hold_orders(sheet: Sheet, products: Collection[str], *, among_exports: bool) -> bool:
    """It names products, and has dates or a word for orders. An export that failed leaves an empty file."""
    try:
        lines = sheet.lines(HEADER_WITHIN)
    except InputError:
        if among_exports:
            raise
        return False
    is_named = bool(re.search("order|demand|job|订单|工单|需求", folded(sheet.name)))
    if among_exports and (is_named or not lines):
        return True
    if not any(text_of(cell) in products for line in lines for cell in line.cells.values()):
        return False
    indexes = list({index: None for line in lines for index in line.cells})[:_MOST_JUDGED]
    has_dates = any(Contents(lines[0], lines, index).are_dates() for index in indexes)
    return has_dates or is_named or any("order" in fields_for(text_of(it)) for it in lines[0].cells.values())


def _doubtful_headings(table: Table) -> Iterator[tuple[int, str]]:
    headings = table.header.headings
    quantity = headings.get("quantity")
    if quantity and not quantity.is_mapped and phrase(quantity.text).subject == "amount" and _is_money(table, quantity):
        yield quantity.position, Text("table.money_or_pieces", header=shown(quantity.text), advice=_SETTLE)
    for key, heading in headings.items():
        if heading.column.kind != "duration" or heading.unit in UNITS or table.unit_column(key):
            continue
        others = any(it.column.kind == "time_unit" for it in headings.values())
        if (heading.unit or others) and table.has_bare_numbers(heading):
            yield heading.position, Text("table.column_without_unit", header=shown(heading.text), field=key)


def _is_money(table: Table, amount: Heading) -> bool:
    beside = [text for index, text in table.header.strangers().items() if not text.startswith("#")]
    return any("money" in hints_in(text) for text in beside) or not all(
        text.isdecimal() for text in table.contents(amount.position).texts()
    )


def _may_be(table: Table, index: int, text: str, cells: Contents) -> str | None:
    name, headings, hints = table.header.table, table.header.headings, hints_in(text)
    # Of two usual names for one field, the better one counts.
    rivals = [it for it in headings.values() if it.column.kind == "duration" or "time" not in fields_for(text)]
    if any(rank_of(text, it.column) is not None and it.rank < PHRASE for it in rivals):
        return None
    is_flag = cells.are_among(FLAGS)
    if cells.has_closed() and (cells.are_among(STATUSES) or "status" in hints):
        return Text("table.a_status")
    if name in ("orders", "jobs", "routings") and "aside" not in hints and not cells.are_dates():
        unknown = "status" not in headings and not all(folded(it) in STATUSES for it in cells.texts())
        if "status" in hints and (not cells.are_only(0) if is_flag else unknown):
            return Text("table.a_status")
    if name in ("routings", "jobs", "machines") and re.fullmatch("(is )?(active|enabled)|是否启用", phrase(text).words):
        return Text("table.a_status") if any(FLAGS.get(folded(it)) != "true" for it in cells.texts()) else None
    is_unit = cells.are_among(UNITS) or ("unit" in fields_for(text) and not cells.are_among(PIECES))
    if is_unit and any(
        it.column.kind == "duration" and not (it.unit or table.unit_column(key)) for key, it in headings.items()
    ):
        return None if "aside" in hints else Text("table.a_time_unit")
    if name == "receipts" and "done" in hints and not (cells.are_only(0) or cells.are_dates()):
        return Text("table.received")
    if name == "machines":
        return _in_machines(text, cells)
    found = _in_orders(table, index, text, cells) if name in ("orders", "jobs") else None
    return found or (_in_routings(table, index, text, cells) if name in ("routings", "jobs") else None)


def _in_machines(text: str, cells: Contents) -> str | None:
    if not cells.are_numbers() or "money" in hints_in(text):
        return None
    if phrase(text).words in ("quantity", "qty", "count", "units", "数量") and not cells.are_only(1):
        return Text("table.machine_count")
    return Text("table.a_setup") if "setup" in hints_in(text) and not cells.are_only(0) else None


def _in_orders(table: Table, index: int, text: str, cells: Contents) -> str | None:
    headings, hints = table.header.headings, hints_in(text)
    if cells.are_dates() or ("due" in hints and "quantity" not in hints) or (_are_serials(cells) and not hints):
        return _as_date(table, text) if re.search(r"\d", "".join(cells.texts())) else None
    if not headings.keys() & {"quantity", "remaining"} and not cells.are_only(0, 1):
        is_other = "name" in hints or (table.header.table == "jobs" and hints)
        if "quantity" in hints or (cells.are_numbers() and not is_other):
            return Text("table.the_quantity")
    if "aside" in hints or cells.are_only(0):
        return None
    if "priority" not in headings and ("priority" in hints or cells.has_priorities()):
        return Text("table.the_priority")
    if headings.keys() & {"done", "remaining"}:
        return None
    if "done" in hints and (cells.are_among(FLAGS) or "%" in "".join(cells.texts())):
        return Text("table.progress")
    if "quantity" not in headings or not cells.are_numbers():
        return None
    is_count = hints & {"quantity", "done"} or (not hints and _is_share(table, index))
    return Text("table.done_or_left") if is_count else None


def _as_date(table: Table, text: str) -> str | None:
    headings, hints = table.header.headings, hints_in(text)
    if "start" in hints or ("aside" in hints and hints.isdisjoint(("customer", "due"))):
        return None
    if "past" in hints or "done" in hints:
        if "status" not in headings:
            return Text("table.finish_day")
        if "past" in hints:
            return None
    due = headings.get("due")
    is_end = due and not due.is_mapped and "due" not in hints_in(due.text) and due.rank > 2
    return Text("table.the_due_date") if due is None or (is_end and "due" in hints) else None


def _in_routings(table: Table, index: int, text: str, cells: Contents) -> str | None:
    headings, hints = table.header.headings, hints_in(text)
    by_route = _by_route(table, index)
    if "version" in hints:
        return Text("table.a_version") if any(len(set(it)) > 1 for it in by_route) else None
    if _VALID_UNTIL.search(phrase(text).words) and _differs_by_row(table, index):
        return Text("table.expiry_day")
    if "aside" not in hints and "name" not in hints and any(_BASIS.fullmatch(it.casefold()) for it in cells.texts()):
        return Text("table.time_basis")
    is_setup = "setup" in hints and "setup" not in headings and "money" not in hints
    if ("aside" in hints and not is_setup) or cells.are_dates() or cells.are_only(0):
        return None
    is_numbered = bool(headings.keys() & {"step", "number", "sort_key"})
    numbers = [[int(found[1]) for it in route if (found := re.search(r"(\d{1,9})\D*$", it))] for route in by_route]
    is_sorted = any(numbers) and all(one <= other for route in numbers for one, other in pairwise(route))
    if not cells.are_numbers():
        is_sequence = "step" in hints and "name" not in hints and not (is_numbered or is_sorted)
        return Text("table.the_sequence") if is_sequence else None
    if hints.isdisjoint(("time", "setup", "quantity")):
        if hints & {"step", "name"}:
            return None if is_sorted or is_numbered or "step" not in hints else Text("table.the_sequence")
        if _is_count(cells) and (is_sorted or not is_numbered):
            return None if is_sorted else Text("table.the_sequence")
    if table.header.table == "jobs" and (hints & {"start", "past"} or "due" in fields_for(text)):
        return None
    return (
        Text("table.a_time") if hints & {"time", "setup"} else None if cells.are_only(1) else Text("table.time_or_base")
    )


def _by_route(table: Table, index: int) -> list[list[str]]:
    """The column's cells for each product."""
    owner = next((it for key in ("order", "product", "routing") if (it := table.header.headings.get(key))), None)
    routes: dict[str, list[str]] = {}
    name = ""
    for line in table.kept_lines():
        name = (text_of(line.cells.get(owner.position)) if owner else "") or name
        routes.setdefault(name, []).extend([text_of(line.cells[index])] if index in line.cells else [])
    return list(routes.values())


def _differs_by_row(table: Table, index: int) -> bool:
    return len({line.cells.get(index) for line in table.kept_lines() if len(line.cells) > 1}) > 1


def _is_count(cells: Contents) -> bool:
    """1, 2, 3, as steps and rows are numbered."""
    numbers = sorted(filter(None, map(number_of, cells.cells)))
    return len(numbers) > 1 and numbers == list(range(1, len(numbers) + 1))


def _are_serials(cells: Contents) -> bool:
    return all(DATE_SERIALS[0] <= (number_of(cell) or 0) < DATE_SERIALS[1] for cell in cells.cells)


def _is_share(table: Table, index: int) -> bool:
    """Never more than the quantity, and somewhere none or all of it."""
    quantity = table.header.headings["quantity"].position
    pairs = [(number_of(line.cells.get(index)), number_of(line.cells.get(quantity))) for line in table.lines]
    shares = [part / whole for part, whole in pairs if part is not None and whole and whole > 1]
    return bool(shares) and max(shares) <= 1 and bool({0, 1} & set(shares)) and set(shares) != {1}
