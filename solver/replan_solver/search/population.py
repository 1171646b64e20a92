"""Keeping plans that are good and unlike each other."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar


class _Member(Protocol):
    @property
    def cost(self) -> Any: ...


_Plan = TypeVar("_Plan", bound=_Member)


def admitted(population: list[_Plan], new: _Plan, size: int, is_close: Callable[[_Plan], object]) -> list[_Plan]:
    """The cheapest first. The new plan takes the place of those that it is close to, unless one of them is better."""
    far = []
    for old in population:
        if not is_close(old):
            far.append(old)
        elif old.cost < new.cost:
            return population
    return sorted([*far, new], key=lambda plan: plan.cost)[: max(size, len(population))]
