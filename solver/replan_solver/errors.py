"""Users' mistakes: the one exception for them, and pydantic's findings put in plain words by place."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time
from difflib import get_close_matches
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from replan_solver.limits import MAX_FAULTS_FOUND, MAX_FAULTS_SHOWN

M = TypeVar("M", bound=BaseModel)

_KINDS = {
    "bool": "true or false",
    "date": "a date",
    "datetime": "a timestamp",
    "dict": "keys with values",
    "finite": "a number",
    "float": "a number",
    "int": "a whole number",
    "list": "a list",
    "model": "keys with values",
    "path": "a path",
    "string": "text",
    "tuple": "a list",
}
_BOUNDS = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}
_LOGIN = re.compile(r"://.*@")
"""Of a URL that was put under the wrong key."""
_MOST_COMPARED = 100
_NEIGHBOURS = 5


class InputError(ValueError):
    """A mistake in what a user gave us. Each fault names its place and its cause."""

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults: list[str] = [faults] if isinstance(faults, str) else list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        hidden = len(self.faults) - MAX_FAULTS_SHOWN
        more = "and many more" if len(self.faults) >= MAX_FAULTS_FOUND else f"and {hidden} more"
        return "\n".join(self.faults[:MAX_FAULTS_SHOWN] + [more] * (hidden > 0))

    def within(self, source: object) -> "InputError":
        """The same faults, each led by the file that they are in."""
        return InputError(f"{source}: {fault}" for fault in self.faults)


def parse(model: type[M], data: object) -> M:
    """Read `data` as `model`, or raise InputError with every fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(_explain(model, data, error.errors(include_url=False)[:MAX_FAULTS_FOUND])) from None


