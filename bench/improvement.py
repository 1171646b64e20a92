"""The live plan after so many seconds, against `replan solve` on one thread in the same time.

    python -m bench.improvement plant-1000

The agent runs with its default settings, behind Mosquitto. Its seconds count from when it is online. New orders are
copies of the shop's own, but never urgent, which the agent alone would put first. `solve` gets them all at its start.
"""

import argparse
import json
import random
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.faults.kills import AgentProcess
from tests.servers import REPLAN, ROOT, Mosquitto, Observer


def new_orders(shop, count):
    models = random.Random(1).choices([it for it in shop["orders"] if it.get("priority") != "urgent"], k=count)
    return [model | {"id": f"N{number}"} for number, model in enumerate(models)]


def live(path, orders, seconds, folder):
    """Every plan that was published."""
    with (
        Mosquitto(folder) as broker,
        AgentProcess(broker, folder, path, settings="") as agent,
        Observer(broker.port, agent.prefix) as floor,
    ):
        floor.wait_online()
        began = time.monotonic()
        for number, order in enumerate(orders):
            time.sleep(max(0, began + number * seconds / len(orders) - time.monotonic()))
            floor.publish({"id": order["id"], "type": "order.created", "order": order})
        time.sleep(max(0, began + seconds - time.monotonic()))
        assert len(floor.results) == len(orders), "some orders are not in the plan"
        return floor.heard["plan"][:]


def solved(shop, seconds, folder):
    path, plan = folder / "shop.json", folder / "plan.json"
    path.write_text(json.dumps(shop))
    options = ["--time", str(seconds), "--threads", "1"]
    subprocess.run([*REPLAN, "solve", path, "-o", plan, *options], capture_output=True, check=True)
    return json.loads(plan.read_text())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shop", help="the name of a shop in config/shops, or a JSON shop file that has no `start`")
    parser.add_argument("--seconds", type=float, default=40)
    parser.add_argument("--rates", type=float, nargs="+", default=[0, 2], help="orders a second")
    args = parser.parse_args()
    path = Path(args.shop) if Path(args.shop).is_file() else ROOT / f"config/shops/{args.shop}.json"
    shop = json.loads(path.read_text())
    print("| Orders a second | First plan | Live plan | `solve` | Live to `solve` | Improved plans |")
    print("|--:|--:|--:|--:|--:|--:|")
    for rate in args.rates:
        orders = new_orders(shop, int(rate * args.seconds))
        with TemporaryDirectory() as folder:
            plans = live(path, orders, args.seconds, Path(folder))
            best = solved(shop | {"orders": shop["orders"] + orders}, args.seconds, Path(folder))
        first, last, offline = (it["measures"]["weighted_tardiness"] for it in (plans[0], plans[-1], best))
        improved = sum(plan["code"] == "plan.improved" for plan in plans)
        print(
            f"| {rate:g} | {first:,.0f} | {last:,.0f} | {offline:,.0f} | {last / offline:.2f} | {improved} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
