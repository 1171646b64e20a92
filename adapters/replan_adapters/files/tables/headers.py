"""Finding a table's header line, and which column is which."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from itertools import islice
from typing import NamedTuple

from replan_adapters.files.tables.cells import Line, Unreadable, column_letters, place_of, text_of
from replan_adapters.files.tables.contents import Contents
from replan_adapters.files.tables.mapping import NO_RULES, Rules, header_key, meaning_of, shipped_for
from replan_adapters.files.tables.phrases import fields_for, hints_in
from replan_adapters.files.tables.titles import is_known_header, phrase, rank_of, remarks_in, title
from replan_adapters.files.tables.words import COLUMNS, FLAGS, UNITS, Column
from replan_solver.errors import placed, shown
from replan_solver.messages import Text

HEADER_WITHIN = 50
"""Lines that hold something."""
UNIT_COLUMNS = {
    "time": "run_unit", "total_time": "run_unit", "time_per_lot": "lot_unit", "setup": "setup_unit",
    "wait": "wait_unit", "transfer": "transfer_unit", "transfer_out": "transfer_unit",
}  # fmt: skip

# Ranks: a mapping's word counts first, then a shipped mapping's, the usual names from 0, and last the phrases.
_OWN, _SHIPPED, _SPARE, PHRASE = -3000, -2000, 1000, 10
_MOST_HEADINGS = 1000


class Heading(NamedTuple):
    column: Column
    position: int
    text: str
    unit: str | None
    pieces: int | None = None
    """How many its times are for, if it says."""
    rank: int = 0

    @property
    def is_mapped(self) -> bool:
        return self.rank < 0

    @property
    def is_inferred(self) -> bool:
        return _OWN < self.rank < 0 or self.rank >= PHRASE

    @property
    def is_own(self) -> bool:
        return self.rank == _OWN


@dataclass(slots=True)
class Header:
    line: Line
    headings: dict[str, Heading]
    table: str = ""
    rules: Rules = NO_RULES
    system: str | None = None
    """Whose shipped mapping fits."""
    ignored: set[int] = field(default_factory=set)
    unclear: dict[int, str] = field(default_factory=dict)
    """Columns that cannot be taken as they are, and why."""
    optional: Collection[str] = ()
    """Required fields that something else stands in for."""

    @property
    def is_export(self) -> bool:
        """Whether it takes more than the usual names to read."""
        return self.rules != NO_RULES or any(it.is_inferred for it in self.headings.values())

    def strangers(self) -> dict[int, str]:
        """The columns that mean nothing here."""
        taken = {heading.position for heading in self.headings.values()}
        return {index: text_of(cell) for index, cell in self.line.cells.items() if index not in taken}

    def absent(self) -> list[Column]:
        return [column for column in COLUMNS[self.table] if column.key not in self.headings]

    def faults(self) -> list[str]:
        unclear: list[str] = [placed(self.place(index), cause) for index, cause in self.unclear.items()]
        missing = (column for column in self.absent() if column.required and column.key not in self.optional)
        return unclear or [self.missing(column) for column in missing]

    def missing(self, column: Column) -> str:
        found = ", ".join(shown(text_of(cell)) for cell in list(self.line.cells.values())[:12])
        return Text(
            "table.no_column", row=self.line.number, english=column.english, chinese=column.chinese, headers=found
        )

    def place(self, index: int) -> str:
        return place_of(None, self.line.number, index)


def spelt_as(names: Collection[str]) -> Callable[[str], str | None]:
    """From a header to the machine or family that it names, whatever its letter case."""
    by_case = {name.casefold(): name for name in names}
    return lambda text: text if text in names else by_case.get(text.casefold())


def keys_in(line: Line, table: str, own: Rules = NO_RULES) -> set[str]:
    return {heading.column.key for heading in _candidates(line, table, own, set())}


def header_line(lines: Sequence[Line], table: str, own: Rules = NO_RULES) -> Line | None:
    """The first of those that name the most columns. Titles and remarks may stand above it."""
    counts = [len(keys_in(line, table, own)) for line in lines[:HEADER_WITHIN]]
    if not any(counts):
        return None
    best = counts.index(max(counts))
    # A title like "Machine" names as many columns as a header below it with one known column among others.
    if len(lines[best].cells) == 1 and counts[best + 1 : best + 2] == [counts[best]]:
        best += len(lines[best + 1].cells) > 1
    return lines[best]


def read_header(line: Line, below: Sequence[Line], table: str, own: Rules = NO_RULES) -> Header:
    system, shipped = shipped_for(line, table) or (None, NO_RULES)
    header = Header(line, {}, table, own.over(shipped), system)
    contents = cache(lambda index: Contents(line, below, index))
    found = [it for it in _candidates(line, table, own, header.ignored) if _is_borne_out(it, contents)]
    found = _with_counts(found, contents) if table == "machines" else found
    found = _with_units_placed([_spared(it, table, below) for it in found], header)
    taken: set[int] = set()
    for heading in sorted(found, key=lambda it: (it.rank, it.position)):
        index, first = heading.position, header.headings.get(heading.column.key)
        if index in taken:
            continue
        if first is None:
            header.headings[heading.column.key] = heading
            taken.add(index)
            if cause := _unclear_unit(heading):
                header.unclear[index] = cause
        elif first.rank == heading.rank and (heading.rank < PHRASE or heading.column.kind not in ("name", "names")):
            both = {"header": shown(heading.text), "other": shown(first.text), "column": column_letters(first.position)}
            header.unclear[index] = Text("table.both_could_be", field=heading.column.english, **both)
        elif heading.is_mapped:
            header.ignored.add(index)
    if "time" in header.headings and "rate" in header.headings:
        spare = max("time", "rate", key=lambda key: header.headings[key].rank)
        header.ignored.add(header.headings.pop(spare).position)
    header.unclear |= _slips(header)
    return header


def _candidates(line: Line, table: str, own: Rules, ignored: set[int]) -> Iterator[Heading]:
    """A column that a mapping names is nothing else."""
    _, shipped = shipped_for(line, table) or (None, NO_RULES)
    for index, cell in islice(line.cells.items(), _MOST_HEADINGS):
        text = text_of(cell)
        rules = own if header_key(own.columns, line, index) is not None else shipped
        key = header_key(rules.columns, line, index)
        if key is None:
            yield from _named(text, index, table) if isinstance(cell, str) else ()
        elif meant := meaning_of(rules.columns[key], table):
            rank, said = _OWN if rules is own else _SHIPPED + list(rules.columns).index(key), phrase(text)
            stated = title(text).unit or (said.unit if meant.column.kind in ("duration", "point", "due") else None)
            unit = meant.unit if meant.unit in UNITS or meant.unit == "%" else stated or meant.unit
            yield Heading(meant.column, index, text, unit, meant.pieces or said.pieces, rank)
        else:
            ignored.add(index)


def _named(text: str, index: int, table: str) -> Iterator[Heading]:
    said, fields, remark = phrase(text), fields_for(text), remarks_in(text)
    # What stands in brackets may turn a usual name into another: `Quantity (completed)`.
    usual = is_known_header(text) and not (
        remark and ("past" in hints_in(remark) or fields.keys() & {"done", "remaining"})
    )
    for column in COLUMNS[table]:
        rank = rank_of(text, column) if usual and not (said.is_rate and column.key == "quantity") else None
        if column.kind in ("name", "names") and title(text).unit in UNITS and "time" in fields:
            # `Machine Hours` is no machine.
            continue
        if column.key == "time" and "time_per_lot" in fields:
            continue
        if rank is not None and not (title(text).odd_unit and column.key in fields):
            yield Heading(column, index, text, title(text).unit, said.pieces, rank)
        elif column.key in fields:
            yield Heading(column, index, text, said.unit, said.pieces, PHRASE + fields[column.key])


def _is_borne_out(heading: Heading, contents: Callable[[int], Contents]) -> bool:
    """Values choose among a phrase's meanings: `Completed` may hold pieces, dates, or yes and no.

    Values that are merely faulty choose nothing, or a slip in a cell would have its column passed over.
    """
    if heading.rank < PHRASE:
        return True
    key, cells, hints = heading.column.key, contents(heading.position), hints_in(heading.text)
    if not cells.cells:
        return key == "quantity" and "quantity" in hints
    if key in ("done", "closed") and {"done", "closed"} <= fields_for(heading.text).keys() and cells.are_only(0, 1):
        return False
    if cells.fit(heading.column.kind):
        return True
    is_plain = {"quantity": "quantity" in hints, "done": "quantity" in hints, "unit": "time" in hints}
    is_other = cells.are_dates() or (cells.are_among(FLAGS) and not cells.are_numbers())
    return is_plain.get(key, key not in ("closed", "quantity_unit", "release")) and not is_other


def _with_counts(found: list[Heading], contents: Callable[[int], Contents]) -> list[Heading]:
    """Small numbers under `machines` tell how many a work centre has. Where nothing else is the machine, that is."""
    count = next(column for column in COLUMNS["machines"] if column.key == "count")
    named = [it for it in found if it.column.key == "machine"]
    for it in named if len(named) > 1 else ():
        is_count = all(text.isdecimal() and len(text) < 3 for text in contents(it.position).texts())
        if phrase(it.text).words == "machines" and is_count and not it.is_mapped:
            found[found.index(it)] = it._replace(column=count, rank=PHRASE)
    places = {it.position for it in found if it.column.key == "machine"}
    return [it for it in found if not (it.column.key == "groups" and places == {it.position})]


def _spared(heading: Heading, table: str, below: Sequence[Line]) -> Heading:
    """Of a shipped mapping's columns for one field, one that was not filled in gives way to the next."""
    if not heading.is_mapped or heading.is_own:
        return heading
    filled = (all if table == "machines" else any)(
        heading.position in line.cells for line in below if len(line.cells) > 1
    )
    return heading if filled else heading._replace(rank=heading.rank + _SPARE)


