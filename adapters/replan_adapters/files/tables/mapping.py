"""A mapping says what the sheets, columns and values of an export stand for."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict

from replan_adapters.files.documents import read_document
from replan_adapters.files.tables.cells import Cell, Figure, Line, Sheet, column_letters
from replan_adapters.files.tables.contents import spelt
from replan_adapters.files.tables.titles import phrase, title
from replan_adapters.files.tables.words import COLUMNS, Column, folded
from replan_solver.errors import InputError, parse, shown, suggestion

IGNORE, OPEN_QUESTION = "ignore", "?"
TABLE_CHOICES = tuple(name.replace("_", " ") for name in COLUMNS)

_T = TypeVar("_T")
_Word = Annotated[str, BeforeValidator(lambda it: str(it).lower() if isinstance(it, int | float) else it)]
_Words = Annotated[list[_Word], BeforeValidator(lambda it: it if isinstance(it, list) else [it])]
_Keyed = Annotated[
    dict[str, _T], BeforeValidator(lambda it: {str(key): it[key] for key in it} if isinstance(it, dict) else it or {})
]


class Meaning(NamedTuple):
    column: Column
    unit: str | None
    """`?` if the export must tell."""
    pieces: int | None


class Rules(BaseModel):
    """One section of a mapping."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    table: str | None = None
    columns: _Keyed[str] = {}
    values: _Keyed[_Keyed[_Word]] = {}
    leave_out: _Keyed[_Words] = {}
    keep: _Keyed[_Words] = {}
    expect: _Keyed[_Words] = {}
    rows: Literal["steps", "alternatives", "?"] | None = None

    def over(self, other: "Rules") -> "Rules":
        merged: dict[str, Any] = {
            name: _first_wins(getattr(self, name), getattr(other, name))
            for name in ("columns", "leave_out", "keep", "expect")
        }
        keys = {*self.values, *other.values}
        merged["values"] = {key: _first_wins(self.values.get(key, {}), other.values.get(key, {})) for key in keys}
        return self.model_copy(update=merged | {"rows": self.rows or other.rows})

    def translated(self, column: Column, cell: Cell) -> Cell:
        """What is said of `unit` holds for the units of single times too."""
        values = self.values.get(column.english) or self.values.get("unit" if column.kind == "time_unit" else "")
        found = value_key(values, cell) if values else None
        if not values or found is None:
            return cell
        return Figure(int(word), word) if (word := values[found]).isdecimal() and len(word) < 16 else word


NO_RULES = Rules()


class _Shipped(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str
    known_by: dict[str, list[list[str]]]
    """By table, sets of headers that only this system writes together."""
    tables: dict[str, Rules]


@dataclass(frozen=True, slots=True)
class MappingFile:
    path: Path | None = None
    sections: Mapping[str, Rules] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)

    def section_of(self, sheet: Sheet) -> str | None:
        return _key_for(tuple(self.sections), sheet.name)

    def table_of(self, sheet: Sheet) -> str | None:
        section = self.section_of(sheet)
        table = None if section is None else self.sections[section].table
        return table and table.replace(" ", "_")

    def rules_for(self, sheet: Sheet, table: str) -> Rules:
        """The section with the sheet's name, over that with the table's."""
        rules = NO_RULES
        for section in filter(None, dict.fromkeys([self.section_of(sheet), _key_for(tuple(self.sections), table)])):
            if self.sections[section].table == IGNORE:
                continue
            if faults := list(_faults(self.sections[section], table)):
                raise InputError(f"{self.path}: [{section}.{fault}" for fault in faults)
            rules = rules.over(self.sections[section])
        return rules

    def refuse_strays(self, sheets: Collection[Sheet]) -> None:
        """A section that names its table may be for a sheet that comes another time."""
        used = {self.section_of(sheet) for sheet in sheets} | {_key_for(tuple(self.sections), it) for it in COLUMNS}
        names = [*TABLE_CHOICES, *(sheet.name for sheet in sheets)]
        if strays := [name for name, rules in self.sections.items() if name not in used and rules.table is None]:
            raise InputError(f"{self.path}: [{it}] names no sheet and no table{suggestion(it, names)}" for it in strays)

    def settings_sheet(self) -> Sheet:
        lines = [Line(number, {0: name, 1: value}) for number, (name, value) in enumerate(self.settings.items(), 1)]
        return Sheet("settings", f"{self.path}: [settings]", lambda _: lines)


class _Settings(BaseModel):
    settings: _Keyed[_Word]


def read_mapping(path: Path | None) -> MappingFile:
    if path is None:
        return MappingFile()
    document = read_document(path)
    if not isinstance(document, dict):
        raise InputError(f"{path}: must hold a section for each sheet, like [orders.columns]")
    sections, faults = {}, []
    try:
        settings = parse(_Settings, {"settings": document.pop("settings", {})}).settings
    except InputError as error:
        raise error.within(path) from None
    for name, section in document.items():
        try:
            sections[str(name)] = rules = parse(Rules, section)
        except InputError as error:
            faults += [f"[{name}] {fault}" for fault in error.faults]
            continue
        if rules.table not in (None, IGNORE, *TABLE_CHOICES, *COLUMNS):
            faults.append(f"[{name}] table: is {shown(rules.table)}; write {', '.join(TABLE_CHOICES)} or {IGNORE}")
    if faults:
        raise InputError(faults).within(path)
    return MappingFile(path, sections, settings)


