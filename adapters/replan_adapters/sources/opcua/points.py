"""One watched node, and the part of its value that a signal asks for."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from replan_adapters.sources.opcua.job_lists import ListKind, jobs_of
from replan_solver.messages import Text

ABSENT = ("BadNodeIdUnknown", "BadNodeIdInvalid")
"""Servers differ in what they say of a node that was deleted."""
_BITS = {"Byte": 8, "UInt16": 16, "UInt32": 32, "UInt64": 64}
_SIGNED_BITS = {"SByte": 8, "Int16": 16, "Int32": 32, "Int64": 64}

Shape = Literal["any", "single", "number", "text", "jobs"]


class Sample(NamedTuple):
    """What a node shows."""

    value: Any
    bad: str | None = None
    """The name of a status that is Bad or Uncertain."""
    data_type: str = ""
    rank: tuple[int, float] = (0, 0.0)
    """Which of two spoke last: by arrival, or for first values by the server's stamps."""
    changed: int = 0
    """The arrival that last brought another Good value."""


@dataclass(eq=False, slots=True)
class Point:
    """Without a node it is a constant, or could not be found."""

    node: Any
    label: str
    value: Any = None
    bad: str | None = None
    """Why its value is not believed."""
    shape: Shape = "any"
    index: int | None = None
    bit: int | None = None
    mask: int | None = None
    stated_wrap: int | None = None
    list_kind: ListKind = "Response"
    sample: Sample | None = None

    def take(self, sample: Sample) -> None:
        self.sample = sample
        self.value, self.bad = (None, sample.bad) if sample.bad or sample.value is None else self._part_of(sample.value)

    def after(self, sample: Sample) -> "Point":
        twin = replace(self)
        twin.take(sample)
        return twin

    @property
    def rank(self) -> tuple[int, float]:
        return self.sample.rank if self.sample else (0, 0.0)

    @property
    def changed(self) -> int:
        return self.sample.changed if self.sample else 0

    @property
    def number(self) -> float | None:
        return _number(self.value)

    @property
    def trouble(self) -> Text | None:
        return Text("opcua.node_is", node=self.label, value=self.bad) if self.bad else None

    @property
    def wraps_at(self) -> tuple[int, ...]:
        """After its largest value a signed counter goes on at zero, or at its smallest."""
        data_type = self.sample.data_type if self.sample else ""
        if self.stated_wrap:
            return (self.stated_wrap,)
        if self.mask:
            return (masked(self.mask, self.mask) + 1,)
        if bits := _SIGNED_BITS.get(data_type):
            return 2 ** (bits - 1), 2**bits
        return (2 ** _BITS[data_type],) if data_type in _BITS else ()

    def _part_of(self, value: Any) -> tuple[Any, Text | None]:
        if self.shape == "jobs":
            try:
                return jobs_of(value, self.list_kind), None
            except ValueError as error:
                return None, Text("opcua.value.no_job_list", error=str(error))
        if self.index is not None:
            if not isinstance(value, list | bytes):
                return None, Text("opcua.value.no_array")
            if self.index >= len(value):
                return None, Text("opcua.value.short_array", length=len(value), index=self.index)
            value = value[self.index]
        if self.shape == "text" and (octets := octets_of(value)) is not None:
            # Controllers keep text in arrays of characters, too.
            value = octets.partition(b"\0")[0].decode(errors="replace").strip()
        picks_bits = self.bit is not None or self.mask is not None
        if isinstance(value, list | bytes) and (self.shape != "any" or picks_bits):
            return None, Text("opcua.value.array", length=len(value))
        if picks_bits and (not isinstance(value, int) or isinstance(value, bool)):
            return None, Text("opcua.value.no_integer", value=str(value)[:80])
        if self.bit is not None:
            return bool(value >> self.bit & 1), None
        if self.mask is not None:
            return masked(value, self.mask), None
        if self.shape == "number" and (isinstance(value, bool) or _number(value) is None):
            return None, Text("opcua.value.no_number", value=str(value)[:80])
        return value, None


def masked(value: int, mask: int) -> int:
    """The bits of the mask, moved down so that its lowest counts as one."""
    return (value & mask) // (mask & -mask)


def octets_of(value: Any) -> bytes | None:
    is_octets = isinstance(value, list) and all(isinstance(it, int) and 0 <= it < 256 for it in value)
    return bytes(value) if is_octets or isinstance(value, bytes) else None


def _number(value: Any) -> float | None:
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError):
        return None
