"""`replan send`: publish events and print their results."""

import argparse
import json
import sys
import uuid
from pathlib import Path
from typing import Any

from replan_adapters.cli.options import add_broker, add_config, broker_of, positive
from replan_adapters.files.events import parse_events, read_events
from replan_adapters.files.text import decode
from replan_adapters.mqtt.broker import Broker
from replan_adapters.mqtt.client import send_events
from replan_adapters.mqtt.what_if import ask_what_if
from replan_adapters.terminal import say
from replan_agent.events.kinds import PUBLIC
from replan_solver.errors import InputError, shown, suggestion

_EXAMPLES = """examples:
  replan send order.created order.id=U1 order.product=P5 order.priority=urgent
  replan send machine.down machine=MT1 "reason=spindle fault"
  replan send '{"type": "order.paused", "order": "TK8"}'
  replan send events.jsonl
  replan send --dry-run machine.down machine=MT1

An event without an id gets one. Exit status: 0 all applied, 1 no result came, 2 any was rejected."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _EXAMPLES
    parser.add_argument("event", metavar="EVENT", help="a type, JSON, a file of JSON or JSON Lines, or - to read them")
    parser.add_argument("fields", nargs="*", metavar="KEY=VALUE", help="after a type: its fields, nested with dots")
    parser.add_argument("--dry-run", action="store_true", help="change nothing, and print what would come of it")
    add_broker(parser)
    add_config(parser)
    parser.add_argument("--timeout", type=positive, default=10, metavar="SECONDS", help="for a result (default: 10)")


def run(args: argparse.Namespace) -> int:
    events = _events(args.event, args.fields)
    broker, prefix = broker_of(args)
    if args.dry_run:
        return _dry_run(broker, prefix, events, args.timeout)
    results = send_events(broker, prefix, events, args.timeout)
    for result in results:
        print(json.dumps(result, ensure_ascii=False))
    if len(results) < len(events):
        missing = len(events) - len(results)
        say(f"replan: no result for {missing} of {len(events)} events. Is an agent on {broker} under {prefix!r}?")
        return 1
    return 2 if any(result.get("status") == "rejected" for result in results) else 0


def _dry_run(broker: Broker, prefix: str, events: list[dict[str, Any]], timeout: float) -> int:
    answer = ask_what_if(broker, prefix, events, timeout)
    if answer is None:
        say(f"replan: no answer to the what-if. Is an agent on {broker} under {prefix!r}?")
        return 1
    print(json.dumps(answer, ensure_ascii=False))
    if answer["status"] != "answered":
        say(f"replan: {answer['reason']}")
        return 2 if answer["status"] == "rejected" else 1
    return 2 if any(result["status"] == "rejected" for result in answer["results"]) else 0


def _events(what: str, fields: list[str]) -> list[dict[str, Any]]:
    if what in PUBLIC:
        events = [_from_fields(what, fields)]
    elif fields:
        raise InputError(f"unknown event type {shown(what)}{suggestion(what, PUBLIC)}")
    elif what == "-":
        events = parse_events(decode(sys.stdin.buffer.read()))
    elif what.lstrip().startswith(("{", "[")):
        events = parse_events(what)
    else:
        events = read_events(Path(what))
    for event in events:
        if event.get("id") in (None, ""):
            event["id"] = str(uuid.uuid4())
    return events


def _from_fields(type_: str, fields: list[str]) -> dict[str, Any]:
    """Values stay text, which the agent reads as numbers where it wants them; so an id like 007 survives."""
    event: dict[str, Any] = {"type": type_}
    for field in fields:
        path, equals, value = field.partition("=")
        *outer, key = path.split(".")
        place: Any = event
        for name in outer:
            place = place.setdefault(name, {}) if isinstance(place, dict) else None
        if not equals or not isinstance(place, dict):
            raise InputError(f"{shown(field)}: write a field like order.priority=urgent, and each only once")
        try:
            place[key] = json.loads(value) if value.startswith(("[", "{")) or value == "null" else value
        except ValueError as error:
            raise InputError(f"{path}: begins like JSON but is none: {error}") from None
    return event
