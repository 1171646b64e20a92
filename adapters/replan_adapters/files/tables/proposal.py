"""A mapping for a person to edit, written when tables are refused: what is understood, and `?` for the rest."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from replan_adapters.files.tables import jobs, routings
from replan_adapters.files.tables.book import MAIN_TABLES
from replan_adapters.files.tables.cells import Line, Sheet, Spelling, UnmappedError, column_letters, text_of
from replan_adapters.files.tables.contents import Contents, spelt
from replan_adapters.files.tables.doubts import doubts_in, has_numbered_priorities, is_made_for_us
from replan_adapters.files.tables.headers import HEADER_WITHIN, Heading, header_line, keys_in, read_header
from replan_adapters.files.tables.mapping import IGNORE, OPEN_QUESTION, MappingFile
from replan_adapters.files.tables.phrases import hints_in
from replan_adapters.files.tables.source import Source
from replan_adapters.files.tables.table import Findings, Table, UnsettledError
from replan_adapters.files.tables.values import Values
from replan_adapters.files.tables.words import folded
from replan_solver.errors import InputError

_INTRODUCTION = """\
# How replan reads {source}. Replace each "?", check the rest, and add `--mapping {name}` to the command.
# A column without a line, or with a # before it, is passed over, unless replan finds that it may matter.
#
# A sheet's `table` is one of these, or "ignore". Each column is one of its table's fields (* is needed), or "ignore".
#   machines  machine*, groups, count, status
#   routings  product*, operation, step, machine*, time*, setup, base quantity, unit, transfer, family, status,
#             time per lot, wait (after the operation), send ahead
#   orders    order*, product*, quantity, done, remaining, due, release, priority, status, quantity unit
#   jobs      a row for each operation of each order: order* and the fields of both, with time or total time
# A time is for one piece. Give it a unit, unless the field "unit" does: "time (min)", "setup (h)", "time (h/100)";
# or write "rate (pcs/h)". There are further tables and fields in the reference of mappings.
#
# A status is "open", "closed" or "held", and a priority "normal", "high" or "urgent". Words of your own go like this:
#   [orders.values.status]
#   "Z9" = "closed"
# Rows are left out by the header and the values of a column:
#   [orders.leave_out]
#   "Plant" = ["2000"]

