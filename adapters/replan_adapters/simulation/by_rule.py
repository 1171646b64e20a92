"""Planning as floors do without a search: by priority, then by due date."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import accumulate

from replan_solver.incremental import repair
from replan_solver.plan import Plan, Task
from replan_solver.problem import Job, Problem, Step
from replan_solver.windows import advance

_NO_DUE_DATE = 2**62


def by_rule(problem: Problem) -> Plan:
    """No machine waits while a lot does; the lots that wait go by priority, then due date."""
    sketch, ranks = _Sketch(problem), _ranks(problem.jobs)
    unfinished = Counter(job.order for job in problem.jobs)
    pending: list[tuple[int, tuple[int, int], int, int]] = []
    awaiting: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def queue(number: int, place: int) -> None:
        job = problem.jobs[number]
        if part := next((it for it in _needs(job, place) if unfinished[it]), None):
            awaiting[part].append((number, place))
        else:
            heapq.heappush(pending, (sketch.soonest(job, place), ranks[job.order], number, place))

    for number in range(len(problem.jobs)):
        queue(number, 0)
    while pending:
        soonest, _, number, place = heapq.heappop(pending)
        job = problem.jobs[number]
        if sketch.soonest(job, place) == soonest:
            sketch.append(job, place)
            place += 1
        if place < len(job.steps):
            queue(number, place)
        else:
            unfinished[job.order] -= 1
            for waiting in awaiting.pop(job.order, ()):
                queue(*waiting)
    return sketch.timed()


def shifted_right(problem: Problem, current: Plan) -> Plan:
    """Nothing changes machine or place. New work queues at the end, and an urgent order pushes the rest back."""
    sketch, planned = _Sketch(problem, current), {task[:2] for task in current}
    ranks, depths = _ranks(problem.jobs), dict[str, int]()
    for order, parts in _parts_first(problem.jobs):
        depths[order] = max((depths[it] + 1 for it in parts), default=0)
    for job in sorted(problem.jobs, key=lambda job: (ranks[job.order], depths[job.order])):
        if not job.rush and not any((job.order, lot) in planned for lot in job.lots):
            for place in range(len(job.steps)):
                sketch.append(job, place)
    return sketch.timed()


def _needs(job: Job, place: int) -> Sequence[str]:
    return job.needs[place] if job.needs else ()


def _parts_first(jobs: Sequence[Job]) -> Iterator[tuple[str, Sequence[str]]]:
    """Each order with those that it needs."""
    graph: dict[str, list[str]] = defaultdict(list)
    for job in jobs:
        graph[job.order] += (name for names in job.needs for name in names)
    return ((order, graph[order]) for order in list(TopologicalSorter(graph).static_order()))


def _ranks(jobs: Sequence[Job]) -> dict[str, tuple[int, int]]:
    """A part ranks no lower than what needs it."""
    ranks = {job.order: (-job.priority, _NO_DUE_DATE if job.due is None else job.due) for job in jobs}
    for order, parts in reversed(list(_parts_first(jobs))):
        ranks |= {part: min(ranks[part], ranks[order]) for part in parts if part in ranks}
    return ranks


class _Sketch:
    """Machines and sequence, chosen on rough times that leave tool sets and operators out. Orders stay in one lot."""

    def __init__(self, problem: Problem, current: Iterable[Task] = ()) -> None:
        self._problem, self._tasks = problem, list(current)
        self._machines = {machine.id: machine for machine in problem.machines}
        self._free = {machine.id: max(problem.now, machine.free_at) for machine in problem.machines}
        self._family = {machine.id: machine.previous and machine.previous.family for machine in problem.machines}
        self._ready: dict[tuple[str, int], int] = {}
        self._complete = Counter[str]()
        self._consumed = Counter[str]()
        self._loads: dict[str, list[int]] = {}
        """By oven: the places of its last load's tasks."""
        steps = {(job.order, step.operation): step for job in problem.jobs for step in job.steps}
        families = {job.order: job.steps[0].family for job in problem.jobs}
        for task in self._tasks:
            if step := steps.get((task.order, task.operation)):
                self._book(task, step)
            is_last = task.order in families and task.end >= self._free.get(task.machine, task.end + 1)
            if is_last and not self._machines[task.machine].unlimited:
                self._free[task.machine], self._family[task.machine] = task.end, families[task.order]

    def soonest(self, job: Job, place: int) -> int:
        step, arrival = job.steps[place], self._arrival(job, place, 0)
        if any(self._open_load(job, place, machine) for machine in self._loads.keys() & step.times.keys()):
            return arrival
        return max(arrival, min(self._free[machine] for machine in step.times))

    def append(self, job: Job, place: int) -> None:
        """On the machine that ends it first."""
        step, quantity = job.steps[place], _pieces(job, place)
        end, start, key = min(self._timing(job, place, machine) for machine in step.times)
        machine, load = self._machines[key], self._open_load(job, place, key)
        for index in load:
            self._tasks[index] = self._tasks[index]._replace(end=end)
        if machine.batch_size:
            self._loads[key] = [*load, len(self._tasks)]
        self._tasks.append(Task(job.order, job.lots[0], step.operation, quantity, key, start, start, end))
        self._book(self._tasks[-1], step)
        self._ready[job.order, job.lots[0]] = end + step.wait
        if not machine.unlimited:
            self._free[key], self._family[key] = end, step.family_on(machine)

    def timed(self) -> Plan:
        return repair(self._problem, tuple(self._tasks), freeze_until=0)

    def _book(self, task: Task, step: Step) -> None:
        self._complete[task.order] = max(self._complete[task.order], task.end + step.wait)
        for material, each in step.consumes.items():
            self._consumed[material] += each * task.quantity

    def _arrival(self, job: Job, place: int, transfer: int) -> int:
        """Of the lot, its parts and its material."""
        arrival = self._ready.get((job.order, job.lots[0]), job.release) + transfer
        times = [arrival, *(self._complete[part] for part in _needs(job, place))]
        times += [job.not_before[place]] if job.not_before and job.not_before[place] else []
        for material, each in job.steps[place].consumes.items():
            supplies, wanted = self._problem.materials[material], self._consumed[material] + each * _pieces(job, place)
            totals = zip(supplies, accumulate(it.amount for it in supplies), strict=True)
            times.append(next((it.time for it, total in totals if total >= wanted), supplies[-1].time))
        return max(times)

    def _open_load(self, job: Job, place: int, key: str) -> list[int]:
        """The oven's last load, if the lot is there in time and fits."""
        step, oven, load = job.steps[place], self._machines[key], self._loads.get(key)
        if not load or self._family[key] != step.family_on(oven):
            return []
        fits = sum(self._tasks[index].quantity for index in load) + _pieces(job, place) <= oven.batch_size
        return load if fits and self._arrival(job, place, step.transfer) <= self._tasks[load[0]].start else []

    def _timing(self, job: Job, place: int, key: str) -> tuple[int, int, str]:
        step, machine = job.steps[place], self._machines[key]
        work = step.work_on(machine, _pieces(job, place))
        if load := self._open_load(job, place, key):
            first = self._tasks[load[0]]
            return max(first.end, advance(machine.breaks, first.start, work)), first.start, key
        changeover = machine.changeovers.get(self._family[key] or "", {}).get(step.family_on(machine), 0)
        set_up = advance(machine.breaks, self._free[key], step.setups.get(key, 0) + changeover)
        start = max(set_up, self._arrival(job, place, step.transfer))
        return advance(machine.breaks, start, work), start, key


def _pieces(job: Job, place: int) -> int:
    return job.quantity - (job.through[place] if job.through else 0)
