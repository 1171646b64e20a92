"""YAML without its guesses: `007`, `no`, `on` and `06:00` stay as written, and the schema says what they are.

Values are built from the parser's events, so that nesting and aliases are bounded before they cost anything.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from replan_adapters.files.text import line_and_column
from replan_solver.errors import InputError, shown
from replan_solver.limits import MAX_NESTING, MAX_YAML_VALUES

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NUMBER = re.compile(r"-?\d{1,18}(\.\d{1,18})?", re.ASCII)
_WORDS = {"": None, "~": None, "null": None, "Null": None, "NULL": None}


def parse_yaml(text: str) -> object:
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER)).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        tab = mark is not None and "\t" in "".join(text.split("\n")[mark.line : mark.line + 1])[: mark.column + 1]
        reason = "indent with spaces, not tabs" if tab else " ".join(filter(None, [error.problem, error.context]))
        raise InputError(f"{_place(mark)}: is not valid YAML: {reason}") from None
    except yaml.reader.ReaderError as error:
        place = line_and_column(text, max(0, text.find(chr(error.character))))
        raise InputError(f"{place}: is not valid YAML: {error.reason}") from None


def _place(mark: Any) -> str:
    return f"line {mark.line + 1}, column {mark.column + 1}"


def _fault(event: yaml.Event, message: str) -> InputError:
    return InputError(f"{_place(event.start_mark)}: {message}")


def _scalar(event: yaml.ScalarEvent) -> object:
    """A number only where it prints back as written, so that an id loses nothing."""
    text = event.value
    if event.style or event.tag:
        return text
    if found := _NUMBER.fullmatch(text):
        number = float(text) if found[1] else int(text)
        return number if str(number) == text else text
    return _WORDS.get(text, text)


class _Builder:
    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self.events = events
        self.anchors: dict[str | None, tuple[object, int]] = {}
        self.values = 0

    def document(self) -> object:
        document = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self.value(next(self.events), 0)
                if document is not None and value is not None:
                    raise _fault(event, "a second document begins here; a file holds one")
                document = document if value is None else value
        return document

    def value(self, event: Any, depth: int) -> object:
        # Neither an alias nor a tag is quoted in a fault, as it may be a password that begins with * or !.
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise _fault(event, "this * names no anchor that is complete above it; put text in quotes")
            value, size = self.anchors[event.anchor]
            self.count(event, size)
            return value
        if event.tag and event.tag.removeprefix("tag:yaml.org,2002:") not in ("str", "int", "float", "bool", "!"):
            raise _fault(event, "tags are not supported; put text that begins with ! in quotes")
        before = self.values
        self.count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif depth >= MAX_NESTING:
            raise _fault(event, f"is nested more than {MAX_NESTING} levels deep")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self.until_end()]
        else:
            value = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before)
        return value

    def mapping(self, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        inherited: dict[str, object] = {}
        for event in self.until_end():
            read = self.value(event, depth)
            if isinstance(read, dict | list):
                raise _fault(event, "a key must be a name")
            key = event.value if isinstance(event, yaml.ScalarEvent) else str(read)
            value = self.value(next(self.events), depth)
            if key == "<<":
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise _fault(event, "<< must be followed by keys with values, or an alias of them")
                    inherited = source | inherited
            elif key in own:
                raise _fault(event, f"the key {shown(key)} is given twice")
            else:
                own[key] = value
        return inherited | own

    def until_end(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def count(self, event: yaml.Event, values: int) -> None:
        self.values += values
        if self.values > MAX_YAML_VALUES:
            raise _fault(event, f"the file has more than {MAX_YAML_VALUES:,} values once its aliases are expanded")