[settings]
# "date order" = "dmy"        # or "mdy", for dates like 03/04/2026
# "decimal mark" = "comma"    # or "point", for numbers like 1.234
# "encoding" = "windows-1252" # or "gbk", for CSV files that are not UTF-8
# "due time" = "24:00"        # an order with a date alone is due as that day ends
"""
_CHOICES = {
    "status": '"open", "closed" or "held"',
    "priority": '"normal", "high" or "urgent"',
    "time_unit": '"s", "min" or "h"',
    "packing": "how many pieces one is, like 1 or 12",
}
_MOST_VALUES = 50
_MOST_COLUMNS = 300


@contextmanager
def proposing(path: Path, mapping: Path | None, spelling: Spelling | None = None) -> Iterator[None]:
    """If a mapping could mend the refusal and none was given, write one beside the tables. Nothing is overwritten."""
    try:
        yield
    except UnsettledError as error:
        advice = None if mapping else _written(path, spelling or Spelling())
        # Only so many faults are shown, and this must be among them.
        raise InputError([*error.faults[:10], advice] if advice else error.faults) from None


def _written(path: Path, spelling: Spelling) -> str | None:
    whole = path.resolve()
    name = f"{whole.name if whole.is_dir() else whole.stem}.mapping.toml"
    for target in (path.parent / name if path.name not in ("", "..") else whole.parent / name, Path(name)):
        try:
            text = proposal(path, spelling, target)
            if target.exists() and target.read_bytes() != text.encode():
                return f"{target} exists: add `--mapping {target}` to use it, or delete it to have another proposed"
            target.write_bytes(text.encode())
        except InputError:
            return None
        except (OSError, UnicodeError):
            continue
        return f'a mapping is proposed in {target}: replace each "?" in it, and add `--mapping {target}`'
    return None


def proposal(path: Path, spelling: Spelling, target: Path) -> str:
    source = Source(path, spelling, MappingFile(), Findings())
    book, lines = source.book, [_INTRODUCTION.format(source=_quoted(path.name), name=_quoted(str(target)))]
    machines: set[str] = set()
    with suppress(InputError):
        if table := source.table("machines"):
            machines = {text_of(cell) for cell in table.cells(("name", "names"))}
    for name, sheet in book.tables.items():
        if name not in ("settings", "changeovers"):
            lines += _section(sheet, name, machines)
    is_whole = "jobs" in book.tables or book.tables.keys() >= {"machines", "routings", "orders"}
    for name, sheet in book.doubles:
        lines += [f"[{_key(sheet.name)}]", f'table = "?"  # another sheet holds the {name} too; "ignore" one', ""]
    for sheet in book.others:
        lines += [f"[{_key(sheet.name)}]", f'table = "{IGNORE}"', ""] if is_whole else _section(sheet, None, machines)
    return "\n".join(lines)


def _section(sheet: Sheet, name: str | None, machines: set[str]) -> Iterator[str]:
    try:
        lines = sheet.lines(None)
    except InputError:
        return
    if not lines:
        return
    is_known, name = name is not None, name or _likeliest(lines)
    head = _head(lines, name)
    below = [line for line in lines if line.number > head.number]
    # A table's name fits the next export too, whose file may be named for its day.
    section = _key(name if name and is_known else sheet.name)
    yield f"[{section}]"
    if not is_known:
        yield f'table = "{name or OPEN_QUESTION}"  # "machines", "routings", "orders", "jobs", or "ignore" the sheet'
    table = Table(sheet, read_header(head, below, name), below, Findings(has_export=True)) if name else None
    if name in ("routings", "jobs"):
        yield '# rows = "steps"  # or "alternatives": what rows are that no number tells apart'
    if table and name == "routings":
        routings.take_up_machine_columns(table, machines)
    yield f"[{section}.columns]"
    meanings = _meanings(table) if table else {}
    texts = [folded(text_of(cell)) for cell in head.cells.values()]
    for index in sorted({*head.cells, *meanings})[:_MOST_COLUMNS]:
        text, meant = text_of(head.cells.get(index)), meanings.get(index, OPEN_QUESTION)
        is_plain = folded(text) and "*" not in text and texts.count(folded(text)) == 1
        seen = ", ".join(" ".join(it.split())[:24] for it in Contents(head, below, index).texts()[:4]) or "empty"
        key = _quoted(text if is_plain else f"column {column_letters(index)}")
        if meant in ("time", "setup") and table and not table.unit_column(meant):
            seen += "; minutes, unless you add a unit like (h)"
        if meant:
            # A column that does no harm in this export is judged again in the next.
            key = f"# {key}" if meant == IGNORE else key
            yield f"{key} = {_quoted(meant)}  # {_printable(seen if is_plain else f'{text}: {seen}')}"
    for heading in table.header.headings.values() if table else ():
        if table and heading.column.kind in _CHOICES:
            yield from _values(section, table, heading)
    yield ""


def _likeliest(lines: Sequence[Line]) -> str | None:
    """The table of which a line names the most fields, if it names a few."""
    counts = {name: len(keys_in(head, name)) for name in (*MAIN_TABLES, "jobs") if (head := header_line(lines, name))}
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best and counts[best] > 2 else None


def _head(lines: Sequence[Line], name: str | None) -> Line:
    """Where no header is known, it is the first line that is about as wide as any."""
    head = header_line(lines, name) if name else None
    if head and name and len(keys_in(head, name)) > 1:
        return head
    widest = max(len(line.cells) for line in lines[:HEADER_WITHIN])
    return next(line for line in lines if len(line.cells) > 0.7 * widest)


def _meanings(table: Table) -> dict[int, str]:
    """Nothing stands for a column that is headed by a machine."""
    header = table.header
    is_routing = header.table in ("routings", "jobs")
    header.optional = ["product"] * ("routing" in header.headings)
    lacks = any(it.required and it.key not in header.optional for it in header.absent())
    lacks |= is_routing and bool(routings.missing_columns(table))
    meanings = {}
    for index, text in header.strangers().items():
        is_clear = text.startswith("#") or "aside" in hints_in(text) or not table.contents(index).cells
        meanings[index] = OPEN_QUESTION if lacks and not is_clear else IGNORE
    for key, heading in header.headings.items():
        meanings[heading.position] = _meaning(heading) if key == heading.column.key else ""
    doubts = [*header.unclear, *doubts_in(table)]
    if header.table == "jobs" and header.headings.keys() >= {"time", "quantity"} and not jobs.is_per_piece(table):
        doubts.append(header.headings["time"].position)
    return meanings | dict.fromkeys(doubts, OPEN_QUESTION)


def _meaning(heading: Heading) -> str:
    name, unit = heading.column.english, heading.unit
    if heading.column.kind == "rate":
        return f"{name} (pcs/{unit})"
    if unit in (None, OPEN_QUESTION) or heading.column.kind not in ("duration", "point", "due", "share"):
        return name
    return f"{name} ({unit}/{heading.pieces})" if (heading.pieces or 1) > 1 else f"{name} ({unit})"


def _values(section: str, table: Table, heading: Heading) -> Iterator[str]:
    column, unknown = heading.column, []
    by_number = column.key == "priority" and has_numbered_priorities(table) and not is_made_for_us(table)
    for cell in table.contents(heading.position).cells[:_MOST_VALUES]:
        with suppress(ValueError):
            try:
                Values().read(column.kind, table.header.rules.translated(column, cell))
                unknown += [spelt(cell)] * (by_number and spelt(cell)[-1].isdigit())
            except UnmappedError:
                unknown.append(spelt(cell))
    if unknown:
        yield f"[{section}.values.{_key(column.english)}]  # {_CHOICES[column.kind]}"
        yield from (f'{_quoted(value)} = "?"' for value in sorted(set(unknown)))


def _key(name: str) -> str:
    return name if name.isascii() and name.replace("_", "").isalnum() else _quoted(name)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _printable(text: str) -> str:
    return "".join(mark if mark.isprintable() else " " for mark in text)
