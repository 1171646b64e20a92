"""How the validator words what it finds."""

from replan_solver.plan import Task
from replan_solver.problem import TICKS


def fault(task: Task, message: str) -> str:
    return f"{task.order}/{task.lot}/{task.operation}: {message}"


def time_text(ticks: int) -> str:
    return f"{ticks / TICKS:.3f}".rstrip("0").rstrip(".")
