"""Check a shop file, and a plan against it."""

import argparse
import json
import sys
from pathlib import Path

from replan_adapters.files import read_document, read_shop
from replan_adapters.files.tables.proposal import proposing
from replan_adapters.reports.notes import due_date_notes, routing_notes, whole_shop_notes
from replan_adapters.reports.summary import contents, counted
from replan_solver import InputError, Shop, check


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="the shop: JSON, TOML, YAML, a benchmark's text, a workbook, a table of jobs or a folder of tables",
    )
    parser.add_argument(
        "plan", type=Path, metavar="PLAN", nargs="?", help="a plan or a front, as `replan solve` writes it"
    )
    parser.add_argument(
        "--mapping", type=Path, metavar="FILE", help="what the sheets and columns of an export stand for"
    )
    parser.epilog = "Exit status: 0 all is valid, 1 the plan breaks a rule, 2 a file is faulty."


def run(args: argparse.Namespace) -> int:
    with proposing(args.file, args.mapping):
        shop = read_shop(args.file, mapping=args.mapping)
    if warning := shop.ahp and shop.ahp.warning():
        print(f"replan: {args.file}: {warning}", file=sys.stderr)
    for note in (*due_date_notes(shop), *(() if args.plan else (*routing_notes(shop), *whole_shop_notes(shop)))):
        print(f"replan: note: {note}", file=sys.stderr)
    if args.plan is None:
        print(f"{args.file}: a valid shop with {contents(shop)}")
        return 0
    document = read_document(args.plan)
    front = document.get("plans") if isinstance(document, dict) and "tasks" not in document else None
    if not (front and isinstance(front, list)):
        return _judge(shop, document, str(args.plan))
    return max(_judge(shop, plan, f"{args.plan}: plans[{number}]") for number, plan in enumerate(front))


def _judge(shop: Shop, document: object, name: str) -> int:
    try:
        verdict = check(shop, document)
    except InputError as error:
        raise error.within(name) from None
    if verdict.broken:
        print("\n".join(verdict.broken), flush=True)
        print(f"{name}: not a valid plan: {counted(len(verdict.broken), 'broken rule')}", file=sys.stderr)
        return 1
    print(json.dumps(verdict.measures), flush=True)
    print(f"{name}: a valid plan", file=sys.stderr)
    return 0
