"""Between a `Problem` with its plans and the kernels' tables."""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from itertools import chain, compress, count, repeat
from operator import iadd
from typing import Any

import numpy as np

from replan_solver.kernels.arrays import array, spread
from replan_solver.kernels.job_tables import JobColumns, encode_lots_and_tasks, number_routes
from replan_solver.kernels.machine_tables import encode_machines, encode_windows
from replan_solver.kernels.plan_reading import TaskKeys, find_tasks
from replan_solver.kernels.rules.assembly_tables import encode_needs
from replan_solver.kernels.rules.resource_tables import encode_resources, spans_of
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import finish
from replan_solver.kernels.tables import NEVER, NONE, Tables
from replan_solver.plan import Plan
from replan_solver.plan_table import Names, PlanTable
from replan_solver.problem import TARDINESS_WEIGHT, Job, Problem

_WEIGHT_OF_RANK = np.array([TARDINESS_WEIGHT.get(rank, 0) for rank in range(4)], np.float64)


def _usable_lots(job: Job) -> int:
    return 1 if any(job.through) else min(len(job.lots), -(-job.quantity // job.lot_multiple))


class Encoding:
    """A problem's `tables`, with the names that their numbers stand for. Jobs without steps are left out.

    A job's lots take its lowest lot numbers, after those that `used` lists for its order.
    """

    def __init__(
        self, problem: Problem, used: Iterable[tuple[str, int]] = (), rush: frozenset[str] = frozenset()
    ) -> None:
        self.problem = problem
        self.tables = Tables()
        self.jobs = [job for job in problem.jobs if job.steps]
        self.machine_ids = [machine.id for machine in problem.machines]
        self.machine_index = {name: index for index, name in enumerate(self.machine_ids)}
        fields: list[Any] = reduce(iadd, self.jobs, [])
        self._by_job = {name: fields[place :: len(Job._fields)] for place, name in enumerate(Job._fields)}
        self._encode_jobs(rush)
        self._encode_lots_and_tasks(used)
        self._encode_overlaps()
        p = self.tables
        encode_machines(p, problem, self._steps, self.step_of)
        encode_needs(p, self._by_job["needs"], self.order_index)
        calendars = encode_resources(p, problem, self._steps, self.step_of)
        p.first_break, p.break_from, p.break_to = encode_windows([*(it.breaks for it in problem.machines), *calendars])
        self._mark_irregular()

    def _encode_jobs(self, rush: frozenset[str]) -> None:
        p, by_job = self.tables, self._by_job
        orders = by_job["order"]
        self.order_index = index = dict(zip(dict.fromkeys(orders), count()))
        p.jobs, p.orders, p.machines = len(self.jobs), len(index), len(self.machine_ids)
        p.now, p.setup_needs_part = self.problem.now, self.problem.setup_needs_part
        p.quantity, p.multiple = array(by_job["quantity"]), array(by_job["lot_multiple"])
        p.rush = array(by_job["rush"])
        if rush:
            p.rush |= array(map(rush.__contains__, orders))
        dues = array([NEVER // 4 if due is None else due for due in by_job["due"]])
        ranks = array(by_job["priority"])
        weights = _WEIGHT_OF_RANK[ranks]
        if by_job["weight"].count(None) < p.jobs:
            weights = np.array([job.tardiness_weight for job in self.jobs])
        if p.jobs == p.orders:
            p.order, p.due, p.priority, p.weight = np.arange(p.jobs), dues, ranks, weights
        else:
            p.order, job = array(map(index.__getitem__, orders)), array(dict(zip(orders, count())).values())
            p.due, p.priority, p.weight = dues[job], ranks[job], weights[job]

    def _encode_lots_and_tasks(self, used: Iterable[tuple[str, int]]) -> None:
        p, by_job, jobs = self.tables, self._by_job, JobColumns()
        jobs.lots = self._name_lots(used)
        self._steps, jobs.routes, jobs.route = number_routes(by_job["steps"], tuple(self.machine_ids))
        places: dict[str | None, int] = {None: NONE, **self.machine_index}  # type: ignore[dict-item]
        jobs.release, jobs.stands_at = (
            array(by_job["release"]),
            array(map(places.get, by_job["at"], repeat(p.machines))),
        )
        encode_lots_and_tasks(p, jobs)
        steps, self.steps, self.step_of = self._steps, self._steps.steps, jobs.step_of
        p.machine, p.unit, p.setup, p.lot_time = steps.machine, steps.unit, steps.setup, steps.lot_time

    def _name_lots(self, used: Iterable[tuple[str, int]]) -> Ints:
        """Returns how many each job has."""
        orders, numbers, taken = self._by_job["order"], self._by_job["lots"], None
        counts = list(map(len, numbers))
        if max(counts, default=1) > 1:
            for index, job in enumerate(self.jobs):
                if counts[index] > 1 and (usable := _usable_lots(job)) < counts[index]:
                    taken = set(used) if taken is None else taken
                    numbers[index] = sorted(sorted(job.lots, key=lambda lot: (job.order, lot) not in taken)[:usable])
                    counts[index] = usable
            orders = list(chain.from_iterable(map(repeat, orders, counts)))
        self.lot_names: list[tuple[str, int]] = list(zip(orders, chain.from_iterable(numbers), strict=True))
        """By lot: its order and its number."""
        return array(counts)

    def _encode_overlaps(self) -> None:
        """What only a live floor's jobs have."""
        p, by_job = self.tables, self._by_job
        fields = [by_job[name] for name in ("through", "not_before", "locked_starts", "last_pieces")]
        if not any(map(any, fields)):
            return
        given = zip(*fields, strict=True)
        for index in compress(count(), map(any, given)):
            job = self.jobs[index]
            for lot in range(p.first_lot[index], p.first_lot[index + 1]):
                tasks = slice(p.first_task[lot], p.first_task[lot + 1])
                p.through[tasks] = job.through or 0
                p.not_before[tasks] = [time or -NEVER for time in job.not_before] or -NEVER
                p.locked_start[tasks] = [-NEVER if time is None else time for time in job.locked_starts] or -NEVER
                if job.last_pieces:
                    p.last_leave[lot], p.ahead[tasks.start] = job.last_pieces
        p.has_locks = (p.locked_start != -NEVER).any()

    def _mark_irregular(self) -> None:
        p = self.tables
        p.under_way, p.since = ints(p.machines, NONE), ints(p.machines)
        begun = {i: it.under_way for i, it in enumerate(self.problem.machines) if it.under_way and not it.unlimited}
        if begun:
            keys, p.since[list(begun)] = zip(*begun.values(), strict=True)
            p.under_way[list(begun)] = self.tasks_of(*zip(*keys, strict=True))
        breaks = p.first_break[1 : p.machines + 1] - p.first_break[: p.machines]
        outages = p.first_outage[1:] - p.first_outage[:-1]
        p.irregular = breaks + outages + (p.under_way != NONE) + p.unlimited + p.batch_size
        sends = self._steps.sends_ahead or any(self._by_job["last_pieces"])
        irregular = p.uses[: p.tasks] != 0
        if sends:
            ahead = p.ahead[: p.tasks] + p.ahead[p.lot_after] != 0
            irregular, sends = irregular | ahead, bool(ahead.any())
        if p.has_locks or any(self._by_job["not_before"]):
            irregular |= np.maximum(p.not_before, p.locked_start) != -NEVER
        p.irregular_task = irregular | (p.first_need[1:] != p.first_need[:-1]) if p.has_needs else irregular
        p.lags_suffice = not any((p.has_needs, p.has_locks, p.has_ovens, p.has_unlimited, p.materials, sends))
        p.ends_off_machines = bool(p.has_unlimited or (p.has_waits and p.last_wait.any()))

    @cached_property
    def _lot_index(self) -> dict[tuple[str, int], int]:
        return dict(zip(self.lot_names, count()))

    def least(self, by_option: Ints) -> Ints:
        """By task: the least among its options."""
        return np.asarray(self._steps.least(by_option)[self.step_of])

    def tasks_of(self, orders: Sequence[str], lots: Sequence[int], operations: Sequence[str]) -> Ints:
        """Their numbers, or NONE."""
        keys = TaskKeys(self.tables, self.lots_of(zip(orders, lots, strict=True)), self.operations_of(operations))
        find_tasks(self.tables, keys)
        return keys.task

    def lots_of(self, names: Iterable[tuple[str, int]]) -> Ints:
        return array(map(self._lot_index.get, names, repeat(NONE)))

    def operations_of(self, names: Iterable[str]) -> Ints:
        return array(map(self._steps.operation_index.get, names, repeat(NONE)))

    def options_of(self, tasks: Ints, machines: Ints) -> Ints:
        """Each task's option on that machine, or NONE."""
        p = self.tables
        row, place = spread(p.last_option[tasks] - p.first_option[tasks])
        option = p.first_option[tasks[row]] + place
        match = p.machine[option] == machines[row]
        found = ints(len(tasks), NONE)
        found[row[match]] = option[match]
        return found

    def plan_of(self, s: Schedule) -> Plan:
        """The plan of a timed schedule, in the order of its list, which `EncodedPlan` takes the turns from."""
        p = self.tables
        if not p.tasks:
            return ()
        finish(s)
        tasks = s.sequence[: s.placed]
        lots, operations = p.lot[tasks], p.operation[tasks]
        times = (s.setup_start[tasks], s.start[tasks], s.end[tasks], s.changes[tasks])
        columns = np.array([lots, operations, s.machine[tasks], s.size[lots] - p.through[tasks], *times])
        operators = [operator.id for operator in self.problem.operators]
        return PlanTable(
            Names(self.lot_names, self._steps.operations, self.machine_ids, operators), columns, spans_of(s)
        )
