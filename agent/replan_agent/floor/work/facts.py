"""The facts from which an order's record of work follows. They are stored, and never change once kept."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Discriminator

from replan_agent.floor.stamps import Stamp
from replan_agent.floor.work.record import RouteStep


@dataclass(slots=True)
class Report:
    """What a person, a reader or a counter said of a task. `counted` adds pieces; the other counts are totals."""

    kind: Literal["started", "progress", "paused", "finished", "counted"]
    stamp: Stamp
    operation: str
    machine: str
    lot: int | None
    good: int | None = None
    scrap: int | None = None
    operator: str | None = None
    signed_on: str | None = None
    """The machine's operator when the report arrived."""
    by_tag: bool = False
    only_scrap_is_counted: bool = False
    """By the machine's counters."""


@dataclass(slots=True)
class Sighting:
    """The lot's only tag was read at a machine."""

    kind: Literal["sighting"]
    stamp: Stamp
    lot: int
    machine: str


@dataclass(slots=True)
class Breakdown:
    """A machine went down, which sets aside whatever of the order ran on it then."""

    kind: Literal["breakdown"]
    stamp: Stamp
    machine: str


@dataclass(slots=True)
class Split:
    """Pieces left `lot` to become `new_lot`, at `operation` if they went back to one."""

    kind: Literal["split"]
    stamp: Stamp
    lot: int | None
    quantity: int
    operation: str | None
    new_lot: int


@dataclass(slots=True)
class QuantityChange:
    """The order's quantity from this moment on."""

    kind: Literal["quantity"]
    stamp: Stamp
    quantity: int


@dataclass(slots=True)
class RouteChange:
    """The product's routing from this moment on."""

    kind: Literal["route"]
    stamp: Stamp
    route: tuple[RouteStep, ...]
    inspect: bool
    added: tuple[str, ...]
    """Operations that the route before it lacked."""


Fact = Annotated[Report | Sighting | Breakdown | Split | QuantityChange | RouteChange, Discriminator("kind")]
