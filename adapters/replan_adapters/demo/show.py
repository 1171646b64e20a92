"""Runs the demo."""

import statistics
import threading
import time
from importlib.resources import as_file, files
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from replan_adapters.demo.crew import Crew
from replan_adapters.demo.narrator import Narrator
from replan_adapters.demo.story import STORY_MINUTES, story
from replan_adapters.mqtt.client import Visitor, visiting
from replan_adapters.settings import Settings
from replan_adapters.terminal import say
from replan_adapters.wiring import Daemon, running, tune_interpreter
from replan_agent.clock import Clock
from replan_solver.faults import parse
from replan_solver.kernels import compile_kernels

_SLOWEST, _FASTEST = 100.0, 600.0
"""Times the wall clock's speed. A short demo runs faster, to tell its whole story."""
_STEP = 0.01


def run_demo(duration: float | None, http: str, stop: threading.Event) -> int:
    compile_kernels(say)
    speed = min(_FASTEST, max(_SLOWEST, STORY_MINUTES * 60 / (duration or float("inf"))))
    with (
        TemporaryDirectory(prefix="replan-demo-") as folder,
        as_file(files(__package__) / "flexible-line.json") as shop,
    ):
        settings = {
            "shop": shop,
            "db": Path(folder, "demo.db"),
            "tolerance": "4min",
            "first_search_time": "0.7s",
            "search_time": "0.15s",
            **({"http": http} if http else {}),
        }
        with running(parse(Settings, settings), Clock(speed)) as daemon:
            tune_interpreter()
            print("A flexible machining line: four centres, a measuring machine, seven tool sets, one tool changer.")
            print(f"Its clock runs {speed:.0f} times as fast as yours. [TK5] is a task that is running.")
            print(f"Join in with `replan watch` or `replan send`, adding --broker {daemon.link.broker}", flush=True)
            channels = [f"{daemon.link.prefix}/{name}" for name in ("dispatch/+", "plan", "alerts")]
            with visiting(daemon.link.broker, channels) as visitor:
                _Show(daemon, visitor).play(duration, stop)
            return int(daemon.ended.is_set())


class _Show:
    def __init__(self, daemon: Daemon, visitor: Visitor) -> None:
        self._daemon, self._visitor, self._clock = daemon, visitor, daemon.agent.clock
        self._begins = daemon.agent.ask(lambda turns: turns.planner.floor.origin).result()
        self._crew, self._narrator, self._numbers = Crew(), Narrator(self._begins), count(1)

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
                self._narrator.trigger(coming.headline, now)
                self._send(coming.event)
                coming = next(happenings)
            for type_, task in self._crew.work(now):
                self._send({"type": type_, **{name: task[name] for name in ("order", "lot", "operation", "machine")}})
        reactions = self._narrator.reactions
        median = f"; the median reaction took {statistics.median(reactions) * 1000:.0f} ms" if reactions else ""
        print(f"\n{self._crew.finished} tasks were finished and {len(reactions)} triggers answered{median}.")

    def _hear(self, topic: str, body: dict[str, Any]) -> None:
        if topic.endswith("/plan"):
            self._narrator.plan_received(body, self._clock())
        elif topic.endswith("/alerts"):
            self._narrator.alert_received(body)
        else:
            self._crew.lists[body["machine"]] = body
            self._narrator.list_received(body)

    def _send(self, event: dict[str, Any]) -> None:
        self._visitor.publish(f"{self._daemon.link.prefix}/events", {"id": f"demo-{next(self._numbers)}", **event})
