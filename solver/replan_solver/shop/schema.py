"""The shop file's schema. What one part says about another is checked in `cross_checks`."""

from datetime import time
from typing import Annotated, Self

from pydantic import AliasChoices, Discriminator, Field, Tag, model_validator

from replan_solver import limits
from replan_solver.messages import Text
from replan_solver.shop.ahp import Ahp
from replan_solver.shop.fields import (
    Amount,
    Clock,
    ClosingClock,
    Copies,
    Day,
    Days,
    Due,
    DueTime,
    Ids,
    Lots,
    MayBeBlank,
    Moment,
    OneOrMany,
    Periods,
    Share,
    Title,
    Unit,
    Weight,
    ZoneName,
    is_date_only,
)
from replan_solver.shop.fields import Count as Count
from replan_solver.shop.fields import Duration as Duration
from replan_solver.shop.fields import Id as Id
from replan_solver.shop.fields import Point as Point
from replan_solver.shop.fields import Priority as Priority
from replan_solver.shop.records import MeasureName as MeasureName
from replan_solver.shop.records import Record as Record

RANK: dict[str, int] = {"normal": 1, "high": 2, "urgent": 3}
DEFAULT_OBJECTIVE = ("weighted_tardiness", "priority_flow", "makespan")
DAY_SECONDS = 86_400


def _seconds_between(begin: time, end: time) -> int:
    return ((end.hour - begin.hour) * 3600 + (end.minute - begin.minute) * 60 + end.second - begin.second) % DAY_SECONDS


ByMachine = Annotated[
    Annotated[Duration, Tag("(one number)")] | Annotated[dict[Id, Duration], Tag("(by machine)")],
    Discriminator(lambda value: "(by machine)" if isinstance(value, dict) else "(one number)"),
]
Needs = Annotated[
    Annotated[Ids, Tag("(orders)")] | Annotated[dict[Id, Ids], Tag("(by operation)")],
    Discriminator(lambda value: "(by operation)" if isinstance(value, dict) else "(orders)"),
]


class Machine(Record):
    """Operations and pins name it by its id or a group. Work pauses over `breaks`, but must avoid `unavailable`."""

    id: Id
    groups: Ids = ()
    quality: Share = 1.0
    breaks: Periods = ()
    unavailable: Periods = ()
    calendar: Id | None = None
    priority_order: bool = True
    set_up_for: Id | None = None
    unlimited: bool = False
    batch_size: Count | None = None


class Operator(Record):
    """Operations ask for one by a skill or by id. `tags` are the codes of their badges."""

    id: Id
    skills: Ids = ()
    calendar: Id | None = None
    breaks: Periods = ()
    tags: Ids = ()


class Receipt(Record):
    """A delivery that is expected."""

    id: Id | None = None
    time: Point
    quantity: Amount


class Material(Record):
    """What operations consume."""

    id: Id
    stock: Amount = 0.0
    receipts: Annotated[tuple[Receipt, ...], MayBeBlank] = ()


class Shift(Record):
    """It belongs to the day on which it starts, and runs into the next if `end` is not after `start`."""

    name: Id | None = None
    days: Days
    start: Clock = Field(validation_alias=AliasChoices("start", "from"))
    end: ClosingClock = Field(validation_alias=AliasChoices("end", "to"))
    breaks: Annotated[tuple[tuple[Clock, ClosingClock], ...], MayBeBlank] = ()

    def span(self, begin: time, end: time) -> tuple[int, int]:
        """A stretch of the shift, in seconds on the wall clock from its start."""
        return _seconds_between(self.start, begin), _seconds_between(self.start, end) or DAY_SECONDS

    @model_validator(mode="after")
    def _breaks_lie_inside(self) -> Self:
        _, length = self.span(self.start, self.end)
        for begin, end in self.breaks:
            since, until = self.span(begin, end)
            if not since < until <= length or until - since == length:
                raise ValueError(Text("input.break_outside_shift", begin=f"{begin:%H:%M}", end=f"{end:%H:%M}"))
        return self


