"""`replan import`: a workbook or CSV files become a shop file, or their orders go to a running agent."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from replan_adapters.cli.options import add_broker, add_config, broker_of, positive
from replan_adapters.files.shops import shop_json
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.reading import read_order_table, read_shop_tables
from replan_adapters.files.tables.sending import Outcome, send_orders
from replan_adapters.files.tables.settings import SPELLINGS
from replan_adapters.mqtt.client import send_events
from replan_adapters.reports.notes import due_date_notes, sent_due_date_notes
from replan_adapters.reports.summary import contents, counted
from replan_adapters.terminal import say
from replan_solver.errors import InputError
from replan_solver.limits import MAX_FAULTS_SHOWN

_SPELLING_HELP = {
    "encoding": ("NAME", "the code page of CSV files that are not UTF-8 or UTF-16, like gbk or windows-1252"),
    "date_order": ("dmy|mdy|ymd", "how to read 03/04/2026"),
    "decimal_mark": ("point|comma", "how to read 1.234 and 1,234"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE", help="an xlsx workbook or a folder of CSV files; with --send, also one")
    target = parser.add_mutually_exclusive_group()
    target.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="the JSON shop file (default: standard output)"
    )
    target.add_argument("--send", action="store_true", help="send the orders to a running agent; a repeat is harmless")
    for key, (metavar, text) in _SPELLING_HELP.items():
        add(f"--{key.replace('_', '-')}", type=_option(SPELLINGS[key]), metavar=metavar, help=text)
    add_broker(parser)
    add_config(parser)
    add("--timeout", type=positive, default=10, metavar="SECONDS", help="for the agent's answer (default: 10)")
    parser.epilog = "Exit status: 0 done, 1 the agent did not answer, 2 a faulty table or a rejected order."


def run(args: argparse.Namespace) -> int:
    spelling = Spelling(**{key: getattr(args, key) for key in SPELLINGS})
    if args.send:
        return _send(args, spelling)
    if args.broker or args.prefix:
        raise InputError("--broker and --prefix have no use without --send")
    output = None if str(args.output) == "-" else args.output
    if output and output.suffix.lower() not in (".json", ""):
        raise InputError(f"{output}: the shop file is written as JSON; give it a name that ends in .json")
    shop, document, notes = read_shop_tables(args.source, spelling)
    _say_notes([*(f"{args.source}: {note}" for note in due_date_notes(shop)), *notes])
    if output is None:
        sys.stdout.buffer.write(shop_json(document))
        sys.stdout.buffer.flush()
    else:
        try:
            output.write_bytes(shop_json(document))
        except OSError as error:
            raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    say(f"{output or args.source}: a valid shop with {contents(shop)}")
    return 0


def _option(checked: Callable[[str], str]) -> Callable[[str], str]:
    def read(text: str) -> str:
        try:
            return checked(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def _send(args: argparse.Namespace, spelling: Spelling) -> int:
    table = read_order_table(args.source, spelling)
    saved = datetime.fromtimestamp(max(0.0, table.file.stat().st_mtime), UTC)
    _say_notes([*(f"{args.source}: {note}" for note in sent_due_date_notes(table.orders)), *table.notes])
    broker, prefix = broker_of(args)
    outcomes = send_orders(table, saved, lambda events: send_events(broker, prefix, events, args.timeout))
    _say_notes([_remark(outcome) for outcome in outcomes if outcome.reason])
    counts = Counter(outcome.state for outcome in outcomes)
    print(", ".join([counted(len(outcomes), "order"), *(f"{count:,} {state}" for state, count in counts.items())]))
    if counts["unanswered"]:
        say(f"replan: is an agent on {broker} under {prefix!r}? Sending the file again does no harm.")
        return 1
    return 2 if counts["rejected"] else 0


def _remark(outcome: Outcome) -> str:
    return f"{outcome.row.place}: {'rejected: ' * (outcome.state == 'rejected')}{outcome.reason}"


def _say_notes(notes: list[str]) -> None:
    for note in notes[:MAX_FAULTS_SHOWN]:
        say(note)
    if len(notes) > MAX_FAULTS_SHOWN:
        say(f"and {len(notes) - MAX_FAULTS_SHOWN:,} more")
