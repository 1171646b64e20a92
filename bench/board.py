"""How fast the board draws, and what open boards and what-ifs cost the agent's reaction.

python -m bench.board plant-10000
"""

import argparse
import itertools
import json
import os
import random
import statistics
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil

from bench.reaction import Stopwatch, triggers, urgent_order
from tests.browser import chromium
from tests.servers import REPLAN, ROOT, Mosquitto, free_port, until

BOARDS = 10
PARTS = ("drawing", "what-ifs", "boards", "low-priority")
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
NUMBERS = itertools.count()


def reactions(floor, shop, rounds):
    """Milliseconds to the first changed list. Every call has the same triggers, at irregular moments."""
    rng, times = random.Random(1), []
    for _ in range(rounds):
        for _kind, trigger, undoing in triggers(shop, rng, next(NUMBERS)):
            for event in (trigger, undoing):
                time.sleep(rng.uniform(0.1, 0.7))
                times.append(floor.time(*event)[0])
    return times[::2]


@contextmanager
def daemon(shop: Path):
    with TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        address = f"127.0.0.1:{free_port()}"
        flags = ["--shop", shop, "--db", Path(folder, "floor.db"), "--broker", broker.url, "--http", address]
        with subprocess.Popen([*REPLAN, "run", *flags, "--prefix", "bench", "--log-level", "error"]) as process:
            try:
                with Stopwatch(broker.port, "bench") as floor:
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


def what_if(api, shop):
    event, _ = urgent_order(shop, random.Random(next(NUMBERS)), "tried")
    began = time.perf_counter()
    api.post("/api/what-if", json=event).raise_for_status()
    return (time.perf_counter() - began) * 1000


@contextmanager
def endless_what_ifs(api, shop):
    enough, times = threading.Event(), []

    def ask():
        while not enough.is_set():
            times.append(what_if(api, shop))

    asking = threading.Thread(target=ask)
    asking.start()
    try:
        yield times
    finally:
        enough.set()
        asking.join()


def report(name, times):
    print(f"| {name} | {statistics.median(times):.0f} | {max(times):.0f} | {len(times)} |", flush=True)


def measure_drawing(browser, url, api, shop):
    first_draws = []
    for _ in range(3):
        # A change makes the agent build the Gantt's data anew.
        change = {"id": next(NUMBERS), "type": "machine.state", "machine": shop["machines"][0]["id"], "state": "idle"}
        api.post("/api/events", json=change).raise_for_status()
        page, took = open_board(browser, url)
        first_draws.append(took)
        if len(first_draws) == 3:
            report("First draw, nothing cached", first_draws)
            report("Frame while panning", page.evaluate(PAN))
            page.get_by_role("button", name="Whole plan").click()
            report("Frame while panning the whole plan", page.evaluate(PAN))
        page.close()


def measure_what_ifs(floor, api, shop, rounds):
    report("What-if of an urgent order", [what_if(api, shop) for _ in range(5)])
    with endless_what_ifs(api, shop) as times:
        report("Reaction, what-ifs without pause", reactions(floor, shop, rounds))
    report("What-if meanwhile", times)


def lower_the_browsers_priority():
    """On a floor the browsers have computers of their own. Linux sets the priority by thread."""
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error, ProcessLookupError):
            for thread in process.threads() if "chrom" in process.name() else ():
                os.setpriority(os.PRIO_PROCESS, thread.id, 19)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shop", help="the name of a shop in config/shops")
    parser.add_argument("--rounds", type=int, default=4, help="of three triggers each")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    path = ROOT / f"config/shops/{args.shop}.json"
    shop = json.loads(path.read_text())
    with daemon(path) as (floor, url), chromium() as browser:
        api = httpx.Client(base_url=url, trust_env=False, timeout=30)
        print(f"| {args.shop} | Median, ms | Worst, ms | Samples |\n|---|---|---|---|")
        if "drawing" in args.only:
            measure_drawing(browser, url, api, shop)
        report("Reaction, no board", reactions(floor, shop, args.rounds))
        if "what-ifs" in args.only:
            measure_what_ifs(floor, api, shop, args.rounds)
        pages = [open_board(browser, url)[0] for _ in range(BOARDS)]
        if "boards" in args.only:
            report(f"Reaction, {BOARDS} boards", reactions(floor, shop, args.rounds))
        if "low-priority" in args.only:
            lower_the_browsers_priority()
            report(f"Reaction, {BOARDS} boards at low priority", reactions(floor, shop, args.rounds))
        last = api.get("/api/state").json()["plan_version"]
        until(lambda: all(plan_shown(page) >= last for page in pages), "every board to keep up")


if __name__ == "__main__":
    main()
