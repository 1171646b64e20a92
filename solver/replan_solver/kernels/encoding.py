"""Between a `Problem` with its plans and the kernels' tables."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, repeat

import numpy as np

from replan_solver.kernels.rules.resource_tables import encode_resources
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import finish
from replan_solver.kernels.tables import NEVER, NONE, PPM, Tables
from replan_solver.plan import Plan, Task, TaskKey
from replan_solver.problem import Job, Problem, Step, Window

QUALITY_NOISE = 0.03
"""Machines whose yields differ by less are alike for a current plan."""

_Matrix = Mapping[str, Mapping[str, int]]
_matrices: dict[tuple[int, tuple[str, ...]], tuple[_Matrix, Ints]] = {}
_matrices_lock = threading.Lock()
_MATRICES_KEPT = 32


def _array(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def _firsts(counts: Ints) -> Ints:
    return np.concatenate(([0], np.cumsum(counts)))


def _spread(counts: Ints) -> tuple[Ints, Ints]:
    """For items that come in groups of these sizes: each one's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - _firsts(counts)[group]


def _dense(matrix: _Matrix, families: tuple[str, ...]) -> Ints:
    """The matrix with a first row and column for no family. Holding on to it keeps its id from being reused."""
    with _matrices_lock:
        if known := _matrices.get((id(matrix), families)):
            return known[1]
    dense = np.zeros((len(families) + 1, len(families) + 1), np.int64)
    for row, family in enumerate(families, 1):
        if times := matrix.get(family):
            dense[row, 1:] = list(map(times.get, families, repeat(0)))
    with _matrices_lock:
        if len(_matrices) >= _MATRICES_KEPT:
            del _matrices[next(iter(_matrices))]
        _matrices[id(matrix), families] = (matrix, dense.ravel())
    return dense.ravel()


