"""From publishing a retraction to its result and the new plan, through Mosquitto, by how much has happened since.

python -m bench.retraction plant-1000
"""

import argparse
import json
import random
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.faults.kills import AgentProcess
from tests.servers import ROOT, Mosquitto, Observer, until

ARRAY = 500


def a_days_work(shop, count, name):
    """Each task is started, counted piece by piece and finished, and the machines report their states meanwhile."""
    rng, products = random.Random(1), {product["id"]: product["operations"] for product in shop["products"]}
    machines = {key: it["id"] for it in shop["machines"] for key in (it["id"], *it.get("groups", ()))}
    orders = [{**order, "id": f"{name}-{order['id']}", "max_lots": 1} for order in shop["orders"]]
    tasks = [(order, operation) for order in orders for operation in products[order["product"]]]
    events = [{"type": "order.created", "order": order} for order in orders]
    for order, operation in tasks:
        machine = machines[rng.choice(sorted(operation["time"]))]
        task = {"order": order["id"], "operation": operation["id"], "machine": machine}
        between = max(0, count // len(tasks) - 2)
        events.append({"type": "task.started", **task})
        for step in range(between):
            progress = {"type": "task.progress", **task, "good": order["quantity"] * step // between}
            events.append(progress if step % 2 else {"type": "machine.state", "machine": machine, "state": "executing"})
        events.append({"type": "task.finished", **task})
    return [{"id": f"{name}-{number}", **event} for number, event in enumerate(events[:count])]


def seconds_to_retract(floor, event):
    began = time.monotonic()
    floor.do("event.retracted", event=event)
    until(lambda: f"Event {event} was retracted" in floor.last("plan")["reason"])
    return time.monotonic() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shop", help="the name of a shop in config/shops")
    parser.add_argument("--since", type=int, nargs="+", default=[0, 3000, 10_000, 30_000], help="numbers of events")
    args = parser.parse_args()
    path = ROOT / f"config/shops/{args.shop}.json"
    shop = json.loads(path.read_text())
    print("| Events since | Retraction |\n|--:|--:|")
    for count in args.since:
        with (
            TemporaryDirectory() as folder,
            Mosquitto(Path(folder)) as broker,
            AgentProcess(broker, Path(folder), path, settings="") as agent,
            Observer(broker.port, agent.prefix) as floor,
        ):
            floor.wait_online().do("order.cancelled", id="wrong", order=shop["orders"][0]["id"])
            events = a_days_work(shop, count, "day")
            for first in range(0, count, ARRAY):
                floor.publish(part := events[first : first + ARRAY])
                until(lambda part=part: not part or floor.results[part[-1]["id"]])
            time.sleep(2)
            print(f"| {len(events):,} | {seconds_to_retract(floor, 'wrong'):.2f} s |", flush=True)


if __name__ == "__main__":
    main()
