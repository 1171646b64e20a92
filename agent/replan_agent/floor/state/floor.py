"""The whole floor: its orders and resources, and what belongs to none of them."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Annotated

from pydantic import Field

from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state.machine import MachineState
from replan_agent.floor.state.material import MaterialState
from replan_agent.floor.state.operator import OperatorState
from replan_agent.floor.state.order import EarlyEvent, Lock, OrderState
from replan_agent.floor.state.tool import ToolState
from replan_agent.floor.work.record import Work
from replan_agent.policy import Policy
from replan_solver.messages import Text
from replan_solver.plan import TaskKey
from replan_solver.problem import Window
from replan_solver.shop.schema import Calendar, Product, Shop
from replan_solver.shop.timeline import Timeline
from replan_solver.shop.to_problem import zone_of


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
            machines={key: machine.copy() for key, machine in self.machines.items()},
            products=dict(self.products),
            calendars=dict(self.calendars),
            overtime=dict(self.overtime),
            awaited_orders=dict(self.awaited_orders),
            overturned=dict(self.overturned),
            calendar_stamps=dict(self.calendar_stamps),
            tools=deepcopy(self.tools),
            orders={key: order.copy() for key, order in self.orders.items()},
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
