"""`replan opcua browse`: what a server offers, as a config to start from."""

import argparse
import asyncio
import os
from pathlib import Path

from replan_adapters.files import read_shop
from replan_adapters.settings import load_settings
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.terminal import say
from replan_solver.errors import InputError, parse


def configure(parser: argparse.ArgumentParser) -> None:
    summary = "show a server's machines, tools and variables, and print a config to start from"
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    browse = actions.add_parser("browse", help=summary, description=f"{summary.capitalize()}.")
    browse.add_argument("url", metavar="URL", help="opc.tcp://host[:port]")
    browse.add_argument("--config", type=Path, metavar="FILE", help="take this server's login and the shop from here")
    browse.add_argument("--shop", metavar="FILE", help="show which names match this shop's")
    browse.add_argument("--path", metavar="A/B", help="list the variables below this path from Objects")
    browse.add_argument("--depth", type=int, default=6, choices=range(1, 21), metavar="N", help="levels (default: 6)")


def run(args: argparse.Namespace) -> int:
    bare = parse(ServerSettings, {"url": args.url})
    settings = load_settings(args.config, {"shop": args.shop}, os.environ)
    server = next((server for server in settings.opcua if server.url == bare.url), bare)
    shop = None if settings.shop is None else read_shop(settings.shop, live=True, mapping=settings.mapping)

    from asyncua import ua

    from replan_adapters.sources.opcua.offer import describe
    from replan_adapters.sources.opcua.session import SessionRefusedError, failure_text
    from replan_adapters.sources.opcua.survey import ShopNames

    names = None
    if shop:
        names = ShopNames(frozenset(it.id for it in shop.machines), frozenset(it.id for it in shop.tool_sets))
    try:
        print(asyncio.run(describe(server, names, args.path, args.depth)))
    except LookupError as error:
        raise InputError(f"--path: {error}") from None
    except (OSError, ua.UaError, SessionRefusedError) as error:
        needs_more = server is bare and not isinstance(error, OSError)
        hint = "; give its [[opcua]] section with a login or certificates by --config" * needs_more
        say(f"replan: no session with {server.url}: {failure_text(error)}{hint}")
        return 2
    return 0
