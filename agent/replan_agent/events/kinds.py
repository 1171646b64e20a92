"""Every kind of event, as frozen values."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from replan_agent.policy import Policy
from replan_solver.messages import Text
from replan_solver.shop.fields import Amount, DueTime, Moment, Pieces, Unit, ZoneName
from replan_solver.shop.schema import (
    Calendar,
    Changeover,
    Count,
    Id,
    Machine,
    Material,
    MeasureName,
    Operator,
    Order,
    Point,
    Product,
    Receipt,
    Record,
    Shop,
    ToolChange,
    ToolSet,
)

Remark = Annotated[str, Field(max_length=1000)]
CounterKind = Literal["good", "scrap", "total"]
Sensed = Literal["executing", "idle", "setup", "down", "unknown", "lost"]


class Event(Record):
    """What all events have. Subclasses are chosen by `type`, through `PUBLIC` and `INTERNAL`."""

    id: Id
    type: str
    time: Moment | None = None
    source: Remark | None = None


class OrderCreated(Event):
    order: Order


class OrderChanged(Event):
    """`order` is read against the order that it names, so it is not validated here."""

    order: dict[str, Any]


class OrderNamed(Event):
    order: Id
    reason: Remark | None = None


class ProductDefined(Event):
    product: Product


class MachineAdded(Event):
    machine: Machine


class MachineChanged(Event):
    """`machine` is read against the machine that it names, so it is not validated here."""

    machine: dict[str, Any]


class CalendarDefined(Event):
    calendar: Calendar


class ShopParts(Record):
    """What a file says of the shop as a whole. Only the fields that are given count."""

    tool_sets: tuple[ToolSet, ...] = ()
    tool_sets_used: tuple[ToolSet, ...] = ()
    """Added where they are unknown."""
    tool_change: ToolChange = ToolChange()
    changeovers: tuple[Changeover, ...] = ()
    machines: tuple[Id, ...] = ()
    time_zone: ZoneName | None = None
    start: Moment | None = None
    due_time: DueTime | None = None
    setup_needs_part: bool = False
    objective: tuple[MeasureName, ...] = ()


class RowImported(Event):
    time_unit: Unit | None = None
    shop: ShopParts | None = None
    calendar: Calendar | None = None
    machine: Machine | None = None
    product: Product | None = None
    operator: Operator | None = None
    material: Material | None = None
    order: dict[str, Any] | None = None
    status: Literal["open", "closed", "held"] = "open"
    seen: bool = False
    """The order was sent before, so if it is unknown, it has been closed and forgotten."""
    net: bool = False
    """The order's quantity is what is left of `ordered`, after the pieces that the sender counts as done."""
    ordered: Count | None = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        parts = (self.shop, self.calendar, self.machine, self.product, self.operator, self.material, self.order)
        if sum(it is not None for it in parts) != 1:
            raise ValueError(Text("import.one_part"))
        return self


class DowntimeBooked(Event):
    machine: Id
    since: Point = Field(alias="from")
    until: Point
    reason: Remark | None = None


class OvertimeBooked(Event):
    machine: Id | None = None
    calendar: Id | None = None
    since: Point = Field(alias="from")
    until: Point
    reason: Remark | None = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.machine is None) == (self.calendar is None):
            raise ValueError(Text("event.machine_or_calendar"))
        return self


class MachineNamed(Event):
    machine: Id
    reason: Remark | None = None


class MachineDown(MachineNamed):
    until: Point | None = None


class MachineActivity(Event):
    machine: Id
    state: Literal["executing", "idle", "setup"]


class PiecesCounted(Event):
    """Pieces since the last such event, unlike a task's counts, which are totals."""

    machine: Id
    good: Pieces = 0
    scrap: Pieces = 0
    operator: Id | None = None


class TaskStarted(Event):
    order: Id
    operation: Id
    machine: Id
    lot: Count | None = None
    operator: Id | None = None


class TaskCounted(TaskStarted):
    good: Pieces | None = None
    scrap: Pieces | None = None
    reason: Remark | None = None
    """For the scrap that this report adds. It stays in the log."""


class LotSplit(Event):
    order: Id
    quantity: Count
    lot: Count | None = None
    operation: Id | None = None
    """For rework: where the pieces go back to."""
    reason: Remark | None = None


class TaskUnlocked(Event):
    order: Id
    operation: Id
    lot: Count | None = None


class TaskLocked(TaskUnlocked):
    machine: Id
    start: Point | None = None


class OperatorDefined(Event):
    operator: Operator


class OperatorPresence(Event):
    operator: Id
    since: Point | None = Field(default=None, alias="from")
    until: Point | None = None
    reason: Remark | None = None


