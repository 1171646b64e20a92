"""What the sources' config sections have in common."""

import json
from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from replan_solver.errors import shown


def _sections(value: object) -> object:
    """`[opcua]` for `[[opcua]]` is an easy slip, and means the same."""
    return [value] if isinstance(value, dict) else () if value is None else value


def _topic_filter(topic: str) -> str:
    levels = topic.split("/")
    wild = [level for level in levels if "+" in level or "#" in level]
    if not topic or not topic.isprintable() or topic.startswith("$"):
        raise ValueError(f"{shown(topic)} is no topic: use printable characters and no leading $")
    if any(len(level) > 1 for level in wild) or "#" in levels[:-1]:
        raise ValueError(f"{shown(topic)} is no topic filter: + stands for one whole level, and # for all the last")
    return topic


def key_of(value: object) -> str:
    """A value as the key of a table in the config, where 1, 1.0 and "1" are one, as are true and "True"."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return (json.dumps(value) if value is None or isinstance(value, bool) else str(value)).strip().casefold()


def each_once(key: str) -> Callable[[tuple[Any, ...]], tuple[Any, ...]]:
    def check(sections: tuple[Any, ...]) -> tuple[Any, ...]:
        for value, count in Counter(getattr(section, key) for section in sections).items():
            if count > 1:
                raise ValueError(f"{count} sections have the {key} {shown(value)}; make them one")
        return sections

    return check


Sections = BeforeValidator(_sections)
Topic = Annotated[str, AfterValidator(_topic_filter)]
ValueKey = Annotated[str, BeforeValidator(key_of)]
