"""What a workbook's number format makes of a number: a date, a time, or digits like 007."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from replan_adapters.files.tables.cells import Cell, Figure, Unreadable
from replan_solver.messages import Text

_EAST_ASIAN_DATES = {*range(27, 32), 36, *range(50, 55), 57, 58}
_EAST_ASIAN_TIMES = {*range(32, 36), 55, 56}
"""Built into the Chinese, Japanese and Korean editions, and so never spelt out in a file."""
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]|general|e[+-]', re.IGNORECASE)
_NAME_PART = re.compile(r'"([^"]*)"|\\(.)|(0)|([-/ ])')
_DAY_SECONDS = 86_400


def built_in(number: int) -> str:
    if number in _EAST_ASIAN_DATES | _EAST_ASIAN_TIMES:
        return "yyyy-mm-dd" if number in _EAST_ASIAN_DATES else "h:mm"
    return str(BUILTIN_FORMATS.get(number, "General"))


def hides_time(code: str) -> bool:
    """Whether it shows a date alone. Only this tells a day from its midnight, as both are the same number."""
    _, marks = _first_section(code)
    return bool(re.search("[ydm]", marks)) and not re.search("[hs]", marks)


def number_reader(code: str, from_1904: bool) -> Callable[[float], Cell]:
    section, marks = _first_section(code)
    if re.search("[ydmhs]", marks):
        is_time = bool(re.search("[hs[]", marks)) and not re.search("[yd]", marks)
        epoch: datetime = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        return lambda number: _in_time(number, None if is_time else epoch)
    if "%" in marks:
        return lambda number: Figure(number, f"{number * 100:.15g}%")
    if marks.count("0") > 1 and not _NAME_PART.sub("", section):
        return lambda number: Figure(number, _in_pattern(number, section))
    return plain_number


def plain_number(number: float) -> Figure:
    # Spreadsheets keep 15 digits; what follows is the noise of binary fractions.
    text = f"{number:.15g}"
    return Figure(float(text), text)


def _first_section(code: str) -> tuple[str, str]:
    """As written, and without its literal text."""
    section = code[:255].partition(";")[0]
    return section, _LITERAL.sub("", section).lower()


def _in_time(number: float, epoch: datetime | None) -> Cell:
    try:
        if epoch is None or 0 <= number <= 1:
            return timedelta(seconds=round(number * _DAY_SECONDS, 3))
        return epoch + timedelta(seconds=round(number * _DAY_SECONDS))
    except OverflowError:
        return Unreadable(Text("table.number_as_date", number=f"{number:.15g}"))


def _in_pattern(number: float, pattern: str) -> str:
    """Each 0 takes a digit, and the first takes all that are left over."""
    if not (number.is_integer() and 0 <= number < 1e15):
        return f"{number:.15g}"
    parts = _NAME_PART.findall(pattern)
    places = sum(bool(zero) for _, _, zero, _ in parts)
    digits = f"{int(number):0{places}}"
    first = len(digits) - places + 1
    fillings = iter([digits[:first], *digits[first:]])
    return "".join(next(fillings) if zero else quoted + escaped + mark for quoted, escaped, zero, mark in parts).strip()
