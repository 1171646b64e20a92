"""What is kept of each order's jobs from one problem to the next, so that an event costs only what it touches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from replan_agent.floor.state import OrderState
from replan_solver.messages import Text
from replan_solver.problem import Job


class Delivery(NamedTuple):
    """What decides how late an order is, beside the ends of its tasks."""

    due: int | None
    rank: int
    """Of its own priority."""
    weight: float
    waits: Mapping[str, int]
    """By operation, for those that have one."""
    not_before: int
    """When the lots that have no task left to plan will be complete."""


@dataclass(slots=True)
class KeptJobs:
    """An order's jobs. Only `delivery` may be read on another thread."""

    order: OrderState
    made_from: tuple[object, ...] | None
    """None once something else that they depend on has changed."""
    valid_from: int
    """Its latest report. A clock that is set back before this changes them."""
    depends_on: frozenset[str]
    own: tuple[Job, ...]
    """As they would be if the order were alone and had all its material."""
    hindrance: Text | None
    needs: tuple[str, ...]
    demand: tuple[tuple[str, int], ...]
    """Materials and amounts."""
    delivery: Delivery
    jobs: tuple[Job, ...]
    """With what follows from other orders and from the stock."""
    terms: object = None
    """What that was."""
