"""`replan run`: the daemon."""

import argparse
import logging
import os
from pathlib import Path

from replan_adapters.cli.options import add_broker, add_database
from replan_adapters.cli.signals import stopping_on_signal
from replan_adapters.logs import set_up_logging
from replan_adapters.settings import Settings, load_settings, misspelt_variables

log = logging.getLogger("replan.agent")

_FLAGS = ("shop", "mapping", "broker", "db", "prefix", "http", "threads", "method", "log_level", "log_format")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Flags beat REPLAN_* variables (REPLAN_BROKER, REPLAN_MQTT_PASSWORD, ...), which beat the config file."
    )
    parser.add_argument("config", nargs="?", type=Path, metavar="CONFIG", help="a config file in TOML, YAML or JSON")
    parser.add_argument(
        "--shop", metavar="FILE", help="a shop file, workbook or folder; optional once the database has a floor"
    )
    parser.add_argument("--mapping", metavar="FILE", help="what the sheets and columns of an export stand for")
    add_broker(parser, default="an embedded one on loopback, for trying out")
    add_database(parser)
    parser.add_argument("--http", metavar="HOST:PORT|off", help="where the board listens (default: 127.0.0.1:8080)")
    parser.add_argument("--threads", metavar="N", help="cores to use (default: all)")
    parser.add_argument("--method", metavar="NAME", help="what improves the plan in the background (default: search)")
    parser.add_argument("--log-level", metavar="LEVEL", help="debug, info (default), warning or error")
    parser.add_argument("--log-format", metavar="FORMAT", help="text (default) or json")


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config, {flag: getattr(args, flag) for flag in _FLAGS}, os.environ)
    set_up_logging(settings.log_level, settings.log_format)
    for warning in misspelt_variables(os.environ):
        log.warning("%s", warning)
    _warn_of_inherited_client_id(args, settings)
    with stopping_on_signal() as stop:
        from replan_adapters.web.descriptors import raise_descriptor_limit
        from replan_adapters.wiring import running, tune_interpreter

        raise_descriptor_limit()
        with running(settings) as daemon:
            tune_interpreter()
            while not (stop.is_set() or daemon.ended.wait(0.1)):
                pass
            failed = daemon.ended.is_set()
            if failed:
                daemon.link.check_alone()
    log.info("Stopped")
    return int(failed)


def _warn_of_inherited_client_id(args: argparse.Namespace, settings: Settings) -> None:
    """A service that is copied for a second area takes the first one's variables along."""
    variables = {name: value for name, value in os.environ.items() if name != "REPLAN_MQTT_CLIENT_ID"}
    if len(variables) < len(os.environ):
        in_file = load_settings(args.config, {flag: getattr(args, flag) for flag in _FLAGS}, variables).mqtt.client_id
        if in_file not in (None, settings.mqtt.client_id):
            log.warning(
                "REPLAN_MQTT_CLIENT_ID overrides the config file's client id %s. Is it another area's?", in_file
            )
