"""Make one plan for a shop file, or a front of them."""

import argparse
import signal
import sys
import textwrap
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from replan_adapters.files import read_document, read_shop
from replan_adapters.files.plans import check_writable
from replan_adapters.files.tables.proposal import proposing
from replan_adapters.reports.exports import EXPORTS, Export, result_json
from replan_adapters.reports.result import Progress, SolveResult
from replan_adapters.reports.summary import contents, front_summary, judgements, objective_values, summary
from replan_solver import InputError, NoPlanError, Shop, solve
from replan_solver.errors import parse, shown
from replan_solver.methods import DEFAULT_METHOD, METHODS, OnProgress, checked_parameters
from replan_solver.methods.parameters import PARAMETERS
from replan_solver.shop.ahp import Ahp
from replan_solver.shop.to_problem import needs_start, zone_of
from replan_solver.solving import DEFAULT_SECONDS, option_faults, prepare, solve_front

_FIRST_PROGRESS_SECONDS = 2
_MOST_QUIET_SECONDS = 30


class _Config(BaseModel):
    """The part of the agent's config that bears on a plan."""

    ahp: Ahp | None = None
    mapping: Path | None = None


def configure(parser: argparse.ArgumentParser) -> None:
    add, endings = parser.add_argument, ", ".join(EXPORTS)
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="the shop: JSON, TOML, YAML, a benchmark's text, a workbook or CSV files",
    )
    add(
        "-o",
        "--output",
        type=Path,
        metavar="PLAN",
        help=f"where to write the plan: {endings} (default: standard output)",
    )
    add("--export", type=Path, action="append", default=[], metavar="FILE", help="write it there too; may be repeated")
    add("--report", type=Path, metavar="FILE.html", help="write a report with the Gantt chart")
    add(
        "--time", type=float, metavar="SECONDS", help=f"search time (default: {DEFAULT_SECONDS:g}, unless --iterations)"
    )
    add("--iterations", type=int, metavar="N", help="stop after N moves on each thread, which makes a run repeatable")
    add("--threads", type=int, metavar="N", help="threads to search on (default: all cores)")
    add("--seed", type=int, default=0, metavar="N", help="seed of the search's random choices (default: 0)")
    add("--method", choices=METHODS, default=DEFAULT_METHOD, metavar="NAME", help="%(choices)s (default: %(default)s)")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the method; may be repeated")
    add("--pareto", action="store_true", help="find the front over the objective's measures, and choose a plan from it")
    add("--mapping", type=Path, metavar="FILE", help="what the sheets and columns of an export stand for")
    add("--config", type=Path, metavar="FILE", help="take the mapping and [ahp] from the agent's config file")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = (
        f"parameters and their defaults:\n{_defaults()}\n\nCtrl-C ends the search and keeps the best plan so far."
    )


def _defaults() -> str:
    lines = []
    for method, parameters in PARAMETERS.items():
        values = " ".join(f"{name}={shown(field.default)}" for name, field in parameters.model_fields.items())
        lines.append(textwrap.fill(values, 78, initial_indent=f"  {method:<7}", subsequent_indent=" " * 9))
    return "\n".join(lines)


def run(args: argparse.Namespace) -> int:
    options = {"seconds": args.time, "iterations": args.iterations, "seed": args.seed, "threads": args.threads}
    if faults := option_faults(**options):
        raise InputError(faults)
    parameters = _parameters(args.set)
    checked_parameters(args.method, parameters)
    config = _config_at(args.config)
    mapping = args.mapping or (config.mapping and args.config.parent / config.mapping.expanduser())
    with proposing(args.file, mapping):
        shop = read_shop(args.file, mapping=mapping)
    outputs = _checked_outputs(args)
    _say(f"{shop.name or args.file}: {contents(shop)}")
    shop = _with_start(_with_judgements(shop, config))
    prepare(shop, args.method, parameters, _say, front=args.pareto)
    with _cancel_on_signal() as cancel:
        try:
            result = _search(shop, args.method, args.pareto, options | {"parameters": parameters, "cancel": cancel})
        except InputError as error:
            raise error.within(args.file) from None
        except NoPlanError as error:
            _say(f"No valid plan: {error}")
            return 1
        _write(result, outputs, to_standard_output=args.output not in outputs)
    if cancel.is_set():
        _say("Interrupted; this is the best plan so far.")
    if result.front:
        _say(front_summary(shop, result.front))
    _say(summary(result))
    if outputs:
        _say(f"Written to {', '.join(map(str, outputs))}")
    return 0


