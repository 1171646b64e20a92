"""A plan: tasks with machines and times, in ticks."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Literal, NamedTuple

TaskKey = tuple[str, int, str]
"""Order, lot and operation: what stays the same when a task moves."""


class Attendance(NamedTuple):
    """A stretch of a task's setup or work, and who is at it."""

    operator: str
    phase: Literal["setup", "work"]
    since: int
    until: int


class Task(NamedTuple):
    """One lot at one operation on one machine."""

    order: str
    lot: int
    operation: str
    quantity: int
    machine: str
    setup_start: int
    start: int
    end: int
    tool_change: bool = False
    attendance: tuple[Attendance, ...] = ()
    """In the order of time."""

    @property
    def key(self) -> TaskKey:
        return self[:3]


Plan = Sequence[Task]
"""A tuple or a `PlanTable`. Tasks that tie in time on one machine (they take none) run in the order listed."""


class SearchResult(NamedTuple):
    """What a method hands back."""

    plan: Plan
    bound: int | None
    """No plan has a shorter makespan, in ticks."""
    proven: bool
    """No plan is better by the objective."""
    iterations: int


def queues(plan: Plan) -> dict[str, list[Task]]:
    """Each used machine's tasks in the order in which it runs them."""
    by_machine: dict[str, list[Task]] = {}
    for task in plan:
        by_machine.setdefault(task.machine, []).append(task)
    for queue in by_machine.values():
        queue.sort(key=attrgetter("start", "end"))
    return by_machine
