"""The text of one header: its name, its unit, and how many pieces a time is for."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from replan_adapters.files.tables.words import HEADERS, UNITS, Column, folded

_BRACKETED = re.compile(r"[(\[【]([^(\[【]*?)[)\]】]")
_PIECE = r"(?:pcs?|pieces?|parts?|units?|items?|ea|each|件|个|只)"
_PER_PIECE = re.compile(r"(/|per\s|每)\s*(pcs?|pieces?|parts?|units?|ea|each|件|个|只)\b\.?")
_TRAILING_UNIT = re.compile(rf"(?:[\s_/,-]+(?:in[\s_]+)?|^)({'|'.join(UNITS)}|%)\.?$")
_ANY_UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_RATE = re.compile(rf"(?:^| )(?:{_PIECE}|qty|quantity|output|throughput) per ({_ANY_UNIT})\b|\b[up]p(h)\b")
_PER = re.compile(rf" ?\bper (?:(\d{{1,6}})(?: {_PIECE})?|({_PIECE})|(lot|batch|order|job|run|setup|批|次))\b")
_UNIT_WORD = re.compile(rf"(?:^| )(?:in )?({_ANY_UNIT})(?= |$)")


class Title(NamedTuple):
    names: tuple[str, ...]
    """The likeliest first."""
    unit: str | None
    odd_unit: bool


class Phrase(NamedTuple):
    words: str
    """In lower case, with single spaces."""
    subject: str
    """The words less those that the other fields stand for."""
    unit: str | None
    pieces: int | None
    """How many a time is for, if it says; 0 stands for a whole lot."""
    is_rate: bool


@lru_cache(maxsize=4096)
def title(text: str) -> Title:
    """`Time (min/pc)`, `time_min` and `单件工时 Time` are all read."""
    whole = unicodedata.normalize("NFKC", text[:200]).casefold().strip(" *:")
    if whole.startswith("#"):
        return Title((), None, False)
    plain = _PER_PIECE.sub("", whole)
    remarks = [remark.strip().removeprefix("in ").removeprefix("单位:") for remark in _BRACKETED.findall(plain)]
    name = _BRACKETED.sub("", plain).strip()
    if folded(name) not in HEADERS and (trailing := _TRAILING_UNIT.search(name)):
        remarks, name = [*remarks, trailing[1]], name[: trailing.start()] or "duration"
    units = ["%" if remark == "%" else UNITS.get(remark.strip(". ")) for remark in remarks]
    odd = any(_is_like_unit(remark) for remark, unit in zip(remarks, units, strict=True) if unit is None)
    chinese, english = re.sub(r"[ -~]", "", name), re.sub(r"[^ -~]", "", name)
    names = map(folded, [whole, name, *([chinese, english] if chinese else [])])
    return Title(tuple(dict.fromkeys(filter(None, names))), next(filter(None, units), None), odd)


@lru_cache(maxsize=4096)
def phrase(text: str) -> Phrase:
    """`setup_hours_per_batch`, `RunMinsPer100` and `产能(件/小时)` are all read."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[Pp]er)(?=\d)", " ", unicodedata.normalize("NFKC", text[:200])).casefold()
    words = " ".join(re.findall(r"[^\W_]+|%", re.sub("[/每]", " per ", text).replace("#", " no ")))
    if rate := _RATE.search(words):
        return Phrase(words, words.replace(rate[0], "").strip(), UNITS[rate[1] or rate[2]], None, True)
    per = _PER.search(words)
    subject = words.replace(per[0], "") if per else words
    units = _UNIT_WORD.findall(subject)
    if len(units) == 1:
        subject = _UNIT_WORD.sub("", subject)
    pieces = None if per is None else int(per[1]) if per[1] else int(bool(per[2]))
    return Phrase(words, subject.strip(), UNITS[units[0]] if len(units) == 1 else None, pieces, False)


def remarks_in(text: str) -> str:
    return " ".join(_BRACKETED.findall(unicodedata.normalize("NFKC", text[:200]).casefold()))


def is_known_header(text: str) -> bool:
    return any(name in HEADERS for name in title(text).names)


def unit_in(text: str) -> str | None:
    return title(text).unit


def rank_of(text: str, column: Column) -> int | None:
    return next((column.ranks[name] for name in title(text).names if name in column.ranks), None)


def _is_like_unit(remark: str) -> bool:
    return bool(re.search(r"\d|/|\b(per|m|weeks?)\b|每|周", remark)) or any(word in UNITS for word in remark.split())
