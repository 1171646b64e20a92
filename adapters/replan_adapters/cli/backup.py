"""`replan backup`: copy a database."""

import argparse
from datetime import UTC, datetime
from pathlib import Path

from replan_adapters.cli.options import add_config, add_database, settings_of
from replan_adapters.terminal import say
from replan_agent.store.backup import back_up


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "To restore: stop the agent, remove the database with its -wal and -shm files, and copy the backup there."
    )
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("target", nargs="?", type=Path, metavar="DEST", help="a new file, or a folder for a dated one")
    target.add_argument("-o", "--output", type=Path, metavar="DEST", help="the same as DEST")
    add_database(parser)
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    source, target = settings_of(args, "db").db, args.target or args.output
    if target.is_dir():
        target /= f"{source.stem}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.db"
    say(f"Copied the state after {back_up(source, target):,} events.")
    print(target)
    return 0