class Calendar(Record):
    """When the machines and operators that name it work: the shifts, less holidays, plus overtime."""

    id: Id
    time_zone: ZoneName | None = Field(default=None, validation_alias=AliasChoices("time_zone", "timezone"))
    shifts: tuple[Shift, ...] = Field(min_length=1)
    holidays: Annotated[tuple[Day, ...], OneOrMany] = ()
    overtime: Periods = ()


class ToolSet(Record):
    """Each copy serves one machine at a time."""

    id: Id
    copies: Copies = 1


class ToolChange(Record):
    """How long a change of tool set takes, and how many can go on at once; any number if `changers` is None."""

    time: Duration = 0.0
    changers: Copies | None = None


class Changeover(Record):
    """`times[before][after]` by family, on the machines and groups in `on`."""

    on: Ids
    times: dict[Id, dict[Id, Duration]]


class Attend(Record):
    """The skill, or the operator, that each phase of an operation needs. One name alone stands for both."""

    setup: Id | None = None
    work: Id | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_name(cls, value: object) -> object:
        return {"setup": value, "work": value} if isinstance(value, str | int) else {} if value is None else value


class Operation(Record):
    """A step of a route. `time` is for one piece, by the machine or group that can run it."""

    id: Id
    time: dict[Id, Duration] = Field(min_length=1)
    setup: ByMachine = 0.0
    tool_set: Id | None = None
    transfer: Duration = 0.0
    inspection: bool = False
    unreported: bool = False
    time_per_lot: ByMachine = 0.0
    wait: Duration = 0.0
    send_ahead: Count | None = None
    attend: Attend = Attend()
    consumes: dict[Id, Amount] = Field(default={})
    recipe: Id | None = None


class Product(Record):
    """Its operations run in the order listed. Without a `family` it is one of its own."""

    id: Id
    family: Id | None = None
    operations: tuple[Operation, ...] = Field(min_length=1, max_length=limits.MAX_OPERATIONS)


class Order(Record):
    """A quantity of a product, which a plan may cut into up to `max_lots` lots."""

    id: Id
    product: Id
    quantity: Count = 1
    release: Point = 0.0
    due: Due | None = None
    priority: Priority = "normal"
    pin: dict[Id, Id] = Field(default={})
    inspect: bool = False
    max_lots: Lots = 1
    lot_multiple: Count = 1
    tags: Ids = ()
    weight: Weight | None = None
    needs: Needs = ()

    def __eq__(self, other: object) -> bool:
        """A date alone equals its midnight as a `datetime`, but is another due date."""
        return isinstance(other, Order) and super().__eq__(other) and is_date_only(self.due) == is_date_only(other.due)


class Shop(Record):
    """A shop file, with times in `time_unit`. Make one with `parse_shop`, which also checks its references."""

    name: Title = ""
    time_unit: Unit = "min"
    time_zone: ZoneName | None = Field(default=None, validation_alias=AliasChoices("time_zone", "timezone"))
    start: Moment | None = None
    due_time: DueTime | None = None
    """None acts as 00:00, and tells that the shop has not chosen."""
    machines: tuple[Machine, ...] = Field(max_length=limits.MAX_MACHINES)
    calendars: Annotated[tuple[Calendar, ...], MayBeBlank] = ()
    tool_sets: Annotated[tuple[ToolSet, ...], MayBeBlank] = ()
    operators: Annotated[tuple[Operator, ...], Field(max_length=limits.MAX_OPERATORS), MayBeBlank] = ()
    materials: Annotated[tuple[Material, ...], Field(max_length=limits.MAX_MATERIALS), MayBeBlank] = ()
    tool_change: ToolChange = ToolChange()
    changeovers: Annotated[tuple[Changeover, ...], MayBeBlank] = ()
    setup_needs_part: bool = False
    products: tuple[Product, ...]
    orders: Annotated[tuple[Order, ...], Field(max_length=limits.MAX_ORDERS), MayBeBlank] = ()
    objective: Annotated[tuple[MeasureName, ...], Field(min_length=1), OneOrMany] = DEFAULT_OBJECTIVE
    ahp: Ahp | None = None
