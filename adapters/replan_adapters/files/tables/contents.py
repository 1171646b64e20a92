"""What a column's cells look like, whatever its header says."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from datetime import datetime, time, timedelta
from itertools import islice

from replan_adapters.files.tables import dates, numbers
from replan_adapters.files.tables.cells import Cell, Figure, Line, Unreadable, text_of
from replan_adapters.files.tables.values import NUMBERED_NAME, is_nothing
from replan_adapters.files.tables.words import FLAGS, PRIORITIES, STATUSES, UNITS, Kind, folded

_MOST_DISTINCT = 500
_NUMBER = re.compile(r"([-+]?[\d.,'’ ]*\d(?:e[-+]?\d+)?) ?[^\W\d]{0,8}\.?")
_LIKE_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b.*|\d+月\d+日?|(\d{4}\W?)?(cw|kw|wk?|week)\W?\d\d?\b.*", re.I)


class Contents:
    def __init__(self, head: Line, lines: Sequence[Line], index: int) -> None:
        cells = (cell for line in lines if (cell := line.cells.get(index)) is not None)
        distinct = dict.fromkeys(cell for cell in cells if cell != head.cells.get(index) and not is_nothing(cell))
        self.cells = list(islice(distinct, _MOST_DISTINCT))

    def texts(self) -> list[str]:
        return [spelt(cell) for cell in self.cells]

    def are_numbers(self) -> bool:
        """With a unit too, be it unknown: `20 Stk`."""
        return self._mostly(lambda cell: number_of(cell) is not None or _is_length(cell))

    def are_dates(self) -> bool:
        return self._mostly(_is_date)

    def are_among(self, words: Collection[str]) -> bool:
        return self._mostly(lambda cell: folded(spelt(cell)) in words)

    def are_only(self, *values: float) -> bool:
        return all(number_of(cell) in values or FLAGS.get(folded(spelt(cell))) == "false" for cell in self.cells)

    def has_closed(self) -> bool:
        return any(STATUSES.get(folded(text), "open") != "open" for text in self.texts())

    def has_priorities(self) -> bool:
        named = [PRIORITIES.get(folded(text)) for text in self.texts() if not text.isdigit()]
        return all(named) and "urgent" in named

    def fit(self, kind: Kind) -> bool:
        """An empty column fits any field."""
        if not self.cells or kind in ("name", "names", "status", "priority"):
            return True
        if kind in ("point", "due"):
            return self.are_dates() or self.are_numbers()
        if kind == "ordinal" and all(map(NUMBERED_NAME.fullmatch, self.texts())):
            return True
        if kind == "flag":
            return self.are_among(FLAGS)
        if kind == "time_unit":
            return self.are_among(UNITS)
        return not self.are_among(UNITS) if kind == "packing" else self.are_numbers()

    def _mostly(self, holds: Callable[[Cell], bool]) -> bool:
        """Totals and remarks may stand among the data."""
        return bool(self.cells) and 2 * sum(map(holds, self.cells)) >= len(self.cells)


def spelt(cell: Cell) -> str:
    return "?" if isinstance(cell, Unreadable) else text_of(cell) or str(cell)


def number_of(cell: Cell | None) -> float | None:
    """One of its readings, which is enough to judge a column by."""
    if isinstance(cell, Figure):
        return cell.value
    found = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell[:40]).lower()) if isinstance(cell, str) else None
    return min(numbers.readings(found[1]).values(), default=None) if found else None


def _is_length(cell: Cell) -> bool:
    return isinstance(cell, time | timedelta) or bool(re.fullmatch(r"\d+:\d\d(:\d\d)?", text_of(cell)))


def _is_date(cell: Cell) -> bool:
    text = text_of(cell)
    return isinstance(cell, datetime) or bool(text and (dates.readings(text) or _LIKE_DATE.fullmatch(text)))
