"""From publishing a trigger to receiving the changed lists, through Mosquitto; and how much an urgent order moves.

python -m bench.reaction --release ../replan-released
python -m bench.reaction plant-1000 --seconds 150
python -m bench.reaction plant-1000 --calm --rounds 10

whole-1000 is read from $REPLAN_TEST_DATA/whole-shop.
"""

import argparse
import itertools
import json
import os
import queue
import random
import statistics
import time
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from replan_agent.store.reading import reading
from replan_solver.evaluation.measures import moved
from tests.faults.kills import AgentProcess
from tests.servers import ROOT, Mosquitto, Observer

PLANTS = ("plant-1000", "whole-1000", "plant-10000")
STAND_INS = {"whole-1000": "plant-1000"}
"""For a release that cannot read a shop: one of the same size."""
PAUSES = (0.06, 1.5)
"""Seconds from a plan to the next trigger: from the start of a search until after its first result."""
BEFORE_UNDOING = 0.04
SETTLED, FIRST_SETTLED = 3.0, 12.0
"""Seconds of silence. A large first plan goes on improving for a minute or more."""
IMPROVED = b'"reason":"A better plan was found'


class Reaction(NamedTuple):
    first: float
    """Milliseconds until the first changed list, and `whole` until all of that plan."""
    whole: float
    met_result: bool
    """It came while a search's result was being taken in."""


class Stopwatch(Observer):
    """Only notes when a message came, so that reading one does not delay the next."""

    def __init__(self, port, prefix):
        self.arrivals, self._result_delays, self._planned = queue.SimpleQueue(), [], None
        super().__init__(port, prefix)

    def _hear(self, client, userdata, message):
        if message.topic.endswith("/status"):
            super()._hear(client, userdata, message)
        else:
            self.arrivals.put((time.time(), message.topic, message.payload))

    def time(self, event, subject):
        """None if the event changed no list."""
        with suppress(queue.Empty):
            while True:
                self._result_taken_at(*self.arrivals.get_nowait()[1:])
        first, met_result, cause, began = None, False, b'"reason":"' + subject.encode(), time.time()
        self.publish({"id": f"b{next(self._numbers)}", **event})
        while True:
            at, topic, payload = self.arrivals.get(timeout=60)
            if (taken := self._result_taken_at(topic, payload)) is not None:
                met_result |= taken <= began < at
            elif cause in payload[:400] and topic.endswith("/plan"):
                self._planned = at
                return first and Reaction(1000 * (first - began), 1000 * (at - began), met_result)
            elif cause in payload[:400]:
                first = first or at

    def usual_result_delay(self):
        """After a plan, by the last few searches that gave a result soon."""
        soon = [delay for delay in self._result_delays[-5:] if 0 < delay < PAUSES[1]]
        return statistics.median(soon) if soon else None

    def wait_until_settled(self, silence=SETTLED):
        deadline = time.monotonic() + 7 * silence
        with suppress(queue.Empty):
            while time.monotonic() < deadline:
                self.arrivals.get(timeout=silence)

    def _result_taken_at(self, topic, payload):
        if not (topic.endswith("/plan") and IMPROVED in payload[:400]):
            return None
        taken = datetime.fromisoformat(json.loads(payload)["time"]).timestamp()
        if self._planned:
            self._result_delays.append(taken - self._planned)
        self._planned = None
        return taken


def urgent_order(shop, rng, name):
    model = rng.choice(shop["orders"])
    order = {"id": name, "product": model["product"], "quantity": model["quantity"], "priority": "urgent"}
    return {"type": "order.created", "order": order}, f"Urgent order {name} arrived"


def triggers(shop, rng, number):
    """Each with the event that takes it back, so that the shop stays the same size."""
    name, machine, order = f"U{number}", rng.choice(shop["machines"])["id"], rng.choice(shop["orders"])["id"]
    yield urgent_order(shop, rng, name), ({"type": "order.cancelled", "order": name}, f"Order {name} was")
    yield (
        ({"type": "machine.removed", "machine": machine}, f"Machine {machine} was removed"),
        ({"type": "machine.added", "machine": {"id": machine}}, f"Machine {machine} was added"),
    )
    yield (
        ({"type": "order.paused", "order": order}, f"Order {order} was paused"),
        ({"type": "order.resumed", "order": order}, f"Order {order} was resumed"),
    )


