"""Options that several commands share."""

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path

from replan_adapters.mqtt.broker import DEFAULT_PORT, Broker, broker_at
from replan_adapters.settings import Settings, load_settings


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
    return load_settings(args.config, {flag: getattr(args, flag) for flag in flags}, os.environ)


def broker_of(args: argparse.Namespace) -> tuple[Broker, str]:
    """The broker and the prefix under which to find the agent."""
    settings = settings_of(args, "broker", "prefix")
    embedded = f"mqtt://127.0.0.1:{settings.mqtt.embedded_port}"
    return broker_at(
        settings.broker.get_secret_value() if settings.broker else embedded, settings.mqtt
    ), settings.prefix
