"""The kinds of single value in shop files and events, each read strictly and refused in plain words."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time
from typing import Annotated, Literal, Self, TypeGuard, cast
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, SerializerFunctionWrapHandler, WrapSerializer

from replan_solver import limits
from replan_solver.errors import nearest, shown
from replan_solver.messages import Text

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAYS = tuple(name[:3] for name in DAY_NAMES)

_NON_CHARACTERS = "".join(chr(plane * 0x10000 + last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
_UNPRINTABLE = re.compile(f"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufdd0-\ufdef{_NON_CHARACTERS}]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_CLOCK = re.compile(r"(\d?\d):(\d\d)(?::(\d\d))?", re.ASCII)
_END_OF_DAY = ("24:00", "24:00:00")
_PRIORITIES = {"1": "normal", "2": "high", "3": "urgent"}
_SPACES = " \xa0\u3000"
_FLOAT_NOISE = 1e-7


class DateOnly(datetime):
    """A date that was given without a time of day, as the midnight that begins it."""

    __slots__ = ()

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.year, day.month, day.day)


def is_date_only(value: object) -> TypeGuard[DateOnly]:
    # Arithmetic and `replace` keep the class, also where they bring a time or a zone.
    return isinstance(value, DateOnly) and value.tzinfo is None and value.time() == time()


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(Text("input.not_text", value=shown(value)))
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(Text("input.not_text", value=shown(value)))
    # macOS writes ä as two characters; both spellings are one name.
    text = unicodedata.normalize("NFC", str(value)).strip(_SPACES)
    if found := _UNPRINTABLE.search(text):
        raise ValueError(Text("input.unprintable", character=f"U+{ord(found[0]):04X}"))
    if len(text) > limits.MAX_ID_LENGTH:
        raise ValueError(Text("input.text_too_long", limit=limits.MAX_ID_LENGTH, length=len(text)))
    return text


def _title(value: object) -> str:
    return _text(" ".join(value.split()) if isinstance(value, str) else "" if value is None else value)


def _keyword(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def as_id(value: object) -> str:
    # Most need no mending, and each event has several.
    if type(value) is str and value.isprintable() and unicodedata.is_normalized("NFC", value):
        text = value.strip(" ")
        if 0 < len(text) <= limits.MAX_ID_LENGTH:
            return text
    if text := _text(value):
        return text
    raise ValueError(Text("input.empty"))


def _number(value: object) -> float:
    if type(value) is int and -(10**18) < value < 10**18:
        return value
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(Text("input.not_a_number", value=shown(value)))
    if not abs(value) < 1e18:
        raise ValueError(Text("input.number_too_large", value=shown(value)))
    return value


def _time_units(value: object) -> float:
    number = _number(value)
    exact = round(number, 3)
    if abs(number - exact) > _FLOAT_NOISE:
        raise ValueError(Text("input.too_many_decimals", value=shown(number)))
    return float(exact)


def _moment(value: object) -> datetime:
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime.combine(value, time())
    elif isinstance(value, str) and _DATE.match(value.strip()):
        try:
            value = datetime.fromisoformat(value.strip().upper())
        except ValueError:
            raise ValueError(Text("input.impossible_date", value=shown(value))) from None
    if not isinstance(value, datetime):
        raise ValueError(Text("input.bad_timestamp", value=shown(value)))
    if not limits.FIRST_YEAR <= value.year <= limits.LAST_YEAR:
        raise ValueError(
            Text("input.year_out_of_range", first=limits.FIRST_YEAR, last=limits.LAST_YEAR, year=value.year)
        )
    return value


def _point(value: object) -> float | datetime:
    if isinstance(value, date) or (isinstance(value, str) and _DATE.match(value.strip())):
        return _moment(value)
    # Eight digits in quotes are more likely a date than a number.
    numeric = isinstance(value, str) and _NUMBER.fullmatch(value.strip()) and not re.match(r"\s*\d{8}", value)
    if not numeric and (isinstance(value, bool) or not isinstance(value, int | float)):
        raise ValueError(Text("input.bad_point_in_time", value=shown(value)))
    number = _time_units(value)
    if not limits.MIN_POINT <= number <= limits.MAX_POINT:
        raise ValueError(
            Text("input.too_far_from_start", value=shown(value), least=limits.MIN_POINT, most=limits.MAX_POINT)
        )
    return number


def day_written_as(point: object) -> date | None:
    """The date that a number of eight digits spells, if it is one of this century."""
    if isinstance(point, float) and point.is_integer() and 20000101 <= point <= 20991231:
        with suppress(ValueError):
            return date.fromisoformat(str(int(point)))
    return None


def _due(value: object) -> float | datetime:
    point = _point(value)
    alone = _DATE.fullmatch(value.strip()) if isinstance(value, str) else not isinstance(value, datetime)
    return DateOnly.of(point) if alone and isinstance(point, datetime) else point


def _due_as_json(value: object, usual: SerializerFunctionWrapHandler) -> float | str:
    return value.date().isoformat() if is_date_only(value) else cast(float | str, usual(value))


def _forward(window: tuple[float | datetime, float | datetime]) -> tuple[float | datetime, float | datetime]:
    """Ends of different kinds can only be compared once the shop's start and time zone are known."""
    begin, end = window
    if isinstance(begin, datetime) and isinstance(end, datetime):
        backward = (begin.tzinfo is None) == (end.tzinfo is None) and end <= begin
    else:
        backward = isinstance(begin, float) and isinstance(end, float) and end <= begin
    if backward:
        raise ValueError(Text("input.ends_before_it_begins", begin=shown(begin), end=shown(end)))
    return window


