"""Numbers as people type them. `1.234` is read only where something tells which mark is the decimal one."""

import re
import unicodedata
from collections.abc import Iterable

from replan_adapters.files.tables.cells import EitherWayError
from replan_adapters.files.tables.words import UNITS
from replan_solver.errors import shown
from replan_solver.messages import Text

MARKS = {"point": ".", "comma": ","}

_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})([{mark}]\d*)?"
        rf"|(\d+([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d{{1,3}})?)",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", r"\."))
}
_SUFFIX = re.compile(rf"\s*({'|'.join(UNITS)}|%|pcs|pc|pieces|ea|件|个)\.?$")


def split_unit(text: str) -> tuple[str, str | None]:
    """`1,5 h` is `1,5` and `h`. What is not a time unit or % stands for pieces."""
    text = unicodedata.normalize("NFKC", text[:100]).lower().replace("−", "-")
    if text[-1:].isdigit() or not (suffix := _SUFFIX.search(text)):
        return text, None
    return text[: suffix.start()], "%" if suffix[1] == "%" else UNITS.get(suffix[1], "pieces")


def readings(digits: str) -> dict[str, float]:
    """By decimal mark, what the text is if that is the mark."""
    return {
        mark: float(re.sub(rf"[^\de+\-{mark}]", "", digits).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(digits)
    }


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that these numbers show, if they agree."""
    shown_marks = {next(iter(found)) for text in set(texts) if len(found := readings(split_unit(text)[0])) == 1}
    return shown_marks.pop() if len(shown_marks) == 1 else None


def number_in(digits: str, mark: str | None) -> float | None:
    found = readings(digits)
    if len(set(found.values())) < 2:
        return next(iter(found.values()), None)
    if mark is None:
        small, large = sorted(found.values(), key=abs)
        cause = Text("table.two_numbers", value=shown(digits), small=round(small), large=f"{large:.0f}")
        raise EitherWayError(cause, "decimal_mark", Text("table.marks"))
    return found[mark]
