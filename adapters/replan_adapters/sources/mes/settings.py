"""`[[mes]]` in the config file."""

from collections.abc import Iterator
from typing import Annotated, Any, Self, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, model_validator

from replan_adapters.sources.sections import Topic, ValueKey
from replan_agent.events.kinds import PUBLIC
from replan_solver.errors import shown, suggestion
from replan_solver.shop.schema import Machine, Order, Record

IGNORE = "ignore"
_CHANGED = {"order": Order, "machine": Machine}
"""What the events that change some fields of a thing may name."""


def _expression(text: str) -> str:
    from replan_adapters.sources.mes.expressions import compiled

    compiled(text)
    return text


def _dotted(table: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    if isinstance(table, dict):
        for key, value in table.items():
            yield from _dotted(value, f"{prefix}{key}.")
    else:
        yield prefix[:-1], table


def _flat_fields(fields: object) -> object:
    """TOML reads `order.id = ...` as a table in a table, and `"order.id" = ...` as one key."""
    return dict(_dotted(fields)) if isinstance(fields, dict) else fields


def _flat_values(tables: object) -> object:
    if not isinstance(tables, dict):
        return tables
    flat = {}
    for name, table in tables.items():
        is_nested = isinstance(table, dict) and table and all(isinstance(inner, dict) for inner in table.values())
        flat.update({f"{name}.{key}": inner for key, inner in table.items()} if is_nested else {name: table})
    return flat


Expression = Annotated[str, AfterValidator(_expression)]


class MesRule(Record):
    topic: Topic
    type: str | None = None
    each: Expression | None = None
    when: Expression | None = None
    fields: Annotated[dict[str, Expression], BeforeValidator(_flat_fields)] = Field(default_factory=dict)
    values: Annotated[dict[str, dict[ValueKey, Any]], BeforeValidator(_flat_values)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _fits_the_event(self) -> Self:
        if (self.type is None) == ("type" not in self.fields):
            raise ValueError("give either `type`, or `fields.type` to take it from the message")
        if self.type not in (None, IGNORE, *PUBLIC):
            raise ValueError(f"type: unknown event type {shown(self.type)}{suggestion(self.type, PUBLIC)}")
        for name in self.values.keys() - self.fields.keys():
            raise ValueError(f"values.{name}: `fields` has no such field{suggestion(name, self.fields)}")
        for name in self.fields:
            if any(other.startswith(f"{name}.") for other in self.fields):
                raise ValueError(f"fields.{name}: is given both whole and in parts")
        if self.type in PUBLIC:
            _check_fields(self.type, PUBLIC[self.type], self.fields)
        return self


def _check_fields(type_: str, model: type[BaseModel], given: dict[str, str]) -> None:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    known = list(fields)
    for name, field in fields.items():
        inner: Any = _CHANGED[name] if get_args(field.annotation) == (str, Any) else field.annotation
        known += [f"{name}.{part}" for part in getattr(inner, "model_fields", ())]
    for name in given:
        if ".".join(name.split(".")[:2]) not in known:
            raise ValueError(f"fields.{name}: {type_} has no such field{suggestion(name, known)}")
    present = {"id", "type", *(name.partition(".")[0] for name in given)}
    if missing := [name for name, field in fields.items() if field.is_required() and name not in present]:
        raise ValueError(f"fields: {type_} needs {', '.join(missing)}")
