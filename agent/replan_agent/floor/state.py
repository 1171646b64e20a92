"""What is known about the floor. Plain data: it is stored whole as a snapshot, so fields are only ever added."""

from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from replan_agent.policy import Policy
from replan_solver.model import Machine, Order, Product, Shop
from replan_solver.problem import Previous
from replan_solver.shop_problem import zone_of
from replan_solver.timeline import Timeline

_CLOCK_SLACK = 2.0


class Stamp(NamedTuple):
    """When a fact was true, in POSIX seconds: as its sender stated, and as we received it."""

    stated: float | None
    received: float

    @property
    def moment(self) -> float:
        """Nothing is reported before it happens, so a later claim is the sender's clock running fast."""
        return self.received if self.stated is None else min(self.stated, self.received)

    def is_before(self, other: "Stamp | None") -> bool:
        """Whether this fact, which arrived later, is the older one."""
        if other is None or self.stated is None:
            return False
        if other.stated is None or (other._from_fast_clock and not self._from_fast_clock):
            # Two clocks are compared, or one of them is cut to whole seconds.
            return self.stated < min(other.received, self.received) - _CLOCK_SLACK
        return self.stated < other.stated

    @property
    def _from_fast_clock(self) -> bool:
        return self.stated is not None and self.stated > self.received + 60


@dataclass(slots=True)
class Run:
    """A stretch of work on one task at one machine. A breakdown ends it, and the rest is another run."""

    machine: str
    start: int
    stamp: Stamp
    operator: str | None = None
    end: int | None = None
    good: int = 0
    scrap: int = 0
    progress_at: int | None = None
    counts_stamp: Stamp | None = None
    counter: tuple[int, int] = (0, 0)
    """Good and scrap by the machine's own counter, which sees the same pieces as the reports."""
    tallied: tuple[int, int] = (0, 0)
    """Good and scrap already entered in the machine's yield."""


@dataclass(slots=True)
class Work:
    """What a lot has had of one operation. No runs: it was never reported, but a later operation was."""

    operation: str
    runs: list[Run] = field(default_factory=list)
    finished: bool = False
    good_is_final: bool = False
    """The finish stated the good pieces, so any others are missing."""


@dataclass(slots=True)
class Lot:
    """A lot that has started. Its work is in route order, and only the last can be unfinished."""

    size: int
    make_up: bool = False
    work: list[Work] = field(default_factory=list)
    done: bool = False


@dataclass(slots=True)
class OrderState:
    spec: Order
    release: int
    due: int | None
    size: tuple[int, float] = (0, 0.0)
    """The most tasks and work that it can come to, kept because every new order is checked against the totals."""
    rush: bool = False
    paused: bool = False
    cancelled: bool = False
    closed_at: int | None = None
    """Since when it is done, or cancelled with nothing running."""
    lots: dict[int, Lot] = field(default_factory=dict)
    cut: dict[int, int] = field(default_factory=dict)
    """The plan's sizes for the lots that have not started."""
    own_product: Product | None = None
    """The definition that it goes on with, when a new one lacks operations that it has passed."""
    stamps: dict[str, Stamp] = field(default_factory=dict)
    tag_lots: dict[str, int] = field(default_factory=dict)
    """Which lot each of the order's several tags was seen to travel with."""


@dataclass(slots=True)
class MachineState:
    spec: Machine
    quality: float
    """E_k as last refreshed."""
    planned_quality: float
    """E_k as the plan uses it. It follows `quality` in steps, to keep the plan calm."""
    removed: bool = False
    removed_at: int = 0
    down: bool = False
    down_until: int | None = None
    down_reason: str | None = None
    back_at: int | None = None
    """It was reported up while flapping, and is believed from then on."""
    up_since: int | None = None
    last_spell: int = 0
    """How long it stayed up the last time."""
    short_spells: int = 0
    activity: Literal["executing", "idle", "setup", "unknown"] = "idle"
    running: list[tuple[str, int]] = field(default_factory=list)
    """Orders and lots. More than one only when the floor says so."""
    last_task: tuple[str, int, str] | None = None
    last_start: int | None = None
    free_since: int = 0
    previous: Previous | None = None
    mounted: str | None = None
    operator: str | None = None
    stamps: dict[str, Stamp] = field(default_factory=dict)
    yields: list[tuple[int, str | None, int, int]] = field(default_factory=list)
    """Slice of time, operator, good, scrap."""
    operator_quality: dict[str, float] = field(default_factory=dict)
    spells: list[tuple[int, str]] = field(default_factory=list)
    """Changes of state that are not yet added into `shifts`."""
    shifts: list[tuple[str, int, int, dict[str, int]]] = field(default_factory=list)
    """Name, from, to, and ticks by state."""
    spent: dict[str, int] = field(default_factory=dict)
    """Ticks of open time by state, ever."""
    source: str | None = None
    """The server that reports on it."""
    sensed: str | None = None
    """That server's last word on its state."""
    down_by_source: bool = False
    """The server began this outage, and so may end it. One that a person began is theirs to end."""
    counters: dict[str, dict[str, int]] = field(default_factory=dict)
    """The last readings, by group."""
    lifetime_lead: int = 0
    """Pieces that its lifetime counter has shown and the other counters have not; negative if they lead."""
    passed: list[tuple[str, int, str]] = field(default_factory=list)
    """Tasks that it has left since it last counted, whose pieces may be still to come."""

    @property
    def state(self) -> str:
        return "removed" if self.removed else "down" if self.down else self.activity

    @property
    def can_be_planned(self) -> bool:
        return not self.removed and not (self.down and self.down_until is None)


