"""What the columns are made with."""

import struct
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache, reduce, wraps
from itertools import count, repeat
from operator import iadd, itemgetter
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

FAR = 2**44 - 1
"""The limits keep every tick of a plan nearer to 0 than this."""

T = TypeVar("T")
H = TypeVar("H", bound=Hashable)
F = TypeVar("F", bound=Callable[..., object])


def ints(values: Iterable[int]) -> Ints:
    """A read-only column. `struct` fills it several times faster than NumPy does."""
    listed = values if isinstance(values, list | tuple) else list(values)
    return np.frombuffer(struct.Struct(f"{len(listed)}q").pack(*listed), np.int64)


def transposed(rows: Iterable[Sequence[Any]], width: int) -> list[list[Any]]:
    flat: list[Any] = reduce(iadd, rows, [])
    return [flat[column::width] for column in range(width)]


def numbers(distinct: Iterable[H]) -> dict[H, int]:
    return dict(zip(distinct, count()))


def picked(table: Mapping[Any, T] | Sequence[T], keys: Sequence[Hashable]) -> Sequence[T]:
    """`table[key]` for each key, in a third of a loop's time."""
    if len(keys) > 1:
        return cast(Sequence[T], itemgetter(*keys)(table))
    return [itemgetter(key)(table) for key in keys]


def looked_up(table: Mapping[H, int], keys: Iterable[H]) -> Ints:
    """With -1 for a key that the table lacks."""
    return ints(map(table.get, keys, repeat(-1)))


def numbered(values: Sequence[H]) -> tuple[list[H], Ints]:
    """The distinct values in the order in which they come, and each value's place among them."""
    table: dict[H, int] = defaultdict(count().__next__)
    places = ints(picked(table, values))
    return list(table), places


def where(flags: NDArray[Any]) -> Ints:
    return flags.nonzero()[0]


def begins_run(values: NDArray[Any]) -> Flags:
    """Which values differ from the one before."""
    begins = np.empty(len(values), bool)
    begins[:1], begins[1:] = True, values[1:] != values[:-1]
    return begins


def shifted(values: Ints) -> Ints:
    """Each value's predecessor; the first's is itself."""
    return np.concatenate((values[:1], values[:-1]))


def ends_run(begins: Flags) -> Flags:
    ends = np.ones(len(begins), bool)
    ends[:-1] = begins[1:]
    return ends


def offsets(lengths: Ints) -> Ints:
    """Where each of so many items begins if they are laid end to end; and last, where they end."""
    result = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=result[1:])
    return result


def keyed(owner: Ints, time: Ints) -> Ints:
    """All owners' times on one axis, an owner after the other, so that one sort or search serves them all."""
    keys: Ints = (owner << 45) + (np.minimum(np.maximum(time, -FAR), FAR) + FAR)
    return keys


def beyond_capacity(resource: Ints, since: Ints, until: Ints, capacity: Ints) -> Ints:
    """The uses that find all of their resource taken. Of those that begin together, the first listed has it."""
    uses = where(until > since)
    begins = keyed(resource[uses], since[uses])
    order = begins.argsort(kind="stable")
    returned = np.sort(keyed(resource[uses], until[uses])).searchsorted(begins[order], "right")
    uses = uses[order]
    return uses.compress(np.arange(len(uses)) - returned >= capacity[resource[uses]])


class _Arguments:
    """Holding the objects keeps their ids from being used again."""

    def __init__(self, objects: tuple[object, ...]) -> None:
        self.objects, self.ids = objects, tuple(map(id, objects))

    def __hash__(self) -> int:
        return hash(self.ids)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Arguments) and self.ids == other.ids


def cached_by_identity(size: int) -> Callable[[F], F]:
    """As `lru_cache`, for arguments that never change and would be slow to compare."""

    def decorate(function: F) -> F:
        cached = lru_cache(size)(lambda arguments: function(*arguments.objects))
        return cast(F, wraps(function)(lambda *objects: cached(_Arguments(objects))))

    return decorate
