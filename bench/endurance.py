"""Whether the agent keeps up, comes back and stays the same size.

python -m bench.endurance kills | throughput | restart | memory
"""

import argparse
import json
import random
import statistics
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from replan_adapters.files import read_shop
from replan_adapters.simulation.floor import SimulatedFloor
from replan_adapters.simulation.scenario import Disturbances, Scenario
from replan_agent.events.kinds import Entry, internal_entry
from replan_agent.policy import Policy
from replan_agent.runtime.transaction import Delivery, TransactionRunner
from replan_agent.store.writing import Store
from replan_solver.stopping import Stop
from tests.desk import MONDAY, HandClock
from tests.faults.kills import AgentProcess, run_with_kills, workload
from tests.servers import ROOT, Mosquitto, Observer, until

SHOPS = ROOT / "config/shops"
PLANT = SHOPS / "plant-1000.json"
RATE, SECONDS = 2000, 60


def kills(broker, folder):
    shop = SHOPS / "plant-200.json"
    events = workload(json.loads(shop.read_text()), 20_000, seed=1)
    undisturbed, killed = (run_with_kills(broker, folder, shop, events, count, seed=1) for count in (0, 100))
    state = killed.pop("state")
    print(f"{len(state['log']):,} of {len(events):,} events are in the log once; {killed}")
    print("The final state equals the undisturbed run's:", state == undisturbed["state"])


def busy_floor(shop, rng):
    """Endless events: mostly states, counts and progress, and one trigger in a hundred."""
    machines, orders = [it["id"] for it in shop["machines"]], shop["orders"]
    routes = {product["id"]: product["operations"][0] for product in shop["products"]}
    running = {rng.choice(list(routes[it["product"]]["time"])): it for it in orders}
    tasks = [
        {"machine": key, "order": it["id"], "operation": routes[it["product"]]["id"]} for key, it in running.items()
    ]
    while True:
        machine, kind, order = rng.choice(machines), rng.random(), rng.choice(orders)["id"]
        if kind < 0.005:
            yield {
                "type": rng.choice(["order.paused", "order.resumed", "order.resumed", "order.resumed"]),
                "order": order,
            }
        elif kind < 0.01:
            yield {"type": "order.changed", "order": {"id": order, "due": rng.randint(500, 2000)}}
        elif kind < 0.1:
            yield {"type": "machine.state", "machine": machine, "state": rng.choice(["executing", "idle", "setup"])}
        elif kind < 0.5:
            yield {"type": "task.progress", "good": 1, **rng.choice(tasks)}
        else:
            yield {"type": "quality.measured", "machine": machine, "good": 1, "scrap": int(rng.random() < 0.03)}


class Counter(Observer):
    def __init__(self, port, prefix):
        self.answered = []
        super().__init__(port, prefix)
        self.client.unsubscribe(f"{prefix}/#")
        self.client.subscribe([(f"{prefix}/results", 0), (f"{prefix}/status", 1)])

    def _hear(self, client, userdata, message):
        if message.topic.endswith("/results"):
            self.answered.append(time.perf_counter())
        elif message.topic.endswith("/status"):
            super()._hear(client, userdata, message)


def throughput(broker, folder):
    events = busy_floor(json.loads(PLANT.read_text()), random.Random(1))
    with AgentProcess(broker, folder, PLANT, settings="") as agent, Counter(broker.port, agent.prefix) as floor:
        floor.wait_online()
        process, sent, began = psutil.Process(agent.process.pid), [], time.perf_counter()
        process.cpu_percent()
        while len(sent) < RATE * SECONDS:
            for _ in range(min(RATE * SECONDS, int((time.perf_counter() - began) * RATE)) - len(sent)):
                floor.publish({"id": f"e{len(sent)}", **next(events)})
                sent.append(time.perf_counter())
            time.sleep(0.002)
        cores = process.cpu_percent() / 100
        until(lambda: len(floor.answered) >= len(sent), "every result", 120)
    waits = [1000 * (answered - at) for at, answered in zip(sent, floor.answered, strict=False)]
    tenths = [waits[first : first + 10 * RATE] for first in range(0, len(waits), 10 * RATE)]
    print(f"{len(sent):,} events, one a message, in {sent[-1] - began:.1f} s; the agent used {cores:.2f} cores")
    print(
        "Median ms to the result, by 10 s:",
        [round(statistics.median(part)) for part in tenths],
        f"worst {max(waits):.0f}",
    )


def restart(broker, folder):
    agent, events = (
        AgentProcess(broker, folder, PLANT, settings=""),
        busy_floor(json.loads(PLANT.read_text()), random.Random(1)),
    )
    clock = HandClock()
    clock.now = time.time()
    with closing(Store(agent.db)) as store:
        transactions = TransactionRunner(store, clock, 1, lambda: None)
        transactions.begin(read_shop(PLANT), Policy())
        # The last stretch is as long as one can be without a snapshot, as after a crash at the worst moment.
        for number, size in enumerate([10_000] * 100 + [9_900]):
            entries = [Entry({"id": f"{number}-{it}", **next(events)}, clock()) for it in range(size)]
            transaction = transactions.take([Delivery(entries, None, 0)], at_once=True)
            transactions.delivered.extend(message.outbox_id for message in transaction.messages if message.outbox_id)
        transactions.take([], must_write=True)
        count = store.event_count()
    with Observer(broker.port, agent.prefix) as floor:
        began = time.perf_counter()
        with agent:
            floor.wait_online()
            took = time.perf_counter() - began
    print(f"{count:,} events, {agent.db.stat().st_size / 2**20:.0f} MiB: online in {took:.1f} s")


def memory(_, folder):
    shop, clock = read_shop(SHOPS / "plant-200.json").model_copy(update={"start": MONDAY}), HandClock()
    with closing(Store(folder / "floor.db")) as store:
        store.db.execute("PRAGMA synchronous = OFF")
        transactions = TransactionRunner(store, clock, 1, lambda: None)
        policy = {
            "tolerance": "5min",
            "drift_every": "10min",
            "search_time": 0,
            "retention": {"events": "7d", "plans": "7d"},
        }
        transactions.begin(shop, Policy(**policy))
        hours = days = 0

        def replan(now):
            nonlocal hours, days
            clock.now, planner = now, transactions.planner
            planner.pass_time(now)
            planner.repair(now) if planner.pending_repair.count else planner.follow_drift(now)
            if now - MONDAY.timestamp() >= 3600 * hours:
                hours += 1
                planner.apply(internal_entry("quality.refreshed", now))
                planner.apply(internal_entry("history.trimmed", now))
            transaction = transactions.take([], must_write=True)
            transactions.delivered.extend(message.outbox_id for message in transaction.messages if message.outbox_id)
            planner.improve(now, Stop(iterations=500))
            transactions.between_transactions()
            if hours > 24 * days <= 24 * 30:
                sizes = psutil.Process().memory_info().rss / 2**20, store.path.stat().st_size / 2**20
                print(f"day {days}: {sizes[0]:.0f} MiB resident, {sizes[1]:.0f} MiB on disk")
                days += 5

        SimulatedFloor(Scenario(shop, Disturbances(days=30.1, load=0.75), 1), transactions.planner).run(replan)


def main():
    benchmarks = {it.__name__: it for it in (kills, throughput, restart, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    chosen = benchmarks[parser.parse_args().benchmark]
    with TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        chosen(broker, Path(folder))


if __name__ == "__main__":
    main()
