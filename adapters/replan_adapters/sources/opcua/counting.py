"""Which readings of one machine's counters the floor has yet to hear."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from replan_adapters.sources.opcua.signals import CounterValues

_MOST_REMEMBERED = 2000


class NewReadings(NamedTuple):
    groups: dict[str, dict[str, Any]]
    after_gap: bool
    has_pieces: bool
    """A counter has risen by whole pieces, and not just sorted earlier ones into good and scrap."""


class Counting:
    def __init__(self, stored: Iterable[str]) -> None:
        """`stored` is the groups that the floor knows."""
        self._stored = set(stored)
        self._told: dict[str, dict[str, int]] = {key: {} for key in self._stored}
        self._in_sight: set[str] = set()
        """Groups that have been read without a gap since they were last told."""
        self._after_gap = True
        self._repeated: set[str] = set()
        self._aliases: dict[str, str] = {}

    @property
    def has_begun(self) -> bool:
        return bool(self._stored) or any(self._told.values())

    def mark_gap(self) -> None:
        self._in_sight, self._after_gap = set(), True

    def new_readings(self, readings: list[CounterValues], held_back: Collection[str] = ()) -> NewReadings | None:
        self._repeated |= {it.key for it in readings if it.is_repeated}
        current = {self._key(it): it for it in readings if self._counts(it)}
        self._in_sight &= current.keys()
        only_lifetime = all(it.role == "lifetime" for it in current.values())
        groups, after_gap, has_pieces = {}, self._after_gap, False
        for key, reading in current.items():
            values, told = reading.values, self._told.setdefault(key, {})
            if not values or reading.key in held_back:
                continue
            was_missed = key not in self._in_sight and (bool(told) or key in self._stored)
            self._in_sight.add(key)
            self._told[key] = values
            # The floor forgets old jobs, and would take one that is told again for new.
            if values != told or (was_missed and reading.role != "job"):
                groups[key] = {"values": values, "wraps_at": list(reading.wraps_at), "role": reading.role}
                after_gap |= was_missed
            if (told or reading.role == "job") and (only_lifetime or reading.role != "lifetime"):
                has_pieces |= _pieces(values) > _pieces(told) and not reading.has_ended and not after_gap
        self._after_gap &= bool(held_back) or not self._in_sight
        if len(self._told) + len(self._repeated) > _MOST_REMEMBERED + 2 * len(readings):
            self._told = {key: self._told[key] for key in current}
            self._repeated &= {it.key for it in readings}
        return NewReadings(groups, after_gap, has_pieces) if groups else None

    def _counts(self, reading: CounterValues) -> bool:
        """A server's list of responses goes far back, and a job that we never saw under way is history."""
        is_history = reading.has_ended and reading.key not in self._told
        return reading.is_planned or not (is_history or reading.key in self._repeated)

    def _key(self, reading: CounterValues) -> str:
        """A stored database may know a job by its browse name. Under another key its pieces would count again."""
        former = reading.former_key
        if former in self._stored and reading.key not in self._told and former not in self._aliases.values():
            self._aliases[reading.key] = former
        return self._aliases.get(reading.key, reading.key)


def _pieces(values: dict[str, int]) -> int:
    return values.get("total", sum(values.values()))
