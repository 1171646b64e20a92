"""Finding a table's header line, and which column is which."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from replan_adapters.files.tables.cells import Line, Unreadable, column_letters, text_of
from replan_adapters.files.tables.words import HEADERS, UNITS, Column, folded
from replan_solver.errors import InputError, shown

HEADER_WITHIN = 50
"""Lines that hold something."""

_MOST_HEADINGS = 1000
_BRACKETED = re.compile(r"[(\[【]([^(\[【]*?)[)\]】]")
_PER_PIECE = re.compile(r"(/|per\s|每)\s*(pcs?|pieces?|parts?|units?|ea|each|件|个|只)\b\.?")
_TRAILING_UNIT = re.compile(rf"(?:[\s_/,-]+(?:in[\s_]+)?|^)({'|'.join(UNITS)}|%)\.?$")


class Heading(NamedTuple):
    column: Column
    position: int
    text: str
    unit: str | None


class Header(NamedTuple):
    line: Line
    headings: dict[str, Heading]

    def strangers(self) -> dict[int, str]:
        """The columns that mean nothing here."""
        taken = {heading.position for heading in self.headings.values()}
        return {index: text_of(cell) for index, cell in self.line.cells.items() if index not in taken}


class _Title(NamedTuple):
    names: tuple[str, ...]
    """The likeliest first."""
    unit: str | None
    odd_unit: bool


@lru_cache(maxsize=4096)
def _title(text: str) -> _Title:
    """`Time (min/pc)`, `time_min` and `单件工时 Time` are all read."""
    whole = unicodedata.normalize("NFKC", text[:200]).casefold().strip(" *:")
    if whole.startswith("#"):
        return _Title((), None, False)
    plain = _PER_PIECE.sub("", whole)
    remarks = [remark.strip().removeprefix("in ").removeprefix("单位:") for remark in _BRACKETED.findall(plain)]
    name = _BRACKETED.sub("", plain).strip()
    if folded(name) not in HEADERS and (trailing := _TRAILING_UNIT.search(name)):
        remarks, name = [*remarks, trailing[1]], name[: trailing.start()] or "duration"
    units = ["%" if remark == "%" else UNITS.get(remark.strip(". ")) for remark in remarks]
    odd = any(_is_like_unit(remark) for remark, unit in zip(remarks, units, strict=True) if unit is None)
    chinese, english = re.sub(r"[ -~]", "", name), re.sub(r"[^ -~]", "", name)
    names = map(folded, [whole, name, *([chinese, english] if chinese else [])])
    return _Title(tuple(dict.fromkeys(filter(None, names))), next(filter(None, units), None), odd)


def _is_like_unit(remark: str) -> bool:
    return bool(re.search(r"\d|/|\b(per|m|weeks?)\b|每|周", remark)) or any(word in UNITS for word in remark.split())


def is_known_header(text: str) -> bool:
    return any(name in HEADERS for name in _title(text).names)


def unit_in(text: str) -> str | None:
    return _title(text).unit


def rank_of(text: str, column: Column) -> int | None:
    return next((column.ranks[name] for name in _title(text).names if name in column.ranks), None)


def spelt_as(names: Collection[str]) -> Callable[[str], str | None]:
    """From a header to the machine or family that it names, whatever its letter case."""
    by_case = {name.casefold(): name for name in names}
    return lambda text: text if text in names else by_case.get(text.casefold())


def keys_in(line: Line, columns: Sequence[Column]) -> set[str]:
    return {column.key for _, _, column in _candidates(line, columns)}


def header_line(lines: Sequence[Line], columns: Sequence[Column]) -> Line | None:
    """The first of those that name the most columns. Titles and remarks may stand above it."""
    counts = [len(keys_in(line, columns)) for line in lines[:HEADER_WITHIN]]
    if not any(counts):
        return None
    best = counts.index(max(counts))
    # A title like "Machine" names as many columns as a header below it with one known column among others.
    if len(lines[best].cells) == 1 and counts[best + 1 : best + 2] == [counts[best]]:
        best += len(lines[best + 1].cells) > 1
    return lines[best]


def read_header(line: Line, columns: Sequence[Column]) -> Header:
    """A column that looks like a slip for an absent one is a fault."""
    header, faults = Header(line, {}), []
    ranks: dict[str, int] = {}
    taken: set[int] = set()
    for rank, index, column in sorted(_candidates(line, columns), key=lambda candidate: candidate[:2]):
        text = text_of(line.cells[index])
        if index in taken:
            continue
        if column.key not in header.headings:
            header.headings[column.key], ranks[column.key] = Heading(column, index, text, _title(text).unit), rank
            taken.add(index)
            if column.kind == "duration" and _title(text).odd_unit:
                faults.append(f"{_place(line, index)}: the unit in {shown(text)} is not known; use s, min or h")
        elif ranks[column.key] == rank:
            first = header.headings[column.key]
            both = f"{shown(text)} and {shown(first.text)} in column {column_letters(first.position)}"
            faults.append(f"{_place(line, index)}: {both} could both be the {column.english}; put # before one")
    absent = [column for column in columns if column.key not in header.headings]
    faults += _slips(header, absent)
    if not faults:
        faults += [missing_column(header, column) for column in absent if column.required]
    if faults:
        raise InputError(faults)
    return header


def missing_column(header: Header, column: Column) -> str:
    found = ", ".join(shown(text_of(cell)) for cell in list(header.line.cells.values())[:12])
    return f"row {header.line.number}: no column is headed '{column.english}' ({column.chinese}); there are {found}"


def _candidates(line: Line, columns: Sequence[Column]) -> Iterator[tuple[int, int, Column]]:
    for index, cell in islice(line.cells.items(), _MOST_HEADINGS):
        if isinstance(cell, str) and is_known_header(cell):
            yield from ((rank, index, column) for column in columns if (rank := rank_of(cell, column)) is not None)


def _slips(header: Header, absent: Sequence[Column]) -> Iterator[str]:
    meant = {name: column for column in absent for name, rank in column.ranks.items() if rank < 3 and len(name) > 3}
    for index, text in list(header.strangers().items())[:200]:
        cell, names = header.line.cells[index], _title(text).names
        if isinstance(cell, Unreadable):
            # It may be an absent column's name, unless most of the header was understood.
            yield from [f"{_place(header.line, index)}: {cell.reason}"] * any(column.required for column in absent)
        elif names and not is_known_header(text) and (near := get_close_matches(names[-1], meant, 1, 0.85)):
            yield (
                f"{_place(header.line, index)}: unknown column {shown(text)}; did you mean "
                f"'{meant[near[0]].english}'? If not, put # before it"
            )


def _place(line: Line, index: int) -> str:
    return f"row {line.number}, column {column_letters(index)}"
