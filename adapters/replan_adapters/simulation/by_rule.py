"""Planning as floors do without a search: by priority, then by due date."""

import heapq
from collections.abc import Iterable

from replan_solver.incremental import repair
from replan_solver.plan import Plan, Task
from replan_solver.problem import Job, Problem, Step
from replan_solver.windows import advance

_NO_DUE_DATE = 2**62


def by_rule(problem: Problem) -> Plan:
    """No machine waits while a lot does; the lots that wait go by priority, then due date."""
    sketch = _Sketch(problem)
    pending = [(sketch.soonest(job, 0), _rank(job), number, 0) for number, job in enumerate(problem.jobs)]
    heapq.heapify(pending)
    while pending:
        soonest, rank, number, place = heapq.heappop(pending)
        job = problem.jobs[number]
        if (later := sketch.soonest(job, place)) == soonest:
            sketch.append(job, place)
            place += 1
            later = sketch.soonest(job, place) if place < len(job.steps) else later
        if place < len(job.steps):
            heapq.heappush(pending, (later, rank, number, place))
    return sketch.timed()


def shifted_right(problem: Problem, current: Plan) -> Plan:
    """Nothing changes machine or place. New work queues at the end, and an urgent order pushes the rest back."""
    sketch, planned = _Sketch(problem, current), {task[:2] for task in current}
    for job in sorted(problem.jobs, key=_rank):
        if not job.rush and not any((job.order, lot) in planned for lot in job.lots):
            for place in range(len(job.steps)):
                sketch.append(job, place)
    return sketch.timed()


def _rank(job: Job) -> tuple[int, int]:
    return -job.priority, _NO_DUE_DATE if job.due is None else job.due


class _Sketch:
    """Machines and sequence, chosen on rough times that leave tool sets out. Orders stay in one lot."""

    def __init__(self, problem: Problem, current: Iterable[Task] = ()) -> None:
        self._problem, self._tasks = problem, list(current)
        self._machines = {machine.id: machine for machine in problem.machines}
        self._free = {machine.id: max(problem.now, machine.free_at) for machine in problem.machines}
        self._family = {machine.id: machine.previous and machine.previous.family for machine in problem.machines}
        self._ready: dict[tuple[str, int], int] = {}
        families = {job.order: job.steps[0].family for job in problem.jobs}
        for task in self._tasks:
            if task.order in families and task.end >= self._free.get(task.machine, task.end + 1):
                self._free[task.machine], self._family[task.machine] = task.end, families[task.order]

    def soonest(self, job: Job, place: int) -> int:
        return max(self._arrival(job, place, 0), min(self._free[machine] for machine in job.steps[place].times))

    def append(self, job: Job, place: int) -> None:
        """On the machine that ends it first."""
        step, quantity = job.steps[place], job.quantity - (job.through[place] if job.through else 0)
        arrival = self._arrival(job, place, step.transfer)
        end, start, machine = min(self._timing(arrival, step, quantity, machine) for machine in step.times)
        self._tasks.append(Task(job.order, job.lots[0], step.operation, quantity, machine, start, start, end))
        self._free[machine] = self._ready[job.order, job.lots[0]] = end
        self._family[machine] = step.family

    def timed(self) -> Plan:
        return repair(self._problem, tuple(self._tasks), freeze_until=0)

    def _arrival(self, job: Job, place: int, transfer: int) -> int:
        arrival = self._ready.get((job.order, job.lots[0]), job.release) + transfer
        return max(arrival, job.not_before[place] or arrival) if job.not_before else arrival

    def _timing(self, arrival: int, step: Step, quantity: int, key: str) -> tuple[int, int, str]:
        machine = self._machines[key]
        setup = step.setups.get(key, 0) + machine.changeovers.get(self._family[key] or "", {}).get(step.family, 0)
        start = max(advance(machine.breaks, self._free[key], setup), arrival)
        return advance(machine.breaks, start, quantity * step.times[key]), start, key
