"""What is left to plan of each order, as if it were alone."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf

from replan_agent.floor.needs import is_active, needs_of
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.pieces import open_lots, pieces_left, portions
from replan_agent.floor.work.record import Lot, Work
from replan_agent.floor.work.status import cooled_at
from replan_agent.planning.kept_jobs import Delivery, KeptJobs, KeptOrders
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.planning.routes import Route, Routes, Stage
from replan_agent.planning.running_tasks import RunningTasks
from replan_solver.messages import Text
from replan_solver.plan import Task
from replan_solver.problem import TARDINESS_WEIGHT, Job, LastPieces, Step
from replan_solver.shop.schema import RANK


def jobs_by_order(
    floor: Floor, resolved_shop: ResolvedShop, expected: RunningTasks, running: Sequence[Task], now: int
) -> dict[str, KeptJobs]:
    """For the orders that are neither closed, paused nor cancelled. Only those that have changed are worked out."""
    kept, times = resolved_shop.kept_orders, dict[str, tuple[object, ...]]()
    for task in running:
        key = task[:3]
        times[task.order] = (
            times.get(task.order),
            task.end,
            expected.first_pieces_done(key),
            key in expected.unattended,
        )
    # Should this fail halfway, the next call begins afresh.
    resolved_shop.kept_orders = KeptOrders()
    changed = _changed_orders(floor, resolved_shop, kept, times, now)
    # The last problem still has the old mapping.
    orders, added = kept.orders.copy(), list[str]()
    valid_from = 0 if now < kept.valid_from else kept.valid_from
    for order_id in changed:
        order = floor.orders.get(order_id)
        if order is None or not is_active(order):
            orders.pop(order_id, None)
            continue
        added += [] if order_id in orders else [order_id]
        maker = _OrderJobs(floor, resolved_shop, expected, order, now)
        orders[order_id] = maker.kept(orders.get(order_id))
        valid_from = max(valid_from, maker.latest_report if maker.latest_report <= now else inf)
    if added and added != [next(reversed(floor.orders))]:
        orders = {key: orders[key] for key in floor.orders if key in orders}
    resolved_shop.kept_orders = KeptOrders(orders, floor.revision, floor.layout, times, valid_from)
    return orders


def _changed_orders(
    floor: Floor, resolved_shop: ResolvedShop, kept: KeptOrders, times: dict[str, tuple[object, ...]], now: int
) -> set[str]:
    """Orders that only take other machines for their steps are mended on the way, and not returned."""
    routes = resolved_shop.routes
    come_or_gone = routes.follow_outages(resolved_shop.skills)
    if kept.revision is None or now < kept.valid_from:
        return floor.orders.keys() | kept.orders.keys()
    changed = {*floor.revised_since(kept.revision), *(key for key, _ in times.items() ^ kept.running.items())}
    if not kept.orders.keys() <= floor.orders.keys():
        changed |= kept.orders.keys() - floor.orders.keys()
    if kept.layout != floor.layout:
        changed.update(
            key for key, it in kept.orders.items() if key not in changed and it.steps is not routes.steps(it.order)
        )
    for key, it in kept.orders.items() if come_or_gone else ():
        if key not in changed and not come_or_gone.isdisjoint(it.depends_on) and not _take_new_steps(routes, it):
            changed.add(key)
    return changed


def _take_new_steps(routes: Routes, kept: KeptJobs) -> bool:
    """Returns False if more has changed than the machines that can do them."""
    if kept.stages is None:
        return False
    jobs = []
    for job, stages in zip(kept.own, kept.stages, strict=True):
        route = routes.route(kept.order, stages)
        if route.hindrance or (job.at and any(it.send_ahead for it in kept.steps.values())):
            return False
        jobs.append(job if route.steps == job.steps else Job(job.order, route.steps, *job[2:]))
    if (own := tuple(jobs)) != kept.own:
        kept.own, kept.jobs, kept.terms = own, own, None
    return True


class _OrderJobs:
    def __init__(
        self, floor: Floor, resolved_shop: ResolvedShop, expected: RunningTasks, order: OrderState, now: int
    ) -> None:
        self._floor, self._routes, self._expected, self._order, self._now = (
            floor,
            resolved_shop.routes,
            expected,
            order,
            now,
        )
        self._steps, self._needs = self._routes.steps(order), needs_of(order)
        self._locks = {(it.lot, it.operation): it for it in floor.locks.get(order.spec.id, ())}
        self._used: list[Route] = []
        self._stages: list[tuple[Stage, ...]] = []
        self._unattended: Text | None = None
        self._complete_at = self.latest_report = 0

    def kept(self, old: KeptJobs | None) -> KeptJobs:
        order, spec = self._order, self._order.spec
        rests = (self._rest_of_lot(number, lot) for number, lot in order.lots.items() if not lot.done)
        jobs = (*filter(None, rests), *self._unstarted())
        rank, routes = RANK[spec.priority], self._used
        delivery = Delivery(
            order.due,
            rank,
            TARDINESS_WEIGHT[rank] if spec.weight is None else spec.weight,
            {name: step.wait for name, step in self._steps.items() if step.wait},
            max(self._complete_at, (order.lots and cooled_at(self._floor, order)) or 0),
        )
        if old:
            jobs = tuple(next((it for it in old.own if it == job), job) for job in jobs)
        is_same = old is not None and jobs == old.own
        hindrance = self._unattended or next((it.hindrance for it in routes if it.hindrance), None)
        demand = tuple(_demand_of(jobs).items()) if any(it.consumes for it in routes) else ()
        return KeptJobs(
            order=order,
            steps=self._steps,
            stages=None if hindrance else tuple(self._stages),
            depends_on=routes[0].depends_on
            if len(routes) == 1
            else frozenset().union(*(it.depends_on for it in routes)),
            own=jobs,
            hindrance=hindrance,
            needs=tuple(dict.fromkeys(it for job in jobs for ids in job.needs for it in ids)) if self._needs else (),
            demand=demand,
            delivery=delivery,
            claim=(not order.rush, -rank, not order.lots, inf if order.due is None else order.due),
            is_plain=not (hindrance or demand or spec.needs),
            jobs=old.jobs if old and is_same else jobs,
            terms=old.terms if old and is_same else None,
        )

    def _unstarted(self) -> Iterator[Job]:
        """A lot with a lock keeps its size, and the plan may cut only the rest anew."""
        order, make_up = self._order, self._floor.policy.make_up
        operations = [it.operation for it in order.record.route if order.spec.inspect or not it.inspection]
        locked = {lot for lot, _ in self._locks}
        sizes = {key: it.size for key, it in open_lots(order, make_up).items() if key in locked} if locked else {}
        for portion in portions(order, make_up):
            parts: list[tuple[int, tuple[int, ...]]] = [(sizes[it], (it,)) for it in portion.numbers if it in sizes]
            rest = portion.quantity - sum(size for size, _ in parts)
            parts += [(rest, tuple(it for it in portion.numbers if it not in sizes))] if rest else []
            for quantity, numbers in parts:
                lot = numbers[0] if numbers[0] in sizes else 0
                if steps := self._route(tuple([self._stage(lot, name, is_supplied=False) for name in operations])):
                    yield self._job(steps, quantity, numbers, order.spec.lot_multiple, order.release, lot)

    def _rest_of_lot(self, number: int, lot: Lot) -> Job | None:
        waiting, at, last = self._waiting(number, lot)
        stages = [self._stage(number, it.operation, is_supplied=_is_supplied(it)) for it, _, _ in waiting]
        if not (steps := self._route(tuple(stages))):
            return None
        work, sizes, readies = zip(*waiting[: len(steps)], strict=True)
        quantity, release, last_pieces = max(sizes), readies[0], None
        if last and not work[0].runs and (first := self._first_pieces(number, last, steps[0], sizes[0])) is not None:
            release, last_pieces = first, LastPieces(release, self._steps[last.operation].send_ahead)
        job = self._job(steps, quantity, (number,), 1, release, number)
        needs = tuple(() if it.runs else ids for it, ids in zip(work, job.needs, strict=False))
        return job._replace(
            at=at,
            through=tuple(quantity - size for size in sizes) if min(sizes) < quantity else (),
            not_before=(0, *readies[1:]) if any(readies[1:]) else (),
            needs=needs if any(needs) else (),
            last_pieces=last_pieces,
        )

    def _waiting(self, number: int, lot: Lot) -> tuple[list[tuple[Work, int, int]], str | None, Work | None]:
        """The work to plan, each with its pieces and when started work lets the lot go to it; the machine where the
        lot stands; and the task that it comes from, if that was reported."""
        waiting: list[tuple[Work, int, int]] = []
        ready, at, last = (
            0 if lot.split_at or any(work.runs for work in lot.work) else self._order.release,
            lot.split_at,
            None,
        )
        cooled = self._past(lot.split_after[1]) + self._wait(lot.split_after[0]) if lot.split_after else 0
        for work in lot.work:
            key = (self._order.spec.id, number, work.operation)
            if work.runs and not waiting:
                at, ready = work.runs[-1].machine, max(ready, self._past(work.runs[-1].ended or 0))
            if work.state == "waiting":
                if pieces := pieces_left(work):
                    waiting.append((work, pieces, max(ready, 0 if work.runs else cooled)))
                    ready = cooled = 0
                continue
            if work.state == "running":
                ready, cooled = max(ready, self._expected.end_of(key) + self._wait(work.operation)), 0
                if skill := self._expected.unattended.get(key):
                    self._unattended = Text("blocked.all_absent", operation=work.operation, skill=skill)
                    break
            elif work.state != "omitted":
                ended = work.runs[-1].ended if work.runs and not waiting else None
                cooled = 0 if ended is None else self._past(ended) + self._wait(work.operation)
            if work.state != "omitted" and not waiting:
                last = work if work.runs else None
        self._complete_at = max(self._complete_at, ready)
        return waiting, at, last

    def _first_pieces(self, number: int, last: Work, following: Step, pieces: int) -> int | None:
        """When those that `last` sends ahead leave it, if the following step can begin on them."""
        step = self._steps[last.operation]
        if not 0 < step.send_ahead < pieces or all(self._floor.machines[it].spec.batch_size for it in following.times):
            return None
        done = self._expected.first_pieces_done((self._order.spec.id, number, last.operation))
        return None if done is None else done + step.wait

    def _past(self, tick: int) -> int:
        """What was reported lies in the past, even if the clock has since been set back."""
        self.latest_report = max(self.latest_report, tick)
        return min(tick, self._now)

    def _wait(self, operation: str) -> int:
        return step.wait if (step := self._steps.get(operation)) else 0

    def _stage(self, lot: int, operation: str, *, is_supplied: bool) -> Stage:
        lock = self._locks.get((lot, operation))
        return Stage(operation, lock.machine if lock else None, is_supplied)

    def _route(self, stages: tuple[Stage, ...]) -> tuple[Step, ...]:
        self._stages += [stages] if stages else []
        self._used.append(self._routes.route(self._order, stages))
        return self._used[-1].steps

    def _job(
        self, steps: tuple[Step, ...], quantity: int, lots: tuple[int, ...], multiple: int, release: int, lot: int
    ) -> Job:
        """`lot` is the one whose locks apply."""
        order, spec = self._order, self._order.spec
        needs = tuple(self._needs.get(it.operation, ()) for it in steps) if self._needs else ()
        locks = [self._locks.get((lot, it.operation)) for it in steps] if self._locks else []
        starts = tuple(it.start if it else None for it in locks)
        return Job(
            *(spec.id, steps, quantity, lots, multiple, release, order.due, RANK[spec.priority]),
            rush=order.rush,
            weight=spec.weight,
            needs=needs if any(needs) else (),
            locked_starts=starts if any(it is not None for it in starts) else (),
        )


def _demand_of(jobs: Sequence[Job]) -> Counter[str]:
    demand = Counter[str]()
    for job in jobs:
        for step, through, _ in job.by_step():
            for material, each in step.consumes.items():
                demand[material] += each * (job.quantity - through)
    return demand


def _is_supplied(work: Work) -> bool:
    return bool(work.runs) or work.supplied >= work.pieces
