"""One catalogue for each language: a folder of TOML files, each from codes to templates for `str.format`."""

import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Literal, get_args

Language = Literal["en", "zh"]
LANGUAGES: tuple[Language, ...] = get_args(Language)


@cache
def catalogue(language: Language) -> Mapping[str, str]:
    subjects = sorted(files(__package__).joinpath(language).iterdir(), key=lambda file: file.name)
    return {
        code: template
        for file in subjects
        if file.name.endswith(".toml")
        for code, template in _flattened(tomllib.loads(file.read_text(encoding="utf-8")))
    }


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, str):
            yield prefix + key, value
        else:
            yield from _flattened(value, f"{prefix}{key}.")
