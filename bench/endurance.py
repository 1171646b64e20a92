"""Whether the agent keeps up, comes back and stays the same size.

python -m bench.endurance throughput | arrays | kills | restart | memory
"""

import argparse
import itertools
import json
import random
import statistics
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from replan_adapters.files import read_shop
from replan_adapters.mqtt.broker import Broker
from replan_adapters.mqtt.connection import Connection
from replan_adapters.simulation.floor import SimulatedFloor
from replan_adapters.simulation.scenario import Disturbances, Scenario
from replan_agent.events.entry import Entry, internal_entry
from replan_agent.policy import Policy
from replan_agent.runtime.transaction import Delivery, TransactionRunner
from replan_agent.store.writing import Store
from replan_solver.stopping import Stop
from tests.desk import MONDAY, HandClock
from tests.faults.kills import AgentProcess, run_with_kills, workload
from tests.servers import ROOT, Mosquitto, Observer

SHOPS = ROOT / "config/shops"
PLANT = SHOPS / "plant-1000.json"
PARTS = 6


def kills(broker, folder, args):
    shop = SHOPS / "plant-200.json"
    events = workload(json.loads(shop.read_text()), 200 * args.kills, seed=1)
    undisturbed, killed = (run_with_kills(broker, folder, shop, events, count, seed=1) for count in (0, args.kills))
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


def stream(broker, folder, rate, in_message, seconds):
    """The sender is the agent's own light client, since paho would take a good part of the cores from it."""
    events, answered, sent = busy_floor(json.loads(PLANT.read_text()), random.Random(1)), [], []
    made = ({"id": f"e{number}", **next(events)} for number in itertools.count())
    parts = (list(itertools.islice(made, in_message)) for _ in range(rate * seconds // in_message))
    payloads = [json.dumps(part if in_message > 1 else part[0]).encode() for part in parts]
    client = Connection(Broker("mqtt", "127.0.0.1", broker.port), "sender", version_5=False, persistent=False)
    client.on_message = lambda _: answered.append(time.perf_counter())
    with AgentProcess(broker, folder, PLANT, settings="") as agent, closing(client):
        with Observer(broker.port, agent.prefix) as floor:
            floor.wait_online()
        client.open(60)
        client.subscribe([f"{agent.prefix}/results"], 0)
        process, began = psutil.Process(agent.process.pid), time.perf_counter()
        process.cpu_percent()
        while len(sent) < len(payloads) * in_message:
            for payload in payloads[len(sent) // in_message : int((time.perf_counter() - began) * rate) // in_message]:
                client.publish(f"{agent.prefix}/events", payload)
                sent += [time.perf_counter()] * in_message
            client.exchange(0)
            time.sleep(0.002)
        cores, behind = process.cpu_percent() / 100, len(sent) - len(answered)
        deadline = time.monotonic() + 60
        while len(answered) < len(sent) and time.monotonic() < deadline:
            client.exchange()
    waits, size = [1000 * (end - at) for at, end in zip(sent, answered, strict=False)], -(-len(sent) // PARTS)
    medians = [round(statistics.median(waits[first : first + size])) for first in range(0, len(waits), size)]
    print(f"{len(sent):,} events, {in_message} a message, in {sent[-1] - began:.1f} s; {len(answered):,} answered")
    print(f"The agent used {cores:.2f} cores, its search included, and was {behind:,} events behind at the end")
    print(f"Median ms to the result, by {seconds / PARTS:.3g} s: {medians}; worst {max(waits):.0f}")


def throughput(broker, folder, args):
    stream(broker, folder, args.rate or 2000, 1, args.seconds)


def arrays(broker, folder, args):
    stream(broker, folder, args.rate or 10_000, 100, args.seconds)


def restart(broker, folder, _args):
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


def memory(_, folder, args):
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
            if hours > 24 * days <= 24 * args.days:
                sizes = psutil.Process().memory_info().rss / 2**20, store.path.stat().st_size / 2**20
                print(f"day {days}: {sizes[0]:.0f} MiB resident, {sizes[1]:.0f} MiB on disk")
                days += 5

        SimulatedFloor(Scenario(shop, Disturbances(days=args.days + 0.1, load=0.75), 1), transactions.planner).run(
            replan
        )


def main():
    benchmarks = {it.__name__: it for it in (throughput, arrays, kills, restart, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--seconds", type=int, default=60, help="of throughput and arrays")
    parser.add_argument("--rate", type=int, help="events a second (default: 2,000 alone, 10,000 in arrays)")
    parser.add_argument("--kills", type=int, default=100, help="with 200 events for each")
    parser.add_argument("--days", type=int, default=30, help="of memory")
    args = parser.parse_args()
    with TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        benchmarks[args.benchmark](broker, Path(folder), args)


if __name__ == "__main__":
    main()
