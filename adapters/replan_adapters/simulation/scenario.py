"""What befalls a floor. It is drawn before any policy acts, so that each meets the same."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from replan_solver.errors import InputError
from replan_solver.limits import MAX_ORDERS
from replan_solver.problem import Job, Problem, Step
from replan_solver.shop.schema import Order, Shop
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
        self.shop, self.seed, self._rates, self._timeline = shop, seed, disturbances, timeline_of(shop)
        self._end = self._timeline.span(disturbances.days * _DAY)
        incidents = [*self._orders(problem_of(shop, self._end)), *self._breakdowns()]
        self.incidents = sorted(incidents, key=lambda incident: incident.at)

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
        rate = self._rates.load * len(problem.jobs) / busy
        # New orders begin to come as the shop's own run out; on top of them they would be a backlog for the whole week.
        first = min(max(0, round(busy - fmean(map(_work_of, problem.jobs)))), self._end // 2)
        if rate * self._end > MAX_ORDERS / 2:
            raise InputError(f"{rate * self._end:,.0f} orders would arrive; simulate fewer days, or a lower load")
        batch, taken = timeline.span(_RELEASE_EVERY), {order.id for order in self.shop.orders}
        models = list(zip(self.shop.orders, problem.jobs, strict=True))
        for number, at in enumerate(_poisson(rng, rate, first, self._end), 1):
            model, job = rng.choice(models)
            work = _work_of(job)
            urgent = rng.random() < self._rates.urgent
            usual = round(_USUAL_ALLOWANCE * work) if job.due is None else max(work, job.due - job.release)
            allowance = round(_URGENT_ALLOWANCE * work) if urgent else usual
            name = f"S{number}"
            while name in taken:
                name += "'"
            order = _like(model, name, urgent) | {"release": timeline.text(at), "due": timeline.text(at + allowance)}
            yield Incident(at if urgent else at // batch * batch, {"type": "order.created", "order": order})
            if rng.random() < self._rates.pauses:
                paused = at + round(rng.random() * allowance / 2)
                resumed = paused + self._some_time(rng, _MEAN_PAUSE)
                yield Incident(paused, {"type": "order.paused", "order": name})
                yield Incident(resumed, {"type": "order.resumed", "order": name})

    def _breakdowns(self) -> Iterator[Incident]:
        timeline = self._timeline
        for machine in self.shop.machines:
            rng, repaired = self._rng("breakdowns", machine.id), 0
            for at in _poisson(rng, self._rates.breakdowns / timeline.span(_DAY), 0, self._end):
                length = self._some_time(rng, _MEAN_REPAIR)
                # Maintenance promises a time with something in hand.
                promised = timeline.text(at + math.ceil(length * rng.uniform(1.01, 1.5)))
                if at > repaired:
                    repaired = at + length
                    yield Incident(at, {"type": "machine.down", "machine": machine.id, "until": promised})
                    yield Incident(repaired, {"type": "machine.up", "machine": machine.id})


def _work_of(job: Job) -> int:
    return sum(job.quantity * min(step.times.values()) + step.transfer for step in job.steps)


def _like(model: Order, name: str, urgent: bool) -> dict[str, Any]:
    priority = "urgent" if urgent else "high" if model.priority == "urgent" else model.priority
    return model.model_dump(mode="json", exclude={"tags"}) | {"id": name, "priority": priority}


def _poisson(rng: random.Random, rate: float, begin: int, end: int) -> Iterator[int]:
    at = float(begin)
    while rate and (at := at + rng.expovariate(rate)) < end:
        yield round(at)


def _time_to_clear(problem: Problem, end: int) -> float:
    """How long the busiest machine or tool set needs for the shop's own orders, if work is shared out evenly."""
    share = {it.id: max(1, open_time(it.breaks, 0, end)) / end for it in problem.machines}
    busy = dict.fromkeys(share, 1.0)
    tools: Counter[str] = Counter()
    tasks = [(job.quantity, step) for job in problem.jobs for step in job.steps]
    families, matrices = Counter(step.family for _, step in tasks), {it.id: it.changeovers for it in problem.machines}

    def setup(step: Step, machine: str) -> float:
        rows = matrices[machine].items()
        changeover = sum(families[before] * row.get(step.family, 0) for before, row in rows) / len(tasks)
        return changeover + step.setups.get(machine, 0) + (problem.tool_change_time if step.tool_set else 0)

    for quantity, step in sorted(tasks, key=lambda task: len(task[1].times)):
        needs = {key: (quantity * time + setup(step, key)) / share[key] for key, time in step.times.items()}
        machine = min(needs, key=lambda key: busy[key] + needs[key])
        busy[machine] += needs[machine]
        if step.tool_set:
            tools[step.tool_set] += round(needs[machine] / len(problem.tool_sets[step.tool_set]))
    return max([*busy.values(), *tools.values()])
