"""From publishing a trigger to receiving the changed lists, through Mosquitto; and how much an urgent order moves.

python -m bench.reaction plant-1000 --rounds 100
python -m bench.reaction plant-1000 --calm --rounds 10
"""

import argparse
import json
import queue
import random
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from replan_agent.store.reading import reading
from replan_solver.evaluation.measures import moved
from tests.faults.kills import AgentProcess
from tests.servers import ROOT, Mosquitto, Observer

SEARCH_BEGUN = 0.1
"""Seconds after a plan. The agent's search begins after 0.05 and lasts 1, so the next trigger interrupts it."""
SETTLED = 3.0


class Stopwatch(Observer):
    """Only notes when a message came, so that reading one does not delay the next."""

    def __init__(self, port, prefix):
        self.arrivals = queue.SimpleQueue()
        super().__init__(port, prefix)

    def _hear(self, client, userdata, message):
        if message.topic.endswith("/status"):
            super()._hear(client, userdata, message)
        else:
            self.arrivals.put((time.perf_counter(), message.topic, message.payload))

    def time(self, event, subject):
        """Milliseconds until the first list that the event changed, and until all lists of that plan."""
        began, first, cause = time.perf_counter(), None, b'"reason":"' + subject.encode()
        self.publish({"id": f"b{next(self._numbers)}", **event})
        while True:
            at, topic, payload = self.arrivals.get(timeout=60)
            if cause in payload[:400]:
                first = first or at
                if topic.endswith("/plan"):
                    return 1000 * (first - began), 1000 * (at - began)

    def wait_until_settled(self):
        try:
            while True:
                self.arrivals.get(timeout=SETTLED)
        except queue.Empty:
            return


def urgent_order(shop, rng, name):
    model = rng.choice(shop["orders"])
    order = {"id": name, "product": model["product"], "quantity": model["quantity"], "priority": "urgent"}
    return {"type": "order.created", "order": order}, f"Urgent order {name} arrived"


def triggers(shop, rng, number):
    """Each with the event that takes it back, so that the shop stays the same size."""
    name, machine, order = f"U{number}", rng.choice(shop["machines"])["id"], rng.choice(shop["orders"])["id"]
    yield (
        "urgent order",
        urgent_order(shop, rng, name),
        ({"type": "order.cancelled", "order": name}, f"Order {name} was"),
    )
    yield (
        "machine removal",
        ({"type": "machine.removed", "machine": machine}, f"Machine {machine} was removed"),
        ({"type": "machine.added", "machine": {"id": machine}}, f"Machine {machine} was added"),
    )
    yield (
        "pause",
        ({"type": "order.paused", "order": order}, f"Order {order} was paused"),
        ({"type": "order.resumed", "order": order}, f"Order {order} was resumed"),
    )


def reactions(floor, shop, rounds):
    rng, times = random.Random(1), {}
    for number in range(rounds):
        for kind, trigger, undoing in triggers(shop, rng, number):
            time.sleep(SEARCH_BEGUN * (1 + rng.random()))
            times.setdefault(kind, []).append(floor.time(*trigger))
            time.sleep(SEARCH_BEGUN / 3)
            floor.time(*undoing)
    print("| Trigger | First changed list: median | p99 | All lists: median | p99 |\n|---|---|---|---|---|")
    for kind, pairs in times.items():
        columns = [statistics.quantiles(values, n=100, method="inclusive") for values in zip(*pairs, strict=True)]
        print(f"| {kind} |", " | ".join(f"{column[at]:.0f} ms" for column in columns for at in (49, 98)), "|")


def calm(floor, shop, rounds, db):
    def published():
        floor.wait_until_settled()
        with reading(db) as reader:
            return reader.state().published.waiting

    rng, shares, before = random.Random(1), [], published()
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
    parser.add_argument("shop", help="the name of a shop in config/shops")
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--calm", action="store_true", help="count moves, improvement included, instead of time")
    args = parser.parse_args()
    path = ROOT / f"config/shops/{args.shop}.json"
    shop = json.loads(path.read_text())
    with (
        TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        AgentProcess(broker, Path(folder), path, settings="") as agent,
        Stopwatch(broker.port, agent.prefix) as floor,
    ):
        floor.wait_online()
        calm(floor, shop, args.rounds, agent.db) if args.calm else reactions(floor, shop, args.rounds)


if __name__ == "__main__":
    main()