class Outage(NamedTuple):
    """One copy of a tool set that cannot be used."""

    until: int | None
    tool: str | None


@dataclass(slots=True)
class ToolState:
    copies: int
    outages: list[Outage] = field(default_factory=list)
    stamps: dict[str, Stamp] = field(default_factory=dict)
    surplus: list[Outage] = field(default_factory=list)
    """Outages beyond the number of copies. Each takes effect when another ends."""
    sensed: dict[str, str] = field(default_factory=dict)
    """Tools that a server reports as unusable, and that server."""


@dataclass(slots=True)
class Floor:
    origin: float
    """POSIX seconds at tick 0, fixed for the life of the state."""
    shop: Shop
    """The shop file as last loaded, less its orders."""
    policy: Policy
    machines: dict[str, MachineState] = field(default_factory=dict)
    products: dict[str, Product] = field(default_factory=dict)
    tools: dict[str, ToolState] = field(default_factory=dict)
    orders: dict[str, OrderState] = field(default_factory=dict)
    filed_orders: dict[str, bool] = field(default_factory=dict)
    """Every order that a shop file ever held, so that none comes back after it is forgotten."""
    product_stamps: dict[str, Stamp] = field(default_factory=dict)
    tags: dict[str, tuple[str, int | None]] = field(default_factory=dict)
    notices: dict[str, dict[str, tuple[str, int]]] = field(default_factory=dict)
    """Alerts that do not come from the plan: kind, subject, message and since when."""
    quality_refreshed: float | None = None
    layout: int = 0
    """Counts changes to machines and products, for whoever caches what follows from them."""
    notice_sources: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """Kind and subject of the alerts that each server has standing."""

    def product_of(self, order: OrderState) -> Product:
        return order.own_product or self.products[order.spec.product]

    def copy(self) -> "Floor":
        """A floor that can change on its own. Frozen parts are shared, which keeps this quick."""
        return replace(
            self,
            machines={key: _copy_machine(machine) for key, machine in self.machines.items()},
            products=dict(self.products),
            tools=deepcopy(self.tools),
            orders={key: _copy_order(order) for key, order in self.orders.items()},
            filed_orders=dict(self.filed_orders),
            product_stamps=dict(self.product_stamps),
            tags=dict(self.tags),
            notice_sources=dict(self.notice_sources),
            notices={kind: dict(notices) for kind, notices in self.notices.items()},
        )

    def timeline(self) -> Timeline:
        return timeline_of(self.shop, self.origin)


def timeline_of(shop: Shop, origin: float) -> Timeline:
    plain = Timeline(origin, shop.time_unit, zone_of(shop))
    return plain if shop.start is None else Timeline(origin, plain.unit, plain.zone, plain.point(shop.start))


def _copy_machine(machine: MachineState) -> MachineState:
    changed_in_place = ("running", "stamps", "yields", "spells", "counters", "passed")
    return replace(machine, **{name: copy(getattr(machine, name)) for name in changed_in_place})


def _copy_order(order: OrderState) -> OrderState:
    lots = {
        number: replace(lot, work=[replace(work, runs=list(map(copy, work.runs))) for work in lot.work])
        for number, lot in order.lots.items()
    }
    return replace(order, lots=lots, stamps=dict(order.stamps), tag_lots=dict(order.tag_lots))
