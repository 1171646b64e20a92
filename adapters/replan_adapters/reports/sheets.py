"""A plan for spreadsheet programs. What users named stays text there, and never becomes a formula."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime

from replan_adapters.reports.result import SolveResult
from replan_adapters.reports.view import PlanView, attended_by
from replan_solver.evaluation.measures import units

Cell = str | float | bool | datetime | None
Rows = Iterator[Sequence[Cell]]

_TIMES = ("setup_start", "start", "end")
_EXCEL_ESCAPE = re.compile("_(?=x[0-9a-fA-F]{4}_)")
_WIDEST_COLUMN = 40


def plan_csv(result: SolveResult) -> bytes:
    """With a byte order mark, without which Excel does not read UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_field(cell) for cell in row] for row in _tasks(result.view))
    return text.getvalue().encode("utf-8-sig")


def _csv_field(cell: Cell) -> Cell:
    if isinstance(cell, datetime):
        return cell.isoformat()
    if isinstance(cell, bool):
        return str(cell).lower()
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon, a field is split there, and each part could be a formula.
    return ";".join(f"'{part}" if _looks_like_formula(part) else part for part in cell.split(";"))


def _looks_like_formula(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).lstrip(' "').startswith(("=", "+", "-", "@"))


def plan_workbook(result: SolveResult) -> bytes:
    return workbook(_sheets(result))


def workbook(sheets: Mapping[str, Iterable[Sequence[Cell]]]) -> bytes:
    """The first row of each sheet is its header."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def written(value: Cell, bold: bool) -> object:
        if not isinstance(value, str):
            return value.replace(tzinfo=None) if isinstance(value, datetime) else value
        cell = WriteOnlyCell(sheet, _EXCEL_ESCAPE.sub("_x005F_", value))
        cell.data_type, cell.number_format = "s", "@"
        if bold:
            cell.font = Font(bold=True)
        return cell

    book = Workbook(write_only=True)
    for title, rows in ((title, list(rows)) for title, rows in sheets.items()):
        sheet = book.create_sheet(title)
        sheet.freeze_panes, sheet.auto_filter.ref = "A2", f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
        for number, column in enumerate(zip(*rows, strict=True), 1):
            width = min(_WIDEST_COLUMN, max(len(str(cell)) for cell in column) + 4)
            sheet.column_dimensions[get_column_letter(number)].width = width
        for number, row in enumerate(rows):
            sheet.append([written(cell, bold=not number) for cell in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _sheets(result: SolveResult) -> dict[str, Rows]:
    view = result.view
    sheets = {
        "Tasks": _tasks(view),
        "Orders": _orders(view),
        "Machines": _machines(view),
        "Measures": _measures(result),
    }
    if view.operators:
        sheets |= {"Operators": _operators(view), "Attendance": _attendance(view)}
    return sheets | ({"Front": _front(result)} if result.front else {})


def _point(view: PlanView, ticks: int | None) -> Cell:
    return None if ticks is None else view.moment(ticks) or units(ticks)


def _tasks(view: PlanView) -> Rows:
    dated = [f"{name}_at" for name in _TIMES if view.shop.start]
    phases = ("setup", "work") if view.operators else ()
    loads = {task.key: number for use in view.ovens for number, it in enumerate(use.turns, 1) for task in it.tasks}
    further = [*dated, *(f"{phase}_by" for phase in phases), *["load"] * bool(view.ovens)]
    yield ["order", "lot", "operation", "quantity", "machine", *_TIMES, "tool_change", "product", "tool_set", *further]
    for task in view.tasks:
        step, times = view.step(task), (task.setup_start, task.start, task.end)
        moments, people = map(view.moment, times if dated else ()), (attended_by(task, it) or None for it in phases)
        load = [loads.get(task.key)] * bool(view.ovens)
        yield [*task[:5], *map(units, times), task.tool_change, step.product, step.tool_set, *moments, *people, *load]


def _orders(view: PlanView) -> Rows:
    further = [*["weight", "weighted_late_by"] * view.has_weights, *["needs"] * view.has_needs]
    yield ["order", "product", "priority", "quantity", "lots", "due", "complete", "late_by", *further]
    for result in view.orders.values():
        order, lots = result.order, " + ".join(map(str, result.lots))
        times = _point(view, result.due), _point(view, result.complete), units(result.late)
        weighted = [result.weight, units(result.late * result.weight)] * view.has_weights
        needs = [", ".join(result.needs) or None] * view.has_needs
        yield [order.id, order.product, order.priority, order.quantity, lots, *times, *weighted, *needs]


def _machines(view: PlanView) -> Rows:
    yield ["machine", "tasks", "tool_changes", "setup", "work", "idle", *["loads"] * bool(view.ovens)]
    for use in view.machines:
        times = (None if use.machine.unlimited else units(it) for it in (use.work, use.idle))
        loads = [len(use.turns) if use.machine.batch_size else None] * bool(view.ovens)
        yield [use.machine.id, use.tasks, use.tool_changes, units(use.setup), *times, *loads]


def _operators(view: PlanView) -> Rows:
    yield ["operator", "setup", "work", "idle"]
    for use in view.operators:
        yield [use.operator.id, units(use.time("setup")), units(use.time("work")), units(use.idle)]


def _attendance(view: PlanView) -> Rows:
    yield ["operator", "from", "to", "phase", "order", "lot", "operation", "quantity", "machine"]
    for use in view.operators:
        for it, task in use.stretches:
            yield [it.operator, _point(view, it.since), _point(view, it.until), it.phase, *task[:5]]


def _measures(result: SolveResult) -> Rows:
    yield ["measure", "value"]
    yield from result.solution.measures.items()
    yield ["time_unit", result.shop.time_unit]


def _front(result: SolveResult) -> Rows:
    if front := result.front:
        yield ["plan", "chosen", *front.measures]
        for index, solution in enumerate(front.solutions):
            yield [index, index == front.chosen, *(solution.measures[name] for name in front.measures)]