class MaterialExpected(Event):
    material: Id
    receipt: Receipt


class MaterialReceived(Event):
    material: Id
    quantity: Amount
    receipt: Id | None = None


class MaterialCounted(Event):
    material: Id
    stock: Amount


class EventRetracted(Event):
    event: Id
    reason: Remark | None = None


class ToolReport(Event):
    tool_set: Id
    copies: Count = 1
    until: Point | None = None
    tool: Id | None = None
    """Names the copy, so that reporting it twice takes out only one."""
    reason: Remark | None = None


class TagRead(Event):
    tag: Id
    station: Id


class TagAssigned(Event):
    tag: Id
    order: Id
    lot: Count | None = None


class MachineSensed(Event):
    """What a machine's own signals say. `lost` is `unknown` past its grace time; no state means they say nothing."""

    machine: Id
    state: Sensed | None = None
    reason: Text | None = None


class ToolSensed(Event):
    """A tool's own signals. With a reason it cannot be used."""

    tool_set: Id
    tool: str
    reason: Text | None = None


class CounterGroup(Record):
    """Counters that describe the same pieces, as they stand."""

    values: dict[CounterKind, int]
    wraps_at: tuple[int, ...] = ()
    role: Literal["plain", "job", "lifetime"] = "plain"
    """A job's counters begin at nothing. A lifetime counter sees the pieces of all other groups again."""


class CountersRead(Event):
    """What a machine's counters show. The floor works out the pieces, from the readings before."""

    machine: Id
    groups: dict[str, CounterGroup]
    after_gap: bool = False
    """Readings before this one were missed."""
    numbers: tuple[str, ...] | None = None
    """The order numbers that it shows meanwhile, if it has such a signal."""


class OrderShown(Event):
    """The order numbers that a machine says it is working on. None means that it has cleared its number."""

    machine: Id
    numbers: tuple[str, ...]
    listed: tuple[tuple[str, int, str], ...] = ()
    """Order, lot and operation of the tasks that wait on its list."""
    after_gap: bool = False
    is_counting: bool = False
    """It is about to count pieces, with no task running."""


class ShopLoaded(Event):
    shop: Shop
    policy: Policy


class LotsCut(Event):
    """The sizes, by order and lot number, into which a plan cut orders that have not started."""

    orders: dict[str, list[tuple[int, int]]]


class Notice(Event):
    """An adapter's alert. One with no message clears it."""

    kind: str
    subject: str
    message: Text | None = None


RETRACTION = "event.retracted"
PUBLIC: dict[str, type[Event]] = {
    "order.created": OrderCreated,
    "order.changed": OrderChanged,
    "order.set": OrderChanged,
    "order.paused": OrderNamed,
    "order.resumed": OrderNamed,
    "order.cancelled": OrderNamed,
    "product.defined": ProductDefined,
    "calendar.defined": CalendarDefined,
    "row.imported": RowImported,
    "downtime.booked": DowntimeBooked,
    "overtime.booked": OvertimeBooked,
    "machine.added": MachineAdded,
    "machine.changed": MachineChanged,
    "machine.removed": MachineNamed,
    "machine.up": MachineNamed,
    "machine.down": MachineDown,
    "machine.state": MachineActivity,
    "machine.counted": PiecesCounted,
    "task.started": TaskStarted,
    "task.progress": TaskCounted,
    "task.paused": TaskCounted,
    "task.finished": TaskCounted,
    "lot.split": LotSplit,
    "task.locked": TaskLocked,
    "task.unlocked": TaskUnlocked,
    "operator.defined": OperatorDefined,
    "operator.absent": OperatorPresence,
    "operator.present": OperatorPresence,
    "material.expected": MaterialExpected,
    "material.received": MaterialReceived,
    "material.counted": MaterialCounted,
    "tool.unavailable": ToolReport,
    "tool.available": ToolReport,
    "quality.measured": PiecesCounted,
    "rfid.read": TagRead,
    "tag.assigned": TagAssigned,
    RETRACTION: EventRetracted,
}
INTERNAL: dict[str, type[Event]] = {
    "shop.loaded": ShopLoaded,
    "lots.cut": LotsCut,
    "time.passed": Event,
    "quality.refreshed": Event,
    "history.trimmed": Event,
    "machine.unknown": MachineNamed,
    "machine.sensed": MachineSensed,
    "tool.sensed": ToolSensed,
    "counters.read": CountersRead,
    "order.shown": OrderShown,
    "notice": Notice,
}
REPORTS_OF_WORK = ("task.started", "task.progress", "task.paused", "task.finished", "lot.split")