def _with_units_placed(found: list[Heading], header: Header) -> list[Heading]:
    """Where several columns are just `Unit`, each is that of the column before it."""
    units = [it for it in found if it.column.key == "unit" and not it.is_own]
    if len(units) < 2:
        return found
    timed = {it.position: UNIT_COLUMNS[it.column.key] for it in found if it.column.key in UNIT_COLUMNS}
    columns = {column.key: column for column in COLUMNS[header.table]}
    header.ignored.update(it.position for it in units)
    placed = [it._replace(column=columns[key]) for it in units if (key := timed.get(it.position - 1, "")) in columns]
    return [it for it in found if it not in units] + placed


def _unclear_unit(heading: Heading) -> str | None:
    if heading.is_mapped or heading.rank >= PHRASE:
        return None
    if heading.column.kind == "duration" and title(heading.text).odd_unit:
        return Text("table.unknown_unit", header=shown(heading.text))
    if heading.column.key == "time" and re.search(r"\b(total|batch|lot|order)\b|批|总", remarks_in(heading.text)):
        return Text("table.not_per_piece", header=shown(heading.text))
    measure = r"\d|\b(k|kg|g|t|tons?|lbs?|m|ft|l|dozens?|box(es)?|pallets?|thousands?)\b|[千万吨米箱斤]"
    if heading.column.kind == "whole" and re.search(measure, remarks_in(heading.text)):
        return Text("table.not_pieces", header=shown(heading.text))
    return None


def _slips(header: Header) -> dict[int, str]:
    """A column that looks like a slip for an absent one is a fault."""
    absent, slips = header.absent(), dict[int, str]()
    meant = {name: column for column in absent for name, rank in column.ranks.items() if rank < 3 and len(name) > 3}
    for index, text in list(header.strangers().items())[:200]:
        cell, names = header.line.cells[index], title(text).names
        if index in header.ignored or is_known_header(text):
            continue
        if isinstance(cell, Unreadable):
            # It may be an absent column's name, unless most of the header was understood.
            slips |= {index: cell.reason} if any(column.required for column in absent) else {}
        elif names and not fields_for(text) and (near := get_close_matches(names[-1], meant, 1, 0.85)):
            slips[index] = Text("table.misspelt_column", header=shown(text), meant=meant[near[0]].english)
    return slips
