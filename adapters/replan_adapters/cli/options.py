"""Options that several commands share."""

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path

from replan_adapters.files.text import read_text
from replan_adapters.mqtt.broker import DEFAULT_PORT, Broker, broker_at
from replan_adapters.settings import Settings, load_settings
from replan_solver.errors import InputError


def positive(text: str) -> float:
    return _number(text, lambda number: 0 < number <= 1e6, "a number above 0 and up to a million")


def share(text: str) -> float:
    return _number(text, lambda number: 0 <= number <= 1, "a number from 0 to 1")


def whole(text: str) -> int:
    return int(_number(text, lambda number: 1 <= number <= 1e9 and number.is_integer(), "a whole number from 1"))


def _number(text: str, is_right: Callable[[float], bool], wanted: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not is_right(number):
        raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")
    return number


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="take settings from the agent's config file")


def add_database(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--db", metavar="FILE", help="the agent's database (default: replan.db)")


def add_broker(parser: argparse.ArgumentParser, default: str = f"mqtt://127.0.0.1:{DEFAULT_PORT}") -> None:
    parser.add_argument("--broker", metavar="URL", help=f"mqtt[s]://[user:password@]host[:port] (default: {default})")
    parser.add_argument("--prefix", metavar="P", help="the first level of the agent's topics (default: replan)")


def settings_of(args: argparse.Namespace, *flags: str) -> Settings:
    """As the agent has them, also where its systemd unit sets some."""
    config = args.config or os.environ.get("REPLAN_CONFIG")
    variables = (_variables_of_unit(Path(config)) if config else {}) | {k: v for k, v in os.environ.items() if v}
    return load_settings(args.config, {flag: getattr(args, flag) for flag in flags}, variables)


def _variables_of_unit(config: Path) -> dict[str, str]:
    """What deploy/replan@.service gives the agent whose config is /etc/replan/AREA/replan.toml."""
    folder = Path(os.path.normpath(config.absolute())).parent
    if folder.parts[-3:-1] != ("etc", "replan") or config.name != "replan.toml":
        return {}
    state = folder.parents[2] / "var/lib/replan" / folder.name
    try:
        if not state.is_dir():
            return {}
        lines = read_text(folder / "agent.env").splitlines() if (folder / "agent.env").exists() else []
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    pairs = (line.partition("=") for line in lines)
    return {"REPLAN_DB": str(state / "replan.db")} | {name.strip(): it.strip().strip("\"'") for name, _, it in pairs}


def broker_of(args: argparse.Namespace) -> tuple[Broker, str]:
    """The broker and the prefix under which to find the agent."""
    settings = settings_of(args, "broker", "prefix")
    embedded = f"mqtt://127.0.0.1:{settings.mqtt.embedded_port}"
    return broker_at(
        settings.broker.get_secret_value() if settings.broker else embedded, settings.mqtt
    ), settings.prefix
