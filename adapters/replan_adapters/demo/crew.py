"""Operators who know nothing but their dispatch lists and what they see around them."""

import random
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, NamedTuple

_SPREAD = 0.04
"""Of a task's real duration around the planned one."""

Task = dict[str, Any]


class CrewTask(NamedTuple):
    task: Task
    ends: float


class OperatorAction(NamedTuple):
    what: Literal["set up", "wait", "start", "finish"]
    machine: str
    order: str | None = None


class Crew:
    def __init__(self) -> None:
        self.lists: dict[str, dict[str, Any]] = {}
        self.at_work: dict[str, CrewTask] = {}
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
        self._begun &= listed | {_key(job.task) for job in self.at_work.values()}

    def break_down(self, machine: str) -> None:
        self.broken.add(machine)
        if job := self.at_work.pop(machine, None):
            self._begun.discard(_key(job.task))

    def work(self, now: float) -> Iterator[OperatorAction]:
        """What the operators do by now."""
        for machine, job in list(self.at_work.items()):
            if job.ends <= now:
                del self.at_work[machine]
                self.finished += 1
                yield OperatorAction("finish", machine, job.task["order"])
        for machine in self.lists:
            task = self._next_task(machine)
            if task and _posix(task["start"]) <= now and self._has_arrived(task) and self._has_tools(task):
                duration = (_posix(task["end"]) - _posix(task["start"])) * self._rng.gauss(1, _SPREAD)
                self.at_work[machine] = CrewTask(task, now + duration)
                self._begun.add(_key(task))
                self._setting_up.discard(machine)
                yield OperatorAction("start", machine, task["order"])
                continue
            sets_up = task is not None and _posix(task["setup_start"]) <= now < _posix(task["start"])
            if sets_up != (machine in self._setting_up):
                self._setting_up ^= {machine}
                yield OperatorAction("set up" if sets_up else "wait", machine)

    def _next_task(self, machine: str) -> Task | None:
        if machine in self.at_work or machine in self.broken:
            return None
        # A list may still show as waiting what was begun a moment ago.
        waiting = (task for task in self.lists[machine]["tasks"] if task["status"] == "waiting")
        return next((task for task in waiting if _key(task) not in self._begun), None)

    def _has_tools(self, task: Task) -> bool:
        """The line has one copy of each set."""
        in_use = {job.task["tool_set"] for job in self.at_work.values()}
        return task["tool_set"] is None or task["tool_set"] not in in_use | self.broken

    def _has_arrived(self, task: Task) -> bool:
        lot = _key(task)[:2]
        waiting = (other for it in self.lists.values() for other in it["tasks"] if _key(other) not in self._begun)
        earlier = [other for other in waiting if _posix(other["start"]) < _posix(task["start"])]
        return all(_key(other)[:2] != lot for other in (*earlier, *(job.task for job in self.at_work.values())))


def _key(task: Task) -> tuple[str, int, str]:
    return task["order"], task["lot"], task["operation"]


def _posix(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()
