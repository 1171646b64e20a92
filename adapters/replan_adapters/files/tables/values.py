"""From a cell to a value of the shop file, by the kind of its column. A fault is a ValueError in plain words."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from replan_adapters.files.tables import dates, numbers, words
from replan_adapters.files.tables.cells import Cell, Figure, TooFineError, UnmappedError, Unreadable
from replan_solver.errors import shown
from replan_solver.messages import Text
from replan_solver.shop.fields import as_id, is_date_only

SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86_400}

NUMBERED_NAME = re.compile(r"([^\W\d][\w -]{0,60}?)(\d{1,6})")
"""Like `OP20`."""

_NOTHING = frozenset(["-", "--", "–", "—", "/", "\\", "n/a", "null", "none", "无"])
_LIST = re.compile(r"[,;|\n，；、]")
_AMOUNT = re.compile(r"([^=＝,;|\n，；、]+)[=＝] *([\d.,]*\d) *(?:[,;|\n，；、]\s*|$)")
"""A comma may be the decimal mark too: `steel=1,5, bolt=4`."""
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d|\d(\.\d+)?e\+\d\d|\dE\+\d\d")
_LENGTH = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)", re.ASCII)
DATE_SERIALS = (36_526, 73_051)
"""What spreadsheets store for the years 2000 to 2099."""
_LONGEST_AMOUNTS = 2000
_MOST_ROUNDING = 0.01
_TICKS = ("√", "✓", "✔")


def is_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _NOTHING


@dataclass(slots=True)
class Values:
    time_unit: str | None = "min"
    """The shop's; not known when orders come alone."""
    decimal_mark: str | None = None
    date_orders: set[str] = field(default_factory=lambda: set(dates.ORDERS))
    comma_separated: bool = False
    known_names: Collection[str] = ()
    """Names that are never split, whatever they contain."""
    bare_unit: str | None = None
    """Of numbers that state none, if that is not the shop's."""

    def read(self, kind: words.Kind, cell: Cell, unit: str | None = None, pieces: float = 1) -> Any:
        """`unit` is the one in the column's header. A length of time is shared among the `pieces`."""
        if isinstance(cell, Unreadable):
            raise ValueError(cell.reason)
        if kind == "duration":
            return self.rounded(self._length(cell, unit) / pieces)
        reader: Callable[..., Any] = getattr(self, f"_{kind}")
        return reader(cell, unit) if kind in ("share", "rate", "point", "due") else reader(cell)

    def rounded(self, length: float) -> float:
        rounded = round(length, 3)
        if abs(rounded - length) > abs(length) * _MOST_ROUNDING + 1e-9:
            cause = Text("table.too_fine", length=f"{length:.6g}", unit=self.time_unit)
            raise TooFineError(cause)
        return int(rounded) if float(rounded).is_integer() else rounded

    def _name(self, cell: Cell) -> str:
        if isinstance(cell, datetime | time | timedelta):
            raise ValueError(Text("table.turned_into_date", value=str(cell)))
        text = cell.text if isinstance(cell, Figure) else str(cell).upper() if isinstance(cell, bool) else str(cell)
        if _ROUNDED_ID.fullmatch(text):
            raise ValueError(Text("table.lost_digits", value=shown(text)))
        return as_id(" ".join(text.split()))

    def _names(self, cell: Cell) -> list[str]:
        if not isinstance(cell, str) or cell in self.known_names:
            return [self._name(cell)]
        slashed = [part.strip() for part in cell.split("/")]
        parts = slashed if all(part in self.known_names for part in slashed) else _LIST.split(cell)
        return list(dict.fromkeys(self._name(part) for part in parts if part.strip())) or [self._name(cell)]

    def _measure(self, cell: Cell, what: str, *, whole: bool = False) -> tuple[float, str | None]:
        if isinstance(cell, Figure):
            return (cell.value * 100, "%") if cell.text.endswith("%") else (cell.value, None)
        if isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) < 16:
            return float(cell), None
        if isinstance(cell, str):
            digits, unit = numbers.split_unit(cell)
            # Commas between fields go with a decimal point; only the less likely mark leaves a doubt.
            usual = "." if self.comma_separated and ("," in digits) == whole else None
            number = numbers.number_in(digits, self.decimal_mark or usual)
            if number is not None and abs(number) < 1e15:
                return number, unit
        raise _not(what, cell)

    def _whole(self, cell: Cell) -> int:
        number, unit = self._measure(cell, Text("table.whole_number"), whole=True)
        if not float(number).is_integer() or unit not in (None, "pieces"):
            raise _not(Text("table.whole_number"), cell)
        return int(number)

    def _ordinal(self, cell: Cell) -> int:
        numbered = NUMBERED_NAME.fullmatch(cell) if isinstance(cell, str) else None
        return int(numbered[2]) if numbered else self._whole(cell)

    def _number(self, cell: Cell) -> float:
        number, unit = self._measure(cell, Text("table.zero_or_more"), whole=True)
        if number < 0 or unit not in (None, "pieces"):
            raise _not(Text("table.zero_or_more"), cell)
        return int(number) if float(number).is_integer() else number

    def _rate(self, cell: Cell, column_unit: str | None) -> float:
        """The time for one piece."""
        number, unit = self._measure(cell, Text("table.rate"))
        if number < 1e-9 or unit not in (None, "pieces"):
            raise _not(Text("table.rate"), cell)
        return self.rounded(self._in_time_unit(1 / number, column_unit))

    def _packing(self, cell: Cell) -> int:
        """How many pieces one of this unit is."""
        if isinstance(cell, Figure):
            return self._whole(cell)
        return int(self._word(cell, dict.fromkeys(words.PIECES, "1"), Text("table.packing")))

    def _share(self, cell: Cell, column_unit: str | None) -> float:
        number, unit = self._measure(cell, Text("table.share"))
        if unit is None and column_unit == "%" and 0 < number < 1:
            raise ValueError(
                Text("table.unclear_percent", number=f"{number:g}", larger=f"{number * 100:g}", smaller=f"{number:g}")
            )
        share = round(number / 100, 12) if (unit or column_unit) == "%" else number
        if unit not in (None, "%") or not 0 <= share <= 1:
            raise _not(Text("table.share"), cell)
        return share

    def _length(self, cell: Cell, column_unit: str | None, what: str = Text("table.length")) -> float:
        if isinstance(cell, time):
            cell = cell.isoformat()
        if isinstance(cell, timedelta):
            return self._in_time_unit(cell.total_seconds(), "s")
        if isinstance(cell, str) and (length := _LENGTH.fullmatch(cell)):
            return self._in_time_unit(int(length[1]) * 3600 + int(length[2]) * 60 + float(length[3]), "s")
        if isinstance(cell, str) and re.fullmatch(r"\d+:\d\d", cell):
            raise ValueError(Text("table.hours_or_minutes", value=shown(cell), hours=str(cell), minutes=f"{cell:0>5}"))
        number, unit = self._measure(cell, what)
        if (unit := unit or column_unit) not in (None, *SECONDS):
            raise _not(what, cell)
        return self._in_time_unit(number, unit)

    def _in_time_unit(self, number: float, unit: str | None) -> float:
        if (unit := unit or self.bare_unit) is not None:
            if self.time_unit is None:
                raise ValueError(Text("table.unit_unknown"))
            number *= SECONDS[unit] / SECONDS[self.time_unit]
        return number

    def _point(self, cell: Cell, column_unit: str | None) -> float | str:
        what = Text("table.point")
        if moment := self._date(cell):
            return moment.isoformat()
        if isinstance(cell, time | timedelta) or (isinstance(cell, str) and ":" in cell):
            raise _not(what, cell)
        number, unit = self._measure(cell, what)
        if not (unit or column_unit) and DATE_SERIALS[0] <= number < DATE_SERIALS[1]:
            meant = date(1899, 12, 30) + timedelta(days=int(number))
            raise ValueError(
                Text(
                    "table.date_serial",
                    number=f"{number:.15g}",
                    day=str(meant),
                    length=f"{number:.15g}",
                    unit=self.time_unit or "min",
                )
            )
        return self.rounded(self._length(cell, column_unit, what))

    def _due(self, cell: Cell, column_unit: str | None) -> float | str:
        moment = self._date(cell)
        return moment.date().isoformat() if is_date_only(moment) else self._point(cell, column_unit)

    def _date(self, cell: Cell) -> datetime | None:
        if isinstance(cell, str | Figure):
            return dates.moment_in(cell if isinstance(cell, str) else cell.text, self.date_orders)
        return cell if isinstance(cell, datetime) else None

    def _moment(self, cell: Cell) -> str:
        if moment := self._date(cell):
            return moment.isoformat()
        raise _not(Text("table.moment"), cell)

    def _day(self, cell: Cell) -> date:
        moment = self._date(cell)
        if moment is None or moment.time() != time():
            raise _not(Text("table.day"), cell)
        return moment.date()

    def _clock(self, cell: Cell) -> str:
        text = cell.isoformat() if isinstance(cell, time) else cell
        clock = dates.clock_in(text) if isinstance(text, str) else text
        if not isinstance(clock, timedelta) or not 0 <= clock.total_seconds() <= SECONDS["d"]:
            raise _not(Text("table.clock"), cell)
        minutes, seconds = divmod(round(clock.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")

    def _pauses(self, cell: Cell) -> list[list[str]]:
        pairs = [re.split(r"[-–—~～至到]|\bto\b", part) for part in _LIST.split(str(cell)) if part.strip()]
        if not isinstance(cell, str) or any(len(pair) != 2 for pair in pairs):
            raise _not(Text("table.pauses"), cell)
        return [[self._clock(end.strip()) for end in pair] for pair in pairs]

    def _pins(self, cell: Cell) -> dict[str, str]:
        pairs = [re.split("[=:＝：]", part, maxsplit=1) for part in _LIST.split(str(cell)) if part.strip()]
        if not isinstance(cell, str) or not all(len(pair) == 2 and all(map(str.strip, pair)) for pair in pairs):
            raise _not(Text("table.pins"), cell)
        return {self._name(operation): self._name(machine) for operation, machine in pairs}

    def _needs(self, cell: Cell) -> list[str] | dict[str, list[str]]:
        if not isinstance(cell, str) or not re.search("[=＝]", cell):
            return self._names(cell)
        needs: dict[str, list[str]] = {}
        for pair in (re.split("[=＝]", part) for part in _LIST.split(cell) if part.strip()):
            if len(pair) != 2 or not all(map(str.strip, pair)):
                raise _not(Text("table.needs"), cell)
            needs.setdefault(self._name(pair[0]), []).append(self._name(pair[1]))
        return needs

    def _amounts(self, cell: Cell) -> dict[str, float]:
        what = Text("table.amounts")
        pairs = _AMOUNT.findall(cell) if isinstance(cell, str) and len(cell) < _LONGEST_AMOUNTS else []
        amounts = {self._name(material): self._measure(amount, what)[0] for material, amount in pairs}
        if not pairs or _AMOUNT.sub("", str(cell)) or len(amounts) < len(pairs):
            raise _not(what, cell)
        return amounts

    def _days(self, cell: Cell) -> str:
        if not isinstance(cell, str):
            raise _not(Text("table.days"), cell)
        return dates.weekdays_in(cell)

    def _flag(self, cell: Cell) -> bool:
        if isinstance(cell, bool) or cell in _TICKS:
            return bool(cell)
        return cell != "×" and self._word(cell, words.FLAGS, Text("table.yes_or_no")) == "true"

    def _priority(self, cell: Cell) -> str:
        # In `1 - High` the word tells, whichever way the numbers run.
        cell = re.sub(r"^\d+\W+(?=[^\W\d])", "", cell) if isinstance(cell, str) else cell
        return self._word(cell, words.PRIORITIES, Text("table.priorities"))

    def _status(self, cell: Cell) -> str:
        return self._word(cell, words.STATUSES, Text("table.statuses"))

    def _time_unit(self, cell: Cell) -> str:
        return self._word(cell, words.UNITS, Text("table.units"))

    def _unit(self, cell: Cell) -> str:
        return self._word(
            cell, {word: unit for word, unit in words.UNITS.items() if unit in "s min h"}, Text("table.units")
        )

    def _closure(self, cell: Cell) -> str:
        return self._word(cell, words.CLOSURES, Text("table.closures"))

    def _word(self, cell: Cell, meanings: Mapping[str, str], what: str) -> str:
        text = f"{cell.value:g}" if isinstance(cell, Figure) else re.sub(r"(?<=\d)[.,]0+$", "", str(cell))
        if re.search(r"[-.,]\d", text) or words.folded(text) not in meanings:
            raise UnmappedError(*_not(what, cell).args)
        return meanings[words.folded(text)]


def _not(what: str, cell: Cell) -> ValueError:
    given = cell.text if isinstance(cell, Figure) else str(cell) if isinstance(cell, timedelta) else cell
    return ValueError(Text("table.must_be", expected=what, value=shown(given)))
