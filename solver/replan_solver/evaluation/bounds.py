"""Lower bounds: what no plan can beat."""

import math
from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

from replan_solver.problem import Job, Problem, Step

_MOST_GROUPS = 200


class _Demand(NamedTuple):
    """Work for a set of machines or a tool set, the earliest that any can begin, and the least that must follow."""

    work: int
    head: int
    tail: int


def makespan_bound(problem: Problem) -> int:
    """In ticks. It comes from the longest route and from the busiest set of machines or tool set."""
    return Bounds(problem).makespan


class Bounds:
    """Bounds on the measures. Setups, breaks and waiting only ever add to them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._free = {machine.id: max(machine.free_at, problem.now) for machine in problem.machines}
        self._known: dict[Step, tuple[int, int, frozenset[str]]] = {}
        self._by_machines: dict[frozenset[str], list[_Demand]] = defaultdict(list)
        self._by_tool: dict[str, list[_Demand]] = defaultdict(list)
        self._completions: dict[str, tuple[int, Job]] = {}
        for job in problem.jobs:
            end = self._follow(job)
            if job.steps and end >= self._completions.get(job.order, (0,))[0]:
                self._completions[job.order] = (end, job)
        ends = [end for end, _ in self._completions.values()]
        self.makespan = self._round_up(max([0, *ends, *self._machine_bounds(), *self._tool_bounds()]))

    def of(self, measure: str) -> int:
        """The bound on a measure of time, or on inversions."""
        orders = self._completions.values()
        late = [(max(0, end - job.due), job.tardiness_weight) for end, job in orders if job.due is not None]
        match measure:
            case "makespan":
                return self.makespan
            case "tardiness":
                return sum(time for time, _ in late)
            case "weighted_tardiness":
                return sum(round(time * weight) for time, weight in late)
            case "priority_flow":
                return sum(end * (job.priority - 1) for end, job in orders)
            case "total_load":
                return sum(demand.work for demands in self._by_machines.values() for demand in demands)
        return 0

    def _facts(self, step: Step) -> tuple[int, int, frozenset[str]]:
        """A step's least time per piece, when the first of its machines is free, and its machines."""
        if step not in self._known:
            machines = frozenset(step.times.keys() & self._free.keys())
            unit = min((step.times[name] for name in machines), default=0)
            self._known[step] = (unit, min((self._free[name] for name in machines), default=0), machines)
        return self._known[step]

    def _follow(self, job: Job) -> int:
        """Note the job's demands, and return the earliest that its largest lot can end."""
        lots = min(len(job.lots), -(-job.quantity // job.lot_multiple))
        largest = -(-job.quantity // lots)
        smallest = job.quantity if lots == 1 else job.quantity % job.lot_multiple or job.lot_multiple
        facts = [self._facts(step) for step in job.steps]
        head = end = job.release
        route = list(zip(job.by_step(), facts, strict=True))
        tail = sum(unit * (smallest - through) for (_, through, _), (unit, _, _) in route)
        for (step, through, not_before), (unit, free, machines) in route:
            earliest = max(free, not_before) if not_before else free
            head, tail = max(head, earliest), tail - unit * (smallest - through)
            demand = _Demand(unit * (job.quantity - through), head, tail)
            self._by_machines[machines].append(demand)
            if step.tool_set:
                self._by_tool[step.tool_set].append(demand)
            head += unit * (smallest - through)
            end = max(end, earliest) + unit * (largest - through)
        return end

    def _machine_bounds(self) -> list[int]:
        merged = {machines: _merge(demands) for machines, demands in self._by_machines.items() if machines}
        groups = sorted(merged, key=lambda machines: -merged[machines].work / len(machines))[:_MOST_GROUPS]
        bounds = []
        for group in {*groups, *_connected(list(merged))}:
            total = _merge([demand for machines, demand in merged.items() if machines <= group])
            starts = sorted(max(self._free[name], total.head) for name in group)
            bounds.append(_shared_end(starts, total.work) + total.tail)
        return bounds

    def _tool_bounds(self) -> list[int]:
        totals = {name: _merge(demands) for name, demands in self._by_tool.items()}
        return [
            _shared_end([total.head] * len(self.problem.tool_sets[name]), total.work) + total.tail
            for name, total in totals.items()
        ]

    def _round_up(self, bound: int) -> int:
        """A plan in which nothing waits without cause ends on a multiple of what divides all the times."""
        problem = self.problem
        times = {problem.now, problem.tool_change_time, *(job.release for job in problem.jobs)}
        times.update(*(job.not_before for job in problem.jobs))
        for step in self._known:
            times.update(step.times.values(), step.setups.values(), (step.transfer,))
        for matrix in {id(machine.changeovers): machine.changeovers for machine in problem.machines}.values():
            times.update(*(row.values() for row in matrix.values()))
        for machine in problem.machines:
            times.update(*machine.breaks, *machine.unavailable, (machine.free_at,))
            times.add(machine.under_way.since if machine.under_way else 0)
        times.update(copy.free_at for copies in problem.tool_sets.values() for copy in copies)
        resolution = math.gcd(*times) or 1
        return -(-bound // resolution) * resolution


def _merge(demands: list[_Demand]) -> _Demand:
    works, heads, tails = zip(*demands, strict=True)
    return _Demand(sum(works), min(heads), min(tails))


def _shared_end(starts: list[int], work: int) -> int:
    """The earliest end of work that may be divided freely among resources that are free from these sorted times."""
    totals = accumulate(starts)
    return min(-(-(work + total) // count) for count, total in enumerate(totals, 1))


def _connected(groups: list[frozenset[str]]) -> list[frozenset[str]]:
    """The unions of the groups that share machines."""
    unions: list[frozenset[str]] = []
    for group in groups:
        joined = group.union(*(union for union in unions if union & group))
        unions = [*(union for union in unions if not union & group), joined]
    return unions
