"""Runs the demo."""

import gc
import os
import statistics
import threading
import time
from contextlib import ExitStack
from importlib.resources import as_file, files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from replan_adapters.demo.controls import Controls, running_controls
from replan_adapters.demo.line import READERS, DemoLine, stations_of
from replan_adapters.demo.narrator import Narrator
from replan_adapters.demo.story import NEW_MACHINE, REFRESH_MINUTES, STORY_MINUTES, story
from replan_adapters.files import read_shop
from replan_adapters.mqtt.client import Visitor, visiting
from replan_adapters.settings import Settings
from replan_adapters.terminal import say
from replan_adapters.wiring import Daemon, running, tune_interpreter
from replan_agent.runtime.clock import Clock
from replan_solver.errors import parse
from replan_solver.kernels import compile_kernels

_SLOWEST, _FASTEST = 100.0, 900.0
"""Times the wall clock's speed. A short demo runs faster, to tell its whole story."""
_STEP = 0.005
_BY_HAND = ("OVEN", "BENCH")


def run_demo(duration: float | None, http: str, stop: threading.Event) -> int:
    speed = min(_FASTEST, max(_SLOWEST, STORY_MINUTES * 60 / (duration or float("inf"))))
    print(
        "A flexible machining line: four centres, a measuring machine, seven tool sets, one tool changer.", flush=True
    )
    print("Beside it, gears and shafts share an oven, and a fitter assembles them.", flush=True)
    with ExitStack() as stack:
        shop = stack.enter_context(as_file(files(__package__) / "flexible-line.json"))
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="replan-demo-")))
        compile_kernels(say)
        controls = stack.enter_context(running_controls())
        wired = _wire(controls, shop)
        settings = _settings(shop, folder, controls.url, wired) | ({"http": http} if http else {})
        if port := os.environ.get("REPLAN_MQTT_EMBEDDED_PORT"):
            settings["mqtt"] = {"embedded_port": port}
        daemon = stack.enter_context(running(parse(Settings, settings), Clock(speed)))
        tune_interpreter()
        gc.enable()
        _introduce(daemon, controls)
        channels = [f"{daemon.link.prefix}/{name}" for name in ("dispatch/+", "plan", "alerts")]
        visitor = stack.enter_context(visiting(daemon.link.broker, channels))
        _Show(daemon, visitor, DemoLine(controls, visitor, daemon.link.prefix, wired)).play(duration, stop)
        return int(daemon.ended.is_set())


def _wire(controls: Controls, shop_file: Path) -> list[str]:
    shop = read_shop(shop_file, live=True)
    wired = [*(machine.id for machine in shop.machines if machine.id not in _BY_HAND), NEW_MACHINE]
    for machine in wired:
        controls.add_machine(machine, tuple(it.id for it in shop.tool_sets) if machine == "MT3" else ()).result()
    return wired


def _settings(shop: Path, folder: Path, url: str, wired: list[str]) -> dict[str, Any]:
    return {
        "shop": shop,
        "db": folder / "demo.db",
        "tolerance": "4min",
        "first_search_time": "0.5s",
        "search_time": "0.15s",
        "objective": ["tardiness", "priority_inversions", "quality", "makespan"],
        "quality": {"every": f"{REFRESH_MINUTES}min", "window": "12h"},
        "retention": {"events": "1d", "plans": "1d", "orders": "4h"},
        "opcua": [{"url": url, "interval": "10ms", "grace": "1h"}],
        "rfid": [{"topic": f"{READERS}/+", "stations": stations_of(wired)}],
    }


def _introduce(daemon: Daemon, controls: Controls) -> None:
    print(f"Its machines report through OPC UA at {controls.url}. RFID reads on MQTT start and end its tasks.")
    print(f"Its clock runs {daemon.agent.clock.speed:.0f} times as fast as yours. [TK5] is a task that is running.")
    print(f"Join in with `replan watch` or `replan send`, adding --broker {daemon.link.broker}", flush=True)
    if daemon.board.url is not None:
        print(f"The board is at {daemon.board.url}", flush=True)


class _Show:
    def __init__(self, daemon: Daemon, visitor: Visitor, line: DemoLine) -> None:
        self._daemon, self._visitor, self._line, self._clock = daemon, visitor, line, daemon.agent.clock
        self._begins = daemon.agent.ask(lambda transactions: transactions.planner.floor.origin).result()
        self._narrator = Narrator(self._begins)

    def play(self, duration: float | None, stop: threading.Event) -> None:
        ends = time.monotonic() + (duration or float("inf"))
        happenings = story()
        coming = next(happenings)
        self._clock.release()
        while time.monotonic() < ends and not stop.is_set() and not self._daemon.ended.is_set():
            while message := self._visitor.receive(_STEP):
                self._hear(*message)
            now = self._clock()
            if self._begins + 60 * coming.minute <= now:
                self._narrator.trigger(coming.headline, coming.answer, now)
                coming.act(self._line)
                coming = next(happenings)
            self._line.work(now)
        self._sum_up()

    def _hear(self, topic: str, body: dict[str, Any]) -> None:
        if topic == f"{self._daemon.link.prefix}/plan":
            self._narrator.plan_received(body, self._clock())
        elif topic == f"{self._daemon.link.prefix}/alerts":
            self._narrator.alert_received(body)
        else:
            self._line.crew.take_list(body)
            self._narrator.list_received(body)

    def _sum_up(self) -> None:
        reactions, line = self._narrator.reactions, self._line
        median = f"; the median reaction took {statistics.median(reactions) * 1000:.0f} ms" if reactions else ""
        print(f"\n{line.crew.finished} tasks were finished and {len(reactions)} triggers answered{median}.")
        print(f"The readers sent {line.reads} RFID reads.")
