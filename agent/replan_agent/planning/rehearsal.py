"""The plan that a searched what-if showed, kept so that the same events can be answered with it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from replan_solver.plan import Plan

_OF_THE_MESSAGE = ("id", "time", "source")


@dataclass(frozen=True, slots=True)
class Rehearsal:
    """`Planner.rehearse` makes it on a fork, and `Planner.expect` takes it."""

    version: int
    """Of the plan that was published when the fork was made."""
    events: list[dict[str, Any]]
    """The `contents` of those that called for a repair."""
    plan: Plan
    orders: frozenset[str]
    """Those whose ends were promised."""


def contents(events: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [{name: value for name, value in event.items() if name not in _OF_THE_MESSAGE} for event in events]
