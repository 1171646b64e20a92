"""How fast the board draws and answers, how true its promises are, and what it costs the agent's reaction.

python -m bench.board                 # drawing on plant-10000, dragging on plant-1000, promises on plant-200
python -m bench.board plant-10000 --only what-ifs boards low-priority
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
from collections import defaultdict
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil

from bench.reaction import Stopwatch, triggers, urgent_order
from replan_solver.shop.timeline import UNIT_SECONDS
from tests.browser import chromium
from tests.servers import REPLAN, ROOT, Mosquitto, free_port, until

BOARDS = 10
PARTS = ("drawing", "dragging", "promises", "what-ifs", "boards", "low-priority")
USUAL = {"plant-10000": ["drawing"], "plant-1000": ["dragging"], "plant-200": ["promises"]}
PROMISES = 20
SETTLING = 3.0
"""Seconds that the background search gets after an event, before the plan is compared with the promise."""
NEW_WINDOW = 1.5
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
DRAG = """async () => {
  const { board } = await import("/assets/board/page.js");
  const waiting = board.model.tasks.filter((task) => task.status === "waiting");
  const isAsking = () => document.querySelector(".effect[aria-busy=true]");
  const [first, times] = [[], []];
  for (let turn = 1; turn <= 20; turn++) {
    const task = waiting[Math.floor((turn * waiting.length) / 21)];
    const [pickedUp, move] = [performance.now(), board.pickUp(task)];
    while (!move.machines || isAsking()) await new Promise(requestAnimationFrame);
    first.push(performance.now() - pickedUp);
    const machine = board.model.machines[board.model.rowOf.get(move.machines[turn % move.machines.length])];
    const began = performance.now();
    move.to(machine, task.start + (turn % 2 ? 3600 : -3600), 300);
    while (isAsking()) await new Promise(requestAnimationFrame);
    await new Promise((drawn) => setTimeout(drawn));
    if (move.refusal) throw new Error(move.refusal);
    times.push(performance.now() - began);
    move.cancel();
  }
  return [first, times];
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
    # A new window keeps the browser busy with pages of its own.
    time.sleep(NEW_WINDOW)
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


def report(name, values, unit="ms"):
    print(f"| {name} | {statistics.median(values):.0f} {unit} | {max(values):.0f} {unit} | {len(values)} |", flush=True)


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


def measure_dragging(browser, url):
    page, _ = open_board(browser, url)
    first, later = page.evaluate(DRAG)
    report("From picking a task up to the first answer", first)
    report("From moving it to its effect, drawn", later)
    page.close()


def measure_promises(floor, api, shop):
    """Orders like the shop's own, of every priority. Each stays, so the shop fills up."""
    rng, took, later = random.Random(1), [], defaultdict(list)
    unit = UNIT_SECONDS[shop.get("time_unit", "min")]
    floor.wait_until_settled()
    for number in range(PROMISES):
        model = rng.choice(shop["orders"])
        order = model | {"id": f"N{number}", "priority": rng.choice(["normal", "normal", "high", "urgent"])}
        event = {"id": f"promised-{number}", "type": "order.created", "order": order}
        promised = {}
        for kind in ("plain", "searched"):
            began = time.perf_counter()
            answer = api.post("/api/what-if", json={"events": [event], "search": kind == "searched"}).json()
            promised[kind] = datetime.fromisoformat(answer["orders"][0]["end"])
        took.append(1000 * (time.perf_counter() - began))
        api.post("/api/events", json=event).raise_for_status()
        for wait in (0, SETTLING):
            time.sleep(wait)
            plan = api.get("/api/plan").json()
            end = max(task["end"] for task in plan["tasks"] if task["order"] == order["id"])
            for kind, promise in promised.items():
                promised_end = (promise - datetime.fromisoformat(plan["start"])).total_seconds()
                later[kind, wait].append((end * unit - promised_end) / 60)
    report("A searched what-if", took)
    report("Its promise against the plan that answers the event", [abs(it) for it in later["searched", 0]], "min")
    settled = later["searched", SETTLING]
    report(f"The same, {SETTLING:.0f} s later", [abs(it) for it in settled], "min")
    report("How much later than promised the order then ends", [max(0, it) for it in settled], "min")
    report(f"A promise without search, {SETTLING:.0f} s later", [abs(it) for it in later["plain", SETTLING]], "min")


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


def measure_boards(floor, browser, url, api, shop, parts, rounds):
    pages = [open_board(browser, url)[0] for _ in range(BOARDS)]
    if "boards" in parts:
        report(f"Reaction, {BOARDS} boards", reactions(floor, shop, rounds))
    if "low-priority" in parts:
        lower_the_browsers_priority()
        report(f"Reaction, {BOARDS} boards at low priority", reactions(floor, shop, rounds))
    last = api.get("/api/state").json()["plan_version"]
    until(lambda: all(plan_shown(page) >= last for page in pages), "every board to keep up")


def measure(name, parts, rounds):
    path = ROOT / f"config/shops/{name}.json"
    shop = json.loads(path.read_text())
    with daemon(path) as (floor, url), chromium() as browser:
        api = httpx.Client(base_url=url, trust_env=False, timeout=30)
        print(f"\n| {name} | Median | Worst | Samples |\n|---|---|---|---|")
        if "drawing" in parts:
            measure_drawing(browser, url, api, shop)
        if "dragging" in parts:
            floor.wait_until_settled()
            measure_dragging(browser, url)
        if "promises" in parts:
            measure_promises(floor, api, shop)
        if parts & {"what-ifs", "boards", "low-priority"}:
            report("Reaction, no board", reactions(floor, shop, rounds))
        if "what-ifs" in parts:
            measure_what_ifs(floor, api, shop, rounds)
        if parts & {"boards", "low-priority"}:
            measure_boards(floor, browser, url, api, shop, parts, rounds)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shop", nargs="?", help="the name of a shop in config/shops")
    parser.add_argument("--rounds", type=int, default=4, help="of three triggers each")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    for name, parts in ({args.shop: PARTS} if args.shop else USUAL).items():
        if wanted := set(parts) & set(args.only):
            measure(name, wanted, args.rounds)


if __name__ == "__main__":
    main()
