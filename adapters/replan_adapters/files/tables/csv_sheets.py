"""A CSV file as a sheet, whatever its separator and encoding."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from replan_adapters.files.tables.cells import Cell, EitherWayError, Line, Sheet, Unreadable
from replan_adapters.files.tables.titles import is_known_header
from replan_adapters.files.text import decode, read_bytes
from replan_solver.errors import InputError, shown
from replan_solver.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from replan_solver.messages import Text

_SEPARATORS = "\t;,|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_SAMPLE = 20_000
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([=+\-@].*|\d+)""", re.DOTALL)
_CHINESE_WORD = re.compile(r"[\u4e00-\u9fff]{2,}")
_WORD = re.compile(r"[A-Za-z\x80-\xff]{2,}")
_LATIN_PAGES = ("cp1252", "cp1250")
_UTF_MARKS = (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")


def evident_encoding(paths: Sequence[Path]) -> str | None:
    """Chinese headers show that their file is in GBK, and so are those beside it that are not Unicode."""
    for path in paths:
        with suppress(OSError), path.open("rb") as file:
            text = file.read(_SAMPLE).decode("gb18030", "replace")
            if any(map(is_known_header, _CHINESE_WORD.findall(text))):
                return "gb18030"
    return None


def csv_sheet(path: Path, encoding: str | None) -> Sheet:
    """Faults come when its lines are asked for, so that a stray file in the folder does no harm."""
    try:
        text, reread = _decoded(read_bytes(path), encoding)
        refusal = None
    except InputError as error:
        text, reread, refusal = "", None, error
    if declared := _DECLARED_SEPARATOR.match(text):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text[:_SAMPLE], candidate))

    def lines(most: int | None) -> list[Line]:
        try:
            if refusal:
                raise refusal
            return list(islice(_lines(text, separator, reread), most))
        except InputError as error:
            raise error.within(path) from None

    return Sheet(path.stem, str(path), lines, separator)


def _decoded(data: bytes, encoding: str | None) -> tuple[str, Callable[[str], Cell] | None]:
    """The text and, if its code page is not known, what to make of a cell that is not ASCII."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(Text("table.workbook_named_csv"))
    try:
        return decode(data), None
    except InputError:
        if data.startswith(_UTF_MARKS) or b"\0" in data[:2] or (encoding is None and _is_mostly_utf8(data)):
            raise
    if encoding:
        return decode(data, encoding), None
    try:
        data.decode("gb2312")
    except UnicodeDecodeError:
        return decode(data, "latin-1"), _as_latin
    return decode(data, "latin-1"), _undecided


def _is_mostly_utf8(data: bytes) -> bool:
    text = data[:_SAMPLE].decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd") > 0


def _as_latin(text: str) -> Cell:
    """Umlauts and some accents are the same in the code pages of western and central Europe."""
    western, central = (text.encode("latin-1").decode(page, "replace") for page in _LATIN_PAGES)
    # In another script, whole words would consist of such letters.
    spelt = all(re.search("[A-Za-z]", word) for word in _WORD.findall(text))
    usual = all(mark.isascii() or mark.isalpha() or mark in "\xa0–—‘’“”€°" for mark in western)
    return western.strip() if western == central and spelt and usual else _undecided(text)


def _undecided(text: str) -> Unreadable:
    readings: dict[str, str] = {}
    for page in ("gbk", "windows-1252", "windows-1250", "windows-1251"):
        with suppress(UnicodeDecodeError):
            readings.setdefault(text[:60].encode("latin-1").decode(page), page)
    listed = [Text("table.reading", text=shown(reading), page=page) for reading, page in readings.items()]
    cause = Text("table.unknown_code_page", readings=listed or "as nothing")
    return Unreadable(EitherWayError(cause, "encoding", Text("table.code_pages")).args[0])


def _fit(sample: str, separator: str) -> tuple[int, int]:
    """The most known headers in one line, then how many lines agree on their number of fields."""
    try:
        rows = list(islice(csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True), 60))
    except csv.Error:
        return 0, 0
    headers = max((sum(map(is_known_header, row[:100])) for row in rows if len(row) > 1), default=0)
    return headers, max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _lines(text: str, separator: str, reread: Callable[[str], Cell] | None) -> Iterator[Line]:
    if text.count("\n") > 2 * MAX_ROWS or text.count(separator) > MAX_CELLS * 10:
        raise InputError(Text("table.too_large", rows=MAX_ROWS, cells=MAX_CELLS))
    # A strict reader notices a quote that is never closed, but also minds spaces after one that is.
    text = re.sub(f'" +(?=[{re.escape(separator)}\n]|$)', '"', text)
    number = rows = count = 0
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        for number, fields in enumerate(reader, 1):
            if len(fields) > MAX_COLUMNS:
                raise InputError(Text("table.too_many_columns", row=number, most=MAX_COLUMNS))
            filled = enumerate(fields) if any(fields) else ()
            cells = {index: cell for index, field in filled if field and (cell := _cell(field, reread)) != ""}
            rows, count = rows + bool(cells), count + len(cells)
            if rows > MAX_ROWS or count > MAX_CELLS:
                raise InputError(Text("table.too_large", rows=MAX_ROWS, cells=MAX_CELLS))
            if cells:
                yield Line(number, cells, len(fields))
    except (csv.Error, ValueError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            Text("table.long_cell" if "limit" in str(error) else "table.open_quote", row=number + 1)
        ) from None


def _cell(field: str, reread: Callable[[str], Cell] | None) -> Cell:
    if reread and not field.isascii():
        return reread(field.strip(" \t\n"))
    text = field.strip()
    if text[:1] in "='" and (kept := _KEPT_AS_TEXT.fullmatch(text)):
        return (kept[1] or kept[2] or "").strip()
    return text