def _day(value: object) -> date:
    moment = _moment(value) if isinstance(value, date) or _DATE.match(str(value).strip()) else None
    if moment is None or moment.time() != time():
        raise ValueError(Text("input.bad_date", value=shown(value)))
    return moment.date()


def _clock(value: object) -> time:
    if isinstance(value, time) and value.tzinfo is None:
        return value.replace(microsecond=0)
    if isinstance(value, str) and (found := _CLOCK.fullmatch(value.strip())):
        hour, minute, second = (int(part or 0) for part in found.groups())
        if hour < 24 and minute < 60 and second < 60:
            return time(hour, minute, second)
    raise ValueError(Text("input.bad_time_of_day", value=shown(value)))


def _closing_clock(value: object) -> time:
    return time() if value in _END_OF_DAY else _clock(value)


def _due_time(value: object) -> str:
    """Kept as text, since a `time` cannot be 24:00."""
    if isinstance(value, str) and value.strip() in _END_OF_DAY:
        return "24:00"
    try:
        return _clock(value).isoformat().removesuffix(":00")
    except ValueError:
        # YAML 1.1 loaders make the number 960 of an unquoted 16:00.
        raise ValueError(Text("input.bad_due_time", value=shown(value))) from None


def _weekday(name: str) -> int:
    word = name.strip().lower()
    for number, day in enumerate(DAY_NAMES):
        if len(word) >= 2 and day.startswith(word):
            return number
    raise ValueError(Text("input.unknown_day", value=shown(name.strip()), nearest=nearest(word, DAYS + DAY_NAMES)))


def _days(value: object) -> tuple[str, ...]:
    parts = [value] if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or not parts or not all(isinstance(part, str) for part in parts):
        raise ValueError(Text("input.bad_days", value=shown(value)))
    chosen: set[int] = set()
    for part in ",".join(parts).split(","):
        ends = re.split("[-–]", part, maxsplit=1)
        first, last = _weekday(ends[0]), _weekday(ends[-1])
        chosen.update((first + ahead) % 7 for ahead in range((last - first) % 7 + 1))
    return tuple(DAYS[number] for number in sorted(chosen))


def _zone_name(value: object) -> str:
    name = as_id(value)
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if meant := nearest(name, available_timezones()):
            raise ValueError(Text("input.unknown_time_zone", value=shown(name), nearest=meant)) from None
        raise ValueError(Text("input.unknown_time_zone_example", value=shown(name))) from None
    return name


def _priority(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return value
    word = str(value).strip().lower()
    return _PRIORITIES.get(word.removesuffix(".0"), word if isinstance(value, str) else value)


def _listed(value: object) -> object:
    """A key with nothing after it is an empty list, and one name is a list of one."""
    return () if value is None else (value,) if isinstance(value, str | int) else value


def _nothing_is_empty(value: object) -> object:
    return () if value is None else value


OneOrMany = BeforeValidator(_listed)
MayBeBlank = BeforeValidator(_nothing_is_empty)

Title = Annotated[str, BeforeValidator(_title)]
Unit = Annotated[Literal["s", "min", "h"], BeforeValidator(_keyword)]
Id = Annotated[str, BeforeValidator(as_id)]
Ids = Annotated[tuple[Id, ...], OneOrMany]
Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
TimeUnits = Annotated[float, BeforeValidator(_time_units)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
Duration = Annotated[float, Field(ge=0, le=limits.MAX_DURATION), BeforeValidator(_time_units)]
Count = Annotated[int, Field(ge=1, le=limits.MAX_QUANTITY), BeforeValidator(_number)]
Pieces = Annotated[int, Field(ge=0, le=limits.MAX_QUANTITY), BeforeValidator(_number)]
Lots = Annotated[int, Field(ge=1, le=limits.MAX_LOTS), BeforeValidator(_number)]
Copies = Annotated[int, Field(ge=1, le=limits.MAX_COPIES), BeforeValidator(_number)]
Amount = Annotated[float, Field(ge=0, le=limits.MAX_AMOUNT), BeforeValidator(_number)]
Weight = Annotated[float, Field(ge=0, le=limits.MAX_WEIGHT), BeforeValidator(_number)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Point = Annotated[float | datetime, BeforeValidator(_point)]
Due = Annotated[float | datetime, BeforeValidator(_due), WrapSerializer(_due_as_json, when_used="json")]
Periods = Annotated[tuple[Annotated[tuple[Point, Point], AfterValidator(_forward)], ...], MayBeBlank]
Day = Annotated[date, BeforeValidator(_day)]
Days = Annotated[tuple[str, ...], BeforeValidator(_days)]
Clock = Annotated[time, BeforeValidator(_clock)]
ClosingClock = Annotated[time, BeforeValidator(_closing_clock)]
DueTime = Annotated[str, BeforeValidator(_due_time)]
ZoneName = Annotated[str, BeforeValidator(_zone_name)]
Priority = Annotated[Literal["normal", "high", "urgent"], BeforeValidator(_priority)]
