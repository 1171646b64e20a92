"""The validator's rule for material: stock never falls below 0."""

from collections import defaultdict
from collections.abc import Iterator

from replan_solver.evaluation.arrays import where
from replan_solver.evaluation.columns import Columns
from replan_solver.evaluation.findings import fault, time_text


def material_faults(c: Columns) -> Iterator[str]:
    """Amounts stay Python's integers, since those of a wrong plan may not fit 64 bits."""
    if not any(step.consumes for step in c.matching.steps):
        return
    rows = where(c.of_step(lambda step: len(step.consumes)))
    rows = rows[c.start[rows].argsort(kind="stable")]
    to_come = {name: list(reversed(supplies)) for name, supplies in c.problem.materials.items()}
    stock: dict[str, int] = defaultdict(int)
    for row, start, pieces in zip(rows.tolist(), c.start[rows].tolist(), c.quantity[rows].tolist(), strict=True):
        for name, amount in c.step_at(row).consumes.items():
            supplies = to_come.get(name)
            while supplies and supplies[-1].time <= max(start, 0):
                stock[name] += supplies.pop().amount
            stock[name] -= amount * pieces
            if stock[name] < 0:
                yield fault(c.task_at(row), f"{name} has run out at {time_text(start)}")
