"""Between a `Problem` with its plans and the kernels' tables."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial, reduce
from itertools import chain, compress, count, repeat
from operator import attrgetter, iadd
from typing import Any

import numpy as np

from replan_solver.kernels.arrays import IdentityCache, array, firsts, spread
from replan_solver.kernels.machine_tables import encode_machines, encode_windows
from replan_solver.kernels.plan_arrays import MACHINE, PlanArrays, keep
from replan_solver.kernels.rules.assembly_tables import encode_needs
from replan_solver.kernels.rules.resource_tables import attendance_of, encode_resources
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import finish
from replan_solver.kernels.step_tables import StepTables, step_tables
from replan_solver.kernels.tables import NEVER, NONE, Tables
from replan_solver.plan import Plan, Task, TaskKey
from replan_solver.problem import TARDINESS_WEIGHT, Job, Problem, Step

_routes = IdentityCache[tuple[StepTables, Ints, Ints]](8)


def _number_steps(routes: Sequence[tuple[Step, ...]], machine_ids: tuple[str, ...]) -> tuple[StepTables, Ints, Ints]:
    """The tables of the routes' steps, the routes' lengths, and their steps' numbers one after the other."""
    steps = list(chain.from_iterable(routes))
    # In an order that does not depend on the jobs', so that their tables are found again after an event.
    distinct = tuple(sorted(dict.fromkeys(steps), key=attrgetter("product", "operation")))
    number = dict(zip(distinct, range(len(distinct)), strict=True))
    return step_tables(distinct, machine_ids), array(map(len, routes)), array(map(number.__getitem__, steps))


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
        self._encode_lots(used)
        self._encode_tasks()
        self._encode_options()
        self._encode_overlaps()
        p = self.tables
        encode_machines(p, problem, self._steps, self.step_of)
        encode_needs(p, self._by_job["needs"], self.order_index)
        calendars = encode_resources(p, problem, self._steps, self.step_of)
        p.first_break, p.break_from, p.break_to = encode_windows([*(it.breaks for it in problem.machines), *calendars])
        self._mark_irregular()

    def _encode_jobs(self, rush: frozenset[str]) -> None:
        p, by_job = self.tables, self._by_job
        jobs = dict(zip(by_job["order"], range(len(self.jobs)), strict=True))
        self.order_index = dict(zip(jobs, range(len(jobs)), strict=True))
        p.jobs, p.orders, p.machines = len(self.jobs), len(jobs), len(self.machine_ids)
        p.now, p.setup_needs_part = self.problem.now, self.problem.setup_needs_part
        p.order = np.arange(p.jobs) if p.jobs == p.orders else array(map(self.order_index.__getitem__, by_job["order"]))
        p.quantity, p.multiple = array(by_job["quantity"]), array(by_job["lot_multiple"])
        p.rush = array(by_job["rush"])
        if rush:
            p.rush |= array(map(rush.__contains__, by_job["order"]))
        job = array(jobs.values())
        p.due = array([NEVER // 4 if due is None else due for due in by_job["due"]])[job]
        p.priority = array(by_job["priority"])[job]
        weights = zip(by_job["weight"], by_job["priority"], strict=True)
        p.weight = np.array([TARDINESS_WEIGHT[rank] if weight is None else weight for weight, rank in weights])[job]

    def _encode_lots(self, used: Iterable[tuple[str, int]]) -> None:
        p, by_job = self.tables, self._by_job
        numbers, taken = by_job["lots"], None
        counts = array(map(len, numbers))
        for index in (counts > 1).nonzero()[0].tolist():
            job = self.jobs[index]
            if (usable := _usable_lots(job)) < len(job.lots):
                taken = set(used) if taken is None else taken
                numbers[index] = sorted(sorted(job.lots, key=lambda lot: (job.order, lot) not in taken)[:usable])
                counts[index] = usable
        p.first_lot, p.job = firsts(counts), np.arange(p.jobs).repeat(counts)
        p.lots = len(p.job)
        self._lot_orders, self._lot_numbers = (
            np.array(by_job["order"], object)[p.job],
            array(chain.from_iterable(numbers)),
        )
        p.release = array(by_job["release"])[p.job]
        places: dict[str | None, int] = {None: NONE, **self.machine_index}  # type: ignore[dict-item]
        p.stands_at = array(map(places.get, by_job["at"], repeat(p.machines)))[p.job]
        p.order_lots = p.order[p.job].argsort(kind="stable")
        p.first_order_lot = firsts(np.bincount(p.order[p.job], minlength=p.orders))

    def _encode_tasks(self) -> None:
        p = self.tables
        keys = list(map(id, self._by_job["steps"]))
        routes = dict(zip(keys, self._by_job["steps"], strict=True))
        route = array(map(dict(zip(routes, range(len(routes)), strict=True)).__getitem__, keys))[p.job]
        distinct, machine_ids = tuple(routes.values()), tuple(self.machine_ids)
        self._steps, lengths, steps = _routes.get(distinct, partial(_number_steps, distinct, machine_ids), machine_ids)
        self.steps = self._steps.steps
        p.lot, position = spread(lengths[route])
        p.first_task = firsts(lengths[route])
        p.tasks, p.longest_route = len(p.lot), int(lengths.max(initial=0))
        p.nowhere = p.tasks + p.machines + p.lots
        self.step_of = steps[firsts(lengths)[route[p.lot]] + position]
        first, last = p.first_task[:-1], p.first_task[1:] - 1
        p.lot_before, p.lot_after = np.arange(-1, p.tasks - 1), np.arange(1, p.tasks + 1)
        p.lot_before[first], p.lot_after[last] = p.tasks + p.machines + np.arange(p.lots), p.nowhere
        p.transfer = self._steps.transfer[self.step_of]
        p.wait_before, p.ahead = ints(p.tasks), ints(p.nowhere + 1)
        p.wait_before[1:], p.ahead[1 : p.tasks] = (
            self._steps.wait[self.step_of[:-1]],
            self._steps.send_ahead[self.step_of[:-1]],
        )
        p.wait_before[first] = p.ahead[first] = 0
        p.has_waits = bool(self._steps.wait.any())
        p.last_wait = self._steps.wait[self.step_of[last]]

    def _encode_options(self) -> None:
        p, steps, step_of = self.tables, self._steps, self.step_of
        p.machine, p.unit, p.setup, p.lot_time = steps.machine, steps.unit, steps.setup, steps.lot_time
        p.first_option, p.last_option = steps.first_option[step_of], steps.first_option[step_of + 1]
        p.least_unit, p.least_lot_time = steps.least_unit[step_of], steps.least_lot_time[step_of]
        job = p.job[p.lot]
        work = (p.least_unit * p.quantity[job] + p.least_lot_time)[p.first_lot[job] == p.lot]
        p.mean_work = max(1, int(work.mean())) if p.tasks else 1

    def _encode_overlaps(self) -> None:
        """What only a live floor's jobs have."""
        p, by_job = self.tables, self._by_job
        p.through, p.not_before, p.locked_start = ints(p.tasks), ints(p.tasks, -NEVER), ints(p.tasks, -NEVER)
        p.last_leave = ints(p.lots)
        given = zip(
            by_job["through"], by_job["not_before"], by_job["locked_starts"], by_job["last_pieces"], strict=True
        )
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
        sends = p.ahead[: p.tasks] + p.ahead[p.lot_after]
        irregular = (p.uses[: p.tasks] + sends != 0) | (np.maximum(p.not_before, p.locked_start) != -NEVER)
        p.irregular_task = irregular | (np.diff(p.first_need) != 0) if p.has_needs else irregular
        p.lags_suffice = not any((p.has_needs, p.has_locks, p.has_ovens, p.has_unlimited, p.materials, sends.any()))
        p.ends_off_machines = bool(p.has_unlimited or p.last_wait.any())

    @cached_property
    def lot_names(self) -> list[tuple[str, int]]:
        """By lot: its order and its number."""
        return list(zip(self._lot_orders.tolist(), self._lot_numbers.tolist(), strict=True))

    @cached_property
    def _codes(self) -> tuple[dict[tuple[str, int], int], Ints, Ints]:
        """Lots by name; the sorted codes of lot and operation, and their tasks."""
        p, steps = self.tables, self._steps
        codes = steps.operation[self.step_of] + p.lot * (len(steps.operation_index) + 1)
        tasks = codes.argsort(kind="stable")
        lots = dict(zip(self.lot_names, range(p.lots), strict=True))
        return lots, np.append(codes[tasks], NEVER), np.append(tasks, NONE)

    def least(self, by_option: Ints) -> Ints:
        """By task: the least among its options."""
        return np.asarray(self._steps.least(by_option)[self.step_of])

    def task_of(self, key: TaskKey) -> int:
        """The task's number, or NONE."""
        return int(self.tasks_of([key[0]], [key[1]], [key[2]])[0])

    def tasks_of(self, orders: Sequence[str], lots: Sequence[int], operations: Sequence[str]) -> Ints:
        return self.tasks_at(self.lots_of(zip(orders, lots, strict=True)), self.operations_of(operations))

    def lots_of(self, names: Iterable[tuple[str, int]]) -> Ints:
        return array(map(self._codes[0].get, names, repeat(self.tables.lots)))

    def operations_of(self, names: Iterable[str]) -> Ints:
        return array(map(self._steps.operation_index.get, names, repeat(len(self._steps.operation_index))))

    def tasks_at(self, lots: Ints, operations: Ints) -> Ints:
        """For numbers from `lots_of` and `operations_of`: the task, or NONE."""
        _, codes, tasks = self._codes
        wanted = lots * (len(self._steps.operation_index) + 1) + operations
        at = codes.searchsorted(wanted)
        return np.where(codes[at] == wanted, tasks[at], NONE)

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
        tasks, steps = s.sequence[: s.placed], self._steps
        lots, step = p.lot[tasks], self.step_of[tasks]
        attendance, first_operators = attendance_of(s, self.problem, tasks)
        times = (s.setup_start[tasks], s.start[tasks], s.end[tasks], s.changes[tasks])
        sizes = s.size[lots] - p.through[tasks]
        columns = np.array([lots, steps.operation[step], s.machine[tasks], sizes, *times, *first_operators])
        fields = (
            self._lot_orders[lots],
            self._lot_numbers[lots],
            steps.operation_names[step],
            sizes,
            np.array(self.machine_ids, object)[columns[MACHINE]],
            *times[:-1],
            times[-1].astype(bool),
        )
        rows = zip(*(field.tolist() for field in fields), attendance, strict=True)
        plan: Plan = tuple(map(tuple.__new__, repeat(Task), rows))
        operators = [operator.id for operator in self.problem.operators]
        return keep(
            PlanArrays(plan, columns, self.lot_names, list(steps.operation_index), self.machine_ids, operators)
        ).plan
