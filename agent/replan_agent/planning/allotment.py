"""What orders mean for each other: parts come before their assemblies, and material goes to the most urgent."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from replan_agent.floor.needs import Urgency, is_long_done, urgencies
from replan_agent.floor.state import Floor, MaterialState
from replan_agent.floor.stock import quantity_of
from replan_agent.planning.kept_jobs import KeptJobs
from replan_solver.messages import Text
from replan_solver.problem import Job, Supply


class _Part(NamedTuple):
    """A needed order."""

    ready: int = 0
    """When what has started of it will be complete."""
    is_planned: bool = False
    hindrance: Text | None = None
    is_gone: bool = False


class _Terms(NamedTuple):
    """What turns an order's own jobs into those of the problem."""

    urgency: tuple[int, bool] | None
    parts: dict[str, _Part]
    steps: tuple[int, ...] | None
    """For each job, how many can be planned; None for all."""


class Allotment:
    """Sets the `jobs` of each order, so that they need nothing which the problem lacks."""

    def __init__(self, floor: Floor, orders: Mapping[str, KeptJobs]) -> None:
        self._floor, self._orders = floor, orders
        self.blocked: dict[str, Text] = {}
        self.materials: dict[str, tuple[Supply, ...]] = {}
        self._inherited: dict[str, Urgency] = {}
        self._short: dict[str, int] = {}
        """What is left of the materials that do not cover all orders."""
        self._settled: dict[str, bool] = {}
        """False while its parts are being settled."""
        if linked := {key: it for key, it in orders.items() if not it.is_plain or it.terms}:
            self._allot(linked)

    def _allot(self, linked: dict[str, KeptJobs]) -> None:
        self.blocked = {key: it.hindrance for key, it in linked.items() if it.hindrance}
        self._inherited = urgencies(self._floor, [it.order for it in linked.values()])
        demand: dict[str, int] = {}
        for kept in linked.values():
            for material, amount in kept.demand:
                demand[material] = demand.get(material, 0) + amount
        for key, amount in demand.items():
            supplies = _supplies(self._floor.materials[key]) if key in self._floor.materials else ()
            if supplies:
                self.materials[key] = supplies
            if (on_hand := sum([it.amount for it in supplies])) < amount:
                self._short[key] = on_hand
        claims = {key: it.claim for key, it in linked.items()}
        for key, urgency in self._inherited.items():
            claims[key] = (not urgency.rush, -urgency.priority, *self._orders[key].claim[2:])
        for order_id in sorted(claims, key=claims.__getitem__) if self._short else claims:
            if order_id not in self._settled:
                (self._settle_with_parts if self._orders[order_id].needs else self._settle)(order_id)

    def _settle_with_parts(self, order_id: str) -> None:
        """Without recursion, as a chain of needs may be long."""
        path: list[tuple[str, Iterator[str]]] = [(order_id, iter(self._orders[order_id].needs))]
        self._settled[order_id] = False
        while path:
            for part in path[-1][1]:
                if part in self._orders and part not in self._settled:
                    self._settled[part] = False
                    path.append((part, iter(self._orders[part].needs)))
                    break
            else:
                self._settle(path.pop()[0])

    def _settle(self, order_id: str) -> None:
        kept, urgency, steps = self._orders[order_id], self._inherited.get(order_id), None
        parts = {key: self._part(key) for key in kept.needs} if kept.needs else {}
        if (parts and any(it.hindrance for it in parts.values())) or (self._short and not self._take(kept.demand)):
            steps = tuple(self._steps_to_plan(job, parts) for job in kept.own)
        terms = _Terms(urgency[:2] if urgency else None, parts, steps) if urgency or parts or steps else None
        if terms != kept.terms:
            kept.terms, kept.jobs = terms, _on_terms(kept.own, terms) if terms else kept.own
        self._settled[order_id] = True

    def _take(self, demand: Sequence[tuple[str, int]]) -> bool:
        """All of it, or nothing."""
        short = self._short
        for material, amount in demand:
            if amount > short.get(material, amount):
                return False
        for material, amount in demand:
            if material in short:
                short[material] -= amount
        return True

    def _part(self, order_id: str) -> _Part:
        if kept := self._orders.get(order_id):
            if not self._settled[order_id]:
                return _Part(hindrance=Text("blocked.part_in_circle", order=order_id), is_gone=True)
            if order_id in self.blocked:
                return _Part(hindrance=Text("blocked.part_blocked", order=order_id))
            return _Part(kept.delivery.not_before, bool(kept.jobs))
        floor, order = self._floor, self._floor.orders.get(order_id)
        if order.cancelled if order else floor.former_orders.get(order_id) is False:
            return _Part(hindrance=Text("blocked.part_cancelled", order=order_id), is_gone=True)
        if order is None:
            return _Part(
                hindrance=None if is_long_done(floor, order_id) else Text("blocked.part_unknown", order=order_id)
            )
        if order.closed_at is None:
            return _Part(hindrance=Text("blocked.part_paused", order=order_id))
        return _Part(max(0, order.closed_at))

    def _steps_to_plan(self, job: Job, parts: Mapping[str, _Part]) -> int:
        """Work goes on up to the step that lacks something, but not toward a part that will never come."""
        needs = job.needs or ((),) * len(job.steps)
        if gone := next((parts[it].hindrance for ids in needs for it in ids if parts[it].is_gone), None):
            self.blocked.setdefault(job.order, gone)
            return 0
        for place, (step, through, _) in enumerate(job.by_step()):
            demand = [(material, each * (job.quantity - through)) for material, each in step.consumes.items()]
            hindrance = next((parts[it].hindrance for it in needs[place] if parts[it].hindrance), None)
            if hindrance or not self._take(demand):
                self.blocked.setdefault(job.order, hindrance or self._lack(step.operation, demand))
                return place
        return len(job.steps)

    def _lack(self, operation: str, demand: Sequence[tuple[str, int]]) -> Text:
        material_id, amount = next(it for it in demand if it[1] > self._short.get(*it))
        material = self._floor.materials.get(material_id)
        if material is None:
            return Text("blocked.unknown_material", operation=operation, material=material_id)
        is_overdue = any(it.overdue for it in material.receipts)
        names = {"operation": operation, "material": material_id, "quantity": quantity_of(amount)}
        return Text("blocked.material_overdue" if is_overdue else "blocked.material", **names)


