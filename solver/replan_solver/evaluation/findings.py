"""What the parts of the validator share."""

from replan_solver.plan import Task
from replan_solver.problem import TICKS, Step

QueueEntry = tuple[int, int, int, Task, Step, int]
"""Start, end and place in the plan, which sort a machine's queue; the task, its step, and when its lot is ready."""


class Findings:
    """The broken rules, in the order in which they were found."""

    def __init__(self) -> None:
        self.broken: list[str] = []

    def add(self, task: Task, message: str) -> None:
        self.broken.append(f"{task.order}/{task.lot}/{task.operation}: {message}")


def time_text(ticks: int) -> str:
    return f"{ticks / TICKS:.3f}".rstrip("0").rstrip(".")
