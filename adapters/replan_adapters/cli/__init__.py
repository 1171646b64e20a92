"""The `replan` command. Only the chosen subcommand is imported, so that each starts quickly."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec

_COMMANDS = {
    "demo": "watch the agent run a simulated floor",
    "run": "run the agent",
    "doctor": "try the broker, the OPC UA servers, the clock and the disk, and say what to change",
    "init": "write a workbook and a config file to start from",
    "import": "turn a workbook or CSV files into a shop file, or send them to an agent",
    "solve": "make one plan for a shop file",
    "check": "validate a shop file, and a plan against it",
    "send": "publish an event and print its result",
    "watch": "follow dispatch lists in the terminal",
    "status": "show the state in a database, also beside a running agent",
    "replay": "rebuild a past moment from a database, or run a file of events on a shop",
    "simulate": "compare rescheduling policies on a disturbed, simulated floor",
    "backup": "copy a database, also beside a running agent",
    "opcua": "look at what an OPC UA server offers",
}
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        args = _parser(words[0] if words else None).parse_args(words)
        return _run(args)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has had enough; keep the interpreter's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _run(args: argparse.Namespace) -> int:
    from replan_solver.errors import InputError

    try:
        status: int = args.command(args)
    except InputError as error:
        for fault in str(error).splitlines():
            print(f"replan: {fault}", file=sys.stderr)
        return 2
    return status


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="replan",
        description="A shop-floor rescheduling agent: floor events in, dispatch lists out.",
        epilog="Start with `replan demo`. Exit status: 0 done, 1 no valid plan or a failed check, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"replan {version('replan')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        module_name = f"{__name__}.{'import_' if name == 'import' else name}"
        if find_spec(module_name) is None:
            continue
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = import_module(module_name)
            module.configure(command)
            command.set_defaults(command=module.run)
    return parser
