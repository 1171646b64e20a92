"""Comparing plans by their measures, as `measure` gives them."""

from collections.abc import Mapping, Sequence

from replan_solver.problem import Problem

_DIGITS = 9
"""A mean yield depends in its last digits on the order of summing."""


def costs(measures: Mapping[str, float], names: Sequence[str]) -> tuple[float, ...]:
    """Less is better in each."""
    return tuple(round(1 - measures[name], _DIGITS) if name == "quality" else measures[name] for name in names)


def rank(problem: Problem, measures: Mapping[str, float]) -> tuple[float, ...]:
    """The lesser is the better by the problem's weights and objective."""
    weights = problem.weights or {}
    weighted = sum(weight * cost for weight, cost in zip(weights.values(), costs(measures, list(weights)), strict=True))
    return weighted, *costs(measures, problem.objective)
