"""Matching a server's names for machines and tools to the shop's."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

_WORD = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+")


class Match(NamedTuple):
    id: str
    is_exact: bool


def match(names: Sequence[str], known: Iterable[str], overrides: Mapping[str, str | Literal[False]]) -> Match | None:
    """The id that one of `names` spells, whatever its case, punctuation or leading zeros; else the one it contains."""
    given = {name.casefold(): chosen for name, chosen in overrides.items()}
    for name in names:
        if name.casefold() in given:
            chosen = given[name.casefold()]
            return Match(chosen, True) if chosen else None
    keys = {candidate: _key(_words(candidate)) for candidate in known}
    for name in names:
        spelt = _key(_words(name))
        same = [name] if name in keys else [candidate for candidate, key in keys.items() if key and key == spelt]
        if len(same) == 1:
            return Match(same[0], True)
    for name in names:
        words = _words(name)[:20]
        parts = {_key(words[first : last + 1]) for last in range(len(words)) for first in range(last + 1)}
        # An id like "1" or "A" is found in too many names.
        within = [it for it, key in keys.items() if key in parts and len(it) > 1 and any(map(str.isalpha, it))]
        widest = [
            it for it in within if not any(keys[it] != keys[other] and keys[it] in keys[other] for other in within)
        ]
        if len(widest) == 1:
            return Match(widest[0], False)
    return None


def _words(name: str) -> list[str]:
    return _WORD.findall(name)


def _key(words: list[str]) -> str:
    """Numbers keep their bounds, so that M1-1 is not M11."""
    return "".join(f"<{word.lstrip('0')}>" if word.isdigit() else word.casefold() for word in words)
