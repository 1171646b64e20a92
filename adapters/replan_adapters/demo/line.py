"""The simulated line. It speaks to the agent only as a real one does: by OPC UA, RFID readers and MQTT."""

import zlib
from datetime import UTC, datetime
from itertools import count
from typing import Any

from replan_adapters.demo.controls import Controls
from replan_adapters.demo.crew import Crew, operator_of
from replan_adapters.mqtt.client import Visitor
from replan_adapters.mqtt.topics import level

READERS = "demo/readers"
_READS_OF_A_PASSING_TAG = 5
_ANTENNAS = {"start": (1, "entry"), "finish": (2, "exit")}


def _tag_of(lot: str) -> str:
    """An SGTIN-96 in hex, with the company prefix of GS1's examples."""
    return f"3034257BF7194E40{zlib.crc32(lot.encode()):08X}"


def stations_of(machines: list[str]) -> dict[str, str]:
    return {f"r700-{it}/{antenna}": f"{it}/{role}" for it in machines for antenna, role in _ANTENNAS.values()}


class DemoLine:
    def __init__(self, controls: Controls, visitor: Visitor, prefix: str, wired: list[str]) -> None:
        """`wired` are the machines that have a control and a reader. On any other, the operator reports."""
        self.crew, self.reads = Crew(), 0
        self._controls, self._visitor, self._prefix, self._wired = controls, visitor, prefix, wired
        self._tagged: set[str] = set()
        self._numbers = count(1)

    def work(self, now: float) -> None:
        for what, machine, task in self.crew.work(now):
            if machine not in self._wired:
                if task:
                    report = {name: task[name] for name in ("order", "lot", "operation", "machine")}
                    report |= {"operator": operator} if (operator := operator_of(task)) else {}
                    self.send({"type": "task.started" if what == "start" else "task.finished", **report})
                continue
            self._controls.show_state(machine, "Setup" if what == "set up" else "Processing")
            if task:
                self._controls.show_state(machine, "Executing" if what == "start" else "NotExecuting")
                self._read(task, _ANTENNAS[what][0], now)

    def send(self, event: dict[str, Any]) -> None:
        self._visitor.publish(f"{self._prefix}/events", {"id": f"demo-{next(self._numbers)}", **event})

    def fail(self, machine: str) -> None:
        self.crew.break_down(machine)
        self._controls.show_state(machine, "OutOfService")

    def restore(self, machine: str) -> None:
        self.crew.broken.discard(machine)
        self._controls.show_state(machine, "NotExecuting")

    def set_broken(self, machine: str, tool_set: str, *, is_broken: bool) -> None:
        (self.crew.broken.add if is_broken else self.crew.broken.discard)(tool_set)
        self._controls.show_break(machine, tool_set, is_broken=is_broken)

    def _read(self, task: dict[str, Any], antenna: int, now: float) -> None:
        """Each lot gets its tag when it first goes to a machine, so orders that a visitor sends are worked too."""
        tag = _tag_of(f"{task['order']} {task['lot']}")
        if tag not in self._tagged:
            self._tagged.add(tag)
            self.send({"type": "tag.assigned", "tag": tag, "order": task["order"], "lot": task["lot"]})
        reads = [
            {
                "timestamp": datetime.fromtimestamp(now + number / 10, UTC).isoformat(),
                "hostname": f"r700-{task['machine']}",
                "eventType": "tagInventory",
                "tagInventoryEvent": {"epcHex": tag, "antennaPort": antenna, "peakRssiCdbm": -5300},
            }
            for number in range(_READS_OF_A_PASSING_TAG)
        ]
        self._visitor.publish(f"{READERS}/{level(task['machine'])}", reads)
        self.reads += len(reads)
