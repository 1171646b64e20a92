"""The config file's keys for the board."""

from typing import Annotated

from pydantic import BeforeValidator

from replan_adapters.secrets import ReadableFile, Secret
from replan_solver.shop.schema import Record


def _address(value: object) -> object:
    # YAML reads a bare `off` as false.
    return "off" if value is False else str(value).strip() if isinstance(value, int | str) else value


def _names(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


class AccessSettings(Record):
    """Each token key may hold several tokens, apart by spaces or lines."""

    viewer_token: Secret | None = None
    viewer_token_file: ReadableFile | None = None
    operator_token: Secret | None = None
    operator_token_file: ReadableFile | None = None
    planner_token: Secret | None = None
    planner_token_file: ReadableFile | None = None
    hosts: Annotated[tuple[str, ...], BeforeValidator(_names)] = ()
    """Further names by which the board is reached."""
    cert_file: ReadableFile | None = None
    key_file: ReadableFile | None = None


class WebSettings(Record):
    http: Annotated[str, BeforeValidator(_address)] = "127.0.0.1:8080"
    web: AccessSettings = AccessSettings()
