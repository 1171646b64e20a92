"""How fast the board draws, and what open boards and what-ifs cost the agent's reaction.

python -m bench.board config/shops/plant-10000.json
"""

import argparse
import itertools
import json
import random
import statistics
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from tests.browser import chromium
from tests.servers import REPLAN, Mosquitto, Observer, free_port, until

BOARDS = 10
SCREEN = {"width": 1920, "height": 1080}
DRAWN = """new MutationObserver((_, observer) => {
  if (!document.querySelector("canvas[aria-label]")) return;
  observer.disconnect();
  requestAnimationFrame(() => setTimeout(() => (window.drawnAt = performance.now())));
}).observe(document, { subtree: true, attributes: true })"""
PAN = """async () => {
  const [canvas, frames] = [document.querySelector("canvas"), []];
  for (let frame = 0; frame <= 180; frame++) {
    canvas.dispatchEvent(new WheelEvent("wheel", { deltaX: frame < 90 ? 6 : -6, deltaY: 4, cancelable: true }));
    frames.push(await new Promise(requestAnimationFrame));
  }
  return frames.slice(1).map((time, frame) => time - frames[frame]);
}"""


class Floor(Observer):
    """Times a trigger until the first dispatch list that names it arrives."""

    def __init__(self, port, shop):
        self.shop, self.dice, self.numbers, self.awaited = shop, random.Random(1), itertools.count(), None
        self.answered = threading.Event()
        super().__init__(port, "bench")

    def _hear(self, client, userdata, message):
        if "/dispatch/" not in message.topic:
            super()._hear(client, userdata, message)
        elif self.awaited and self.awaited in message.payload:
            self.answered.set()

    def rush(self):
        product = self.dice.choice(self.shop["products"])["id"]
        return {"id": f"U{next(self.numbers)}", "product": product, "priority": "urgent", "quantity": 5}

    def reactions(self, rounds):
        """Each round is an urgent order, a pause and a machine's removal, at moments that boards cannot foresee."""
        times = []
        for _ in range(rounds):
            rush, machine = self.rush(), self.dice.choice(self.shop["machines"])["id"]
            times.append(self.timed(f"order {rush['id']} arrived", "order.created", order=rush))
            times.append(self.timed(f"Order {rush['id']} was paused", "order.paused", order=rush["id"]))
            times.append(self.timed(f"Machine {machine} was removed", "machine.removed", machine=machine))
            self.do("machine.added", machine={"id": machine})
        return times

    def timed(self, reason, type_, **fields):
        time.sleep(self.dice.uniform(0.3, 0.9))
        self.answered.clear()
        self.awaited, began = reason.encode(), time.perf_counter()
        self.publish({"id": f"t{next(self.numbers)}", "type": type_, **fields})
        assert self.answered.wait(30), reason
        return (time.perf_counter() - began) * 1000


@contextmanager
def daemon(shop: Path):
    with TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        address = f"127.0.0.1:{free_port()}"
        flags = ["--shop", shop, "--db", Path(folder, "floor.db"), "--broker", broker.url, "--http", address]
        with subprocess.Popen([*REPLAN, "run", *flags, "--prefix", "bench", "--log-level", "error"]) as process:
            try:
                with Floor(broker.port, json.loads(shop.read_text())) as floor:
                    yield floor.wait_online(), f"http://{address}"
            finally:
                process.terminate()


def open_board(browser, url):
    page = browser.new_page(viewport=SCREEN)
    page.add_init_script(DRAWN)
    page.goto(url)
    return page, until(lambda: page.evaluate("window.drawnAt"), "the Gantt")


def plan_shown(page):
    return int(page.locator("button.cause b").inner_text().split()[-1])


def what_if(api, floor):
    began = time.perf_counter()
    api.post("/api/what-if", json={"type": "order.created", "order": floor.rush()}).raise_for_status()
    return (time.perf_counter() - began) * 1000


@contextmanager
def endless_what_ifs(api, floor):
    enough, times = threading.Event(), []

    def ask():
        while not enough.is_set():
            times.append(what_if(api, floor))

    asking = threading.Thread(target=ask)
    asking.start()
    try:
        yield times
    finally:
        enough.set()
        asking.join()


def report(name, times):
    print(f"| {name} | {statistics.median(times):.0f} | {max(times):.0f} | {len(times)} |", flush=True)


def measure_drawing(browser, url, floor):
    first_draws = []
    for _ in range(3):
        # A change makes the agent build the Gantt's data anew.
        floor.do("machine.state", machine=floor.shop["machines"][0]["id"], state="idle")
        page, took = open_board(browser, url)
        first_draws.append(took)
        if len(first_draws) == 3:
            report("First draw, nothing cached", first_draws)
            report("Frame while panning", page.evaluate(PAN))
            page.get_by_role("button", name="Whole plan").click()
            report("Frame while panning the whole plan", page.evaluate(PAN))
        page.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shop", type=Path)
    parser.add_argument("--rounds", type=int, default=8, help="of three triggers each")
    args = parser.parse_args()
    with daemon(args.shop) as (floor, url), chromium() as browser:
        api = httpx.Client(base_url=url, trust_env=False, timeout=30)
        print(f"| {args.shop.stem} | Median, ms | Worst, ms | Samples |\n|---|---|---|---|")
        measure_drawing(browser, url, floor)
        report("What-if of an urgent order", [what_if(api, floor) for _ in range(5)])
        report("Reaction, no board", floor.reactions(args.rounds))
        with endless_what_ifs(api, floor) as times:
            report("Reaction, what-ifs without pause", floor.reactions(args.rounds))
        report("What-if meanwhile", times)
        pages = [open_board(browser, url)[0] for _ in range(BOARDS)]
        report(f"Reaction, {BOARDS} boards", floor.reactions(args.rounds))
        last = api.get("/api/state").json()["plan_version"]
        until(lambda: all(plan_shown(page) >= last for page in pages), "every board to keep up")


if __name__ == "__main__":
    main()