def _supplies(material: MaterialState) -> tuple[Supply, ...]:
    receipts = (Supply(max(0, it.time), it.amount) for it in material.receipts if not it.overdue)
    return (Supply(0, material.stock), *receipts)


def _on_terms(jobs: tuple[Job, ...], terms: _Terms) -> tuple[Job, ...]:
    found = []
    for job, steps in zip(jobs, terms.steps or [len(it.steps) for it in jobs], strict=True):
        if not steps:
            continue
        new = job if steps == len(job.steps) else _up_to(job, steps)
        if terms.urgency:
            new = new._replace(priority=terms.urgency[0], rush=terms.urgency[1], weight=job.tardiness_weight)
        if new.needs:
            needs = tuple(tuple(it for it in ids if terms.parts[it].is_planned) for ids in new.needs)
            not_before = tuple(
                max([time, *(terms.parts[it].ready for it in ids)])
                for (_, _, time), ids in zip(new.by_step(), new.needs, strict=True)
            )
            new = new._replace(needs=needs if any(needs) else (), not_before=not_before if any(not_before) else ())
        found.append(new)
    return tuple(found)


def _up_to(job: Job, steps: int) -> Job:
    return job._replace(
        steps=job.steps[:steps],
        through=job.through[:steps],
        not_before=job.not_before[:steps],
        needs=job.needs[:steps],
        locked_starts=job.locked_starts[:steps],
    )
