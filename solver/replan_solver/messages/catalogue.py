"""One catalogue for each language: a folder of TOML files, each from codes to templates for `str.format`.

A key such as `"lost(pieces=1)"` holds the wording of the code `lost` for when that parameter is 1.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Literal, get_args

Language = Literal["en", "zh"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
_SINGULAR = re.compile(r"(.+)\((\w+)=1\)")


@cache
def catalogue(language: Language) -> Mapping[str, str]:
    subjects = sorted(files(__package__).joinpath(language).iterdir(), key=lambda file: file.name)
    return {
        code: template
        for file in subjects
        if file.name.endswith(".toml")
        for code, template in _flattened(tomllib.loads(file.read_text(encoding="utf-8")))
    }


@cache
def singulars(language: Language) -> Mapping[str, tuple[str, str]]:
    """By code, the parameter and the template for when it is 1."""
    found = ((_SINGULAR.fullmatch(key), template) for key, template in catalogue(language).items())
    return {key[1]: (key[2], template) for key, template in found if key}


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, str):
            yield prefix + key, value
        else:
            yield from _flattened(value, f"{prefix}{key}.")
