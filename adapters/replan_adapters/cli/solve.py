"""Make one plan for a shop file."""

import argparse
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from replan_adapters.files import read_shop
from replan_adapters.files.plans import check_writable, plan_json
from replan_adapters.reports.summary import contents, objective_values, summary
from replan_solver import InputError, NoPlanError, Shop, Solution, solve
from replan_solver.methods import DEFAULT_METHOD, METHODS, OnProgress, load_method
from replan_solver.shop_problem import needs_start, zone_of
from replan_solver.solving import DEFAULT_SECONDS, option_faults

_FIRST_PROGRESS_SECONDS = 2
_MOST_QUIET_SECONDS = 30


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the shop: JSON, TOML, YAML or FJSPLIB")
    add("-o", "--output", type=Path, metavar="PLAN", help="where to write the plan (default: standard output)")
    add(
        "--time", type=float, metavar="SECONDS", help=f"search time (default: {DEFAULT_SECONDS:g}, unless --iterations)"
    )
    add("--iterations", type=int, metavar="N", help="stop after N moves on each thread, which makes a run repeatable")
    add("--threads", type=int, metavar="N", help="threads to search on (default: all cores)")
    add("--seed", type=int, default=0, metavar="N", help="seed of the search's random choices (default: 0)")
    add("--method", choices=METHODS, default=DEFAULT_METHOD, metavar="NAME", help="%(choices)s (default: %(default)s)")
    parser.epilog = "Ctrl-C ends the search and keeps the best plan so far."


def run(args: argparse.Namespace) -> int:
    options = {"seconds": args.time, "iterations": args.iterations, "seed": args.seed, "threads": args.threads}
    if faults := option_faults(**options):
        raise InputError(faults)
    shop = read_shop(args.file)
    output = _checked_output(args.output, args.file)
    _say(f"{shop.name or args.file}: {contents(shop)}")
    shop = _with_start(shop)
    load_method(args.method, _say)
    began = time.monotonic()
    with _cancel_on_signal() as cancel:
        try:
            with _progress(shop) as on_progress:
                solution = solve(shop, **options, method=args.method, cancel=cancel, on_progress=on_progress)
        except InputError as error:
            raise error.within(args.file) from None
        except NoPlanError as error:
            _say(f"No valid plan: {error}")
            return 1
        _write(solution, output)
    if cancel.is_set():
        _say("Interrupted; this is the best plan so far.")
    _say(summary(shop, solution, time.monotonic() - began))
    if output:
        _say(f"Written to {output}")
    return 0


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _checked_output(output: Path | None, shop_file: Path) -> Path | None:
    if output is None or str(output) == "-":
        return None
    check_writable(output)
    if output.is_file() and output.samefile(shop_file):
        raise InputError(f"{output}: is the shop file; write the plan to another")
    return output


def _with_start(shop: Shop) -> Shop:
    if shop.start or not needs_start(shop):
        return shop
    now = datetime.now(zone_of(shop)).replace(second=0, microsecond=0)
    _say(f"The shop has no `start`, so time 0 is now: {now.isoformat()}")
    return shop.model_copy(update={"start": now})


def _write(solution: Solution, output: Path | None) -> None:
    data = plan_json(solution.document)
    if output is None:
        _print(data)
        return
    try:
        output.write_bytes(data)
    except OSError as error:
        _print(data)
        raise InputError(f"{output}: cannot be written: {error.strerror}; the plan is on standard output") from None


def _print(data: bytes) -> None:
    """As bytes, since JSON is UTF-8 whatever the terminal's encoding."""
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


@contextmanager
def _cancel_on_signal() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM ends the search; a second ends the program."""
    cancel = threading.Event()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def on_signal(*_: object) -> None:
        restore()
        cancel.set()

    for number in usual:
        signal.signal(number, on_signal)
    try:
        yield cancel
    finally:
        restore()


@contextmanager
def _progress(shop: Shop) -> Iterator[OnProgress]:
    """Show the best plan on a clock of its own, so that a search that finds nothing better is still seen to run."""
    best = "no plan yet"
    began, done = time.monotonic(), threading.Event()

    def note(seconds: float, measures: dict[str, float]) -> None:
        nonlocal best
        best = objective_values(shop, measures)

    def show() -> None:
        pause = float(_FIRST_PROGRESS_SECONDS)
        while not done.wait(pause):
            elapsed = time.monotonic() - began
            _say(f"{elapsed:5.0f} s  {best}")
            pause = min(_MOST_QUIET_SECONDS, max(pause, elapsed // 4))

    thread = threading.Thread(target=show, name="progress", daemon=True)
    thread.start()
    try:
        yield note
    finally:
        done.set()
        thread.join()
