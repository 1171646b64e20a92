"""A plan as columns. The kernels write it, the validator reads it, and a `Task` is made only when it is asked for."""

from collections import deque
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, count, repeat
from operator import add
from typing import Literal, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from replan_solver.plan import Attendance, Plan, Task, TaskKey

_Name = TypeVar("_Name", bound=Hashable)
_Ints = NDArray[np.int64]
_Numbers = TypeVar("_Numbers", int, _Ints)
_PHASES: tuple[Literal["setup", "work"], ...] = ("setup", "work")


class Names(NamedTuple):
    """What the numbers in a table stand for. Each list has no name twice, and may have some that no task uses."""

    lots: Sequence[tuple[str, int]]
    """Order and lot number."""
    operations: Sequence[str]
    machines: Sequence[str]
    operators: Sequence[str]


class PlanTable(Sequence[Task]):
    """It never changes, so threads may share it, and it equals the tuple of its tasks.

    `columns` has a row for each task: lot, operation, machine, quantity, setup start, start, end and tool change.
    `spans` is the attendance, in the order of the tasks: row, operator, whether it is of the work, since and until.
    """

    def __init__(self, names: Names, columns: _Ints, spans: _Ints) -> None:
        self.names, self.columns, self.spans = names, columns, spans
        self.lot, self.operation, self.machine, self.quantity, *times, self.tool_change = columns
        self.setup_start, self.start, self.end = times
        self._made: dict[int, Task] = {}
        self._tasks: tuple[Task, ...] | None = None

    def __len__(self) -> int:
        return len(self.lot)

    @overload
    def __getitem__(self, index: int) -> Task: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Task, ...]: ...
    def __getitem__(self, index: int | slice) -> Task | tuple[Task, ...]:
        if self._tasks is None and not isinstance(index, slice):
            return self._made.get(index) or self.tasks_at([range(len(self))[index]])[0]
        return self.tasks[index]

    def __iter__(self) -> Iterator[Task]:
        return iter(self.tasks)

    def __eq__(self, other: object) -> bool:
        return other is self or self.tasks == (other.tasks if isinstance(other, PlanTable) else other)

    def __hash__(self) -> int:
        return hash(self.tasks)

    def __repr__(self) -> str:
        return repr(self.tasks)

    @property
    def tasks(self) -> tuple[Task, ...]:
        if self._tasks is None:
            self._tasks = tuple(self.tasks_at(range(len(self))) if self._made else self._make(slice(None)))
            self._made = {}
        return self._tasks

    def tasks_at(self, rows: Sequence[int]) -> list[Task]:
        made = self._made
        if self._tasks is not None:
            return list(map(self._tasks.__getitem__, rows))
        if missing := [row for row in rows if row not in made]:
            made.update(zip(missing, self._make(np.array(missing)), strict=True))
        return list(map(made.__getitem__, rows))

    def row_of(self, key: TaskKey) -> int | None:
        lots, operations = self._numbers
        return self._rows.get(self._code(lots.get(key[:2], -1), operations.get(key[2], -1)))

    def rows_in(self, other: "PlanTable") -> _Ints:
        """For each task, the row of the other plan that has its key, or -1."""
        lots, operations = other._numbers
        lot = np.array(list(map(lots.get, self.names.lots, repeat(-1))), np.int64)[self.lot]
        operation = np.array(list(map(operations.get, self.names.operations, repeat(-1))), np.int64)[self.operation]
        (codes, rows), wanted = other._sorted_codes, other._code(lot, operation)
        found = codes.searchsorted(wanted)
        return np.where(codes[found] == wanted, rows[found], -1)

    def is_of_orders(self, orders: Container[str]) -> NDArray[np.bool_]:
        return np.asarray(np.array([order in orders for order, _ in self.names.lots], bool)[self.lot])

    def without(self, rows: Iterable[int]) -> "PlanTable":
        stays = np.ones(len(self), bool)
        stays[list(rows)] = False
        spans = self.spans[:, stays[self.spans[0]]]
        spans[0] = stays.cumsum()[spans[0]] - 1
        rest = PlanTable(self.names, self.columns.compress(stays, axis=1), spans)
        rest._tasks = self._tasks and tuple(compress(self._tasks, stays.tolist()))
        return rest

    @cached_property
    def queued(self) -> _Ints:
        """The rows by machine, and on each in the order in which it runs them."""
        # Small numbers sort in one pass, and most plans are in the order of time already.
        rows: _Ints = self.machine.astype(np.min_scalar_type(len(self.names.machines))).argsort(kind="stable")
        machine, start = self.machine[rows], self.start[rows]
        if ((start[1:] > start[:-1]) | (machine[1:] != machine[:-1])).all():
            return rows
        return np.lexsort((self.end, self.start, self.machine))

    @cached_property
    def queue_rows(self) -> dict[str, _Ints]:
        """`queued` by machine, for those that have tasks."""
        ends = np.bincount(self.machine, minlength=len(self.names.machines)).cumsum().tolist()
        places = zip(self.names.machines, [0, *ends], ends, strict=False)
        return {name: self.queued[first:end] for name, first, end in places if first < end}

    @cached_property
    def places(self) -> _Ints:
        """By row: how many tasks its machine runs before it."""
        places, counts = np.empty(len(self), np.int64), np.bincount(self.machine)
        places[self.queued] = np.arange(len(self)) - (counts.cumsum() - counts).repeat(counts)
        return places

    @cached_property
    def _numbers(self) -> tuple[dict[tuple[str, int], int], dict[str, int]]:
        return _numbers(self.names.lots), _numbers(self.names.operations)

    def _code(self, lot: _Numbers, operation: _Numbers) -> _Numbers:
        """One number for both. No task has the code of a lot or an operation of -1."""
        return lot * (len(self.names.operations) + 1) + operation

    @cached_property
    def _rows(self) -> dict[int, int]:
        return _numbers(self._code(self.lot, self.operation).tolist())

    @cached_property
    def _sorted_codes(self) -> tuple[_Ints, _Ints]:
        """With their rows, and a last one that is greater than any."""
        codes = np.append(self._code(self.lot, self.operation), np.iinfo(np.int64).max)
        rows = codes.argsort()
        return codes[rows], rows

    def _make(self, rows: _Ints | slice) -> Iterator[Task]:
        lot, operation, machine, quantity, *times, changes = self.columns[:, rows].tolist()
        lots, operations, machines, _ = self.names
        rest = zip(
            map(operations.__getitem__, operation),
            quantity,
            map(machines.__getitem__, machine),
            *times,
            map(bool, changes),
            self._attendance(rows) if self.spans.size else repeat(()),
            strict=False,
        )
        return map(tuple.__new__, repeat(Task), map(add, map(lots.__getitem__, lot), rest))

    def _attendance(self, rows: _Ints | slice) -> Iterator[tuple[Attendance, ...]]:
        wanted = np.arange(len(self))[rows]
        first, beyond = self.spans[0].searchsorted(wanted), self.spans[0].searchsorted(wanted, "right")
        ends = (beyond - first).cumsum()
        chosen = np.arange(ends[-1]) + (beyond - ends).repeat(beyond - first)
        operator, phase, *times = self.spans[1:, chosen].tolist()
        fields = zip(
            map(self.names.operators.__getitem__, operator), map(_PHASES.__getitem__, phase), *times, strict=True
        )
        spans, edges = tuple(map(tuple.__new__, repeat(Attendance), fields)), [0, *ends.tolist()]
        return map(spans.__getitem__, map(slice, edges, edges[1:]))


