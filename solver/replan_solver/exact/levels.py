"""The objective in whole numbers: a list of levels, each a sum of measures."""

import math
from collections.abc import Mapping
from fractions import Fraction

from replan_solver.evaluation.measures import measure
from replan_solver.kernels.tables import PPM
from replan_solver.plan import Plan
from replan_solver.problem import Problem, ResolvedMachine

Level = dict[str, int]
"""By measure, its factor. `quality` counts pieces times yield lost, in ppm, and `rush` the ends of rush lots."""

_LARGEST_COST = 10**13


def loss_of(machine: ResolvedMachine) -> int:
    return round((1 - machine.quality) * PPM)


def values_of(problem: Problem, plan: Plan) -> dict[str, int]:
    values = {name: int(value) for name, value in measure(problem, plan).items()}
    loss = {machine.id: loss_of(machine) for machine in problem.machines}
    rushed = {(job.order, lot, job.steps[-1].operation) for job in problem.jobs if job.rush for lot in job.lots}
    values["quality"] = sum(task.quantity * loss[task.machine] for task in plan)
    values["rush"] = sum(task.end for task in plan if task.key in rushed)
    return values


def cost(level: Level, values: Mapping[str, int]) -> int:
    return sum(factor * values[name] for name, factor in level.items())


def levels_of(problem: Problem, typical: Mapping[str, int]) -> list[Level]:
    """`typical` has the values of some plan, which tell how finely weights can be told apart."""
    levels = [{"rush": 1}] if any(job.rush for job in problem.jobs) else []
    if problem.weights and any(problem.weights.values()):
        levels.append(_whole(problem, problem.weights, typical))
    return levels + [{name: 1} for name in dict.fromkeys(problem.objective)]


def _whole(problem: Problem, weights: Mapping[str, float], typical: Mapping[str, int]) -> Level:
    """Exact where the weights are simple fractions, else rounded to about twelve digits of the cost."""
    pieces = max(1, sum(job.quantity * len(job.steps) - sum(job.through) for job in problem.jobs))
    rates = {
        name: Fraction(str(weight)) / (PPM * pieces if name == "quality" else 1)
        for name, weight in weights.items()
        if weight
    }
    size = sum(rate * max(typical[name], typical["makespan"], 1) for name, rate in rates.items())
    factor = min(Fraction(math.lcm(*(rate.denominator for rate in rates.values()))), _LARGEST_COST / Fraction(size))
    return {name: max(1, round(rate * factor)) for name, rate in rates.items()}
