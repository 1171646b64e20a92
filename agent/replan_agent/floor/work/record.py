"""What is known of an order's lots, operation by operation."""

from copy import copy
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from replan_agent.floor.stamps import Stamp
from replan_solver.shop.schema import Product

WorkState = Literal["waiting", "running", "finished", "assumed", "omitted"]
"""`assumed` is done as far as the agent can tell; `omitted` is an inspection that the order does not need."""


class RouteStep(NamedTuple):
    """An operation, with what the record needs to know of it if the routing changes."""

    operation: str
    inspection: bool
    unreported: bool


def route_of(product: Product) -> tuple[RouteStep, ...]:
    return tuple(RouteStep(it.id, it.inspection, it.unreported) for it in product.operations)


@dataclass(slots=True)
class Run:
    """A stretch of work on one task at one machine. A new start after an interruption is another run."""

    machine: str
    start: int
    stamp: Stamp
    """Of the report that last began or resumed it."""
    reported: Stamp
    """Of the last report of any kind."""
    operator: str | None = None
    began_by: Literal["start", "tag", "count", "finish"] = "start"
    end: int | None = None
    """As reported."""
    set_aside: bool = False
    """A person ended it with pieces left."""
    assumed_end: int | None = None
    tag_left: int | None = None
    """When the lot's only tag was read at another machine."""
    overdue_at: int | None = None
    """Set while the lot has been seen further on: from then, the run is assumed to have ended."""
    good: int = 0
    scrap: int = 0
    progress_at: int | None = None
    counts_stamp: Stamp | None = None
    restarted: bool = False
    """A start is newer than its counts, so they cannot end it."""
    resumed_with: tuple[int, int] | None = None
    """Good and scrap when it went on after an interruption."""
    count_offset: tuple[int, int] = (0, 0)
    """What the reported totals hold beyond this run's own pieces; negative if they leave some out."""
    counter: tuple[int, int] = (0, 0)
    """Good and scrap by the machine's own counter, which sees the same pieces as the reports."""
    tallied: tuple[int, int] = (0, 0)
    """Good and scrap already entered in the machine's yield."""

    @property
    def ended(self) -> int | None:
        return self.assumed_end if self.end is None else self.end


@dataclass(slots=True)
class Work:
    """One operation of one lot. Only its last run can be open."""

    operation: str
    needed: bool = True
    unreported: bool = False
    runs: list[Run] = field(default_factory=list)
    begun: Stamp | None = None
    """When it was first seen under way, or reopened."""
    finished: Stamp | None = None
    finished_by_counts: bool = False
    good_is_final: bool = False
    """The finish stated the good pieces, so any others are missing."""
    most_pieces: int | None = None
    """Set by a lowered quantity."""
    split_off: int = 0
    """Pieces that went to another lot after it; negative for those that joined."""
    supplied: int = 0
    """Pieces for which another lot has taken the material; negative for those that left with theirs."""
    pieces: int = 0
    """Derived, as are the rest: how many pieces reach it, or will if no more are scrapped."""
    withheld: int = 0
    """Pieces that stand before it and are kept back by `most_pieces`."""
    state: WorkState = "waiting"

    @property
    def good(self) -> int:
        total = 0
        for run in self.runs:
            total += run.good
        return total

    @property
    def scrap(self) -> int:
        total = 0
        for run in self.runs:
            total += run.scrap
        return total

    @property
    def counted(self) -> int:
        total = 0
        for run in self.runs:
            total += run.good + run.scrap
        return total

    @property
    def has_begun(self) -> bool:
        return bool(self.runs) or self.state == "assumed"

    @property
    def is_done(self) -> bool:
        return self.state in ("finished", "assumed")

    def last_run_on(self, machine: str) -> Run | None:
        for run in reversed(self.runs):
            if run.machine == machine:
                return run
        return None


@dataclass(slots=True)
class Lot:
    """A lot that has been reported on or split, with all its route."""

    size: int
    origin: Literal["order", "make_up", "split"] = "order"
    work: list[Work] = field(default_factory=list)
    released: int = 0
    """How much of the order's own quantity it stands for."""
    split_at: str | None = None
    """The machine where it was split off."""
    split_after: tuple[str, int] | None = None
    """The operation that its pieces had left then, and when."""
    alive: int = 0
    """Derived, as are the rest: the pieces that will leave its last operation if no more are scrapped."""
    withheld: int = 0
    """Pieces that a lowered quantity keeps from going on."""
    done: bool = False
    overlaps: bool = False
    """An operation without a reported end has been overtaken, so time alone can change its state."""

    def work_at(self, operation: str) -> Work | None:
        for work in self.work:
            if work.operation == operation:
                return work
        return None

    def place_of(self, work: Work) -> int:
        return next(place for place, it in enumerate(self.work) if it is work)

    def copy(self) -> "Lot":
        twin = copy(self)
        twin.work = [copy(work) for work in self.work]
        for work in twin.work:
            work.runs = [copy(run) for run in work.runs]
        return twin


class Yield(NamedTuple):
    """Good and scrap pieces that count toward a machine's quality, in one slice of time."""

    machine: str
    slice_end: int
    operator: str | None
    good: int
    scrap: int


@dataclass(slots=True)
class WorkRecord:
    """An order after some of its facts."""

    quantity: int
    route: tuple[RouteStep, ...]
    inspect: bool = False
    lots: dict[int, Lot] = field(default_factory=dict)
    yields: list[Yield] = field(default_factory=list)
    """What it has entered in machines' yields, so that a late report can put that right."""

    def copy(self) -> "WorkRecord":
        lots = {number: lot.copy() for number, lot in self.lots.items()}
        return WorkRecord(self.quantity, self.route, self.inspect, lots, list(self.yields))

    def new_work(self, step: RouteStep) -> Work:
        needed = self.inspect or not step.inspection
        return Work(step.operation, needed, step.unreported, state="waiting" if needed else "omitted")
