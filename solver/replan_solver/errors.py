"""Users' mistakes: the one exception for them, and pydantic's findings put in plain words by place."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time
from difflib import get_close_matches
from functools import reduce
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from replan_solver.limits import MAX_FAULTS_FOUND, MAX_FAULTS_SHOWN
from replan_solver.messages import Text, as_text, several

M = TypeVar("M", bound=BaseModel)

_KINDS = {
    "bool": "true_or_false",
    "date": "a_date",
    "datetime": "a_timestamp",
    "dict": "a_mapping",
    "finite": "a_number",
    "float": "a_number",
    "int": "a_whole_number",
    "list": "a_list",
    "model": "a_mapping",
    "path": "a_path",
    "string": "text",
    "tuple": "a_list",
}
_BOUNDS = {"ge": "at_least", "gt": "more_than", "le": "at_most", "lt": "less_than"}
_MUST_BE = re.compile("must be (.*?), not (.*)", re.DOTALL)
_LOGIN = re.compile(r"://.*@")
"""Of a URL that was put under the wrong key."""
_MOST_COMPARED = 100
_NEIGHBOURS = 5


class InputError(ValueError):
    """A mistake in what a user gave us. Each fault names its place and its cause, and may be a `Text`."""

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults: list[str] = [faults] if isinstance(faults, str) else list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        hidden = len(self.faults) - MAX_FAULTS_SHOWN
        more = "and many more" if len(self.faults) >= MAX_FAULTS_FOUND else f"and {hidden} more"
        return "\n".join(self.faults[:MAX_FAULTS_SHOWN] + [more] * (hidden > 0))

    def within(self, source: object) -> "InputError":
        """The same faults, each led by the file that they are in."""
        return InputError(placed(source, fault) for fault in self.faults)


def placed(place: object, cause: str) -> Text:
    """The cause, led by its place. Both keep their codes if they have any."""
    return Text("with_detail", message=place if isinstance(place, str) else str(place), detail=cause)


def parse(model: type[M], data: object) -> M:
    """Read `data` as `model`, or raise InputError with every fault, each a `Text`."""
    try:
        # `model_validate` passes seven keywords on, which costs as much as two fields of an event.
        parsed: M = model.__pydantic_validator__.validate_python(data)
        return parsed
    except ValidationError as error:
        raise InputError(_explain(model, data, error.errors(include_url=False)[:MAX_FAULTS_FOUND])) from None


def shown(value: object) -> str:
    """A user's value as a message quotes it: short, on one line, and in the file's words. A `Text` if described."""
    if value is None:
        return Text("input.value.empty")
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Mapping):
        return Text("input.kind.a_mapping") if value else "{}"
    if isinstance(value, list | tuple):
        return Text("input.kind.a_list" if value else "input.value.empty_list")
    if isinstance(value, int) and value.bit_length() > 200:
        return Text("input.value.huge_number")
    text = value.isoformat() if isinstance(value, date | time) else repr(value)
    text = text.removesuffix(".0") if isinstance(value, float) else _LOGIN.sub("://***@", text[:1000])
    return text if len(text) <= 60 else f"{text[:57]}..."


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The right name that was probably meant, if any is near."""
    text, names = str(name)[:80], list(known)
    by_folded = {it.casefold(): it for it in (names if len(names) <= _MOST_COMPARED else _likeliest(text, names))}
    matches = get_close_matches(text.casefold(), by_folded, n=1, cutoff=0.5)
    return by_folded[matches[0]] if matches else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """The end of a plain English message that names the nearest right name; empty if none is near."""
    meant = nearest(name, known)
    return "" if meant is None else f"; did you mean {meant!r}?"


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


