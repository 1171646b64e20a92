"""A message that is English text to whoever prints it, and data to whoever translates it or acts on it."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic_core import CoreSchema, core_schema

from replan_solver.messages.catalogue import Language, catalogue, singulars

_SEVERAL, _VERBATIM = "several", "verbatim"


class Text(str):
    """`Text("order.unknown", order="W1")` is the English template of that code, filled in.

    A parameter is a JSON scalar, another `Text`, or a list of these. Two need no mention in the template:
    `place` leads the message, and `nearest`, a right name, follows it as a question.
    Codes and parameters are public: once released, they keep their names and meanings.
    Any operation on the string, such as an f-string, gives a plain `str` and loses the code.
    """

    code: str
    params: dict[str, Any]

    def __new__(cls, code: str, /, **params: Any) -> Self:
        text = super().__new__(cls, _worded(code, params, "en"))
        text.code, text.params = code, params
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.code,), self.params

    def in_language(self, language: Language) -> str:
        return str(self) if language == "en" else _worded(self.code, self.params, language)

    def at(self, place: str) -> "Text":
        """The same, in a place such as `order`. One that it names already is taken to lie within that."""
        inner = self.params.get("place")
        return Text(self.code, **self.params | {"place": place if inner is None else f"{place}.{inner}"})

    def at_no_place(self) -> "Text":
        return Text(self.code, **{name: value for name, value in self.params.items() if name != "place"})

    def as_data(self) -> dict[str, Any]:
        """`code` and `params`, for JSON."""
        return {"code": self.code, "params": {name: _as_data(value) for name, value in self.params.items()}}

    def as_fields(self, name: str, language: Language = "en") -> dict[str, Any]:
        """The keys that a payload gives it: the words under `name`, with `code` and `params` beside them."""
        return {name: self.in_language(language), **self.as_data()}

    def walk(self) -> list["Text"]:
        """Itself, and every message within it."""
        values = [it for value in self.params.values() for it in (value if isinstance(value, list) else [value])]
        return [self, *(found for value in values if isinstance(value, Text) for found in value.walk())]

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> CoreSchema:
        as_json = core_schema.plain_serializer_function_ser_schema(lambda text: as_text(text).as_data())
        return core_schema.no_info_plain_validator_function(as_text, serialization=as_json)


def as_text(message: str | Mapping[str, Any]) -> Text:
    """From `as_data`, or from words that have no code of their own, such as a library's error."""
    if isinstance(message, Text):
        return message
    if isinstance(message, str):
        return Text(_VERBATIM, text=message)
    return Text(message["code"], **{name: _from_data(value) for name, value in message["params"].items()})


def several(messages: Sequence[str]) -> Text:
    """One or more messages, one after another."""
    parts = [as_text(message) for message in messages]
    return parts[0] if len(parts) == 1 else Text(_SEVERAL, parts=parts)


def first_of(names: Sequence[str], most: int = 10) -> list[str] | Text:
    """A parameter that lists names, and only counts those beyond the first few."""
    return list(names) if len(names) <= most else Text("and_more", names=list(names[:most]), more=len(names) - most)


def _worded(code: str, params: Mapping[str, Any], language: Language) -> str:
    templates = catalogue(language)
    template, separator = templates[code], templates["separator.parts" if code == _SEVERAL else "separator.list"]
    if (singular := singulars(language).get(code)) and params.get(singular[0]) == 1:
        template = singular[1]

    def word(value: Any) -> Any:
        if isinstance(value, Text):
            return value.in_language(language)
        return separator.join([str(word(it)) for it in value]) if isinstance(value, list) else value

    words = template.format_map({name: word(value) for name, value in params.items()})
    if params.get("nearest") is not None:
        words = templates["did_you_mean"].format(message=words, nearest=params["nearest"])
    if params.get("place"):
        return f"{word(params['place'])}{templates['separator.place']}{words}"
    return words


def _as_data(value: Any) -> Any:
    if isinstance(value, Text):
        return value.as_data()
    return [_as_data(it) for it in value] if isinstance(value, list) else value


def _from_data(value: Any) -> Any:
    if isinstance(value, Mapping):
        return as_text(value)
    return [_from_data(it) for it in value] if isinstance(value, list) else value
