"""The validator's rule for material: stock never falls below 0."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from replan_solver.evaluation.arrays import where
from replan_solver.evaluation.columns import Columns
from replan_solver.evaluation.findings import fault, time_text


def material_faults(c: Columns) -> Iterator[str]:
    """Amounts stay Python's integers, since those of a wrong plan may not fit 64 bits."""
    if not len(rows := where(c.steps.materials)):
        return
    rows = rows[c.start[rows].argsort(kind="stable")]
    to_come = {name: list(reversed(supplies)) for name, supplies in c.problem.materials.items()}
    stock: dict[str, int] = defaultdict(int)
    steps, columns = c.matching.table.steps, (rows, c.step[rows], np.maximum(c.start[rows], 0), c.quantity[rows])
    for row, step, start, pieces in zip(*(column.tolist() for column in columns), strict=True):
        for name, amount in steps[step].consumes.items():
            supplies = to_come.get(name)
            while supplies and supplies[-1].time <= start:
                stock[name] += supplies.pop().amount
            stock[name] -= amount * pieces
            if stock[name] < 0:
                yield fault(c.task_at(row), f"{name} has run out at {time_text(c.start[row])}")
