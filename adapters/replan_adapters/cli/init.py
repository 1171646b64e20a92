"""`replan init`: a workbook and a config file to start from."""

import argparse
import os
import shlex
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from tzlocal import get_localzone_name

from replan_adapters.files.tables.template import LANGUAGES, template_files
from replan_adapters.terminal import say
from replan_solver.errors import InputError

_UTC = ("UTC", "UCT", "GMT", "Universal", "Zulu")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, default=Path(), metavar="FOLDER", help="where to write (default: here)")
    add("--csv", action="store_true", help="a folder of CSV files in place of the workbook")
    add("--language", choices=LANGUAGES, default="en", help="of headers and explanations: English (default) or Chinese")
    add("--time-zone", type=_zone, metavar="ZONE", help="the shop's, such as Europe/Berlin (default: this computer's)")
    parser.epilog = "Nothing is overwritten."


def run(args: argparse.Namespace) -> int:
    zone = args.time_zone or _local_zone()
    contents = template_files(args.language, datetime.now(zone).date(), zone.key, as_csv=args.csv)
    shop, config = args.folder / ("shop" if args.csv else "shop.xlsx"), args.folder / "replan.toml"
    if taken := [path for path in (shop, config) if os.path.lexists(path)]:
        raise InputError(f"{path}: exists already, so nothing was written; name another folder" for path in taken)
    for name, content in contents.items():
        path = args.folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    say(f"Wrote {shop} and {config}. They work as they are; put in your machines, routings and orders, then:")
    say(f"  replan check {shlex.quote(str(shop))}")
    say(f"  replan run {shlex.quote(str(config))}")
    if not args.time_zone and zone.key.removeprefix("Etc/") in _UTC:
        say(f"The shop's time zone is {zone.key}, as in any container. If the plant's clocks show another time, shifts")
        say("and due dates will be off by hours: change it in the shop's settings, or use --time-zone Europe/Berlin.")
    return 0


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"must be a time zone such as Europe/Berlin, not {name!r}") from None


def _local_zone() -> ZoneInfo:
    try:
        return ZoneInfo(get_localzone_name() or "UTC")
    except (LookupError, ValueError, OSError):
        return ZoneInfo("UTC")