def shown(value: object) -> str:
    """A user's value as a message quotes it: short, on one line, and in the file's words."""
    if value is None or isinstance(value, bool):
        return {None: "an empty value", True: "true", False: "false"}[value]
    if isinstance(value, Mapping | list | tuple):
        kind = "keys with values" if isinstance(value, Mapping) else "a list"
        return kind if value else "{}" if isinstance(value, Mapping) else "an empty list"
    if isinstance(value, int) and value.bit_length() > 200:
        return "one with over 60 digits"
    text = value.isoformat() if isinstance(value, date | time) else repr(value)
    text = text.removesuffix(".0") if isinstance(value, float) else _LOGIN.sub("://***@", text[:1000])
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggestion(name: object, known: Iterable[str]) -> str:
    """The end of a message that names the nearest right name; empty if none is near."""
    text, names = str(name)[:80], list(known)
    by_folded = {it.casefold(): it for it in (names if len(names) <= _MOST_COMPARED else _likeliest(text, names))}
    nearest = get_close_matches(text.casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def _likeliest(text: str, names: list[str]) -> list[str]:
    """Comparing is slow. A name with one slip begins or ends like the right one, which sorting finds quickly."""
    names.sort()
    near = [bisect_left(names, spelling) for spelling in dict.fromkeys([text, text.upper(), text.lower()])]
    ending = text[len(text) // 2 :]
    same_end = islice((name for name in names if name.endswith(ending)), _NEIGHBOURS)
    return [*same_end, *(name for at in near for name in names[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS])]


def item_place(collection: str, index: int, item_id: object) -> str:
    named = isinstance(item_id, str | int) and not isinstance(item_id, bool) and item_id != ""
    return f"{collection}[{index}] ({_printable(item_id)})" if named else f"{collection}[{index}]"


def _printable(name: object) -> str:
    return name if isinstance(name, str) and name.isprintable() and 0 < len(name) <= 60 else shown(name)


class _Spot(NamedTuple):
    place: str
    holders: list[Any]
    """The types that the value around this place may have."""
    in_union: bool


def _explain(model: type[BaseModel], data: object, errors: list[ErrorDetails]) -> list[str]:
    found = [(_locate(model, data, error), error) for error in errors if not _is_echo(error)]
    around = {spot.place[:end] for spot, _ in found for end, mark in enumerate(spot.place) if mark in ".["}
    messages: dict[str, list[str]] = {}
    for count, (spot, error) in enumerate(found):
        # One member of a union took the value and found a fault inside it: the others' refusals are noise.
        if not (spot.in_union and spot.place in around):
            message = _message(error, spot.holders if count < MAX_FAULTS_SHOWN else [])
            messages.setdefault(spot.place, []).append(message)
    return [f"{place}: {_joined(texts)}" if place else _joined(texts) for place, texts in messages.items()]


def _is_echo(error: ErrorDetails) -> bool:
    """pydantic calls a list too short when it has dropped the faulty items."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def _joined(messages: list[str]) -> str:
    messages = list(dict.fromkeys(messages))
    if len(messages) > 1 and all(text.startswith("must be ") and ", not " in text for text in messages):
        kinds = [text.removeprefix("must be ").partition(", not ")[0] for text in messages]
        return f"must be {' or '.join(kinds)}, not {messages[0].partition(', not ')[2]}"
    return "; ".join(messages)


def _locate(model: type[BaseModel], data: object, error: ErrorDetails) -> _Spot:
    """Follow the error's path through the data. A step that is not in the data is the label of a union's member."""
    place, value, in_union = "", data, False
    types = holders = list(_members(model))
    for number, step in enumerate(error["loc"], 1):
        missing = error["type"] == "missing" and number == len(error["loc"])
        if isinstance(value, Mapping) and (step in value or missing):
            value = value.get(step)
            place += f".{_printable(step)}" if place else _printable(step)
        elif isinstance(value, list | tuple) and isinstance(step, int):
            value = value[step] if step < len(value) else None
            place = item_place(place, step, value.get("id") if isinstance(value, Mapping) else None)
        else:
            types, in_union = [kind for kind in types if _answers_to(kind, step)] or types, True
            continue
        holders, in_union = types, False
        types = [worker for kind in types for inner in _inside(kind, step) for worker in _members(inner)]
    return _Spot(place, holders, in_union)


def _fields(kind: Any) -> dict[str, Any]:
    if not (isinstance(kind, type) and get_origin(kind) is None and issubclass(kind, BaseModel)):
        return {}
    return {field.alias or name: field.annotation for name, field in kind.model_fields.items()}


def _members(kind: Any) -> Iterator[Any]:
    """The plain types behind unions, `Annotated` and root models."""
    if getattr(kind, "__pydantic_root_model__", False) and get_origin(kind) is None:
        yield from _members(_fields(kind)["root"])
    elif get_origin(kind) in (None, tuple, list, dict, Mapping, Sequence, Literal):
        yield kind
    else:
        for argument in get_args(kind):
            yield from _members(argument)


def _inside(kind: Any, step: str | int) -> Sequence[Any]:
    fields = _fields(kind)
    return [fields[step]] if isinstance(step, str) and step in fields else get_args(kind)


def _answers_to(kind: Any, label: str | int) -> bool:
    tags = [tag for field in _fields(kind).values() if get_origin(field) is Literal for tag in get_args(field)]
    return label in tags or getattr(kind, "__name__", None) == label


def _message(error: ErrorDetails, holders: list[Any]) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind in ("extra_forbidden", "invalid_key"):
        keys = [key for holder in holders for key in _fields(holder)]
        return "unknown key" + (suggestion(error["loc"][-1], keys) or f"; the keys are {', '.join(keys)}" * bool(keys))
    if kind == "missing":
        return "is missing"
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind == "literal_error":
        return f"must be {context['expected']}, not {shown(given)}"
    if kind == "union_tag_not_found":
        return f"{context['discriminator']} is missing"
    if kind == "union_tag_invalid":
        tags = [tag.strip("'") for tag in context["expected_tags"].split(", ")]
        hint = suggestion(context["tag"], tags) or f"; use one of {', '.join(tags)}"
        return f"unknown {context['discriminator'].strip(chr(39))} {shown(context['tag'])}{hint}"
    if kind.endswith(("too_short", "too_long")):
        return _length_message(context, "characters" if kind.startswith("string") else "items")
    for key, words in _BOUNDS.items():
        if key in context:
            limit = f"{context[key]:,}".removesuffix(".0") if isinstance(context[key], int | float) else context[key]
            return f"must be {words} {limit}, not {shown(given)}"
    if kind.endswith(("_type", "_parsing", "_from_float", "_number")) and (expected := _KINDS.get(kind.split("_")[0])):
        return f"must be {expected}, not {shown(given)}"
    return f"{error['msg'].replace('Input should', 'must', 1)} (it is {shown(given)})"


def _length_message(context: dict[str, Any], unit: str) -> str:
    if "max_length" in context:
        return f"must have at most {context['max_length']:,} {unit}"
    return "must not be empty" if context["min_length"] == 1 else f"must have at least {context['min_length']} {unit}"
