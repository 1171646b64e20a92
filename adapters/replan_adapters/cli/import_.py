"""`replan import`: a workbook or CSV files become a shop file, or go to a running agent."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from replan_adapters.cli.options import add_broker, add_config, broker_of, positive, settings_of
from replan_adapters.files.shops import benchmark_at, read_shop_file, shop_json
from replan_adapters.files.tables.cells import Spelling
from replan_adapters.files.tables.proposal import proposing
from replan_adapters.files.tables.reading import read_sendable, read_shop_tables
from replan_adapters.files.tables.sending import DEFINITIONS, Event, Item, Outcome, send_tables
from replan_adapters.files.tables.settings import SPELLINGS
from replan_adapters.mqtt.client import send_events
from replan_adapters.mqtt.what_if import ask_what_if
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
    add("source", type=Path, metavar="SOURCE", help="an xlsx workbook, a CSV file, or a folder of them")
    target = parser.add_mutually_exclusive_group()
    target.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="the JSON shop file (default: standard output)"
    )
    target.add_argument("--send", action="store_true", help="send the tables to a running agent; a repeat is harmless")
    add("--dry-run", action="store_true", help="with --send: change nothing, and list what would change")
    add("--mapping", type=Path, metavar="FILE", help="what the sheets and columns of an export stand for")
    for key, (metavar, text) in _SPELLING_HELP.items():
        add(f"--{key.replace('_', '-')}", type=_option(SPELLINGS[key]), metavar=metavar, help=text)
    add_broker(parser)
    add_config(parser)
    add("--timeout", type=positive, default=10, metavar="SECONDS", help="for the agent's answer (default: 10)")
    parser.epilog = "Exit status: 0 done, 1 the agent did not answer, 2 a faulty table or a rejected row."


def run(args: argparse.Namespace) -> int:
    spelling = Spelling(**{key: getattr(args, key) for key in SPELLINGS})
    mapping = args.mapping or settings_of(args).mapping
    with proposing(args.source, mapping, spelling):
        return _send(args, spelling, mapping) if args.send else _write(args, spelling, mapping)


def _write(args: argparse.Namespace, spelling: Spelling, mapping: Path | None) -> int:
    if args.broker or args.prefix or args.dry_run:
        raise InputError("--broker, --prefix and --dry-run have no use without --send")
    output = None if str(args.output) == "-" else args.output
    if output and output.suffix.lower() not in (".json", ""):
        raise InputError(f"{output}: the shop file is written as JSON; give it a name that ends in .json")
    if benchmark := benchmark_at(args.source):
        (shop, document), notes = read_shop_file(benchmark), list[str]()
    else:
        shop, document, notes = read_shop_tables(args.source, spelling, mapping)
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


def _send(args: argparse.Namespace, spelling: Spelling, mapping: Path | None) -> int:
    read = partial(read_sendable, args.source, spelling, mapping)
    tables = read()
    _say_notes([*(f"{args.source}: {note}" for note in sent_due_date_notes(tables.orders)), *tables.notes])
    broker, prefix = broker_of(args)

    def send(events: Sequence[Event]) -> Sequence[Event]:
        if not args.dry_run:
            return send_events(broker, prefix, events, args.timeout)
        answer = ask_what_if(broker, prefix, events, args.timeout)
        if answer and answer["status"] != "answered":
            raise InputError(f"the agent cannot try this: {answer['reason']}")
        return answer["results"] if answer else []

    outcomes = send_tables(read, tables, send, dry=args.dry_run)
    for line in _report(outcomes):
        print(line)
    states = {outcome.state for outcome in outcomes}
    if args.dry_run:
        say("This was a dry run: nothing has changed.")
    if "unanswered" in states:
        say(f"replan: is an agent on {broker} under {prefix!r}? Sending the file again does no harm.")
        return 1
    _say_notes([f"{_name(it.item, placed=True)}: rejected: {it.reason}" for it in outcomes if it.state == "rejected"])
    return 2 if "rejected" in states else 0


def _report(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """The counts, with the orders first, and then a line for whatever the agent had something to say about."""
    for kind in ("order", *reversed(DEFINITIONS)):
        counts = Counter(outcome.state for outcome in outcomes if outcome.item.kind == kind)
        if counts or kind == "order":
            yield ", ".join([counted(counts.total(), kind), *(f"{count:,} {it}" for it, count in counts.items())])
    yield from (f"{_name(it.item)}: {it.reason}" for it in outcomes if it.reason and it.state != "rejected")


def _name(item: Item, *, placed: bool = False) -> str:
    return (item.place if placed else None) or (item.name if item.kind == "shop" else f"{item.kind} {item.name}")


def _say_notes(notes: list[str]) -> None:
    for note in notes[:MAX_FAULTS_SHOWN]:
        say(note)
    if len(notes) > MAX_FAULTS_SHOWN:
        say(f"and {len(notes) - MAX_FAULTS_SHOWN:,} more")
