"""The one place where a user's bytes become text."""

import codecs
from pathlib import Path

from replan_solver.errors import InputError
from replan_solver.limits import MAX_FILE_BYTES
from replan_solver.messages import Text

# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path) -> str:
    """A file's text; faults are led by the file's name."""
    try:
        return decode(read_bytes(Path(path)))
    except InputError as error:
        raise error.within(path) from None


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(Text("table.cannot_be_read", cause=error.strerror)) from None
    except ValueError:
        raise InputError(Text("table.no_file_name")) from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(Text("table.file_too_large", most=MAX_FILE_BYTES // 2**20))
    return data


def decode(data: bytes, code_page: str | None = None) -> str:
    """UTF-8, UTF-16 or UTF-32, with lines ending in a line feed. Code pages look alike, so none is guessed."""
    encoding = code_page or _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        place = line_and_column(before, len(before))
        raise InputError(Text("table.not_this_encoding", place=place, encoding=encoding.upper())) from None
    # DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def line_and_column(text: str, offset: int) -> str:
    line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
    return Text("table.line_and_column", line=line, column=column)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
