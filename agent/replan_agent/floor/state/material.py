"""What is known about a material."""

from dataclasses import dataclass, field
from typing import NamedTuple

from replan_agent.floor.stamps import Stamp
from replan_solver.shop.schema import Material


class ExpectedReceipt(NamedTuple):
    """What is still to come of a delivery."""

    id: str | None
    time: int
    amount: int
    overdue: bool = False


class Movement(NamedTuple):
    """An amount that came into stock; negative if it was taken."""

    stamp: Stamp
    amount: int


@dataclass(slots=True)
class MaterialState:
    """Change the stock only through `stock.py`."""

    filed: Material
    """As a file last had it."""
    stock: int = 0
    missing: int = 0
    """Taken since the last count, though it was not in stock."""
    receipts: tuple[ExpectedReceipt, ...] = ()
    """In the order of time, as are `movements`."""
    counted: Stamp | None = None
    opening: tuple[int, int] = (0, 0)
    """`stock` and `missing` before `movements`."""
    movements: list[Movement] = field(default_factory=list)
    stamps: dict[str, Stamp] = field(default_factory=dict)
