"""Three months of a real machining shop's reports: through Mosquitto into the agent, and through `replan replay`.

REPLAN_TEST_DATA=FOLDER python -m bench.real_log

The folder holds the log (Dafna Levy, 4TU.ResearchData, 2014) and `tools/machining_log.py`, which makes events of it.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.faults.kills import AgentProcess
from tests.servers import REPLAN, Mosquitto, Observer, until


class Terminals(Observer):
    """Keeps only each machine's last list, as a terminal does."""

    def _hear(self, client, userdata, message):
        super()._hear(client, userdata, message)
        del self.heard[message.topic.removeprefix(f"{self.prefix}/")][:-1]

    def shows_running(self, start):
        tasks = self.tasks(start["machine"], start["order"])
        return any(task["status"] == "running" and task["operation"] == start["operation"] for task in tasks)


def through_the_broker(folder, events):
    statuses, shown, began = Counter(), Counter(), time.monotonic()
    with (
        Mosquitto(folder) as broker,
        AgentProcess(broker, folder, folder / "shop.json", settings="") as agent,
        Terminals(broker.port, agent.prefix) as floor,
    ):
        floor.wait_online()
        for event in events:
            floor.publish(event)
            (result,) = until(lambda event=event: floor.results[event["id"]])
            statuses[result["status"]] += 1
            if event["type"] == "task.started":
                shown[floor.shows_running(event)] += 1
    print(f"Through Mosquitto: {dict(statuses)} in {time.monotonic() - began:.0f} s, each sent after the last result")
    print(f"Starts that the machine's list showed as running when their result came: {shown[True]} of {shown.total()}")


def through_replay(folder, *flags):
    began, cpu = time.monotonic(), os.times().children_user
    command = [*REPLAN, "replay", folder / "shop.json", folder / "events.jsonl", "--json", *flags]
    floor = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    statuses = Counter(result["status"] for result in floor["results"])
    times = f"{time.monotonic() - began:.0f} s ({os.times().children_user - cpu:.0f} s of CPU)"
    print(f"replay {' '.join(flags)}: {dict(statuses)} and {len(floor['plans'])} plans in {times}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every-plan", action="store_true", help="also replay with a plan after each event")
    args = parser.parse_args()
    if not (data := os.environ.get("REPLAN_TEST_DATA")):
        sys.exit("REPLAN_TEST_DATA must name the folder of outside data")
    with TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([sys.executable, Path(data, "tools/machining_log.py"), folder], check=True)
        through_replay(folder)
        if args.every_plan:
            through_replay(folder, "--every-plan")
        through_the_broker(folder, [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()])


if __name__ == "__main__":
    main()
