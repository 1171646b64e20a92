"""`replan demo`: the agent, an embedded broker and a simulated floor."""

import argparse
import gc

from replan_adapters.cli.options import positive
from replan_adapters.cli.signals import stopping_on_signal
from replan_adapters.logs import set_up_logging


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--duration", type=positive, metavar="SECONDS", help="end after this long (default: on Ctrl-C)")
    parser.add_argument(
        "--http", default="", metavar="HOST:PORT|off", help="where the board listens (default: 127.0.0.1:8080)"
    )


def run(args: argparse.Namespace) -> int:
    set_up_logging("error", "text")
    # Starting up makes a million objects and no garbage. The demo turns collection on again.
    gc.disable()
    with stopping_on_signal() as stop:
        from replan_adapters.demo.show import run_demo

        return run_demo(args.duration, args.http, stop)
