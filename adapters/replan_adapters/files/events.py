"""Files of events: JSON Lines, or JSON objects and arrays one after another, however they are laid out."""

import json
import re
from pathlib import Path
from typing import Any

from replan_adapters.files.documents import json_reason, parse_document
from replan_adapters.files.text import line_and_column, read_text
from replan_solver.errors import InputError

_SPACE = re.compile(r"[\s\ufeff\x1a]*")


def read_events(path: Path) -> list[dict[str, Any]]:
    text = read_text(path)
    try:
        return parse_events(text)
    except InputError as error:
        raise error.within(path) from None


def parse_events(text: str) -> list[dict[str, Any]]:
    events, decoder, end = [], json.JSONDecoder(), 0
    while (begin := _after_space(text, end)) < len(text):
        try:
            _, end = decoder.raw_decode(text, begin)
            document = parse_document(text[begin:end], ".json")
        except json.JSONDecodeError as error:
            raise InputError(f"{line_and_column(text, error.pos)}: is not JSON: {json_reason(text, error)}") from None
        except (RecursionError, ValueError) as error:
            reason = "is nested too deeply" if isinstance(error, RecursionError) else error
            raise InputError(f"the event at {line_and_column(text, begin)}: {reason}") from None
        for event in document if isinstance(document, list) else [document]:
            if not isinstance(event, dict):
                raise InputError(f"{line_and_column(text, begin)}: an event must be a JSON object")
            events.append(event)
    if not events:
        raise InputError("holds no event")
    return events


def _after_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position
