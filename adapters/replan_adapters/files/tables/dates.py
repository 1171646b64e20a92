"""Dates, times of day and weekdays as people type them. `03/04/2026` is read only where something tells the order."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache, reduce

from replan_adapters.files.tables.cells import EitherWayError
from replan_solver.errors import shown
from replan_solver.messages import Text
from replan_solver.shop.fields import DAYS, DateOnly

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_HALF_DAY = r"[ap]\.?m\.?|上午|下午"
_CLOCK = (
    rf"(?P<before>{_HALF_DAY})? ?(?P<hour>\d\d?)"
    r"(?:[:时点](?P<minute>\d\d)?(?:[:分](?P<second>\d\d)?(?:[.,](?P<fraction>\d+))?秒?)?"
    rf"|(?= ?(?:{_HALF_DAY}))) ?(?P<after>{_HALF_DAY})?"
)
_TIME_AT_END = re.compile(rf"(?:[ ,t]+|(?<=[日号]))(?:at )?{_CLOCK} ?(?:utc|gmt|z)?(?P<offset>[+-]\d\d?(?::?\d\d)?)?$")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?|\(?(星期|周)[一二三四五六日天]\)?")
_DATE = re.compile(r"(\d{1,4}|[a-z]{3,9})[-/. ,年]+(\d\d?|[a-z]{3,9})[-/. ,月]+(\d{1,4})[日号.]?", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", re.ASCII)
_COMPACT = re.compile(r"(19[789]\d|2[01]\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?)?", re.ASCII)
_CHINESE_DAYS = dict(zip("一二三四五六日天", (*DAYS, "sun"), strict=True))
_DAY_SETS = {
    "daily": "mon-sun", "every day": "mon-sun", "每天": "mon-sun", "每日": "mon-sun",
    "weekdays": "mon-fri", "工作日": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun", "周末": "sat-sun",
}  # fmt: skip


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:100]).lower().split())


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, datetime]:
    """By order of day, month and year, what the text is. One that any order reads alike is under all of them."""
    if iso := _ISO.fullmatch(text):
        with suppress(ValueError):
            return dict.fromkeys(ORDERS, (datetime if iso[1] else DateOnly).fromisoformat(text))
    text = _WEEKDAY.sub("", _plain(text)).strip(" ,")
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, offset = (part or "" for part in compact.groups())
        text = f"{year}-{month}-{day}" + f" {hour}:{minute}:{second or '00'}{offset}" * bool(hour)
    clock, zone = timedelta(), ""
    if ending := _TIME_AT_END.search(text):
        if (since_midnight := _since_midnight(ending)) is None:
            return {}
        clock, text = since_midnight, text[: ending.start()].strip(" ,")
        zone = _zone(ending["offset"]) or ("Z" if ending[0].endswith(("utc", "gmt", "z")) else "")
    found = {}
    for order, day_meant in _days(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)).items():
        with suppress(ValueError, OverflowError):
            midnight = datetime.fromisoformat(f"{day_meant}T00:00{zone}")
            found[order] = midnight + clock if ending else DateOnly.of(midnight)
    return found


def evident_orders(texts: Iterable[str]) -> set[str]:
    """The orders that fit all of these dates."""
    telling = (found for text in set(texts) if not text[:4].isdigit() and (found := readings(text)))
    return set(ORDERS).intersection(*telling) or set(ORDERS)


def moment_in(text: str, orders: set[str]) -> datetime | None:
    found = readings(text)
    if not found:
        return None
    moments = {moment: order for order, moment in found.items() if order in orders}
    if not moments:
        raise ValueError(Text("table.no_date", value=shown(text), orders=" or ".join(sorted(orders))))
    if len(moments) > 1:
        days = [f"{moment.day} {_MONTHS[moment.month - 1].title()} {moment.year}" for moment in moments]
        listed = reduce(lambda first, second: Text("input.either", first=first, second=second), days)
        cause = Text("table.two_dates", value=shown(text), dates=listed)
        raise EitherWayError(cause, "date_order", " or ".join(moments.values()))
    return next(iter(moments))


def clock_in(text: str) -> timedelta | None:
    """Since midnight."""
    found = re.fullmatch(_CLOCK, re.sub(r"^(\d\d?)[.h](\d\d)$", r"\1:\2", _plain(text).removeprefix("次日")))
    return _since_midnight(found) if found else None


def weekdays_in(text: str) -> str:
    """In the shop file's words."""
    text = re.sub("星期|礼拜|周(?!末)", "", _DAY_SETS.get(_plain(text), _plain(text)))
    text = re.sub("[一二三四五六日天]", lambda found: f" {_CHINESE_DAYS[found[0]]} ", text)
    text = re.sub(r" *(?:[-–—~至到]|\bto\b) *", "-", text)
    return ",".join(filter(None, re.split(r"[ ,;、/+&]+|\band\b", text)))


def _days(text: str) -> dict[str, date]:
    if not (found := _DATE.fullmatch(text)):
        return {}
    parts = found.groups()
    if (len(parts[0]) == 4 and parts[0].isdigit()) or "年" in text:
        only = "ymd"
    elif parts[0].isalpha():
        only = "mdy"
    else:
        # Where dates are written with points, the day comes first.
        only = "dmy" if parts[1].isalpha() or ("." in text and len(parts[2]) == 4 and int(parts[1]) <= 12) else ""
    days = {}
    for order in ORDERS:
        year, month, day = (parts[(only or order).index(letter)] for letter in "ymd")
        with suppress(ValueError):
            if len(year) in (2, 4) and len(day) <= 2:
                days[order] = date(int(year) + 2000 * (len(year) == 2), _month(month), int(day))
    return days


def _month(word: str) -> int:
    return int(word) if word.isdigit() else [name.startswith(word) for name in _MONTHS].index(True) + 1


def _since_midnight(found: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if (half := found["before"] or found["after"]) and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (half[0] in "p下")
    clock = timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{found['fraction'] or 0}"))
    return clock if minute < 60 and second < 60 and clock <= timedelta(days=1) else None


def _zone(offset: str | None) -> str:
    return re.sub(r"^([+-])(\d)(?=$|:)", r"\g<1>0\2", offset or "")
