"""What the values of nodes mean for a machine or a tool. Standard and mapped nodes end up in the same few shapes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from replan_adapters.sources.sections import key_of

ABSENT = "BadNodeIdUnknown"
_PRECEDENCE = ("down", "unknown", "setup", "executing", "idle")
_LOCKS = ("is locked", "was locked by the operator", "is broken", "has reached the end of its life")
_LOCK_REASONS = dict(enumerate((*_LOCKS, "is locked after a measurement error")))


@dataclass(eq=False, slots=True)
class Point:
    """One node that is watched, and what it last showed. Without a node it is a constant, or could not be found."""

    node: Any
    label: str
    value: Any = None
    bad: str | None = None
    has_spoken: bool = False
    wraps_at: tuple[int, ...] = ()
    rank: tuple[int, float] = (0, 0.0)
    """Which of two points spoke last: by arrival, or for first values by the server's stamps."""

    @property
    def number(self) -> float | None:
        try:
            return float(self.value) if math.isfinite(float(self.value)) else None
        except (TypeError, ValueError):
            return None


class Verdict(NamedTuple):
    state: str | None
    reason: str | None = None


@dataclass(eq=False, slots=True)
class StateSignal:
    point: Point
    meanings: Mapping[str, str]
    is_standard: bool = False
    """A standard signal says nothing by a value that has no meaning here. In a mapped one that is a fault."""
    identity: Point | None = None
    """A state machine names its state twice: in words that may be translated, and by this node."""
    is_essential: bool = True
    betters: Sequence["StateSignal"] = ()
    """It is heard only while these say nothing."""

    def verdict(self) -> Verdict:
        if any(better.verdict().state for better in self.betters):
            return Verdict(None)
        speaking = [it for it in (self.identity, self.point) if it and (it.bad or self._meaning(it))]
        point = self.point if self.point.bad or not speaking else max(speaking, key=lambda it: (it.rank, not it.bad))
        if point.bad:
            return Verdict("unknown", f"{point.label} is {point.bad}")
        meaning = self._meaning(point)
        if meaning is None and (self.is_standard or point.value is None):
            return Verdict(None)
        reason = f"{point.label} is {str(point.value)[:80]}"
        return Verdict(meaning, reason) if meaning else Verdict("unknown", f"{reason}, which `values` does not name")

    def _meaning(self, point: Point) -> str | None:
        if point.value is None:
            return None
        key = key_of(point.value)
        return self.meanings.get("".join(filter(str.isalnum, key)) if self.is_standard else key, self.meanings.get("*"))


@dataclass(eq=False, slots=True)
class Counters:
    points: dict[str, Point]
    """By kind: good, scrap or total."""
    role: Literal["plain", "job", "lifetime"] = "plain"

    def reading(self) -> dict[str, int] | None:
        """None while one is Bad, as the others alone would say something else."""
        if any(point.bad for point in self.points.values()):
            return None
        return {kind: int(point.number) for kind, point in self.points.items() if point.number is not None}


@dataclass(eq=False, slots=True)
class MachineSignals:
    id: str
    states: list[StateSignal] = field(default_factory=list)
    counters: dict[str, Counters] = field(default_factory=dict)

    def verdict(self) -> Verdict:
        verdicts = [(signal.verdict(), signal.is_essential) for signal in self.states]
        heard = [it for it, is_essential in verdicts if it.state and (is_essential or it.state != "unknown")]
        return min(heard, key=lambda it: _PRECEDENCE.index(it.state), default=Verdict(None))

    def trouble(self) -> str | None:
        unclear = [it.reason for signal in self.states if (it := signal.verdict()).state == "unknown"]
        # Jobs leave the plan when they are done.
        groups = self.counters.values()
        counters = (it for group in groups for it in group.points.values() if (group.role, it.bad) != ("job", ABSENT))
        return next(iter(unclear), None) or _first_bad(counters)

    def counter_points(self) -> Iterator[Point]:
        return (point for group in self.counters.values() for point in group.points.values())

    def points(self) -> Iterator[Point]:
        yield from (point for signal in self.states for point in (signal.point, signal.identity) if point)
        yield from self.counter_points()


class Life(NamedTuple):
    value: Point
    limit: Point
    warning: Point
    counts_up: Point
    start: Point

    def has_reached(self, level: Point) -> bool:
        value, mark, start, up = self.value.number, level.number, self.start.number, self.counts_up.value
        if value is None:
            return False
        if up is None:
            before = self.warning.number if start is None else start
            up = before is None or self.limit.number is None or before <= self.limit.number
        if mark is None:
            return level is self.limit and not level.bad and not up and value <= 0
        # Controllers show a level of zero for a life that they do not watch.
        return value >= mark != 0 if up else value <= mark and not (mark == 0 and start == 0)


@dataclass(eq=False, slots=True)
class ToolSignals:
    name: str
    tool_set: str
    locks: list[tuple[Point, Mapping[str, str]]] = field(default_factory=list)
    why_locked: Point | None = None
    lives: list[Life] = field(default_factory=list)
    is_listed: bool = False
    """It is on a machine's list of tools, which it may leave."""

    @property
    def has_left(self) -> bool:
        return self.is_listed and any(point.bad == ABSENT for point in self.points())

    def fault(self) -> str | None:
        """Why it cannot be used."""
        if any(_is_locked(*lock) for lock in self.locks):
            why = self.why_locked.number if self.why_locked else None
            return _LOCK_REASONS.get(int(why or 0), _LOCKS[0])
        return _LOCKS[3] if any(life.has_reached(life.limit) for life in self.lives) else None

    def is_worn(self) -> bool:
        return any(life.has_reached(life.warning) for life in self.lives)

    def trouble(self) -> str | None:
        return _first_bad(iter([*(lock[0] for lock in self.locks), *(life.value for life in self.lives)]))

    def points(self) -> Iterator[Point]:
        yield from (point for point, _ in self.locks)
        yield from [self.why_locked] if self.why_locked else ()
        yield from (point for life in self.lives for point in life)


@dataclass(eq=False, slots=True)
class TagSignal:
    """A node that shows the tag which is at a station."""

    point: Point
    station: str

    def tag(self) -> str | None:
        value = self.point.value
        if isinstance(value, bytes) or (isinstance(value, list) and all(it in range(256) for it in value)):
            return bytes(value).hex().upper() if any(value) else None
        return str(value) if value else None

    def points(self) -> Iterator[Point]:
        yield self.point


@dataclass(slots=True)
class Signals:
    """All that is watched on one server."""

    machines: dict[str, MachineSignals] = field(default_factory=dict)
    tools: dict[tuple[str, str], ToolSignals] = field(default_factory=dict)
    tags: list[TagSignal] = field(default_factory=list)
    scanners: list[Any] = field(default_factory=list)
    findings: list[tuple[int, str]] = field(default_factory=list)
    """Level and text for the log: what matched and what did not."""

    def parts(self) -> list[MachineSignals | ToolSignals | TagSignal]:
        return [*self.machines.values(), *self.tools.values(), *self.tags]

    def outline(self) -> list[object]:
        """Equal for two surveys that found the same."""
        points = [(point.node, point.label) for part in self.parts() for point in part.points()]
        return [*self.machines, *self.tools, *self.scanners, *points]


def _is_locked(point: Point, meanings: Mapping[str, str]) -> bool:
    if meanings and point.value is not None:
        return meanings.get(key_of(point.value), meanings.get("*")) == "locked"
    return bool(point.value) and key_of(point.value) not in ("0", "false")


def _first_bad(points: Iterator[Point]) -> str | None:
    return next((f"{point.label} is {point.bad}" for point in points if point.bad), None)
