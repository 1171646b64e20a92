"""`replan doctor`: try what the agent depends on."""

import argparse
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from replan_adapters.cli.options import add_broker, add_database, positive, settings_of
from replan_adapters.doctor.broker import check_broker
from replan_adapters.doctor.clock import check_clock
from replan_adapters.doctor.disk import check_disk
from replan_adapters.doctor.findings import Finding
from replan_adapters.files import read_shop
from replan_adapters.mqtt.broker import broker_at
from replan_adapters.settings import Settings, misspelt_variables
from replan_adapters.terminal import printable, say
from replan_agent.floor.state import Floor
from replan_agent.store.reading import reading
from replan_solver.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It is safe beside a running agent. Exit status: 0 nothing failed, 1 something did, 2 bad input."
    parser.add_argument("config", nargs="?", type=Path, metavar="CONFIG", help="the agent's config file")
    parser.add_argument("--shop", metavar="FILE", help="a shop file, workbook or folder")
    add_broker(parser, default="the config's")
    add_database(parser)
    parser.add_argument(
        "--timeout",
        type=positive,
        default=10.0,
        metavar="SECONDS",
        help="for an answer of an OPC UA server (default: 10)",
    )


def run(args: argparse.Namespace) -> int:
    settings = settings_of(args, "shop", "broker", "db", "prefix")
    levels: Counter[str] = Counter()
    for subject, findings in _checks(settings, args.timeout):
        for number, (level, finding) in enumerate(findings):
            print(f"{printable(subject)}\n" * (number == 0) + f"  {level:<8}{printable(finding)}", flush=True)
            levels[level] += 1
    say(f"{levels['failed']} failed, {levels['warning']} with a warning, {levels['ok']} ok.")
    return int(levels["failed"] > 0)


def _checks(settings: Settings, timeout: float) -> Iterator[tuple[str, Iterable[Finding]]]:
    shop = read_shop(settings.shop, live=True, mapping=settings.mapping) if settings.shop else None
    broker = settings.broker and broker_at(settings.broker.get_secret_value(), settings.mqtt)
    floor, last_stored, of_database = _database(settings.db)
    if (shop := shop or (floor.shop if floor else None)) is None:
        yield "Shop", [("failed", "There is none, in a file or in the database; name one with `shop`")]
    machines = [it.id for it in shop.machines] if shop else []
    machines += [key for key, it in floor.machines.items() if not (it.removed or key in machines)] if floor else []
    yield "Variables", [("warning", it) for it in misspelt_variables(os.environ)]
    if broker:
        operators = [*(it.id for it in (shop.operators if shop else ())), *(floor.operators if floor else ())]
        yield "Broker", check_broker(broker, settings, machines, list(dict.fromkeys(operators)))
    else:
        yield "Broker", [("warning", "None is set, and the embedded one can lose events; set `broker`")]
    if settings.opcua:
        from replan_adapters.sources.opcua.diagnosis import diagnose
        from replan_adapters.sources.opcua.survey import ShopNames

        copies = {it.id: it.copies for it in shop.tool_sets} if shop else {}
        names = ShopNames(frozenset(machines), frozenset(copies), copies)
        for server in settings.opcua:
            yield f"OPC UA server {server.url}", diagnose(server, names, timeout)
    yield "Clock", check_clock(shop, last_stored)
    yield "Disk", [*check_disk(settings.db), *of_database]


def _database(path: Path) -> tuple[Floor | None, float | None, list[Finding]]:
    """Its floor and its last moment."""
    if not os.path.lexists(path):
        return None, None, []
    try:
        with reading(path) as reader:
            stored, last, count = reader.state(), reader.last_moment(), reader.event_count()
    except InputError as error:
        return None, None, [("failed", str(error))]
    return stored.floor if stored else None, last, [("ok", f"{path} opens, and has taken {count:,} events")]
