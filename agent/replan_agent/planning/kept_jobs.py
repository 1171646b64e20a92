"""What is kept of each order's jobs from one problem to the next, so that an event costs only what it touches."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from replan_agent.floor.state import OrderState
from replan_agent.planning.routes import Stage
from replan_solver.messages import Text
from replan_solver.problem import Job, Step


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
    steps: Mapping[str, Step]
    """Of its product, which has changed if the resolved shop has others."""
    stages: tuple[tuple[Stage, ...], ...] | None
    """For each of `own`; None if some route is blocked."""
    depends_on: frozenset[str]
    own: tuple[Job, ...]
    """As they would be if the order were alone and had all its material."""
    hindrance: Text | None
    needs: tuple[str, ...]
    demand: tuple[tuple[str, int], ...]
    """Materials and amounts."""
    delivery: Delivery
    claim: tuple[bool, int, bool, float]
    """To material. The least goes first: rush, priority, what has started, what is due sooner."""
    is_plain: bool
    """Nothing blocks it, and it needs neither parts nor material."""
    jobs: tuple[Job, ...]
    """With what follows from other orders and from the stock."""
    terms: object = None
    """What that was."""


@dataclass(slots=True)
class KeptOrders:
    """The orders that are neither closed, paused nor cancelled, in the floor's order, and what they were made from."""

    orders: dict[str, KeptJobs] = field(default_factory=dict)
    revision: int | None = None
    layout: int = -1
    running: dict[str, tuple[object, ...]] = field(default_factory=dict)
    """By order, what was expected of its running tasks."""
    valid_from: float = 0
    """The latest report. A clock that is set back before this changes the jobs."""
