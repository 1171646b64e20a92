"""Lower bounds: what no plan can beat."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter
from itertools import accumulate
from typing import NamedTuple

from replan_solver.evaluation.least_times import LeastTimes, Stage, may_need_single_ticks, stages
from replan_solver.problem import Job, Problem

_MOST_GROUPS = 200
_FLOAT_NOISE = 1e-6


class _Demand(NamedTuple):
    """Work for some machines, operators or tools, the earliest that any can begin, and the least that must follow."""

    work: int
    head: int
    tail: int


_Demands = dict[frozenset[str], list[_Demand]]
"""By the machines or operators that can share them."""


def makespan_bound(problem: Problem) -> int:
    """In ticks. It comes from the longest way through routes and assemblies, the busiest resource, and material."""
    return Bounds(problem).makespan


class Bounds:
    """Bounds on the measures. Setups, breaks and waiting only ever add to them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        machines = {machine.id: machine for machine in problem.machines}
        steps = dict.fromkeys(step for job in problem.jobs for step in job.steps)
        self._known = {step: LeastTimes(step, machines, problem.now) for step in steps}
        self._routes: dict[object, tuple[list[LeastTimes], list[Stage], list[Stage], list[int]]] = {}
        """Many jobs are alike in route and quantity."""
        self._supplied = {name: list(accumulate(it.amount for it in each)) for name, each in problem.materials.items()}
        self._by_machines: _Demands = defaultdict(list)
        self._by_tool: dict[str, list[_Demand]] = defaultdict(list)
        self._by_skill: dict[str, list[_Demand]] = defaultdict(list)
        self._setups: dict[tuple[str, str], list[tuple[str | None, _Demand]]] = defaultdict(list)
        self._by_material: dict[str, list[tuple[int, int]]] = defaultdict(list)
        """The least time that must follow a start, and the amount taken."""
        self._completions: dict[str, tuple[int, Job]] = {}
        self._after: dict[str, int] = defaultdict(int)
        """By order: the least time from its completion to that of all that need it."""
        jobs = _parts_first([job for job in problem.jobs if job.steps])
        for job in reversed(jobs):
            self._follow_back(job)
        for job in jobs:
            self._follow(job)
        ends = [end for end, _ in self._completions.values()]
        free = {machine.id: max(machine.free_at, problem.now) for machine in problem.machines}
        busiest = [*_pool_bounds(self._by_machines, free), *self._tool_bounds(), *self._operator_bounds()]
        self.makespan = self._round_up(max([0, *ends, *busiest, *self._material_bounds()]))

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
                return sum(int(time * weight + _FLOAT_NOISE) for time, weight in late)
            case "priority_flow":
                return sum(end * (job.priority - 1) for end, job in orders)
            case "total_load":
                return sum(demand.work for demands in self._by_machines.values() for demand in demands)
        return 0

    def _follow_back(self, job: Job) -> None:
        if job.needs:
            route = stages(job, [self._known[step] for step in job.steps], _lot_sizes(job)[1])
            for stage, parts in zip(route, job.needs, strict=True):
                for part in parts:
                    self._after[part] = max(self._after[part], stage.rest + self._after[job.order])

    def _follow(self, job: Job) -> None:
        """Note the job's demands, and the earliest that its largest lot can be complete."""
        (smallest, largest), after = _lot_sizes(job), self._after.get(job.order, 0)
        if (key := (job.steps, job.quantity, job.through, smallest, largest)) not in self._routes:
            route = [self._known[step] for step in job.steps]
            small = stages(job, route, smallest)
            works = [
                times.machine_time(job.quantity - through, smallest - through)
                for times, (_, through, _) in zip(route, job.by_step(), strict=True)
            ]
            self._routes[key] = route, small, small if smallest == largest else stages(job, route, largest), works
        route, small, large, works = self._routes[key]
        head = end = job.release
        if job.last_pieces:
            pieces = min(job.last_pieces.pieces, largest - (job.through[0] if job.through else 0))
            end = max(end, job.last_pieces.leave_at + route[0].per_piece * pieces + large[0].tail)
        for place, (step, through, not_before) in enumerate(job.by_step()):
            times, stage = route[place], small[place]
            earliest = max(times.free_at, not_before) if not_before else times.free_at
            if job.needs or job.locked_starts:
                earliest = max([earliest, *self._waits(job, place)])
            head = max(head, earliest)
            end = max(end, head + large[place].rest)
            for name, amount in step.consumes.items():
                head = max(head, self._covered_at(name, amount * (smallest - through)))
                end = max(end, self._covered_at(name, amount * (largest - through)) + large[place].rest)
                end = max(end, self._covered_at(name, amount * (job.quantity - through)) + stage.rest)
            demand = _Demand(works[place], head, stage.tail + after)
            self._note(times, demand, job.quantity - through, stage.rest + after)
            head += stage.lead
        if end >= self._completions.get(job.order, (end,))[0]:
            self._completions[job.order] = (end, job)

    def _waits(self, job: Job, place: int) -> Iterator[int]:
        if job.locked_starts and (lock := job.locked_starts[place]) is not None:
            yield lock
        parts = job.needs[place] if job.needs else ()
        yield from (self._completions[part][0] for part in parts if part in self._completions)

    def _note(self, times: LeastTimes, demand: _Demand, pieces: int, rest: int) -> None:
        """`demand` is on the machines, and `rest` the least time that follows the start."""
        step = times.step
        if not times.is_unlimited:
            self._by_machines[times.names].append(demand)
        if step.tool_set:
            self._by_tool[step.tool_set].append(demand)
        if step.work_skill and (work := times.work(pieces)):
            self._by_skill[step.work_skill].append(demand._replace(work=work))
        if self.problem.operators:
            setup = _Demand(times.first_setup, self.problem.now, rest)
            self._setups[step.product, step.operation].append((step.setup_skill, setup))
        for name, amount in step.consumes.items():
            self._by_material[name].append((rest, amount * pieces))

    def _covered_at(self, material: str, amount: int) -> int:
        supplies = self.problem.materials.get(material, ())
        place = bisect_left(self._supplied.get(material, ()), amount)
        time = supplies[place].time if place < len(supplies) else 0
        return max(time, self.problem.now) if time > 0 else self.problem.now

    def _material_bounds(self) -> Iterator[int]:
        """Of any tasks, the last to start finds that all of them have been supplied."""
        for name, uses in self._by_material.items():
            rests, amounts = zip(*sorted(uses, reverse=True), strict=True)
            for rest, amount in zip(rests, accumulate(amounts), strict=True):
                yield self._covered_at(name, amount) + rest

    def _operator_bounds(self) -> Iterator[int]:
        """With work alone, which begins later, and with each operation's first setup too."""
        operators = self.problem.operators
        free = {operator.id: max(operator.free_at, self.problem.now) for operator in operators}
        by_skill = {skill: [_merge(demands)] for skill, demands in self._by_skill.items()}
        for with_setups in (False, True):
            for uses in self._setups.values() if with_setups else ():
                skills, demands = zip(*uses, strict=True)
                least = _Demand(*map(min, zip(*demands, strict=True)))
                if skills[0] and len(set(skills)) == 1 and least.work:
                    by_skill.setdefault(skills[0], []).append(least)
            pools: _Demands = defaultdict(list)
            for skill, needed in by_skill.items():
                pools[frozenset(operator.id for operator in operators if skill in operator.skills)] += needed
            yield from _pool_bounds(pools, free)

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
        times.update(lock or 0 for job in problem.jobs for lock in job.locked_starts)
        times.update(job.last_pieces.leave_at for job in problem.jobs if job.last_pieces)
        times.update(supply.time for supplies in problem.materials.values() for supply in supplies)
        for step in self._known:
            times.update(step.times.values(), step.lot_times.values(), step.setups.values(), (step.transfer, step.wait))
        for operator in problem.operators:
            times.update(*operator.breaks, (operator.free_at,))
        for matrix in {id(machine.changeovers): machine.changeovers for machine in problem.machines}.values():
            times.update(*(row.values() for row in matrix.values()))
        for machine in problem.machines:
            times.update(*machine.breaks, *machine.unavailable, (machine.free_at,))
            times.add(machine.under_way.since if machine.under_way else 0)
        times.update(copy.free_at for copies in problem.tool_sets.values() for copy in copies)
        resolution = math.gcd(*times, may_need_single_ticks(problem)) or 1
        return -(-bound // resolution) * resolution


def _parts_first(jobs: list[Job]) -> list[Job]:
    parts: dict[str, set[str]] = defaultdict(set)
    for job in jobs:
        if job.needs:
            parts[job.order].update(*job.needs)
    rank = {order: number for number, order in enumerate(TopologicalSorter(parts).static_order())}
    return sorted(jobs, key=lambda job: rank.get(job.order, 0)) if parts else jobs


def _lot_sizes(job: Job) -> tuple[int, int]:
    """No lot is smaller than the first, and some lot is as large as the second."""
    lots = min(len(job.lots), -(-job.quantity // job.lot_multiple))
    smallest = job.quantity if lots == 1 else job.quantity % job.lot_multiple or job.lot_multiple
    return smallest, -(-job.quantity // lots)


def _pool_bounds(demands: _Demands, free: Mapping[str, int]) -> Iterator[int]:
    merged = {pool: _merge(each) for pool, each in demands.items() if pool}
    groups = sorted(merged, key=lambda pool: -merged[pool].work / len(pool))[:_MOST_GROUPS]
    for group in {*groups, *_connected(list(merged))}:
        total = _merge([demand for pool, demand in merged.items() if pool <= group])
        yield _shared_end(sorted(max(free[name], total.head) for name in group), total.work) + total.tail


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
