"""Reading a plan, however stale, into the kernels' numbers."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from replan_solver.kernels.arrays import array
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.plan_reading import PlanByTask, TaskKeys, read_plan
from replan_solver.kernels.repair.kept_tasks import KeptTasks
from replan_solver.kernels.rules.operator_tables import prefer_planned_operators
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import NEVER, NONE
from replan_solver.plan import Plan, TaskKey
from replan_solver.plan_table import PlanTable, table_of
from replan_solver.problem import Problem


def _used_lots(given: PlanTable) -> Iterator[tuple[str, int]]:
    for lot in np.unique(given.lot).tolist():
        yield given.names.lots[lot]


class EncodedPlan:
    """What a plan says of each task of a problem. The plan may be stale or empty.

    Arrays are by task, and `size` by lot. `known` marks the tasks that the plan has, `stays` those that can keep their
    places. A repair takes tasks out of `stays`, so each needs an `EncodedPlan` of its own.
    """

    def __init__(self, problem: Problem, plan: Plan, rush: frozenset[str] = frozenset()) -> None:
        given = table_of(plan)
        self.encoding = encoding = Encoding(problem, _used_lots(given), rush)
        p = encoding.tables
        lots, operations, machines, _ = given.names
        keys = TaskKeys(p, encoding.lots_of(lots)[given.lot], encoding.operations_of(operations)[given.operation])
        read = PlanByTask(p, keys, given.columns, array(map(encoding.machine_index.get, machines, repeat(NONE))))
        read_plan(p, read)
        self.row, self.machine, self.option, self.changes = read.row, read.machine, read.option, read.changes
        self.setup_start, self.start, self.end, self.size = read.setup_start, read.start, read.end, read.size
        self.known, self.stays = self.row != NONE, self.option != NONE
        if not read.sizes_fit:
            self._fit_sizes()
        prefer_planned_operators(p, problem, given, self.row)
        self._by_time = self._sorted_by_time(keys.task)
        self._checked, self._follows_routes = np.zeros(0, bool), bool(read.follows_routes)
        if not self._follows_routes:
            self._drop_out_of_route()
        self._drop_unready_assemblies()

    def _sorted_by_time(self, by_row: Ints) -> Ints:
        """The known tasks by start; of ties first those that take no time, then by row.

        Most plans are in that order or near it, which the sort gains from.
        """
        rows = (by_row != NONE).nonzero()[0]
        tasks = by_row[rows]
        tasks = tasks[self.row[tasks] == rows]
        start = self.start[tasks]
        return np.asarray(tasks[(2 * start + (self.end[tasks] > start)).argsort(kind="stable")])

    def _fit_sizes(self) -> None:
        """Make the lots of each job add up. All stay 0 for a job that is not in the plan."""
        p, size = self.encoding.tables, self.size
        total = np.bincount(p.job, size, p.jobs)
        odd = np.bincount(p.job, size % p.multiple[p.job] != 0, p.jobs)
        for job in np.flatnonzero((total > 0) & ((total != p.quantity) | (odd > 1))):
            lots = slice(p.first_lot[job], p.first_lot[job + 1])
            size[lots] = resized(size[lots].tolist(), int(p.quantity[job]), int(p.multiple[job]))
        self.stays &= size[p.lot] > 0

    def _drop_out_of_route(self) -> None:
        """After a change of route, a task that starts before one that now precedes it cannot stay."""
        p = self.encoding.tables
        tasks = np.flatnonzero(self.stays)
        if not ((self.start[tasks[1:]] < self.start[tasks[:-1]]) & (p.lot[tasks[1:]] == p.lot[tasks[:-1]])).any():
            return
        # Ranks offset by lot let one running maximum serve all lots.
        rank = np.unique(self.start[tasks], return_inverse=True)[1] + p.lot[tasks] * (p.tasks + 1)
        self.stays[tasks[rank < np.maximum.accumulate(rank)]] = False

    def drop_rest_of_lots(self, tasks: Ints) -> None:
        """Let these tasks go, all that follow them in their lots, and all that need their orders."""
        if len(tasks):
            self._drop_from(tasks)
        self._drop_unready_assemblies()

    def _drop_from(self, tasks: Ints) -> None:
        p = self.encoding.tables
        first = ints(p.lots, NEVER)
        np.minimum.at(first, p.lot[tasks], tasks)
        self.stays &= np.arange(p.tasks) < first[p.lot]

    def _drop_unready_assemblies(self) -> None:
        """A task stays only behind all of its parts. So those are whole by the time that it is inserted again."""
        p = self.encoding.tables
        if not p.has_needs or np.array_equal(self.stays, self._checked):
            return
        job, needer = p.job[p.lot], np.arange(p.tasks).repeat(np.diff(p.first_need))
        position, sequence = ints(p.tasks), self._sequence()
        position[sequence] = np.arange(len(sequence))
        wanted = (self.size[p.lot] > 0) | (np.bincount(p.job, self.size, p.jobs) == 0)[job]
        while True:
            complete, count = ints(p.orders), self.stays.sum()
            np.maximum.at(complete, p.order[job], np.where(self.stays, position, NEVER * wanted))
            self._drop_from(needer[~self.stays[needer] | (position[needer] <= complete[p.needed])])
            if self.stays.sum() == count:
                self._checked = self.stays.copy()
                return

    def frozen(self, freeze_until: int, unfrozen: frozenset[TaskKey]) -> NDArray[np.bool_]:
        """By task."""
        frozen = self.setup_start < freeze_until
        if unfrozen:
            tasks = self.encoding.tasks_of(*zip(*unfrozen, strict=True))
            frozen[tasks[tasks != NONE]] = False
        return frozen

    def _sequence(self) -> Ints:
        """The tasks that stay, in the order of time."""
        p = self.encoding.tables
        sequence = self._by_time[self.stays[self._by_time]]
        # Ties in time may be listed against the route: each lot's tasks take its places in their order.
        if not self._follows_routes:
            sequence[np.argsort(p.lot[sequence], kind="stable")] = np.flatnonzero(self.stays)
        return np.asarray(sequence)

    def kept_tasks(self, frozen: NDArray[np.bool_]) -> KeptTasks:
        p, sequence = self.encoding.tables, self._sequence()
        draft = Draft(p)
        draft.size, draft.option, draft.unreserved = self.size, self.option, self.changes
        draft.sequence[: len(sequence)], draft.count = sequence, len(sequence)
        if p.has_ovens:
            tasks = sequence[p.batch_size[self.machine[sequence]] != 0]
            tasks = tasks[np.argsort(self.machine[tasks], kind="stable")]
            draft.waited_for[tasks[1:]] = (np.diff(self.machine[tasks]) == 0) & (np.diff(self.start[tasks]) == 0)
        kept = KeptTasks()
        kept.draft, kept.end = draft, self.end
        early = (self.changes != 0) | (frozen & (p.has_resources == 0))
        kept.key = self.row if p.keeps_turns else np.where(early, self.setup_start, self.start)
        return kept


def resized(sizes: list[int], quantity: int, multiple: int) -> list[int]:
    """Sizes near to these that add up to the quantity, of which at most one is no multiple. The last lots give way."""
    used = [index for index, size in enumerate(sizes) if size]
    odd = [index for index in used if sizes[index] % multiple]
    flexible = (odd or used)[-1]
    result = [size if index == flexible else -(-size // multiple) * multiple for index, size in enumerate(sizes)]
    result[flexible] = 0
    for index in reversed(used):
        if (excess := sum(result) - quantity) > 0:
            result[index] -= min(result[index], excess)
    result[flexible] = quantity - sum(result)
    return result
