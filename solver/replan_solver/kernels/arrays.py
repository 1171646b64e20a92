"""Small pieces that tables are built from."""

import struct
import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

import numpy as np

from replan_solver.kernels.runtime.structs import Ints, ints

_Value = TypeVar("_Value")


def array(values: Iterable[int]) -> Ints:
    """`struct` fills it several times as fast as NumPy does."""
    listed = values if isinstance(values, list | tuple) else list(values)
    result = np.empty(len(listed), np.int64)
    struct.Struct(f"{len(listed)}q").pack_into(result.data.cast("B") if listed else bytearray(), 0, *listed)
    return result


def firsts(counts: Ints) -> Ints:
    """For items that come in groups of these sizes: where each group begins, and the last ends."""
    result = ints(len(counts) + 1)
    counts.cumsum(out=result[1:])
    return result


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """For such items: each one's group, and its place in it."""
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) - firsts(counts)[group]


class IdentityCache(Generic[_Value]):
    """What was made of objects that never change and are slow to hash. A live floor hands in the same ones again."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._known: dict[Hashable, tuple[object, _Value]] = {}

    def get(self, sources: tuple[object, ...], make: Callable[[], _Value], key: Hashable = None) -> _Value:
        key = (key, *map(id, sources))
        if known := self._known.get(key):
            return known[1]
        value = make()
        with self._lock:
            if len(self._known) >= self._size:
                del self._known[next(iter(self._known))]
            # Holding on to the sources keeps their ids from being reused.
            self._known[key] = (sources, value)
        return value
