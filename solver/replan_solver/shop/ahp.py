"""The analytic hierarchy process: weights for measures from judgements of two at a time (Saaty 1980)."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from replan_solver.errors import shown
from replan_solver.problem import Problem, ResolvedMachine, Step
from replan_solver.shop.records import MeasureName, Record

_RANDOM_INDEX = {3: 0.58, 4: 0.90, 5: 1.12, 6: 1.24, 7: 1.32, 8: 1.41, 9: 1.45, 10: 1.49}
"""Saaty's mean consistency index of random matrices, by size."""
_MOST_INCONSISTENCY = 0.1
_ROUNDING = 0.05
"""How far the product of two mirrored entries may be from 1, so that 0.33 passes for 1/3."""
_MOST_RATIO = 100
_LEAST_YIELD_SPREAD = 0.05
"""Machines of nearly one quality must not have the noise between them magnified."""


def _judgement(value: object) -> float:
    above, slash, below = str(value).partition("/") if isinstance(value, str | int | float) else ("", "", "")
    try:
        ratio = float(above) / (float(below) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f'must be a number or a fraction like "1/3", not {shown(value)}') from None
    if not 1 / _MOST_RATIO <= ratio <= _MOST_RATIO:
        raise ValueError(f"must be from 1/{_MOST_RATIO} to {_MOST_RATIO}, not {shown(value)}")
    return ratio


class Ahp(Record):
    """`matrix[i][j]` says how many times as important `measures[i]` is as `measures[j]`."""

    measures: tuple[MeasureName, ...] = Field(min_length=2)
    matrix: tuple[tuple[Annotated[float, BeforeValidator(_judgement)], ...], ...]

    @model_validator(mode="after")
    def _is_reciprocal(self) -> Self:
        names, matrix, size = self.measures, self.matrix, len(self.measures)
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"measures has {twice[0]!r} twice")
        if len(matrix) != size or any(len(row) != size for row in matrix):
            raise ValueError(f"the matrix must have {size} rows of {size} entries, one for each of the measures")
        for row, name in enumerate(names):
            if matrix[row][row] != 1:
                raise ValueError(f"matrix[{row}][{row}] compares {name} with itself, so it must be 1")
            for column in range(row):
                entry, mirror = matrix[row][column], matrix[column][row]
                if abs(entry * mirror - 1) > _ROUNDING:
                    raise ValueError(
                        f"matrix[{row}][{column}] ({name} against {names[column]}) must be {1 / mirror:.3g}, "
                        f"the reciprocal of matrix[{column}][{row}], not {entry:.3g}"
                    )
        return self

    def weights(self) -> dict[str, float]:
        """They add up to 1."""
        return dict(zip(self.measures, _principal(self.matrix)[1], strict=True))

    def consistency_ratio(self) -> float:
        """0 where the judgements agree fully, about 1 where they are random."""
        size = len(self.measures)
        return max(0.0, (_principal(self.matrix)[0] - size) / (size - 1) / _RANDOM_INDEX[size]) if size > 2 else 0.0

    def warning(self) -> str | None:
        if (ratio := self.consistency_ratio()) <= _MOST_INCONSISTENCY:
            return None
        weights = self.weights()
        _, first, second = max(
            (entry * weights[second] / weights[first], first, second)
            for first, row in zip(self.measures, self.matrix, strict=True)
            for second, entry in zip(self.measures, row, strict=True)
        )
        return (
            f"the AHP judgements contradict each other: their consistency ratio is {ratio:.3f}, "
            f"above {_MOST_INCONSISTENCY}; look first at {first} against {second}"
        )

    def choose(self, plans: Sequence[Mapping[str, float]]) -> int:
        """Of plans with these measures the most satisfying, each measure scaled from its worst to its best."""
        scores = [0.0] * len(plans)
        for name, weight in self.weights().items():
            values = [-plan[name] if name == "quality" else plan[name] for plan in plans]
            best, worst = min(values), max(values)
            for index, value in enumerate(values):
                scores[index] += weight * (worst - value) / ((worst - best) or 1)
        return scores.index(max(scores))


@lru_cache(maxsize=8)
def _principal(matrix: tuple[tuple[float, ...], ...]) -> tuple[float, list[float]]:
    """The largest eigenvalue and its vector, by power iteration, which converges as all entries are positive."""
    value, vector = 0.0, [1 / len(matrix)] * len(matrix)
    for _ in range(10_000):
        product = [sum(entry * weight for entry, weight in zip(row, vector, strict=True)) for row in matrix]
        value, before = sum(product), vector
        vector = [entry / value for entry in product]
        if math.dist(vector, before) < 1e-14:
            break
    return value, vector


def weighted(problem: Problem, ahp: Ahp) -> Problem:
    """The problem with the judgements as its cost."""
    scale = scales(problem)
    return replace(problem, weights={name: weight / scale[name] for name, weight in ahp.weights().items()})


def scales(problem: Problem) -> dict[str, float]:
    """By measure, roughly how far a poor plan is from a good one.

    They come from the work to be done, and not from a plan or the clock, so they change only as the orders do.
    """
    routes: dict[int, list[float]] = {}
    by_id = {machine.id: machine for machine in problem.machines}
    work = longest = setup = spread = 0.0
    tasks = pieces = 0
    for job in problem.jobs:
        if id(job.steps) not in routes:
            facts = [_facts(problem, step, by_id) for step in job.steps]
            routes[id(job.steps)] = [sum(column) for column in zip((0, 0, 0, 0, 0, 0), *facts, strict=True)]
        piece_time, lot_time, piece_load, lot_load, route_setup, route_spread = routes[id(job.steps)]
        work += piece_load * job.quantity + lot_load
        longest = max(longest, piece_time * job.quantity / len(job.lots) + lot_time)
        setup += route_setup
        spread += route_spread * job.quantity
        tasks += len(job.steps)
        pieces += len(job.steps) * job.quantity
    machines = max(1, sum(not machine.unlimited for machine in problem.machines))
    span = max(longest, (work + setup) / machines)
    orders = {job.order: job for job in problem.jobs}.values()
    dated = [job.tardiness_weight for job in orders if job.due is not None]
    sizes = {
        "makespan": span,
        "max_load": span,
        "total_load": work,
        "idle": work / 2,
        "setup": max(setup, work / 10),
        "tardiness": span / 2 * max(1, len(dated)),
        "weighted_tardiness": span / 2 * (sum(dated) or 1),
        "priority_flow": span / 2 * max(1, sum(job.priority - 1 for job in orders)),
        "priority_inversions": tasks * tasks / machines / 4,
    }
    yield_spread = max(_LEAST_YIELD_SPREAD, spread / max(1, pieces))
    return {name: max(1.0, size) for name, size in sizes.items()} | {"quality": yield_spread}


def _facts(problem: Problem, step: Step, by_id: Mapping[str, ResolvedMachine]) -> tuple[float, ...]:
    """A step's least time for a piece and for a lot, the same as load, its longest setup, and its spread of yields."""
    machines = [by_id[name] for name in step.times if name in by_id]
    yields = [machine.quality for machine in machines] or [1.0]
    setup = max(step.setups.values(), default=0) + (problem.tool_change_time if step.tool_set else 0)
    piece = min(step.times.values(), default=0)
    lot = min((step.lot_times.get(name, 0) for name in step.times), default=0)
    oven = max((machine.batch_size for machine in machines), default=0)
    load = (0, 0) if any(it.unlimited for it in machines) else (piece + lot / oven, 0) if oven else (piece, lot)
    return piece, lot + step.wait, *load, setup, max(yields) - min(yields)