def path_of(name):
    own = ROOT / f"config/shops/{name}.json"
    return own if own.exists() else Path(os.environ.get("REPLAN_TEST_DATA", ""), f"whole-shop/{name}.json")


@contextmanager
def agent_on(name, source=None):
    with (
        TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        AgentProcess(broker, Path(folder), path_of(name), settings="", source=source) as agent,
        Stopwatch(broker.port, agent.prefix) as floor,
    ):
        yield agent, floor.wait_online(300), json.loads(path_of(name).read_text())


def reactions(name, seconds, source=None):
    """Urgent orders, machine removals and pauses in turn. One in four is aimed at a search's result."""
    rng, pauses, found = random.Random(1), random.Random(2), []
    with agent_on(name, source) as (_, floor, shop):
        deadline = time.monotonic() + seconds
        pairs = itertools.chain.from_iterable(triggers(shop, rng, number) for number in itertools.count())
        for count, (trigger, undoing) in enumerate(pairs):
            if time.monotonic() > deadline and len(found) > 2:
                break
            share, aimed = pauses.random(), floor.usual_result_delay() if count % 4 == 3 else None
            time.sleep(aimed + share / 100 if aimed else PAUSES[0] * (PAUSES[1] / PAUSES[0]) ** share)
            found += filter(None, [floor.time(*trigger)])
            time.sleep(BEFORE_UNDOING)
            floor.time(*undoing)
    return found


def median_and_p99(values):
    cuts = statistics.quantiles(values, n=100, method="inclusive")
    return cuts[49], cuts[98]


def compare(names, seconds, release):
    print("| Shop | Triggers | During a result | First changed list: median | p99 | All lists: median | p99 |", end="")
    print(" Release: median | p99 | Ratio: median | p99 |" * bool(release))
    print("|---|" + "--:|" * (10 if release else 6), flush=True)
    released = {}
    for name in names:
        found, other = reactions(name, seconds), STAND_INS.get(name, name)
        first, whole = median_and_p99([it.first for it in found]), median_and_p99([it.whole for it in found])
        cells = [name, len(found), sum(it.met_result for it in found), *(f"{it:.1f} ms" for it in (*first, *whole))]
        if release:
            if other not in released:
                released[other] = median_and_p99([it.first for it in reactions(other, seconds, release)])
            cells += [f"{it:.1f} ms" + f" ({other})" * (other != name) for it in released[other]]
            cells += [f"{new / old:.2f}" for new, old in zip(first, released[other], strict=True)]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def calm(floor, shop, rounds, db):
    def published(silence=SETTLED):
        floor.wait_until_settled(silence)
        with reading(db) as reader:
            return reader.state().published.waiting

    rng, shares, before = random.Random(1), [], published(FIRST_SETTLED)
    for number in range(rounds):
        floor.time(*urgent_order(shop, rng, f"U{number}"))
        after = published()
        shares.append(100 * len(moved(before, after)) / len(before))
        before = after
    print(
        f"Moved by one urgent order: mean {statistics.mean(shares):.1f} %, at most {max(shares):.1f} % of waiting tasks"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="*", default=PLANTS, help=f"default: {' '.join(PLANTS)}")
    parser.add_argument("--seconds", type=float, default=28, help="of triggers, for each shop and release")
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="a checkout to measure in the same run")
    parser.add_argument("--calm", action="store_true", help="count moves, improvement included, instead of time")
    parser.add_argument("--rounds", type=int, default=10, help="of --calm")
    args = parser.parse_args()
    if missing := [name for name in args.shops if not path_of(name).exists()]:
        parser.error(f"no shop {missing[0]} in config/shops or $REPLAN_TEST_DATA/whole-shop")
    if args.release and not (args.release / "agent/replan_agent").is_dir():
        parser.error(f"{args.release} is no checkout of replan")
    if not args.calm:
        compare(args.shops, args.seconds, args.release and args.release.resolve())
    for name in args.shops if args.calm else ():
        with agent_on(name) as (agent, floor, shop):
            calm(floor, shop, args.rounds, agent.db)


if __name__ == "__main__":
    main()
