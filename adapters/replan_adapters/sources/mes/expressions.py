"""JMESPath, with one function more: `timestamp`."""

import re
from datetime import UTC, datetime
from functools import cache
from typing import Any

import jmespath
from jmespath import exceptions, functions

from replan_solver.errors import shown, suggestion

_MILLISECONDS_FROM = 1e11
_EPOCH = re.compile(r"(?:/Date\()?(\d+(?:\.\d+)?)(?:[+-]\d+)?(?:\)/)?")


class _Functions(functions.Functions):  # type: ignore[misc]
    @functions.signature({"types": []}, {"types": ["string"]})  # type: ignore[untyped-decorator]
    def _func_timestamp(self, value: object, form: str) -> str | None:
        """`form` is a strptime format, or `epoch` for seconds or milliseconds since 1970."""
        if value is None or value == "":
            return None
        try:
            if form != "epoch":
                # With no offset it is read in the shop's time zone, as in any event.
                moment = datetime.strptime(str(value).strip(), form)  # noqa: DTZ007
                # A due date with no time of day takes the shop's.
                return (moment if re.search("%[HIMSfcXTRz]", form) else moment.date()).isoformat()
            if match := _EPOCH.fullmatch(str(value).strip()):
                number = float(match[1])
                return datetime.fromtimestamp(
                    number / 1000 if number >= _MILLISECONDS_FROM else number, UTC
                ).isoformat()
        except (ValueError, OverflowError, OSError, re.error):
            pass
        raise ValueError(f"{shown(value)} is no time in the form {form!r}")


_OPTIONS = jmespath.Options(custom_functions=_Functions())


@cache
def compiled(expression: str) -> Any:
    """Raises ValueError, worded for the integrator."""
    try:
        parsed = jmespath.compile(expression)
    except exceptions.JMESPathError as error:
        where = f" at character {error.lex_position + 1}" if getattr(error, "lex_position", None) is not None else ""
        hint = "text goes in 'single quotes', numbers in `backticks`, and unusual keys in \"double quotes\""
        raise ValueError(f"{shown(expression)} is not JMESPath{where}; {hint}") from None
    _check_functions(parsed.parsed)
    return parsed


def evaluate(expression: str, data: object) -> Any:
    """Raises ValueError."""
    try:
        return compiled(expression).search(data, _OPTIONS)
    except (TypeError, OverflowError) as error:
        raise ValueError(str(error)) from None


def _check_functions(node: object) -> None:
    """The library would find these mistakes only with the first message."""
    if not isinstance(node, dict):
        return
    if node["type"] == "function_expression":
        name, known = node["value"], _Functions.FUNCTION_TABLE
        if name not in known:
            raise ValueError(f"unknown function {name!r}{suggestion(name, known)}")
        wanted, given = known[name]["signature"], len(node["children"])
        if given < len(wanted) or (given > len(wanted) and not wanted[-1].get("variadic")):
            raise ValueError(f"{name} takes {len(wanted)} arguments, not {given}")
    for child in node["children"]:
        _check_functions(child)
