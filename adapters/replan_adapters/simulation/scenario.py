"""What befalls a floor. It is drawn before any policy acts, so that each meets the same."""

import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from statistics import fmean
from typing import Any, NamedTuple

from replan_solver.errors import InputError
from replan_solver.limits import MAX_ORDERS
from replan_solver.problem import AMOUNT, Job, Problem, Step
from replan_solver.shop.schema import Material, Order, Shop
from replan_solver.shop.to_problem import problem_of, timeline_of
from replan_solver.windows import open_time

_HOUR, _DAY = 3600.0, 86400.0
_RELEASE_EVERY = 2 * _HOUR
"""The MES hands over ordinary orders in batches. Urgent ones come singly."""
_URGENT_ALLOWANCE = 2.0
"""An urgent order is due after this many times its own work."""
_USUAL_ALLOWANCE = 4.0
"""For orders modelled on one that has no due date."""
_MEAN_REPAIR = 1.5 * _HOUR
_MEAN_ABSENCE = 4 * _HOUR
_MEAN_LATE_DELIVERY = 8 * _HOUR
_REPLACED_AFTER = 4 * _HOUR
"""For the material of scrapped pieces."""
_MEAN_PAUSE = 2 * _HOUR
_MEAN_DELAY = 0.5 * _HOUR
_MEAN_TIME_TO_NOTICE = 2 * _HOUR
"""For a finish that was not reported."""
_WRONG_TAP_STANDS = (60.0, 900.0)
_WRONG_COUNT_FACTORS = (0, 0.5, 1.5, 10)


@dataclass(frozen=True, slots=True)
class Disturbances:
    days: float = 7
    load: float = 0.85
    """The share of the busiest machine's open time that arriving orders need, with average setups."""
    urgent: float = 0.05
    """The share of arriving orders that are urgent."""
    breakdowns: float = 0.25
    """For each machine and day."""
    pauses: float = 0.02
    """The share of orders that are paused once."""
    noise: float = 0.15
    """The spread of real durations around the routing's, as the sigma of their logarithm."""
    scrap: float = 0.02
    """The share of an order's operations at which a tenth of a lot, at least one piece, is lost."""
    absences: float = 0.05
    """For each operator and day."""
    late_deliveries: float = 0.1
    """The share of receipts that come late."""
    early_handovers: float = 0
    """The share of operations that may start on the first pieces of the one before."""
    night_stops: float = 0
    """The share of operations that are paused if they run at the end of a shift."""
    missed_reports: float = 0
    """The share of operations whose start, or whose finish, is not reported."""
    late_reports: float = 0
    """The share of reports that come late, with their true time."""
    wrong_taps: float = 0
    """The share of operations whose start or finish is first reported wrongly, and retracted."""


CARELESS = Disturbances(early_handovers=0.2, night_stops=0.5, missed_reports=0.05, late_reports=0.1, wrong_taps=0.02)


class WrongTap(NamedTuple):
    stands_for: int
    """Ticks until it is retracted."""
    in_count: bool
    """Where the report has a count, that is wrong rather than the task."""
    factor: float
    """By which a wrong count is off."""


class Incident(NamedTuple):
    at: int
    event: dict[str, Any]


