"""`replan watch`: follow dispatch lists in the terminal."""

import argparse
import json
from typing import Any

from replan_adapters.cli.options import add_broker, add_config, broker_of
from replan_adapters.mqtt.client import visiting
from replan_adapters.mqtt.topics import topic_of
from replan_adapters.terminal import dispatch_list_text, language_of, printable, say

_TASKS_OF_MANY = 8


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("machines", nargs="*", metavar="MACHINE", help="show these in full (default: the top of all)")
    parser.add_argument(
        "--operator", action="append", default=[], metavar="ID", help="show this operator's list; may be repeated"
    )
    add_broker(parser)
    add_config(parser)
    parser.add_argument("--json", action="store_true", help="print each list as a line of JSON")


def run(args: argparse.Namespace) -> int:
    broker, prefix = broker_of(args)
    named = [topic_of(prefix, "dispatch", machine) for machine in args.machines]
    named += [topic_of(prefix, "operators", operator) for operator in args.operator]
    lists = named or [f"{prefix}/dispatch/+"]
    status, alerts = topic_of(prefix, "status"), topic_of(prefix, "alerts")
    with visiting(broker, [*lists, status, alerts]) as visitor:
        say(f"Watching {', '.join(lists)} on {broker}. Ctrl-C ends it.")
        try:
            while message := visitor.receive(None):
                _show(*message, status, alerts, args)
        except KeyboardInterrupt:
            pass
    return 0


def _show(topic: str, body: Any, status: str, alerts: str, args: argparse.Namespace) -> None:
    try:
        if topic == status:
            say(f"The agent is {body['state']}.")
        elif args.json:
            if topic != alerts:
                print(json.dumps(body, ensure_ascii=False), flush=True)
        elif topic == alerts:
            print(printable(f"! {body['message']}"), end="\n\n", flush=True)
        else:
            most = None if args.machines or args.operator else _TASKS_OF_MANY
            print(dispatch_list_text(body, most, language_of(body, "reason") or "en"), end="\n\n", flush=True)
    except (KeyError, TypeError, ValueError, AttributeError):
        say(f"Passed over a message on {topic} that is not the agent's.")
