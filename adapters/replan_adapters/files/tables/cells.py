"""A sheet as it is stored, before anything is known about its meaning."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import NamedTuple

from replan_solver.messages import Text


class Figure(NamedTuple):
    """A workbook's number, and how it reads as a name: 7 under the format 000 is `007`."""

    value: float
    text: str


class Unreadable(NamedTuple):
    """A fault, but only if the cell turns out to be needed."""

    reason: str


Cell = str | bool | Figure | datetime | time | timedelta | Unreadable


class Line(NamedTuple):
    number: int
    cells: dict[int, Cell]
    """Those that hold something, by column from 0."""
    width: int = 0
    """Of a CSV line, with its empty fields."""
    hidden: bool = False


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    place: str
    """What leads its faults: the file and, in a workbook, the sheet."""
    lines: Callable[[int | None], list[Line]]
    """At most so many of the lines that hold something."""
    separator: str | None = None


@dataclass(frozen=True, slots=True)
class Spelling:
    """What settles text that can be read in two ways. The names are those of the settings."""

    encoding: str | None = None
    date_order: str | None = None
    decimal_mark: str | None = None


class EitherWayError(ValueError):
    """A value has two readings; the message ends with the setting that chooses one."""

    def __init__(self, readings: str, setting: str, choices: str) -> None:
        names = {"setting": setting.replace("_", " "), "flag": setting.replace("_", "-")}
        super().__init__(Text("table.either_way", readings=readings, choices=choices, **names))


class UnmappedError(ValueError):
    """A value means nothing here, but a mapping could say what it stands for."""


class TooFineError(ValueError):
    """A length of time needs a smaller time unit."""


def text_of(cell: Cell | None) -> str:
    """For finding headers and labels."""
    return cell if isinstance(cell, str) else cell.text if isinstance(cell, Figure) else ""


def place_of(sheet: str | None, row: int, column: int | None = None, header: str | None = None) -> Text:
    """As a spreadsheet program shows it."""
    place = Text("table.row", row=row)
    if column is not None:
        names = {"column": column_letters(column), "header": header}
        place = within(place, Text("table.column" if header is None else "table.headed_column", **names))
    return place if sheet is None else within(sheet, place)


def within(outer: str, inner: str) -> Text:
    return Text("table.within", outer=outer, inner=inner)


def column_letters(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
