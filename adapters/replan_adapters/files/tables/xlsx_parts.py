"""The XML files inside a workbook, read as a stream and within limits."""

import io
import lzma
import posixpath
import zipfile
import zlib
from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat

from replan_solver.errors import InputError
from replan_solver.limits import MAX_UNPACKED_BYTES, MAX_XML_ELEMENTS
from replan_solver.messages import Text

Attributes = dict[str, str]

_CHUNK = 2**16
_SMALL_PART = 4 * 2**20
_MOST_PACKING = 200
"""Real sheets shrink to a twentieth at most."""
_LONGEST_TAG = 2**20
_DEEPEST = 100
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, lzma.LZMAError, expat.ExpatError,
    EOFError, OSError, LookupError, ValueError, OverflowError, RuntimeError,
)  # fmt: skip
_DAMAGED = Text("table.damaged")


class EnoughReadError(Exception):
    """Raised by a handler to end the reading of a part."""


class WorkbookArchive:
    def __init__(self, data: bytes) -> None:
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(Text("table.old_format"))
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise InputError(_DAMAGED) from None
        self._members = {member.filename.replace("\\", "/").lower(): member for member in self._archive.infolist()}
        self._elements = self._bytes = 0
        if "content.xml" in self._members:
            raise InputError(Text("table.open_document"))

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the name of each part that this one refers to."""
        folder, name = posixpath.split(part)
        found = {}

        def start(tag: str, given: Attributes) -> None:
            if tag == "Relationship":
                target = posixpath.normpath(posixpath.join("/", folder, given["Target"].replace("\\", "/")))
                found[given["Id"]] = (given["Type"].rpartition("/")[2], target.lstrip("/"))

        self.read(posixpath.join(folder, "_rels", f"{name}.rels"), start)
        return found

    def read(
        self, part: str, start: Callable[[str, Attributes], None], end: Callable[[str, str], None] | None = None
    ) -> None:
        """Tags come without their prefix; `end` also gets the text since the last tag."""
        try:
            member = self._members[part.lower()]
            self._admit(member)
            parser, fed = self._parser(start, end), 0
            with self._archive.open(member) as file:
                while chunk := file.read(_CHUNK):
                    self._bytes, fed = self._bytes + len(chunk), fed + len(chunk)
                    parser.Parse(chunk, False)
                    # expat goes through an unfinished tag again with each chunk.
                    if fed - parser.CurrentByteIndex > _LONGEST_TAG:
                        raise InputError(_DAMAGED)
            parser.Parse(b"", True)
        except EnoughReadError:
            pass
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(_DAMAGED) from None

    def _admit(self, member: zipfile.ZipInfo) -> None:
        # zipfile hands out no more than the size that is declared here.
        if self._bytes + member.file_size > MAX_UNPACKED_BYTES:
            raise InputError(Text("table.unpacks_too_large", most=MAX_UNPACKED_BYTES // 2**20))
        if member.file_size > max(_SMALL_PART, member.compress_size * _MOST_PACKING):
            raise InputError(Text("table.packed_too_tightly", most=_MOST_PACKING))

    def _parser(
        self, start: Callable[[str, Attributes], None], end: Callable[[str, str], None] | None
    ) -> expat.XMLParserType:
        pieces: list[str] = []
        depth = 0

        def on_start(tag: str, given: Attributes) -> None:
            nonlocal depth
            self._elements, depth = self._elements + 1, depth + 1
            if self._elements > MAX_XML_ELEMENTS:
                raise InputError(Text("table.too_many_elements", most=MAX_XML_ELEMENTS))
            if depth > _DEEPEST:
                refuse()
            pieces.clear()
            start(tag[tag.find(":") + 1 :], given)

        def on_end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            if end:
                end(tag[tag.find(":") + 1 :], "".join(pieces))
            pieces.clear()

        def refuse(*_: object) -> NoReturn:
            raise InputError(_DAMAGED)

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
        parser.CharacterDataHandler = pieces.append
        # No workbook declares entities, and they can expand without bound.
        parser.StartDoctypeDeclHandler = refuse
        return parser