class Scenario:
    """`shop` has a start."""

    def __init__(self, shop: Shop, disturbances: Disturbances, seed: int) -> None:
        if not shop.orders:
            raise InputError("orders: the shop has none, and arrivals are modelled on them")
        self.shop = shop.model_copy(update={"materials": tuple(map(_with_named_receipts, shop.materials))})
        self.seed, self._rates, self._timeline = seed, disturbances, timeline_of(shop)
        self._end = self._timeline.span(disturbances.days * _DAY)
        incidents = [*self._orders(problem_of(shop, self._end)), *self._outages(), *self._receipts()]
        self.incidents = sorted(incidents, key=lambda incident: incident.at)

    def replacements(self, name: str, steps: Iterable[Step], scrap: int, now: int) -> Iterator[Incident]:
        """Of the material for pieces that have to be made again."""
        return self._purchases(name, steps, scrap, now, now + self._timeline.span(_REPLACED_AFTER))

    def pace(self, order: str, operation: str) -> float:
        """How many times its planned duration the work takes; 1 on average."""
        sigma = self._rates.noise
        return self._rng("pace", order, operation).lognormvariate(-(sigma**2) / 2, sigma)

    def has_scrap(self, order: str, operation: str) -> bool:
        return bool(self._befalls(self._rates.scrap, "scrap", order, operation))

    def is_handed_over_early(self, order: str, operation: str) -> bool:
        return bool(self._befalls(self._rates.early_handovers, "hand-over", order, operation))

    def stops_for_the_night(self, order: str, operation: str) -> bool:
        return bool(self._befalls(self._rates.night_stops, "stop", order, operation))

    def misses(self, report: str, order: str, operation: str) -> bool:
        rng = self._befalls(self._rates.missed_reports, "missed", order, operation)
        return rng is not None and rng.choice(("started", "finished")) == report

    def time_to_notice(self, order: str, operation: str) -> int:
        return self._some_time(self._rng("noticed", order, operation), _MEAN_TIME_TO_NOTICE)

    def delay(self, report: str, order: str, operation: str) -> int:
        rng = self._befalls(self._rates.late_reports, "late", report, order, operation)
        return self._some_time(rng, _MEAN_DELAY) if rng else 0

    def wrong_tap(self, report: str, order: str, operation: str) -> WrongTap | None:
        rng = self._befalls(self._rates.wrong_taps, "tap", order, operation)
        if rng is None or rng.choice(("started", "finished")) != report:
            return None
        stands_for = self._timeline.span(rng.uniform(*_WRONG_TAP_STANDS))
        return WrongTap(stands_for, rng.random() < 0.5, rng.choice(_WRONG_COUNT_FACTORS))

    def _befalls(self, share: float, *purpose: str) -> random.Random | None:
        """For that share of purposes, the source of the details."""
        return rng if share and (rng := self._rng(*purpose)).random() < share else None

    def _some_time(self, rng: random.Random, mean: float) -> int:
        return 1 + self._timeline.span(rng.expovariate(1 / mean))

    def _rng(self, *purpose: str) -> random.Random:
        return random.Random(repr((self.seed, *purpose)))

    def _orders(self, problem: Problem) -> Iterator[Incident]:
        rng, timeline = self._rng("orders"), self._timeline
        busy = _time_to_clear(problem, self._end)
        jobs, specs = {job.order: job for job in problem.jobs}, {order.id: order for order in self.shop.orders}
        parts = {name for job in problem.jobs for name in _needed(job)}
        models = [job for job in problem.jobs if job.order not in parts]
        rate = self._rates.load * len(models) / busy
        # New orders begin to come as the shop's own run out; on top of them they would be a backlog for the whole week.
        first = min(max(0, round(busy - fmean(_work_of(it, problem) for it in problem.jobs))), self._end // 2)
        if (expected := rate * self._end * len(jobs) / len(models)) > MAX_ORDERS / 2:
            raise InputError(f"{expected:,.0f} orders would arrive; simulate fewer days, or a lower load")
        batch = timeline.span(_RELEASE_EVERY)
        for number, at in enumerate(_poisson(rng, rate, first, self._end), 1):
            job = rng.choice(models)
            works: dict[str, int] = {}
            for it in _parts_first(job, jobs):
                works[it.order] = _work_of(it, problem) + max((works[part] for part in _needed(it)), default=0)
            work = works[job.order]
            urgent = rng.random() < self._rates.urgent
            usual = round(_USUAL_ALLOWANCE * work) if job.due is None else max(work, job.due - job.release)
            allowance = round(_URGENT_ALLOWANCE * work) if urgent else usual
            name = f"S{number}"
            while name in jobs:
                name += "'"
            names = {key: f"{name}.{place}" for place, key in enumerate(works, 1)} | {job.order: name}
            announced = at if urgent else at // batch * batch
            for key in works:
                yield from self._purchases(names[key], jobs[key].steps, jobs[key].quantity, announced, at)
                due = timeline.text(at + allowance) if key == job.order else None
                order = _like(specs[key], names, urgent and key == job.order) | {
                    "release": timeline.text(at),
                    "due": due,
                }
                yield Incident(announced, {"type": "order.created", "order": order})
            if rng.random() < self._rates.pauses:
                paused = at + round(rng.random() * allowance / 2)
                resumed = paused + self._some_time(rng, _MEAN_PAUSE)
                yield Incident(paused, {"type": "order.paused", "order": name})
                yield Incident(resumed, {"type": "order.resumed", "order": name})

    def _outages(self) -> Iterator[Incident]:
        for machine in self.shop.machines:
            rate = 0 if machine.unlimited else self._rates.breakdowns
            rng = self._rng("breakdowns", machine.id)
            yield from self._away(rng, rate, _MEAN_REPAIR, {"machine": machine.id}, "machine.down", "machine.up")
        for operator in self.shop.operators:
            rng, who = self._rng("absences", operator.id), {"operator": operator.id}
            yield from self._away(rng, self._rates.absences, _MEAN_ABSENCE, who, "operator.absent", "operator.present")

    def _away(
        self, rng: random.Random, each_day: float, mean: float, who: dict[str, str], goes: str, returns: str
    ) -> Iterator[Incident]:
        timeline, back = self._timeline, 0
        for at in _poisson(rng, each_day / timeline.span(_DAY), 0, self._end):
            length = self._some_time(rng, mean)
            # A time is promised with something in hand.
            promised = timeline.text(at + math.ceil(length * rng.uniform(1.01, 1.5)))
            if at > back:
                back = at + length
                yield Incident(at, {"type": goes, **who, "until": promised})
                yield Incident(back, {"type": returns, **who})

    def _receipts(self) -> Iterator[Incident]:
        for material in self.shop.materials:
            for it in material.receipts:
                yield from self._delivery(material.id, it.id or "", it.quantity, max(0, self._timeline.point(it.time)))

    def _purchases(self, name: str, steps: Iterable[Step], pieces: int, now: int, due: int) -> Iterator[Incident]:
        amounts = sum((Counter(step.consumes) for step in steps), Counter[str]())
        for material, each in amounts.items():
            yield self._expected(now, material, name, each * pieces / AMOUNT, due)
            yield from self._delivery(material, name, each * pieces / AMOUNT, due)

    def _delivery(self, material: str, receipt: str, quantity: float, due: int) -> Iterator[Incident]:
        """Of those that are late, half are announced when they are due."""
        comes = due
        if rng := self._befalls(self._rates.late_deliveries, "delivery", material, receipt):
            comes += self._some_time(rng, _MEAN_LATE_DELIVERY)
            if rng.random() < 0.5:
                yield self._expected(due, material, receipt, quantity, comes)
        yield Incident(
            comes, {"type": "material.received", "material": material, "quantity": quantity, "receipt": receipt}
        )

    def _expected(self, now: int, material: str, receipt: str, quantity: float, due: int) -> Incident:
        terms = {"id": receipt, "time": self._timeline.text(due), "quantity": quantity}
        return Incident(now, {"type": "material.expected", "material": material, "receipt": terms})


def _with_named_receipts(material: Material) -> Material:
    """So that each can be reported late, or received."""
    named = (it.model_copy(update={"id": it.id or f"#{place}"}) for place, it in enumerate(material.receipts, 1))
    return material.model_copy(update={"receipts": tuple(named)})


def _needed(job: Job) -> list[str]:
    return [name for names in job.needs for name in names]


def _parts_first(job: Job, jobs: Mapping[str, Job]) -> list[Job]:
    graph, pending = dict[str, list[str]](), [job.order]
    while pending:
        if (name := pending.pop()) not in graph:
            graph[name] = _needed(jobs[name])
            pending += graph[name]
    return [jobs[name] for name in TopologicalSorter(graph).static_order()]


def _work_of(job: Job, problem: Problem) -> int:
    return sum(
        min(step.work_on(it, job.quantity) for it in problem.machines if it.id in step.times)
        + step.transfer
        + step.wait
        for step in job.steps
    )


def _like(model: Order, names: Mapping[str, str], urgent: bool) -> dict[str, Any]:
    """`names` are those of the copy and of its own parts."""
    priority = "urgent" if urgent else "high" if model.priority == "urgent" else model.priority
    order = model.model_dump(mode="json", exclude={"tags"}) | {"id": names[model.id], "priority": priority}
    if isinstance(model.needs, dict):
        return order | {
            "needs": {key: [names[it] for it in parts if it in names] for key, parts in model.needs.items()}
        }
    return order | {"needs": [names[it] for it in model.needs]}


def _poisson(rng: random.Random, rate: float, begin: int, end: int) -> Iterator[int]:
    at = float(begin)
    while rate and (at := at + rng.expovariate(rate)) < end:
        yield round(at)


def _time_to_clear(problem: Problem, end: int) -> float:
    """How long the busiest machine, tool set or operator needs for the shop's own orders, if shared out evenly."""
    share = {it.id: max(1, open_time(it.breaks, 0, end)) / end for it in problem.machines}
    busy = dict.fromkeys(share, 1.0)
    machines = {it.id: it for it in problem.machines}
    there = {it.id: max(1, open_time(it.breaks, 0, end)) / end for it in problem.operators}
    people = dict.fromkeys(there, 0.0)
    tools: Counter[str] = Counter()
    tasks = [(job.quantity, step) for job in problem.jobs for step in job.steps]
    families, matrices = Counter(step.family for _, step in tasks), {it.id: it.changeovers for it in problem.machines}

    def setup(step: Step, machine: str) -> float:
        rows = matrices[machine].items()
        changeover = sum(families[before] * row.get(step.family, 0) for before, row in rows) / len(tasks)
        return changeover + step.setups.get(machine, 0) + (problem.tool_change_time if step.tool_set else 0)

    def work(step: Step, quantity: int, machine: str) -> float:
        """Small lots share an oven, which is taken to be half full."""
        size = machines[machine].batch_size
        return step.work_on(machines[machine], quantity) * (min(1, 2 * quantity / size) if size else 1)

    for quantity, step in sorted(tasks, key=lambda task: len(task[1].times)):
        needs = {key: (work(step, quantity, key) + setup(step, key)) / share[key] for key in step.times}
        machine = min(needs, key=lambda key: busy[key] + needs[key])
        is_unlimited = machines[machine].unlimited
        busy[machine] = max(busy[machine], needs[machine]) if is_unlimited else busy[machine] + needs[machine]
        for skill, time in ((step.setup_skill, setup(step, machine)), (step.work_skill, work(step, quantity, machine))):
            if able := [it.id for it in problem.operators if skill in it.skills]:
                operator = min(able, key=lambda key: people[key] + time / there[key])
                people[operator] += time / there[operator]
        if step.tool_set:
            tools[step.tool_set] += round(needs[machine] / len(problem.tool_sets[step.tool_set]))
    return max([*busy.values(), *tools.values(), *people.values()])
