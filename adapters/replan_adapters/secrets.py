"""Paths and secrets in settings."""

from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, SecretStr

from replan_adapters.files.text import read_text

config_folder: ContextVar[Path] = ContextVar("config_folder")
"""Set while a config file is read: its relative paths count from where it lies."""


def _located(path: Path) -> Path:
    return config_folder.get(Path()) / path.expanduser()


def _readable(path: Path) -> Path:
    try:
        path.open("rb").close()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return path


def _secret(value: object) -> object:
    # The usual complaint about a wrong type would quote the value.
    if not isinstance(value, str | SecretStr):
        raise ValueError("must be text in quotes")
    return value


Location = Annotated[Path, AfterValidator(_located)]
ReadableFile = Annotated[Location, AfterValidator(_readable)]
Secret = Annotated[SecretStr, BeforeValidator(_secret)]


def reveal(secret: SecretStr | None, file: Path | None) -> str | None:
    """A secret that is given either itself or as a file that holds it."""
    if secret is not None:
        return secret.get_secret_value()
    return None if file is None else read_text(file).rstrip("\n")
