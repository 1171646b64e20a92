"""Material in the model: a capacity that a task takes from its start for good, and a receipt until it comes."""

import math
from collections import defaultdict

from replan_solver.errors import InputError
from replan_solver.exact.variables import Amount, TaskVars, Variables

_MOST_AMOUNT = 2**62


def add_materials(v: Variables) -> None:
    users: dict[str, list[TaskVars]] = defaultdict(list)
    for task in v.tasks:
        for name in task.step.consumes:
            users[name].append(task)
    for name, tasks in users.items():
        _add_material(v, name, tasks)


def _add_material(v: Variables, name: str, tasks: list[TaskVars]) -> None:
    model, now, end = v.model, v.problem.now, v.horizon + 1
    supplies = v.problem.materials[name]
    if not (to_come := [supply for supply in supplies if supply.time > max(now, 0)]):
        return
    unit = math.gcd(*(task.step.consumes[name] for task in tasks), *(supply.amount for supply in supplies)) or 1
    if sum(task.step.consumes[name] * task.lot.job.quantity for task in tasks) // unit > _MOST_AMOUNT:
        raise InputError(f"exact cannot express amounts of {name} this large; use the method search")
    intervals = [model.new_interval_var(task.start, v.amount(end - now), end, "") for task in tasks]
    amounts: list[Amount] = [task.step.consumes[name] // unit * (task.lot.size - task.through) for task in tasks]
    intervals += [model.new_fixed_size_interval_var(now, supply.time - now, "") for supply in to_come]
    amounts += [supply.amount // unit for supply in to_come]
    model.add_cumulative(intervals, amounts, sum(supply.amount for supply in supplies) // unit)
