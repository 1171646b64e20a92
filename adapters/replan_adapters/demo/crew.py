"""Operators who know nothing but their dispatch lists and what they see around them."""

import random
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, NamedTuple

_SPREAD = 0.04
"""Of a task's real duration around the planned one."""

Task = dict[str, Any]


class CrewLoad(NamedTuple):
    tasks: list[Task]
    """One, or in an oven several."""
    ends: float


class OperatorAction(NamedTuple):
    what: Literal["set up", "wait", "start", "finish"]
    machine: str
    task: Task | None = None


class Crew:
    def __init__(self) -> None:
        self.lists: dict[str, dict[str, Any]] = {}
        self.at_work: dict[str, CrewLoad] = {}
        self.broken: set[str] = set()
        """Machines and tool sets."""
        self.finished = 0
        self._setting_up: set[str] = set()
        self._begun: set[tuple[str, int, str]] = set()
        self._rng = random.Random(1)

    def take_list(self, document: dict[str, Any]) -> None:
        self.lists[document["machine"]] = document
        listed = {_key(task) for it in self.lists.values() for task in it["tasks"]}
        # A finished task is remembered only while some list still shows it.
        self._begun &= listed | set(map(_key, self._running()))

    def break_down(self, machine: str) -> None:
        self.broken.add(machine)
        if job := self.at_work.pop(machine, None):
            self._begun -= set(map(_key, job.tasks))

    def work(self, now: float) -> Iterator[OperatorAction]:
        """What the operators do by now."""
        for machine, job in list(self.at_work.items()):
            if job.ends <= now:
                del self.at_work[machine]
                self.finished += len(job.tasks)
                yield from (OperatorAction("finish", machine, task) for task in job.tasks)
        for machine in self.lists:
            load = self._next_load(machine)
            task = load[0] if load else None
            if task and _posix(task["start"]) <= now and all(map(self._has_arrived, load)) and self._has_tools(task):
                duration = (_posix(task["end"]) - _posix(task["start"])) * self._rng.gauss(1, _SPREAD)
                self.at_work[machine] = CrewLoad(load, now + duration)
                self._begun.update(map(_key, load))
                self._setting_up.discard(machine)
                yield from (OperatorAction("start", machine, it) for it in load)
                continue
            sets_up = task is not None and _posix(task["setup_start"]) <= now < _posix(task["start"])
            if sets_up != (machine in self._setting_up):
                self._setting_up ^= {machine}
                yield OperatorAction("set up" if sets_up else "wait", machine)

    def _running(self) -> list[Task]:
        return [task for job in self.at_work.values() for task in job.tasks]

    def _next_load(self, machine: str) -> list[Task]:
        if machine in self.at_work or machine in self.broken:
            return []
        # A list may still show as waiting what was begun a moment ago.
        waiting = [
            it for it in self.lists[machine]["tasks"] if it["status"] == "waiting" and _key(it) not in self._begun
        ]
        return [it for it in waiting if it is waiting[0] or ("load" in it and it["load"] == waiting[0].get("load"))]

    def _has_tools(self, task: Task) -> bool:
        """The line has one copy of each set."""
        in_use = {it["tool_set"] for it in self._running()}
        return task["tool_set"] is None or task["tool_set"] not in in_use | self.broken

    def _has_arrived(self, task: Task) -> bool:
        if task.get("waits_for", {}).get("state") in ("parts", "material"):
            return False
        lot = _key(task)[:2]
        waiting = (other for it in self.lists.values() for other in it["tasks"] if _key(other) not in self._begun)
        earlier = [other for other in waiting if _posix(other["start"]) < _posix(task["start"])]
        return all(_key(other)[:2] != lot for other in (*earlier, *self._running()))


def operator_of(task: Task) -> str | None:
    """Whom the list names for the beginning of its work."""
    return next((it["operator"] for it in task.get("attendance", ()) if it["phase"] == "work"), None)


def _key(task: Task) -> tuple[str, int, str]:
    return task["order"], task["lot"], task["operation"]


def _posix(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()
