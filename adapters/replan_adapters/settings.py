"""The daemon's settings: flags beat REPLAN_* variables, which beat the config file."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

from replan_adapters.files import read_document
from replan_adapters.mqtt.broker import MqttSettings
from replan_adapters.mqtt.topics import checked_prefix
from replan_adapters.secrets import Location, Secret, config_folder
from replan_adapters.sources.settings import SourceSettings
from replan_adapters.web.settings import WebSettings
from replan_agent.policy import Policy
from replan_solver.errors import InputError, parse

_PATHS = ("shop", "mapping", "db")


class Settings(Policy, SourceSettings, WebSettings):
    """All of the config. `policy` gives the part that is logged."""

    version: Literal[1] = 1
    """Of the config file's format."""
    shop: Location | None = None
    mapping: Location | None = None
    broker: Secret | None = None
    """A URL, which may hold a password."""
    db: Location = Path("replan.db")
    prefix: Annotated[str, AfterValidator(checked_prefix)] = "replan"
    threads: int | None = Field(None, ge=1, le=256)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"
    mqtt: MqttSettings = MqttSettings()

    def policy(self) -> Policy:
        return Policy.model_construct(**{name: getattr(self, name) for name in Policy.model_fields})


def load_settings(config: Path | None, flags: Mapping[str, object], environment: Mapping[str, str]) -> Settings:
    """A relative path counts from the config file if it stands there, else from the working directory."""
    config = config or (Path(environment["REPLAN_CONFIG"]) if environment.get("REPLAN_CONFIG") else None)
    document = {} if config is None else read_document(config)
    if not isinstance(document, dict):
        raise InputError(f"{config}: must hold keys with values")
    if "machines" in document and "products" in document:
        raise InputError(f"{config}: is a shop file, not a config file; give it as --shop {config}")
    sources = {}
    given: list[tuple[tuple[str, ...], object, str]]
    given = [(path, environment[name], name) for name, path in _variables().items() if environment.get(name)]
    given += [((key,), value, f"--{key.replace('_', '-')}") for key, value in flags.items() if value is not None]
    for path, value, source in given:
        _set(document, path, value)
        sources[".".join(path)] = source
    token = config_folder.set(config.parent if config else Path())
    try:
        return parse(Settings, document)
    except InputError as error:
        raise InputError(_with_source(fault, sources, config) for fault in error.faults) from None
    finally:
        config_folder.reset(token)


def misspelt_variables(environment: Mapping[str, str]) -> list[str]:
    """Warnings only: other programs may share the prefix."""
    known = [*_variables(), "REPLAN_CONFIG"]
    unknown = [name for name in environment if name.startswith("REPLAN_") and name not in known]
    near = {name: get_close_matches(name, known, n=1, cutoff=0.85) for name in unknown}
    return [f"{name} means nothing to replan; did you mean {meant[0]}?" for name, meant in near.items() if meant]


def _variables() -> dict[str, tuple[str, ...]]:
    paths: list[tuple[str, ...]] = []
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, BaseModel):
            paths += [(name, inner) for inner in type(field.default).model_fields]
        elif name != "version":
            paths.append((name,))
    return {"_".join(("replan", *path)).upper(): path for path in paths}


def _set(document: dict[str, Any], path: tuple[str, ...], value: object) -> None:
    *sections, key = path
    for section in sections:
        if not isinstance(document.get(section), dict):
            document[section] = {}
        document = document[section]
    if key in _PATHS or key.endswith("_file"):
        value = Path(str(value)).expanduser().absolute()
    elif key == "objective":
        value = [name.strip() for name in str(value).split(",")]
    # A secret and its file are one setting, so the stronger source replaces both.
    document.pop(key.removesuffix("_file") if key.endswith("_file") else f"{key}_file", None)
    document[key] = value


def _with_source(fault: str, sources: Mapping[str, str], config: Path | None) -> str:
    place, _, cause = fault.partition(": ")
    if place in sources:
        return f"{sources[place]}: {cause}"
    _, dot, key = place.rpartition(".")
    if dot and key in Settings.model_fields and getattr(fault, "code", "").startswith("input.unknown_key"):
        fault = f"{place}: unknown key; `{key}` belongs at the top of the file, above the first [section]"
    return f"{config}: {fault}" if config else fault