def shipped_for(head: Line, table: str) -> tuple[str, Rules] | None:
    """The name and the rules of the system whose headers these are."""
    headers = {name for cell in head.cells.values() if isinstance(cell, str) for name in title(cell).names[:2]}
    for shipped in _all_shipped():
        parts = ("jobs", "routings", "orders") if table == "jobs" else (table,)
        signs = (sign for part in parts[:2] for sign in shipped.known_by.get(part, ()))
        if any(headers.issuperset(map(_folded, sign)) for sign in signs):
            rules = NO_RULES
            for part in parts:
                rules = rules.over(shipped.tables.get(part, NO_RULES))
            return shipped.name, rules
    return None


def header_key(keys: Collection[str], head: Line, index: int) -> str | None:
    """The key that names this column: by its letter, its header, or its header less what is in brackets."""
    if not keys:
        return None
    if (lettered := f"column {column_letters(index)}") in keys:
        return lettered
    text, listed = spelt(head.cells[index]) if index in head.cells else "", tuple(keys)
    return _key_for(listed, text) or _key_for(listed, re.sub(r"\s*[(（][^(（]*[)）]$", "", text))


def value_key(keys: Collection[str], cell: Cell | None) -> str | None:
    text = "" if cell is None else spelt(cell)
    return text if text in keys else _key_for(tuple(keys), re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text), loosely=False)


def meaning_of(text: str, table: str) -> Meaning | None:
    """From `quantity`, `time (h)`, `time (min/100)` or `rate (pcs/h)`."""
    name, _, remark = text.replace("（", "(").partition("(")
    column = next((it for it in COLUMNS[table] if folded(name) in (folded(it.key), it.chinese)), None)
    if column is None:
        return None
    if remark.strip(" )") in ("", OPEN_QUESTION):
        return Meaning(column, remark.strip(" )") or None, None) if column.kind != "rate" else None
    said = phrase(remark)
    if said.words == "%" and column.kind == "share":
        return Meaning(column, "%", None)
    timed = column.kind in ("duration", "point", "due", "rate") and said.is_rate == (column.kind == "rate")
    shared = said.pieces is None or (column.key == "time") == (said.pieces > 0)
    return Meaning(column, said.unit, said.pieces) if timed and shared and not said.subject else None


def _faults(rules: Rules, table: str) -> Iterator[str]:
    fields = [column.english for column in COLUMNS[table]]
    for header, text in rules.columns.items():
        name = text.partition("(")[0].strip()
        if text == OPEN_QUESTION:
            yield f'columns] {shown(header)}: is still "?"; write its field, or "{IGNORE}"'
        elif text != IGNORE and meaning_of(text, table) is None:
            hint = suggestion(name, [*fields, IGNORE]) or f"; the fields are {', '.join(fields)}"
            if name in fields:
                hint = "; units are written like time (min), time (h/100) or rate (pcs/h)"
            yield f"columns] {shown(header)}: {shown(text)} is no field of {table}{hint}"
    for name, values in rules.values.items():
        if name not in fields:
            yield f"values.{name}]: is no field of {table}{suggestion(name, fields)}"
        for value in (value for value, meant in values.items() if meant == OPEN_QUESTION):
            yield f'values.{name}] {shown(value)}: is still "?"; write what it stands for'


@cache
def _all_shipped() -> list[_Shipped]:
    paths = sorted(files(__package__).joinpath("mappings").iterdir(), key=lambda path: path.name)
    return [_Shipped.model_validate(tomllib.loads(path.read_text("utf-8"))) for path in paths]


_folded = lru_cache(maxsize=4096)(folded)


@lru_cache(maxsize=4096)
def _key_for(keys: tuple[str, ...], text: str, *, loosely: bool = True) -> str | None:
    """Letter case does not count, nor `loosely` spaces and punctuation. A `*` stands for any text."""
    if text in keys:
        return text
    plain, alike = " ".join(text[:200].casefold().split()), _folded if loosely else str.casefold
    same = (key for key in keys if "*" not in key and alike(key) == alike(plain) != "")
    return next(same, None) or next((key for key in keys if "*" in key and _fits(key.casefold(), plain)), None)


def _fits(pattern: str, text: str) -> bool:
    """A space beside a `*` also fits the start or the end, so `* CNF *` finds that word anywhere."""
    first, *middle, last = pattern.split("*")
    rest = f"{'' if first else ' '}{text}{'' if last else ' '}"
    if not rest.startswith(first):
        return False
    rest = rest.removeprefix(first)
    for part in middle:
        _, found, rest = rest.partition(part) if part else ("", "*", rest)
        if not found:
            return False
    return rest.endswith(last)


def _first_wins(first: Mapping[str, _T], second: Mapping[str, _T]) -> dict[str, _T]:
    return {**first, **{key: value for key, value in second.items() if key not in first}}