def _explain(model: type[BaseModel], data: object, errors: list[ErrorDetails]) -> list[Text]:
    found = [(_locate(model, data, error), error) for error in errors if not _is_echo(error)]
    around = {spot.place[:end] for spot, _ in found for end, mark in enumerate(spot.place) if mark in ".["}
    messages: dict[str, list[Text]] = {}
    for count, (spot, error) in enumerate(found):
        # One member of a union took the value and found a fault inside it: the others' refusals are noise.
        if not (spot.in_union and spot.place in around):
            message = _message(error, spot.holders if count < MAX_FAULTS_SHOWN else [])
            messages.setdefault(spot.place, []).append(message)
    return [_joined(texts).at(place) if place else _joined(texts) for place, texts in messages.items()]


def _is_echo(error: ErrorDetails) -> bool:
    """pydantic calls a list too short when it has dropped the faulty items."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def _joined(messages: list[Text]) -> Text:
    """Where each member of a union says what the value must be, they say it in one sentence."""
    messages = list(dict.fromkeys(messages))
    refusals = [found for text in messages if (found := _MUST_BE.fullmatch(text))]
    if len(messages) == 1 or len(refusals) < len(messages):
        return several(messages)
    kinds = [_expected(text, found[1]) for text, found in zip(messages, refusals, strict=True)]
    expected = reduce(lambda first, second: Text("input.either", first=first, second=second), kinds)
    return Text("input.unexpected", expected=expected, value=messages[0].params.get("value", refusals[0][2]))


def _expected(refusal: Text, english: str) -> str:
    kind = refusal.code.removeprefix("input.not_")
    return Text(f"input.kind.{kind}") if kind in _KINDS.values() else refusal.params.get("expected", english)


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


def _message(error: ErrorDetails, holders: list[Any]) -> Text:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind in ("extra_forbidden", "invalid_key"):
        return _unknown_key(error["loc"][-1], [key for holder in holders for key in _fields(holder)])
    if kind == "missing":
        return Text("input.missing")
    if kind in ("value_error", "assertion_error"):
        cause = context["error"]
        return next((it for it in getattr(cause, "args", ()) if isinstance(it, Text)), None) or as_text(str(cause))
    if kind == "literal_error":
        others, _, last = context["expected"].rpartition(" or ")
        expected = Text("input.either", first=others, second=last) if others else last
        return Text("input.unexpected", expected=expected, value=shown(given))
    if kind == "union_tag_not_found":
        return Text("input.missing_key", key=context["discriminator"].strip("'"))
    if kind == "union_tag_invalid":
        return _unknown_tag(context)
    if kind.endswith(("too_short", "too_long")):
        return _wrong_length(context, "characters" if kind.startswith("string") else "items")
    for key, bound in _BOUNDS.items():
        if isinstance(limit := context.get(key), int | float):
            return Text(f"input.bound.{bound}", limit=int(limit) if limit % 1 == 0 else limit, value=shown(given))
    if kind.endswith(("_type", "_parsing", "_from_float", "_number")) and (wanted := _KINDS.get(kind.split("_")[0])):
        return Text(f"input.not_{wanted}", value=shown(given))
    return Text("input.invalid", cause=error["msg"].replace("Input should", "must", 1), value=shown(given))


def _unknown_key(key: object, keys: list[str]) -> Text:
    meant = nearest(key, keys)
    if meant is None and keys:
        return Text("input.unknown_key_among", keys=keys)
    return Text("input.unknown_key", nearest=meant)


def _unknown_tag(context: dict[str, Any]) -> Text:
    key, value = context["discriminator"].strip("'"), shown(context["tag"])
    choices = [tag.strip("'") for tag in context["expected_tags"].split(", ")]
    if meant := nearest(context["tag"], choices):
        return Text("input.unknown_choice", key=key, value=value, nearest=meant)
    return Text("input.unknown_choice_among", key=key, value=value, choices=choices)


def _wrong_length(context: dict[str, Any], unit: str) -> Text:
    if "max_length" in context:
        return Text(f"input.over_max_{unit}", limit=context["max_length"])
    least = context["min_length"]
    return Text("input.empty") if least == 1 else Text(f"input.under_min_{unit}", limit=least)
