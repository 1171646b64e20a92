"""The API's bodies for OpenAPI. Events are described by the models that read them; tests hold the rest to the truth."""

from typing import Any, Literal

from pydantic import BaseModel, Field
from pydantic.json_schema import models_json_schema

from replan_agent.events.kinds import PUBLIC

Time = float | str
Measures = dict[str, float]
_REFERENCE = "#/components/schemas/{model}"


class Coded(BaseModel):
    """Beside a reason or a message: the same as data."""

    code: str | None = None
    params: dict[str, Any] | None = None


class Refusal(Coded):
    detail: str


class Result(Coded):
    id: str | int | None
    status: Literal["applied", "duplicate", "rejected"]
    reason: str | None = None


class Attendance(BaseModel, serialize_by_alias=True):
    operator: str
    phase: Literal["setup", "work"]
    since: Time = Field(alias="from")
    to: Time


class Load(BaseModel):
    number: int = Field(description="Rows with the same number go into the oven together.")
    tasks: int
    pieces: int
    batch_size: int
    orders: list[str]


class WaitsFor(BaseModel):
    state: Literal["waiting", "running", "some_here", "cooling", "parts", "material"]
    operation: str | None = None
    machine: str | None = None
    pieces: int | None = None
    until: Time | None = None
    orders: list[str] | None = None
    materials: list[str] | None = None


class Lock(BaseModel):
    order: str
    lot: int
    operation: str
    machine: str
    start: str | None


class Task(BaseModel):
    order: str
    lot: int
    operation: str
    quantity: int
    machine: str
    setup_start: Time
    start: Time
    end: Time
    tool_change: bool
    attendance: list[Attendance] = []


class ListedTask(Task):
    status: Literal["running", "waiting"]
    product: str
    priority: Literal["normal", "high", "urgent"]
    due: Time | None
    tool_set: str | None
    locked: bool
    here: bool = Field(description="The lot, its parts and its material are there.")
    waits_for: WaitsFor | None = None
    good: int | None = None
    scrap: int | None = None
    load: Load | None = None
    priority_from: str | None = Field(default=None, description="The order whose priority it inherits.")


class Late(BaseModel):
    order: str
    due: str
    end: str
    late_by: float


class Later(Late):
    was_late_by: float


class Blocked(Coded):
    order: str
    reason: str


class Published(Coded):
    plan_version: int
    time: str
    reason: str


class Plan(Published):
    start: str
    time_unit: str
    tasks: list[ListedTask]
    measures: Measures
    late: list[Late]
    blocked: list[Blocked]
    locks: list[Lock]


class DispatchList(Published):
    machine: str
    state: str
    tasks: list[ListedTask]


class Alert(Coded):
    kind: str
    subject: str
    message: str


class State(Published):
    shop: str
    time_unit: str
    measures: Measures
    orders: dict[str, dict[str, Any]]
    machines: dict[str, dict[str, Any]]
    tool_sets: dict[str, dict[str, int]]
    operators: dict[str, dict[str, Any]]
    materials: dict[str, dict[str, Any]]
    locks: list[Lock]
    alerts: list[Alert]


class Finish(BaseModel):
    order: str
    state: str
    due: str | None
    end: str | None
    late_by: float


class Cause(Coded, extra="allow"):
    kind: str
    text: str
    duration: float | None = None


class WhyLate(Finish):
    time_unit: str
    chain: list[Cause]


class Promise(Finish, Coded):
    reason: str | None
    tasks: list[Task]


class WhatIf(BaseModel):
    id: str | int | None
    status: Literal["answered"]
    plan_version: int
    time_unit: str
    results: list[Result]
    orders: list[Promise] = Field(description="Those that the events name.")
    turn_late: list[Later]
    later: list[Later] = Field(description="Late already, and later still.")
    turn_on_time: list[str]
    turn_blocked: list[Blocked]
    moves: dict[str, int]
    measures: dict[Literal["before", "after"], Measures]


class Unanswered(Coded):
    id: str | int | None
    status: Literal["rejected", "busy", "failed"]
    reason: str


class Health(BaseModel):
    status: Literal["ok", "failing"]
    agent: bool
    broker: bool


def event_schemas() -> dict[str, Any]:
    """`Event`, and all that it refers to."""
    models = [(model, "validation") for model in dict.fromkeys(PUBLIC.values())]
    found = models_json_schema(models, ref_template=_REFERENCE)[1]["$defs"]  # type: ignore[arg-type]
    for model, _ in models:
        schema = found[model.__name__]
        schema["properties"]["type"] = {"enum": [name for name, its in PUBLIC.items() if its is model]}
        # Senders may add keys of their own.
        schema.pop("additionalProperties", None)
    return {**found, "Event": {"oneOf": [{"$ref": _REFERENCE.format(model=model.__name__)} for model, _ in models]}}


def _answers(model: object, others: dict[int, tuple[object, str]] | None = None) -> dict[int | str, dict[str, Any]]:
    more = {status: {"model": it, "description": meaning} for status, (it, meaning) in (others or {}).items()}
    refused = {"model": Refusal, "description": "Refused; `detail` says why."}
    return {200: {"model": model}, "default": refused} | more  # type: ignore[return-value]


def _body(example: object, *shapes: object) -> dict[str, Any]:
    content = {"application/json": {"schema": {"anyOf": list(shapes)}, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


_EVENT = {"$ref": _REFERENCE.format(model="Event")}
_EVENTS = {"type": "array", "items": _EVENT}
_SEARCH = {
    "type": "boolean",
    "description": "Also run the search that would follow, and promise what the floor would get.",
}
_QUESTION = {
    "type": "object",
    "required": ["events"],
    "properties": {"id": {"type": "string"}, "search": _SEARCH, "events": _EVENTS},
}
_RUSH = {"id": "mes-4711", "type": "order.created", "order": {"id": "U1", "product": "P5", "priority": "urgent"}}

PLAN, STATE, DISPATCH, WHY_LATE = map(_answers, (Plan, State, DispatchList, WhyLate))
HISTORY = _answers(dict[str, list[dict[str, Any]]])
RESULTS = _answers(
    Result | list[Result],
    {400: (Result, "The body could not be read."), 422: (Result, "The one event was rejected.")},
)
WHAT_IF = _answers(WhatIf, {400: (Unanswered, "The body could not be read."), 429: (Unanswered, "Ask again shortly.")})
HEALTH = _answers(Health, {503: (Health, "The agent or its broker is failing.")})
METRICS: dict[int | str, dict[str, Any]] = {200: {"content": {"text/plain": {}}}}
EVENTS_BODY = _body(_RUSH, _EVENT, _EVENTS)
WHAT_IF_BODY = _body({"id": "q1", "events": [_RUSH]}, _QUESTION, _EVENT, _EVENTS)
