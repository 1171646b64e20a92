"""JSON, TOML and YAML as dictionaries and lists."""

import json
import re
import tomllib
from pathlib import Path

from replan_adapters.files.text import line_and_column, read_text
from replan_adapters.files.yaml_text import parse_yaml
from replan_solver.errors import InputError, shown
from replan_solver.limits import MAX_NESTING, is_too_deep

_FORMATS = {".json": "JSON", ".toml": "TOML", ".yaml": "YAML", ".yml": "YAML"}
_TOML_LINE = re.compile(r"^[ \t]*(\[\[?[\w.]+\]\]?[ \t]*(#.*)?$|\w+[ \t]*=)", re.MULTILINE)
_JSON_TOKEN = re.compile(r'("(?:[^"\\]|\\.)*")(\s*:)?|[\[\]{}]')


class _RepeatedKeyError(Exception):
    pass


def read_document(path: str | Path) -> object:
    """A JSON, TOML or YAML file's content; faults are led by the file's name."""
    text = read_text(path)
    try:
        return parse_document(text, Path(path).suffix)
    except InputError as error:
        raise error.within(path) from None


def parse_document(text: str, suffix: str = "") -> object:
    """The suffix tells the format; failing that, the text does."""
    if not text.strip():
        raise InputError("is empty")
    name = _FORMATS.get(suffix.lower()) or _guess_format(text)
    try:
        document = {"JSON": _parse_json, "TOML": _parse_toml, "YAML": parse_yaml}[name](text)
    except RecursionError:
        raise InputError(f"is nested more than {MAX_NESTING} levels deep") from None
    except InputError as error:
        raise InputError(fault + _invisible_cause(text, fault) for fault in error.faults) from None
    except ValueError:
        raise InputError("has a number with thousands of digits") from None
    if is_too_deep(document):
        raise InputError(f"is nested more than {MAX_NESTING} levels deep")
    return document


def _invisible_cause(text: str, fault: str) -> str:
    """Text copied from a web page has no-break spaces, which show on the faulty line or the one after."""
    place = re.match(r"line (\d+), column \d+: is not valid", fault)
    line = int(place[1]) if place else 0
    for number, content in enumerate(text.split("\n")[:line], 1):
        if number >= line - 1 and "\xa0" in content:
            return f"; line {number} has a no-break space, which does not count as a space"
    return ""


def _guess_format(text: str) -> str:
    return "JSON" if text.lstrip().startswith("{") else "TOML" if _TOML_LINE.search(text) else "YAML"


def _parse_toml(text: str) -> object:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).rpartition(" (at ")
        raise InputError(f"{place.rstrip(')')}: is not valid TOML: {reason}") from None


def _parse_json(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        reason = json_reason(text, error)
        raise InputError(f"{line_and_column(text, error.pos)}: is not valid JSON: {reason}") from None
    except _RepeatedKeyError:
        raise InputError(_repeated_keys(text)) from None


def json_reason(text: str, error: json.JSONDecodeError) -> str:
    rest = text[error.pos :]
    # Python 3.13 points at such a comma, earlier versions at the bracket.
    if "trailing comma" in error.msg or (rest.startswith(("}", "]")) and text[: error.pos].rstrip().endswith(",")):
        return "remove the comma before the closing bracket"
    if rest.startswith(("//", "/*", "#")):
        return "it cannot have comments; YAML and TOML can"
    if not rest.strip():
        return "the text ends too early"
    return f"{error.msg.removesuffix(' at').removesuffix(' starting')}, found {shown(rest[0])}"


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKeyError
    return mapping


def _repeated_keys(text: str) -> list[str]:
    """The json module does not tell where a key is, so the text is scanned up to the first repeated one."""
    scopes: list[set[str]] = []
    for token in _JSON_TOKEN.finditer(text):
        if token[0] in "[{":
            scopes.append(set())
        elif token[0] in "]}":
            scopes.pop()
        elif token[2]:
            key = json.loads(token[1])
            if key in scopes[-1]:
                return [f"{line_and_column(text, token.start())}: the key {shown(key)} is given twice"]
            scopes[-1].add(key)
    return ["a key is given twice"]
