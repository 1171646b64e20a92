"""The shop file's schema."""

from datetime import date, datetime, time
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Id = Annotated[str, Field(min_length=1, max_length=200)]
Duration = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Point = float | datetime
Priority = Literal["normal", "high", "urgent"]
RANK: dict[str, int] = {"normal": 1, "high": 2, "urgent": 3}
DEFAULT_OBJECTIVE = ("weighted_tardiness", "priority_flow", "makespan")


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Machine(Record):
    id: Id
    groups: tuple[Id, ...] = ()
    quality: float = Field(1.0, ge=0, le=1)
    breaks: tuple[tuple[Point, Point], ...] = ()
    unavailable: tuple[tuple[Point, Point], ...] = ()
    calendar: Id | None = None
    priority_order: bool = True


class Shift(Record):
    name: Id | None = None
    days: tuple[str, ...]
    start: time
    end: time
    breaks: tuple[tuple[time, time], ...] = ()


class Calendar(Record):
    id: Id
    time_zone: str | None = None
    shifts: tuple[Shift, ...]
    holidays: tuple[date, ...] = ()
    overtime: tuple[tuple[Point, Point], ...] = ()


class ToolSet(Record):
    id: Id
    copies: Count = 1


class ToolChange(Record):
    time: Duration = 0
    changers: Count | None = None


class Changeover(Record):
    on: tuple[Id, ...]
    times: dict[Id, dict[Id, Duration]]


class Operation(Record):
    id: Id
    time: dict[Id, Duration]
    setup: Duration | dict[Id, Duration] = 0
    tool_set: Id | None = None
    transfer: Duration = 0
    inspection: bool = False


class Product(Record):
    id: Id
    family: Id | None = None
    operations: tuple[Operation, ...]


class Order(Record):
    id: Id
    product: Id
    quantity: Count = 1
    release: Point = 0
    due: Point | None = None
    priority: Priority = "normal"
    pin: dict[Id, Id] = {}
    inspect: bool = False
    max_lots: Count = 1
    lot_multiple: Count = 1
    tags: tuple[Id, ...] = ()


class Shop(Record):
    name: str = ""
    time_unit: Literal["s", "min", "h"] = "min"
    time_zone: str | None = None
    start: datetime | None = None
    machines: tuple[Machine, ...]
    calendars: tuple[Calendar, ...] = ()
    tool_sets: tuple[ToolSet, ...] = ()
    tool_change: ToolChange = ToolChange()
    changeovers: tuple[Changeover, ...] = ()
    setup_needs_part: bool = False
    products: tuple[Product, ...]
    orders: tuple[Order, ...] = ()
    objective: tuple[str, ...] = DEFAULT_OBJECTIVE
