"""Operators who know nothing but their dispatch lists."""

import random
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

_SPREAD = 0.04
"""Of a task's real duration around the planned one."""


class Job(NamedTuple):
    task: dict[str, Any]
    ends: float


class Crew:
    def __init__(self) -> None:
        self.lists: dict[str, dict[str, Any]] = {}
        self.at_work: dict[str, Job] = {}
        self.finished = 0
        self._begun: set[tuple[str, int, str]] = set()
        self._rng = random.Random(1)

    def work(self, now: float) -> Iterator[tuple[str, dict[str, Any]]]:
        """What the operators do by now: `task.started` or `task.finished`, and the task."""
        for machine, job in list(self.at_work.items()):
            if job.ends <= now:
                del self.at_work[machine]
                self.finished += 1
                yield "task.finished", job.task
        for machine in self.lists:
            task = self.next_task(machine)
            if task and machine not in self.at_work and _posix(task["start"]) <= now and self._has_arrived(task):
                duration = (_posix(task["end"]) - _posix(task["start"])) * self._rng.gauss(1, _SPREAD)
                self.at_work[machine] = Job(task, now + duration)
                self._begun.add(_key(task))
                yield "task.started", task

    def next_task(self, machine: str) -> dict[str, Any] | None:
        # A list may still show as waiting what was begun a moment ago.
        return next((task for task in self.lists[machine]["tasks"] if _key(task) not in self._begun), None)

    def _has_arrived(self, task: dict[str, Any]) -> bool:
        lot = _key(task)[:2]
        waiting = (other for it in self.lists.values() for other in it["tasks"] if _key(other) not in self._begun)
        earlier = [other for other in waiting if _posix(other["start"]) < _posix(task["start"])]
        return all(_key(other)[:2] != lot for other in (*earlier, *(job.task for job in self.at_work.values())))


def _key(task: dict[str, Any]) -> tuple[str, int, str]:
    return task["order"], task["lot"], task["operation"]


def _posix(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()
