"""What is known about the floor. Plain data, which is stored whole as a snapshot."""

from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from replan_agent.floor.counters.readings import GroupReadings
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.work.facts import Fact
from replan_agent.floor.work.record import Lot, Work, WorkRecord
from replan_agent.policy import Policy
from replan_solver.messages import Text
from replan_solver.plan import TaskKey
from replan_solver.problem import Previous, Window
from replan_solver.shop.schema import Calendar, Machine, Material, Operator, Order, Product, Shop
from replan_solver.shop.timeline import Timeline
from replan_solver.shop.to_problem import zone_of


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

    @property
    def lots(self) -> dict[int, Lot]:
        return self.record.lots

    @property
    def has_started(self) -> bool:
        return any(work.runs for lot in self.record.lots.values() for work in lot.work)


@dataclass(slots=True)
class MachineState:
    """A machine as last stated, and what it is doing. After changing it, call `Change.state_changed`."""

    spec: Machine
    quality: float
    """E_k as last refreshed."""
    planned_quality: float
    """E_k as the plan uses it. It follows `quality` in steps, to keep the plan calm."""
    removed: bool = False
    removed_at: int = 0
    down: bool = False
    down_until: int | None = None
    down_reason: Text | None = None
    back_at: int | None = None
    """It was reported up while flapping, and is believed from then on."""
    up_since: int | None = None
    last_spell: int = 0
    """How long it stayed up the last time."""
    short_spells: int = 0
    activity: Literal["executing", "idle", "setup", "unknown"] = "idle"
    running: list[TaskKey] = field(default_factory=list)
    """More than one only when the floor says so."""
    starts: list[tuple[Stamp, TaskKey]] = field(default_factory=list)
    """The tasks that it began last, oldest first."""
    breakdowns: list[tuple[Stamp, int | None]] = field(default_factory=list)
    """The last ones, each with its end, for reports that arrive late."""
    downtime: tuple[Window, ...] = ()
    """Booked by events, as is `overtime`."""
    overtime: tuple[Window, ...] = ()
    goes_down: tuple[int, str | None] | None = None
    """When and why, for an outage that was announced with no end."""
    last_task: TaskKey | None = None
    last_start: int | None = None
    free_since: int = 0
    previous: Previous | None = None
    mounted: str | None = None
    operator: str | None = None
    operator_until: int | None = None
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
    shown_order: str | None = None
    """The order whose number that server shows."""
    counters: dict[str, GroupReadings] = field(default_factory=dict)
    """The last readings, by group."""
    lifetime_lead: int = 0
    """Pieces that its lifetime counter has shown and the other counters have not; negative if they lead."""
    passed: list[TaskKey] = field(default_factory=list)
    """Tasks that it has left since it last counted, whose pieces may be still to come."""

    @property
    def state(self) -> str:
        return "removed" if self.removed else "down" if self.down else self.activity

    @property
    def can_be_planned(self) -> bool:
        return not self.removed and not (self.down and self.down_until is None)

    @property
    def counted_kinds(self) -> set[str]:
        """Which of good, scrap and total its counters show."""
        return {kind for group in self.counters.values() for kind in group.readings}

    def was_down_at(self, tick: int, timeline: Timeline) -> bool:
        return any(timeline.at(since.moment) <= tick and (end is None or tick < end) for since, end in self.breakdowns)


class Outage(NamedTuple):
    """One copy of a tool set that cannot be used."""

    until: int | None
    tool: str | None


@dataclass(slots=True)
class ToolState:
    """A tool set's copies, and which of them are out."""

    copies: int
    outages: list[Outage] = field(default_factory=list)
    stamps: dict[str, Stamp] = field(default_factory=dict)
    surplus: list[Outage] = field(default_factory=list)
    """Outages beyond the number of copies. Each takes effect when another ends."""
    sensed: dict[str, str] = field(default_factory=dict)
    """Tools that a server reports as unusable, and that server."""

    @property
    def is_out(self) -> bool:
        """Whether no copy is there or expected back."""
        return len(self.outages) >= self.copies and all(it.until is None for it in self.outages)


