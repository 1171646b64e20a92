"""The changeovers table: a list of pairs, or a matrix with a row for each family before and a column for each after."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from replan_adapters.files.tables.book import table_in
from replan_adapters.files.tables.cells import Line, Sheet, Unreadable, place_of, text_of
from replan_adapters.files.tables.headers import HEADER_WITHIN, Header, Heading, keys_in, spelt_as
from replan_adapters.files.tables.mapping import Rules
from replan_adapters.files.tables.origins import Origins
from replan_adapters.files.tables.table import Findings, Row, Table
from replan_adapters.files.tables.titles import rank_of, unit_in
from replan_adapters.files.tables.words import COLUMNS, TOTALS, folded
from replan_solver.errors import InputError, nearest, shown
from replan_solver.limits import MAX_CELLS, MAX_ID_LENGTH
from replan_solver.messages import Text

_MACHINE, _FROM, _, _TIME = COLUMNS["changeovers"][:4]
_TO = "to "

_Matrix = dict[str, dict[str, float]]


class _Pair(NamedTuple):
    row: Row
    before: str
    after: str
    key: str
    """Of the column with its time."""


def list_in(sheet: Sheet, lines: Sequence[Line], own: Rules, findings: Findings) -> Table | None:
    if any({"to", "time"} <= keys_in(line, "changeovers", own) for line in lines[:HEADER_WITHIN]):
        return table_in(sheet, "changeovers", lines, own, findings)
    return None


def matrix_in(sheet: Sheet, lines: Sequence[Line], families: Collection[str], findings: Findings) -> Table:
    """Its header is the first line that names a family, with a column beside it that names those before."""
    known = {family.casefold() for family in families}
    for position, head in enumerate(lines[:HEADER_WITHIN]):
        below = lines[position + 1 :]
        if (labels := _label_column(head, below[:HEADER_WITHIN], known)) is not None:
            unit = next(filter(None, (_unit_of(line) for line in lines[position::-1])), None)
            table = Table(sheet, Header(head, {}), below, findings)
            _take_up_columns(table, labels, families, unit)
            return table
    raise InputError(
        Text("table.no_changeovers", place=sheet.place, families=", ".join(map(shown, list(families)[:3])))
    )


def changeovers_in(
    rows: Sequence[Row], machines: Sequence[Mapping[str, Any]], families: Collection[str], origins: Origins
) -> list[dict[str, Any]]:
    """Rows without a machine hold on every machine, unless a row for it says otherwise."""
    pairs: dict[str | None, dict[tuple[str, str], _Pair]] = {}
    count = 0
    for pair in _pairs(rows):
        for name in pair.row.values.get("machine", [None]):
            first = pairs.setdefault(name, {}).setdefault((pair.before, pair.after), pair)
            if first.row.values[first.key] != pair.row.values[pair.key]:
                cause = Text("table.other_changeover", before=pair.before, after=pair.after, row=first.row.number)
                pair.row.table.findings.fault(pair.row.place(pair.key), cause)
            count += 1
        if count + len(pairs) * len(pairs.get(None, ())) > MAX_CELLS:
            raise InputError(Text("table.too_many_changeovers", place=pair.row.place(), most=MAX_CELLS))
    _note_strangers([pair for own in pairs.values() for pair in own.values()], families)
    common = pairs.pop(None, {})
    alike: dict[str, tuple[list[str], _Matrix, list[_Pair]]] = {}
    rest = [it["id"] for it in machines if not pairs.keys() & {it["id"], *it.get("groups", ())}] if common else []
    for names, own in [*(([name], own) for name, own in pairs.items() if name), *([(rest, common)] if rest else [])]:
        matrix: _Matrix = {}
        for pair in (common | own).values():
            matrix.setdefault(pair.before, {})[pair.after] = pair.row.values[pair.key]
        on, _, sources = alike.setdefault(repr(matrix), ([], matrix, list((common | own).values())))
        on += names
        index = list(alike).index(repr(matrix))
        origins.add_name(f"changeovers[{index}].on", names[0], next(iter(own.values())).row, "machine")
        origins.add(f"changeovers[{index}]", sources[0].row)
        for pair in sources if len(on) == len(names) else ():
            origins.add(f"changeovers[{index}].times.{pair.before}.{pair.after}", pair.row, {"": pair.key})
            origins.add_name(f"changeovers[{index}].times", pair.before, pair.row, "from")
            origins.add_name(
                f"changeovers[{index}].times", pair.after, pair.row, "to" if pair.key == "time" else pair.key
            )
    return [{"on": on, "times": matrix} for on, matrix, _ in alike.values()]


def _heads_machines(head: Line, index: int) -> bool:
    return rank_of(text_of(head.cells.get(index)), _MACHINE) is not None


def _unit_of(line: Line) -> str | None:
    """From the corner or a title: `Changeovers (min)`."""
    return next((unit_in(text) for cell in line.cells.values() if set(text := text_of(cell)) & set("([（")), None)


def _label_column(head: Line, below: Sequence[Line], known: Collection[str]) -> int | None:
    across = [index for index, cell in head.cells.items() if text_of(cell).casefold() in known]
    if not across:
        return None
    headed = [index for index, cell in head.cells.items() if rank_of(text_of(cell), _FROM) is not None]
    naming = {index for line in below for index, cell in line.cells.items() if text_of(cell).casefold() in known}
    return min(headed or [it for it in naming if it < min(across) and not _heads_machines(head, it)], default=None)


def _take_up_columns(table: Table, labels: int, families: Collection[str], unit: str | None) -> None:
    """One that is headed by no product's family counts only if it holds numbers."""
    head, headings = table.header.line, table.header.headings
    headings["from"] = Heading(_FROM, labels, text_of(head.cells.get(labels)) or "from", None)
    spelt = spelt_as(families)
    with_numbers = {index for line in table.lines for index, it in line.cells.items() if text_of(it)[:1].isdigit()}
    for index, cell in head.cells.items():
        text = " ".join(text_of(cell).split())
        family, place = spelt(text), place_of(table.sheet.place, head.number, index)
        if index == labels or (family is None and (text.startswith("#") or folded(text) in TOTALS)):
            continue
        if family is None and _heads_machines(head, index):
            headings["machine"] = Heading(_MACHINE, index, text, None)
        elif not text.isprintable() or not 0 < len(text) <= MAX_ID_LENGTH or _TO + (family or text) in headings:
            table.findings.fault(place, cell.reason if isinstance(cell, Unreadable) else Text("table.no_family"))
        elif family or (index > labels and index in with_numbers):
            headings[_TO + (family or text)] = Heading(_TIME._replace(required=False), index, text, unit)


def _pairs(rows: Sequence[Row]) -> Iterator[_Pair]:
    for row in rows:
        if "time" in row.values:
            yield _Pair(row, row.values["from"], row.values["to"], "time")
        for key in row.values:
            if key.startswith(_TO):
                yield _Pair(row, row.values["from"], key.removeprefix(_TO), key)


def _note_strangers(pairs: Sequence[_Pair], families: Collection[str]) -> None:
    strangers = {
        name: pair.row for pair in reversed(pairs) for name in (pair.after, pair.before) if name not in families
    }
    for name, row in list(strangers.items())[:10]:
        row.table.note(Text("table.family_unused", row=row.number, family=shown(name), nearest=nearest(name, families)))
