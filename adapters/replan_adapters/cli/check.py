"""Check a shop file, and a plan against it."""

import argparse
import json
import sys
from pathlib import Path

from replan_adapters.files import read_document, read_shop
from replan_adapters.reports.summary import contents, counted
from replan_solver import InputError, check


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="the shop: JSON, TOML, YAML, FJSPLIB, a workbook or a folder of CSV files",
    )
    parser.add_argument("plan", type=Path, metavar="PLAN", nargs="?", help="a plan, as `replan solve` writes it")
    parser.epilog = "Exit status: 0 all is valid, 1 the plan breaks a rule, 2 a file is faulty."


def run(args: argparse.Namespace) -> int:
    shop = read_shop(args.file)
    if args.plan is None:
        print(f"{args.file}: a valid shop with {contents(shop)}")
        return 0
    document = read_document(args.plan)
    try:
        verdict = check(shop, document)
    except InputError as error:
        raise error.within(args.plan) from None
    if verdict.broken:
        print("\n".join(verdict.broken), flush=True)
        print(f"{args.plan}: not a valid plan: {counted(len(verdict.broken), 'broken rule')}", file=sys.stderr)
        return 1
    print(json.dumps(verdict.measures), flush=True)
    print(f"{args.plan}: a valid plan", file=sys.stderr)
    return 0
