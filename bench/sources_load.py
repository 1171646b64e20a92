"""The load for bench/sources.py: OPC UA servers with restless machines, and readers that follow the dispatch lists."""

import asyncio
import json
import sys
import threading
import time
from datetime import UTC, datetime

from asyncua import ua

from replan_adapters.demo.controls import Controls
from tests.servers import Observer

SIGNALS = 20
TOOLS = SIGNALS - 6
"""Besides the lives of these: state and mode, each as text and as id, and two part counters."""
PIECES = 10
"""In each order, at one a second."""


class BusyControls(Controls):
    """Every signal of every machine changes once a second, the machines in turn."""

    def __init__(self, machines):
        super().__init__()
        self.machines, self.changes, self.pieces = machines, 0, 0
        self._counters, self._lives = {}, {}
        threading.Thread(target=self.loop.run_forever, daemon=True).start()
        self.start().result()
        for machine in machines:
            self.add_machine(machine, tuple(f"T{number}" for number in range(TOOLS))).result()
            self._do(self._equip(machine)).result()

    async def _equip(self, name):
        index, node = self._machine_tool, await self._machines.get_child(f"{self._own}:{name}")
        for folder in ("Production", "ProductionPlan", "Job"):
            node = await self._add(node, index, folder)
        zero = ua.Variant(0, ua.VariantType.UInt32)
        self._counters[name] = [await self._add(node, index, it, zero) for it in ("PartsCompleted", "PartsGood")]
        self._lives[name] = []
        for number in range(TOOLS):
            lives = await self._add(await self._nodes[name, f"T{number}"].get_parent(), index, "ToolLife")
            self._lives[name].append(life := await self._add(lives, index, "Seconds", 0.0))
            for level, value in (("IsCountingUp", True), ("WarningValue", 8000.0), ("LimitValue", 9000.0)):
                await self._add(life, index, level, value)

    async def change(self, seconds):
        began = time.monotonic()
        for second in range(1, seconds + 1):
            for place, name in enumerate(self.machines):
                await asyncio.sleep(began + second - 1 + place / len(self.machines) - time.monotonic())
                await self._show_state(name, "Executing" if second % 2 else "NotExecuting")
                await self._show_state(name, "Processing" if second % 2 else "Setup")
                for counter in self._counters[name]:
                    await counter.write_value(ua.Variant(second, ua.VariantType.UInt32))
                for life in self._lives[name]:
                    await life.write_value(float(second))
                self.changes, self.pieces = self.changes + SIGNALS, self.pieces + 1


def serve(machines, servers, seconds):
    """Prints the addresses, changes the signals once a line is read, and prints how many changes that were."""
    controls = [BusyControls([f"M{it}" for it in range(first, machines, servers)]) for first in range(servers)]
    print(json.dumps([it.url for it in controls]), flush=True)
    sys.stdin.readline()
    for running in [asyncio.run_coroutine_threadsafe(it.change(seconds), it.loop) for it in controls]:
        running.result()
    print(json.dumps({name: sum(getattr(it, name) for it in controls) for name in ("changes", "pieces")}), flush=True)
    sys.stdin.readline()


def tag_of(order):
    return f"3034257BF7194E40{int(order[1:]):08X}"


class Readers(Observer):
    """Each machine's lot lies at its entry antenna while it is worked on, and then for a second at its exit."""

    def __init__(self, port, prefix):
        self.documents, self.answers, self._lots, self._taken = {}, {}, {}, set()
        super().__init__(port, prefix, lambda client: client.max_inflight_messages_set(0))

    def _hear(self, client, userdata, message):
        if "/dispatch/" in message.topic:
            self.documents[message.topic.rpartition("/")[2]] = message.payload
        elif b'"probe-' in message.payload:
            self.answers[json.loads(message.payload)["id"]] = time.monotonic()
        elif message.topic.endswith("/status"):
            super()._hear(client, userdata, message)

    def read(self, machine, now):
        order, since = self._lots.get(machine, (None, 0))
        if order is None or now - since >= PIECES:
            listed = (task["order"] for task in json.loads(self.documents[machine])["tasks"])
            order, since = next(it for it in listed if it not in self._taken), now
            self._lots[machine] = order, since
            self._taken.add(order)
        data = {"idHex": tag_of(order), "antenna": 1 if now - since < PIECES - 1 else 2, "peakRssi": -53}
        message = {"type": "SIMPLE", "timestamp": datetime.now(UTC).isoformat(), "data": data}
        self.client.publish(f"readers/{machine}", json.dumps(message), 1)


if __name__ == "__main__":
    serve(*map(int, sys.argv[1:]))
