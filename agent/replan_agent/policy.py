"""The settings that decide how the floor is read and planned. They are logged, so a replay uses the same ones."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainSerializer

from replan_solver.messages import Language
from replan_solver.shop.ahp import Ahp
from replan_solver.shop.records import MeasureName
from replan_solver.shop.schema import Id, Record, Shop

_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LONGEST = 100 * 365 * 86400
_NONE = ("off", "no", "none", "false")
_EAGERNESS = {"calm": 0.0, "balanced": 0.5, "eager": 1.0}
_FIRST_SEARCH, _FIRST_SEARCH_IF_LARGE, _MANY_ORDERS = 2.0, 0.5, 100
_TOLERANCE_BY_UNIT = {"s": 5.0, "min": 60.0, "h": 300.0}


def seconds_of(span: object) -> float:
    """Read "90s", "10min", "1h" or "7d". A bare number could be any of them, so only 0 is taken."""
    if span in (0, "0"):
        return 0.0
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([a-z]+)", str(span).strip().lower())
    if not match or match[2] not in _SECONDS:
        hint = (
            "write 0 for none"
            if str(span).lower() in _NONE
            else 'write it with a unit, like "30s", "10min", "1h" or "7d"'
        )
        raise ValueError(f"{span!r} is no length of time; {hint}")
    seconds = float(match[1]) * _SECONDS[match[2]]
    if seconds > _LONGEST:
        raise ValueError(f"{span!r} is longer than 100 years")
    return seconds


def _eagerness(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return _EAGERNESS[value.lower()] if value.lower() in _EAGERNESS else float(value)
    except ValueError:
        raise ValueError(f"{value!r} is none of calm, balanced, eager, or a number from 0 to 1") from None


Span = Annotated[float, BeforeValidator(seconds_of), PlainSerializer(lambda s: f"{s:.3f}s", return_type=str)]
"""A length of time, in seconds."""


class QualityPolicy(Record):
    """How E_k is worked out: `[quality]` in the config. Lengths of time are seconds."""

    every: str = "1h"
    """A length of time or a cron line."""
    window: Span = 7 * 86400.0
    prior_pieces: float = Field(30, gt=0)
    """The shop file's value counts as this many pieces."""
    threshold: float = Field(0.02, ge=0, le=1)


class Station(Record):
    """What an RFID read at one place means."""

    id: Id
    machine: Id
    role: Literal["entry", "exit", "badge"] = "entry"


class Retention(Record):
    """How long things are kept, in seconds."""

    events: Span = 90 * 86400.0
    plans: Span = 14 * 86400.0
    orders: Span = 7 * 86400.0


class Policy(Record):
    """Every field needs a default, since older logs lack it. Lengths of time are seconds."""

    freeze: Span = 600.0
    eagerness: Annotated[float, BeforeValidator(_eagerness), Field(ge=0, le=1)] = 0.5
    tolerance: Span | None = None
    drift_every: Span | None = None
    search_time: Span = 1.0
    """Of one round of the background search."""
    search_cores: Annotated[float, Field(ge=0.01, le=256)] | None = None
    """The most that the background search may use, such as 0.25."""
    first_search_time: Span | None = None
    method: str = "search"
    parameters: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Of the method."""
    ahp: Ahp | None = None
    objective: Annotated[tuple[MeasureName, ...], Field(min_length=1)] | None = None
    make_up: bool = True
    language: Language = "en"
    """Of the reasons and alerts on MQTT."""
    list_length: int = Field(50, ge=1, le=10_000)
    quality: QualityPolicy = QualityPolicy()
    stations: tuple[Station, ...] = ()
    badges: dict[Id, Id] = Field(default_factory=dict)
    """Tag to operator."""
    retention: Retention = Retention()

    def first_search_for(self, shop: Shop) -> float:
        """Seconds. A large plan gains more from the search that goes on than the floor would from waiting."""
        if self.first_search_time is not None:
            return self.first_search_time
        return _FIRST_SEARCH_IF_LARGE if self.search_time and len(shop.orders) >= _MANY_ORDERS else _FIRST_SEARCH

    def tolerance_for(self, time_unit: str) -> float:
        """How many seconds the floor may be off the plan before the plan follows it."""
        return _TOLERANCE_BY_UNIT[time_unit] if self.tolerance is None else self.tolerance
