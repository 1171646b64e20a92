"""Hostile sizes against a real agent and Mosquitto: python -m bench.hostile [CASE ...]

Each case must be answered under 1.5 GB of resident memory, and one that is to be refused within 2 s. Linux only.
"""

import argparse
import json
import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from tests.faults.kills import AgentProcess
from tests.servers import FLEXIBLE_LINE, Mosquitto, Observer, until

MOST_BYTES = 1.5e9


class Case(NamedTuple):
    name: str
    payloads: Callable[[], Iterable[bytes]]
    results: int
    topic: str = "{prefix}/events"
    settings: str = ""
    """Lines for the agent's config file."""
    waiting: bool = False
    """Published while the agent is away, so that its start counts in the time."""
    within: float | None = 2.0
    """Seconds from the first message to the last result."""


def large_messages() -> Iterable[bytes]:
    """Empty objects take the most memory for their bytes. Each event stays within the limit on values."""
    for message in range(60):
        events = [
            {"id": f"{message}-{n}", "type": "machine.up", "machine": "MT1", "padding": [{}] * 49_000}
            for n in range(27)
        ]
        yield json.dumps(events, separators=(",", ":")).encode()


def one(document: Callable[[], object]) -> Callable[[], Iterable[bytes]]:
    return lambda: [json.dumps(document(), separators=(",", ":")).encode()]


def empty_orders() -> object:
    return {"Orders": [{}] * 1_390_000}


def long_tag() -> object:
    return {"type": "SIMPLE", "data": {"idHex": "AB" * 450_000, "antenna": 1}}


def many_tags() -> object:
    tags = [f"urn:epc:id:sgtin:0614141.812345.{serial}" for serial in range(90_000)]
    return {"type": "ObjectEvent", "eventTime": "2026-03-02T06:00:00Z", "action": "OBSERVE", "epcList": tags}


def orders(count: int) -> Callable[[], object]:
    return lambda: [{"id": n, "type": "order.created", "order": {"id": f"N{n}", "product": "P1"}} for n in range(count)]


MES = '[[mes]]\ntopic = "mes/open"\neach = "Orders"\ntype = "order.created"\nfields = { order = { id = "No" } }\n'
READER = '[[rfid]]\ntopic = "readers/mt1"\nstation = "MT1/entry"\n'
CASES = [
    Case("1.4-million-mes-orders", one(empty_orders), results=1, topic="mes/open", settings=MES),
    Case("tag-of-900-kb", one(long_tag), results=1, topic="readers/mt1", settings=READER),
    Case("90000-tags-in-an-event", one(many_tags), results=1, topic="readers/mt1", settings=READER),
    Case("2000-new-orders", one(orders(2000)), results=2000, within=None),
    Case("8000-new-orders", one(orders(8000)), results=8000, within=None),
    Case("60-messages-of-4-mb", large_messages, results=60 * 27, waiting=True, within=None),
]


def run(case: Case, folder: Path) -> bool:
    with Mosquitto(folder) as broker:
        settings = f'first_search_time = "0.1s"\n{case.settings}'
        agent = AgentProcess(broker, folder, FLEXIBLE_LINE, settings=settings)
        with agent, Observer(broker.port, agent.prefix) as floor:
            floor.wait_online()
            # The observer need not hear the payloads too.
            floor.client.unsubscribe(f"{agent.prefix}/#")
            floor.client.subscribe(f"{agent.prefix}/results", 1)
            if case.waiting:
                agent.kill()
            payloads, began = list(case.payloads()), time.monotonic()
            for payload in payloads:
                floor.client.publish(case.topic.format(prefix=agent.prefix), payload, 1).wait_for_publish()
            if case.waiting:
                began = time.monotonic()
                agent.start()
            until(lambda: len(floor.heard["results"]) >= case.results, "every result", 900)
            seconds, status = time.monotonic() - began, Path(f"/proc/{agent.process.pid}/status").read_text()
            statuses = dict(Counter(result["status"] for result in floor.heard["results"]))
    peak = 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
    passed = peak < MOST_BYTES and (case.within is None or seconds < case.within)
    size = sum(map(len, payloads)) / 1e6
    verdict = "ok" if passed else "FAILED"
    print(f"{case.name}: {size:.1f} MB in {seconds:.2f} s, {peak / 1e6:.0f} MB resident, {statuses}: {verdict}")
    return passed


def main() -> int:
    cases = {case.name: case for case in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(cases)} (default: all)")
    chosen, failures = parser.parse_args().cases or list(cases), 0
    if unknown := [name for name in chosen if name not in cases]:
        parser.error(f"no such case: {', '.join(unknown)}")
    for name in chosen:
        with tempfile.TemporaryDirectory() as folder:
            failures += not run(cases[name], Path(folder))
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main())