def _windows(by_machine: Sequence[tuple[Window, ...]]) -> tuple[Ints, Ints, Ints]:
    shared = {id(windows): windows for windows in by_machine}
    arrays = {key: _array(chain.from_iterable(windows)) for key, windows in shared.items()}
    flat = np.concatenate([ints(0), *(arrays[id(windows)] for windows in by_machine)])
    return _firsts(_array(map(len, by_machine))), flat[0::2], flat[1::2]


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
        self._encode_jobs(rush)
        self._encode_lots(set(used))
        self._encode_tasks()
        self._encode_machines()
        p = self.tables
        needs_resource = encode_resources(p, problem, self.steps, self.step_of)
        p.irregular_task = needs_resource | (p.not_before != -NEVER)

    def _encode_jobs(self, rush: frozenset[str]) -> None:
        p, jobs = self.tables, self.jobs
        orders = {job.order: job for job in jobs}
        number = {name: index for index, name in enumerate(orders)}
        p.jobs, p.orders, p.machines = len(jobs), len(orders), len(self.machine_ids)
        p.now, p.setup_needs_part = self.problem.now, self.problem.setup_needs_part
        p.order = _array(number[job.order] for job in jobs)
        p.quantity = _array(job.quantity for job in jobs)
        p.multiple = _array(job.lot_multiple for job in jobs)
        p.rush = _array(job.rush or job.order in rush for job in jobs)
        p.due = _array(NEVER // 4 if job.due is None else job.due for job in orders.values())
        p.priority = _array(job.priority for job in orders.values())
        p.weight = np.fromiter((job.tardiness_weight for job in orders.values()), np.float64)

    def _encode_lots(self, used: set[tuple[str, int]]) -> None:
        p, jobs = self.tables, self.jobs
        self.lot_names: list[tuple[str, int]] = []
        counts = []
        for job in jobs:
            numbers: Sequence[int] = job.lots
            if len(numbers) > 1 and (usable := _usable_lots(job)) < len(numbers):
                numbers = sorted(sorted(numbers, key=lambda lot: (job.order, lot) not in used)[:usable])
            self.lot_names += zip(repeat(job.order), numbers)
            counts.append(len(numbers))
        p.lots, p.first_lot = len(self.lot_names), _firsts(_array(counts))
        p.job = _spread(_array(counts))[0]
        p.release = _array(job.release for job in jobs)[p.job]
        gone = len(self.machine_ids)
        p.stands_at = _array(NONE if job.at is None else self.machine_index.get(job.at, gone) for job in jobs)[p.job]
        p.order_lots = np.argsort(p.order[p.job], kind="stable")
        p.first_order_lot = _firsts(np.bincount(p.order[p.job], minlength=p.orders))

    def _encode_tasks(self) -> None:
        p = self.tables
        routes = list(chain.from_iterable(job.steps for job in self.jobs))
        number = {step: index for index, step in enumerate(dict.fromkeys(routes))}
        self.steps = list(number)
        lengths = _array(len(job.steps) for job in self.jobs)
        p.lot, position = _spread(lengths[p.job])
        p.first_task = _firsts(lengths[p.job])
        p.tasks, p.longest_route = len(p.lot), int(lengths.max(initial=0))
        p.nowhere = p.tasks + p.machines + p.lots
        task, job = np.arange(p.tasks), p.job[p.lot]
        self.step_of = _array(map(number.__getitem__, routes))[_firsts(lengths)[job] + position]
        p.lot_before = np.where(position == 0, p.tasks + p.machines + p.lot, task - 1)
        p.lot_after = np.where(position == lengths[job] - 1, p.nowhere, task + 1)
        p.transfer = _array(step.transfer for step in self.steps)[self.step_of]
        self._encode_overlaps()
        self._encode_options(self.steps)
        self._encode_kinds(self.steps)

    def _encode_overlaps(self) -> None:
        p = self.tables
        p.through, p.not_before = ints(p.tasks), ints(p.tasks, -NEVER)
        for index, job in enumerate(self.jobs):
            if job.through or job.not_before:
                _, through, not_before = zip(*job.by_step(), strict=True)
                for lot in range(p.first_lot[index], p.first_lot[index + 1]):
                    tasks = slice(p.first_task[lot], p.first_task[lot + 1])
                    p.through[tasks], p.not_before[tasks] = through, [time or -NEVER for time in not_before]

    def _encode_options(self, steps: list[Step]) -> None:
        p, index = self.tables, self.machine_index
        times = [step.times for step in steps]
        if not index.keys() >= set(chain.from_iterable(times)):
            times = [{name: time for name, time in table.items() if name in index} for table in times]
        counts = _array(map(len, times))
        if not counts.all():
            step = steps[int(counts.argmin())]
            raise ValueError(f"no machine can run operation {step.operation} of {step.product}")
        first = _firsts(counts)
        p.machine = _array(map(index.__getitem__, chain.from_iterable(times)))
        p.unit = _array(chain.from_iterable(table.values() for table in times))
        setups = (map(step.setups.get, table, repeat(0)) for step, table in zip(steps, times, strict=True))
        p.setup = _array(chain.from_iterable(setups))
        p.first_option, p.last_option = first[self.step_of], first[self.step_of + 1]
        p.loss = _array(round((1 - machine.quality) * PPM) for machine in self.problem.machines)
        p.least_unit, p.shortfall, p.mean_work = ints(0), ints(0), 1
        if steps:
            p.least_unit = np.minimum.reduceat(p.unit, first[:-1])[self.step_of]
            least_loss = np.repeat(np.minimum.reduceat(p.loss[p.machine], first[:-1]), counts)
            p.shortfall = np.maximum(0, p.loss[p.machine] - least_loss - round(QUALITY_NOISE * PPM))
            whole = p.first_lot[p.job[p.lot]] == p.lot
            p.mean_work = max(1, int((p.least_unit * p.quantity[p.job[p.lot]])[whole].mean()))

    def _encode_kinds(self, steps: list[Step]) -> None:
        """What decides a setup, for tasks and for what each machine ran last."""
        p = self.tables
        previous = [machine.previous for machine in self.problem.machines]
        kinds = [*steps, *previous]
        self.families = tuple(sorted({kind.family for kind in kinds if kind}))
        family = {name: index for index, name in enumerate(self.families, 1)}
        same: dict[tuple[str, str], int] = {}
        nodes = np.concatenate((self.step_of, len(steps) + np.arange(p.machines)))
        operations = (same.setdefault((kind.product, kind.operation), len(same)) if kind else NONE for kind in kinds)
        p.step = _array(operations)[nodes]
        p.family = _array(family[kind.family] if kind else 0 for kind in kinds)[nodes]

    def _encode_machines(self) -> None:
        p, machines = self.tables, self.problem.machines
        p.free_at = _array(max(machine.free_at, self.problem.now) for machine in machines)
        p.priority_order = _array(machine.priority_order for machine in machines)
        p.first_break, p.break_from, p.break_to = _windows([machine.breaks for machine in machines])
        p.first_outage, p.outage_from, p.outage_to = _windows([machine.unavailable for machine in machines])
        p.under_way, p.since = ints(p.machines, NONE), ints(p.machines)
        for index, machine in enumerate(machines):
            if machine.under_way:
                p.under_way[index], p.since[index] = self.task_of(machine.under_way.task), machine.under_way.since
        p.irregular = np.diff(p.first_break) + np.diff(p.first_outage) + (p.under_way != NONE)
        self._encode_changeovers()

    def _encode_changeovers(self) -> None:
        p, machines = self.tables, self.problem.machines
        matrices = {id(machine.changeovers): machine.changeovers for machine in machines if machine.changeovers}
        if not matrices:
            p.family[:], p.families, p.matrix, p.changeovers = 0, 1, ints(p.machines), ints(1)
            return
        p.families = len(self.families) + 1
        begins = {key: place * p.families**2 for place, key in enumerate(matrices, 1)}
        p.matrix = _array(begins.get(id(machine.changeovers), 0) for machine in machines)
        dense = (_dense(matrix, self.families) for matrix in matrices.values())
        p.changeovers = np.concatenate([ints(p.families**2), *dense])

    def task_of(self, key: TaskKey) -> int:
        """The task's number, or NONE."""
        return int(self.tasks_of([key[0]], [key[1]], [key[2]])[0])

    def tasks_of(self, orders: Sequence[str], lots: Sequence[int], operations: Sequence[str]) -> Ints:
        p = self.tables
        if not hasattr(self, "_lot_index"):
            self._lot_index = {name: index for index, name in enumerate(self.lot_names)}
            self._operation_index: dict[str, int] = {}
            names = self._operation_index
            codes = _array(names.setdefault(step.operation, len(names)) for step in self.steps)[self.step_of]
            codes += p.lot * (len(names) + 1)
            self._by_code = np.append(np.argsort(codes, kind="stable"), NONE)
            self._codes = np.append(codes[self._by_code[:-1]], NEVER)
        unknown = len(self._operation_index)
        lot = _array(map(self._lot_index.get, zip(orders, lots, strict=True), repeat(p.lots)))
        wanted = lot * (unknown + 1) + _array(map(self._operation_index.get, operations, repeat(unknown)))
        at = np.searchsorted(self._codes, wanted)
        return np.where(self._codes[at] == wanted, self._by_code[at], NONE)

    def options_of(self, tasks: Ints, machines: Ints) -> Ints:
        """Each task's option on that machine, or NONE."""
        p = self.tables
        counts = _array([0]) if not len(tasks) else p.last_option[tasks] - p.first_option[tasks]
        row, place = _spread(counts)
        option = p.first_option[tasks[row]] + place
        match = p.machine[option] == machines[row]
        found = ints(len(tasks), NONE)
        found[row[match]] = option[match]
        return found

    def plan_of(self, s: Schedule) -> Plan:
        """The plan of a timed schedule."""
        p = self.tables
        if not p.tasks:
            return ()
        finish(s)
        tasks = s.sequence[: s.placed]
        lots = p.lot[tasks]
        orders, numbers = (np.array(column, object)[lots] for column in zip(*self.lot_names, strict=True))
        columns = (
            orders,
            numbers,
            np.array([step.operation for step in self.steps], object)[self.step_of[tasks]],
            s.size[lots] - p.through[tasks],
            np.array(self.machine_ids, object)[s.machine[tasks]],
            s.setup_start[tasks],
            s.start[tasks],
            s.end[tasks],
            s.changes[tasks].astype(bool),
        )
        rows = zip(*(column.tolist() for column in columns), [()] * len(tasks), strict=True)
        return tuple(map(tuple.__new__, repeat(Task), rows))