class Absence(NamedTuple):
    """With no `until`, it lasts until further notice."""

    since: int
    until: int | None
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class OperatorState:
    """An operator as last stated. It is replaced when it changes, so that what follows from it can be cached."""

    spec: Operator
    absences: tuple[Absence, ...] = ()
    """By their beginnings. They may overlap."""
    overtime: tuple[Window, ...] = ()
    """Stretches for which the operator was said to be present."""
    leaves_at: int | None = None
    """`gone_from`, while that is still to come."""
    stamps: dict[str, Stamp] = field(default_factory=dict)

    @property
    def gone_from(self) -> int | None:
        """When an absence with no end begins."""
        return next((it.since for it in self.absences if it.until is None), None)

    @property
    def is_gone(self) -> bool:
        return self.leaves_at is None and self.gone_from is not None

    def absence_at(self, tick: int) -> Absence | None:
        return next((it for it in self.absences if it.since <= tick and (it.until is None or tick < it.until)), None)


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


class EarlyEvent(NamedTuple):
    """A pause, resumption or cancellation of an order that has not been created."""

    type: str
    stamp: Stamp


@dataclass(slots=True)
class Floor:
    """All that follows from the log. Only `apply` changes it, and a new field needs a default for stored snapshots."""

    origin: float
    """POSIX seconds at tick 0, fixed for the life of the state."""
    shop: Shop
    """The shop file as last loaded, less its orders."""
    policy: Policy
    machines: dict[str, MachineState] = field(default_factory=dict)
    products: dict[str, Product] = field(default_factory=dict)
    calendars: dict[str, Calendar] = field(default_factory=dict)
    overtime: dict[str, tuple[Window, ...]] = field(default_factory=dict)
    """Booked by events, by calendar."""
    tools: dict[str, ToolState] = field(default_factory=dict)
    orders: dict[str, OrderState] = field(default_factory=dict)
    filed_orders: dict[str, bool] = field(default_factory=dict)
    """Every order that a shop file ever held, so that none comes back after it is forgotten."""
    awaited_orders: dict[str, list[EarlyEvent]] = field(default_factory=dict)
    product_stamps: dict[str, Stamp] = field(default_factory=dict)
    calendar_stamps: dict[str, Stamp] = field(default_factory=dict)
    tags: dict[str, tuple[str, int | None]] = field(default_factory=dict)
    notices: dict[str, dict[str, tuple[Text, int]]] = field(default_factory=dict)
    """Alerts that do not come from the plan: kind, subject, message and since when."""
    quality_refreshed: float | None = None
    overturned: dict[str, float] = field(default_factory=dict, compare=False)
    """Events whose status a retraction has changed, and when they were received."""
    arrivals: int = 0
    """Numbers the stamps."""
    layout: int = field(default=0, compare=False)
    """Rises with each change to machines, hours and products, for whoever caches what follows from them."""
    size_ceiling: tuple[int, float] | None = field(default=None, compare=False)
    """No less than the sum of the orders' sizes, where it is known."""
    next_expiry: int | None = field(default=None, compare=False)
    """Until then, the mere passing of time changes nothing."""
    notice_sources: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """Kind and subject of the alerts that each server has standing."""
    imported: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each definition that was sent from a file, a digest of each field as it was sent."""
    operators: dict[str, OperatorState] = field(default_factory=dict)
    badges: dict[str, str] = field(default_factory=dict)
    """The operators' tags."""
    materials: dict[str, MaterialState] = field(default_factory=dict)
    locks: dict[str, tuple[Lock, ...]] = field(default_factory=dict)
    """By order, for those that have any."""
    former_orders: dict[str, bool] = field(default_factory=dict)
    """The orders that were forgotten last, and whether each was done, in case a new one needs it."""
    revision: Annotated[int, Field(exclude=True)] = field(default=0, compare=False)
    """Rises with each change to an order, for whoever caches what follows from orders."""
    revisions: Annotated[dict[str, int], Field(exclude=True)] = field(default_factory=dict, compare=False)
    """That of each order's last change, in rising order."""

    def revise(self, order_id: str) -> None:
        """Call for each change to an order, its work or its locks."""
        self.revision += 1
        self.revisions.pop(order_id, None)
        self.revisions[order_id] = self.revision

    def revised_since(self, number: int) -> list[str]:
        return [key for key, _ in takewhile(lambda it: it[1] > number, reversed(self.revisions.items()))]

    def lock_of(self, task: TaskKey) -> Lock | None:
        locks = self.locks.get(task[0])
        return next((it for it in locks if it[:2] == task[1:]), None) if locks else None

    def product_of(self, order: OrderState) -> Product:
        return order.own_product or self.products[order.spec.product]

    def work_at(self, task: TaskKey) -> Work | None:
        """None for a lot that has not started."""
        order = self.orders.get(task[0])
        lot = order.record.lots.get(task[1]) if order else None
        return lot.work_at(task[2]) if lot else None

    def copy(self) -> "Floor":
        """A floor that can change on its own. Frozen parts are shared, which keeps this quick."""
        return replace(
            self,
            machines={key: _copy_machine(machine) for key, machine in self.machines.items()},
            products=dict(self.products),
            calendars=dict(self.calendars),
            overtime=dict(self.overtime),
            awaited_orders=dict(self.awaited_orders),
            overturned=dict(self.overturned),
            calendar_stamps=dict(self.calendar_stamps),
            tools=deepcopy(self.tools),
            orders={key: _copy_order(order) for key, order in self.orders.items()},
            imported=dict(self.imported),
            operators=dict(self.operators),
            badges=dict(self.badges),
            materials={
                key: replace(it, movements=list(it.movements), stamps=dict(it.stamps))
                for key, it in self.materials.items()
            },
            locks=dict(self.locks),
            revisions={},
            former_orders=dict(self.former_orders),
            filed_orders=dict(self.filed_orders),
            product_stamps=dict(self.product_stamps),
            tags=dict(self.tags),
            notice_sources=dict(self.notice_sources),
            notices={kind: dict(notices) for kind, notices in self.notices.items()},
        )

    def timeline(self) -> Timeline:
        global _last_timeline
        shop, origin, timeline = _last_timeline
        # Every event asks several times.
        if shop is not self.shop or origin != self.origin:
            timeline = timeline_from(self.shop, self.origin)
            _last_timeline = (self.shop, self.origin, timeline)
        return timeline

    def tolerance(self) -> int:
        """How many ticks the floor may be off the plan before the plan follows it."""
        return self.timeline().span(self.policy.tolerance_for(self.shop.time_unit))


_last_timeline: tuple[Shop | None, float, Timeline] = (None, 0.0, Timeline(0))


def timeline_from(shop: Shop, origin: float) -> Timeline:
    """The timeline of a live floor, whose tick 0 stays where it is even if the shop's start is edited."""
    plain = Timeline(origin, shop.time_unit, zone_of(shop))
    return plain if shop.start is None else Timeline(origin, plain.unit, plain.zone, plain.point(shop.start))


def _copy_machine(machine: MachineState) -> MachineState:
    changed_in_place = ("running", "breakdowns", "stamps", "yields", "spells", "passed")
    twin = replace(machine, **{name: copy(getattr(machine, name)) for name in changed_in_place})
    twin.counters = deepcopy(machine.counters) if machine.counters else {}
    return twin


def _copy_order(order: OrderState) -> OrderState:
    twin = copy(order)
    twin.record, twin.history, twin.stamps = order.record.copy(), list(order.history), dict(order.stamps)
    twin.lots_as_shown, twin.tags, twin.tag_lots = dict(order.lots_as_shown), dict(order.tags), dict(order.tag_lots)
    return twin
