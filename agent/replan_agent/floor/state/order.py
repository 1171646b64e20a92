"""What is known about an order."""

from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

from replan_agent.floor.stamps import Stamp
from replan_agent.floor.work.facts import Fact
from replan_agent.floor.work.record import Lot, WorkRecord
from replan_solver.shop.schema import Order, Product


class Filed(NamedTuple):
    """An order as a file last had it."""

    spec: Order
    ordered: int | None = None
    """With the pieces that the file counted as done."""
    held: bool = False


class Withdrawal(NamedTuple):
    """What a task has taken from stock."""

    lot: int
    operation: str
    start: int
    stamp: Stamp
    pieces: int
    per_piece: dict[str, int]
    """By material, as the routing had it then."""


class Lock(NamedTuple):
    """A planner's decision on a task that waits."""

    lot: int
    operation: str
    machine: str
    start: int | None
    stamp: Stamp


@dataclass(slots=True)
class OrderState:
    """An order as last stated, with its work. Change `record` only by adding a fact to `history`."""

    spec: Order
    release: int
    due: int | None
    record: WorkRecord
    """What `history` comes to when it is applied to `baseline`."""
    history: list[Fact] = field(default_factory=list)
    baseline: WorkRecord | None = None
    size: tuple[int, float] = (0, 0.0)
    """The most tasks and work that it can come to, kept because every new order is checked against the totals."""
    rush: bool = False
    paused: bool = False
    cancelled: bool = False
    closed_at: int | None = None
    """Since when it is done, or cancelled with nothing running. It lies ahead during the last `wait`."""
    heard_at: int = 0
    """When work on it was last reported, or the MES last listed it."""
    cut: dict[int, int] = field(default_factory=dict)
    """The plan's sizes for the lots that have not started."""
    earlier_cuts: tuple[tuple[Stamp, dict[int, int]], ...] = ()
    """The last few, each with when it was replaced, for reports that come late."""
    lots_as_shown: dict[int, tuple[int, bool]] = field(default_factory=dict)
    """Each lot's size when it was first reported on, and whether it was a make-up lot."""
    own_product: Product | None = None
    """Its own definition, where the product's present one lacks operations of its route."""
    stamps: dict[str, Stamp] = field(default_factory=dict)
    tags: dict[str, int | None] = field(default_factory=dict)
    """Its tags, each with the lot that it was assigned to."""
    tag_lots: dict[str, int] = field(default_factory=dict)
    """Which lot each of the order's several tags was seen to travel with."""
    filed: Filed | None = None
    """None while nothing has changed it since it was created."""
    withdrawals: tuple[Withdrawal, ...] = ()
    halfway: WorkRecord | None = None
    """The next `baseline`: a copy of `record` from when `history` was half full. A late fact voids it."""

    @property
    def lots(self) -> dict[int, Lot]:
        return self.record.lots

    @property
    def has_started(self) -> bool:
        return any(work.runs for lot in self.record.lots.values() for work in lot.work)

    def copy(self) -> "OrderState":
        twin = copy(self)
        twin.record, twin.history, twin.stamps = self.record.copy(), list(self.history), dict(self.stamps)
        twin.lots_as_shown, twin.tags, twin.tag_lots = dict(self.lots_as_shown), dict(self.tags), dict(self.tag_lots)
        return twin


class EarlyEvent(NamedTuple):
    """A pause, resumption or cancellation of an order that has not been created."""

    type: str
    stamp: Stamp
