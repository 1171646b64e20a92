"""Takes the README's picture: a morning on plant-200, with a breakdown and an urgent order.

python -m bench.board_picture docs/images/board.png
"""

import itertools
import json
import sys
import time
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from replan_adapters.settings import Settings
from replan_adapters.wiring import running
from replan_agent.runtime.clock import Clock
from replan_solver.errors import parse
from tests.browser import chromium
from tests.servers import ROOT, Mosquitto

BEGINS = datetime.fromisoformat("2026-03-02T06:00+01:00").timestamp()
MINUTES_IN = 130


class HandClock(Clock):
    minute = 0.0

    def __call__(self) -> float:
        return BEGINS + 60 * self.minute


def shop() -> dict:
    """With two breaks, and due dates that leave time for them."""
    plant = json.loads((ROOT / "config/shops/plant-200.json").read_text())
    return plant | {
        "time_zone": "Europe/Berlin",
        "machines": [machine | {"breaks": [[360, 390], [840, 870]]} for machine in plant["machines"]],
        "orders": [order | {"due": order["due"] + 180} for order in plant["orders"]],
    }


def live_the_morning(api: httpx.Client, clock: HandClock) -> None:
    numbers = itertools.count()

    def send(type_, **fields):
        api.post("/api/events", json={"id": f"e{next(numbers)}", "type": type_, **fields}).raise_for_status()

    tasks = api.get("/api/plan").json()["tasks"]
    reports = [(task["start"], "started", task) for task in tasks] + [(task["end"], "finished", task) for task in tasks]
    for minute, what, task in sorted(reports, key=lambda report: report[:2]):
        if minute <= MINUTES_IN:
            clock.minute = minute
            send(f"task.{what}", **{name: task[name] for name in ("order", "lot", "operation", "machine")})
    clock.minute = MINUTES_IN
    send("machine.down", machine="drill-2", reason="spindle fault", until=MINUTES_IN + 140)
    send("order.created", order={"id": "U1", "product": "P5", "priority": "urgent", "quantity": 5, "due": 480})


def main(picture: Path) -> None:
    with TemporaryDirectory() as name, Mosquitto(folder := Path(name)) as broker, chromium() as browser:
        (folder / "shop.json").write_text(json.dumps(shop()))
        settings = {"shop": folder / "shop.json", "db": folder / "floor.db", "broker": broker.url, "http": "0"}
        with running(parse(Settings, settings), clock := HandClock()) as daemon:
            live_the_morning(httpx.Client(base_url=daemon.board.url, trust_env=False), clock)
            time.sleep(3)  # For the background search.
            page = browser.new_page(viewport={"width": 1440, "height": 900}, device_scale_factor=1.5)
            page.goto(daemon.board.url)
            page.get_by_role("tab", name="Changes").click()
            page.wait_for_timeout(1000)
            page.screenshot(path=picture)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