def _search(shop: Shop, method: str, pareto: bool, options: dict[str, Any]) -> SolveResult:
    began = time.monotonic()
    progress: Progress = []
    with _progress(shop, progress) as on_progress:
        options |= {"method": method, "on_progress": on_progress}
        front = solve_front(shop, **options) if pareto else None
        solution = front.solutions[front.chosen] if front else solve(shop, **options)
    return SolveResult(shop, solution, front, method, time.monotonic() - began, progress)


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _parameters(settings: list[str]) -> dict[str, str]:
    if faults := [f"--set: must be NAME=VALUE, not {shown(text)}" for text in settings if "=" not in text]:
        raise InputError(faults)
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in settings)}


def _checked_outputs(args: argparse.Namespace) -> dict[Path, Export]:
    """Each file to write and its form, tried before the search."""
    wanted: list[tuple[Path, Export]] = []
    if args.output and str(args.output) != "-":
        wanted.append((args.output, EXPORTS.get(args.output.suffix.lower(), result_json)))
    for path in args.export:
        if path.suffix.lower() not in EXPORTS:
            raise InputError(f"--export {path}: the name must end in one of {', '.join(EXPORTS)}")
        wanted.append((path, EXPORTS[path.suffix.lower()]))
    if args.report:
        wanted.append((args.report, EXPORTS[".html"]))
    for number, (path, _) in enumerate(wanted):
        check_writable(path)
        for source, what in ((args.file, "shop file"), (args.config, "config file")):
            if source and source.exists() and path.is_file() and path.samefile(source):
                raise InputError(f"{path}: is the {what}; write the plan to another")
        if any(path.resolve() == other.resolve() for other, _ in wanted[:number]):
            raise InputError(f"{path}: is named twice as a file to write")
    return dict(wanted)


def _config_at(path: Path | None) -> _Config:
    document = read_document(path) if path else {}
    try:
        return parse(_Config, document)
    except InputError as error:
        raise error.within(path) from None


def _with_judgements(shop: Shop, config: _Config) -> Shop:
    shop = shop.model_copy(update={"ahp": config.ahp or shop.ahp})
    if shop.ahp:
        _say(judgements(shop.ahp))
        if warning := shop.ahp.warning():
            _say(f"Warning: {warning}")
    return shop


def _with_start(shop: Shop) -> Shop:
    if shop.start or not needs_start(shop):
        return shop
    now = datetime.now(zone_of(shop)).replace(second=0, microsecond=0)
    _say(f"The shop has no `start`, so time 0 is now: {now.isoformat()}")
    return shop.model_copy(update={"start": now})


def _write(result: SolveResult, outputs: dict[Path, Export], *, to_standard_output: bool) -> None:
    """A file that cannot be written keeps no other from being, and the plan is not lost."""
    faults = []
    for path, export in outputs.items():
        try:
            path.write_bytes(export(result))
        except OSError as error:
            faults.append(f"{path}: cannot be written: {error.strerror}; the plan is on standard output")
    if faults or to_standard_output:
        _print(result_json(result))
    if faults:
        raise InputError(faults)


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
def _progress(shop: Shop, progress: Progress) -> Iterator[OnProgress]:
    """Show the best plan on a clock of its own, so that a search that finds nothing better is still seen to run."""
    began, done = time.monotonic(), threading.Event()

    def note(seconds: float, measures: dict[str, float]) -> None:
        progress.append((seconds, measures))

    def show() -> None:
        pause = float(_FIRST_PROGRESS_SECONDS)
        while not done.wait(pause):
            elapsed = time.monotonic() - began
            best = objective_values(shop, progress[-1][1]) if progress else "no plan yet"
            _say(f"{elapsed:5.0f} s  {best}")
            pause = min(_MOST_QUIET_SECONDS, max(pause, elapsed // 4))

    thread = threading.Thread(target=show, name="progress", daemon=True)
    thread.start()
    try:
        yield note
    finally:
        done.set()
        thread.join()