_last_read: deque[PlanTable] = deque(maxlen=4)
"""A plan that has been validated is measured next."""


def table_of(plan: Plan) -> PlanTable:
    if isinstance(plan, PlanTable):
        return plan
    tasks = tuple(plan)
    for table in _last_read.copy():
        if table.tasks is tasks:
            return table
    _last_read.append(table := _read(tasks))
    return table


def _read(tasks: tuple[Task, ...]) -> PlanTable:
    order, lot, operation, quantity, machine, *times, attendance = zip(*tasks, strict=True) if tasks else [()] * 10
    operator, phase, *edges = zip(*chain(*attendance), strict=True) if any(attendance) else [()] * 4
    names, numbers = zip(*map(_numbered, ([*zip(order, lot, strict=True)], operation, machine, operator)), strict=True)
    rows = [row for row, spans in enumerate(attendance if operator else ()) for _ in spans]
    spans = np.array([rows, numbers[3], list(map(_PHASES.index, phase)), *edges], np.int64)
    table = PlanTable(Names(*names), np.array([*numbers[:3], quantity, *times], np.int64), spans)
    table._tasks = tasks
    return table


def _numbers(distinct: Iterable[_Name]) -> dict[_Name, int]:
    return dict(zip(distinct, count()))


def _numbered(names: Sequence[_Name]) -> tuple[list[_Name], list[int]]:
    number = _numbers(dict.fromkeys(names))
    return list(number), list(map(number.__getitem__, names))
