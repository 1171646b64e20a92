"""Why an order is late or blocked: the time of its last lot, link by link, each with its cause."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from replan_agent.floor.needs import is_long_done, needs_of
from replan_agent.floor.state import OrderState
from replan_agent.floor.work.pieces import all_lots, pieces_left, waiting_work
from replan_agent.floor.work.record import Lot
from replan_agent.floor.work.routing import wait_after
from replan_agent.floor.work.status import state_of
from replan_agent.planning.planner import Planner
from replan_agent.publishing.links import Link, PlanView, place_of
from replan_agent.publishing.task_causes import causes, machines_out
from replan_solver.evaluation.measures import units
from replan_solver.plan import Task
from replan_solver.problem import Step
from replan_solver.windows import advance, gaps, merged

_DEEPEST = 3
"""Parts of parts that are followed."""
_MOST_PARTS = 5
"""Of those that block one order."""


def why_late(planner: Planner, order_id: str, now: float) -> dict[str, Any]:
    """The chain is empty for an order that is neither late nor blocked. `order_id` must be on the floor."""
    view, order = PlanView(planner, planner.ticks(now)), planner.floor.orders[order_id]
    state = state_of(order, order_id in view.blocked)
    is_planned = state in ("planned", "running") and order_id in view.by_order
    end = view.completion(order_id) if is_planned else order.closed_at if state == "done" else None
    late_by = 0 if end is None or order.due is None else max(0, end - order.due)
    return {
        "order": order_id,
        "state": state,
        "due": None if order.due is None else view.timeline.text(order.due),
        "end": None if end is None else view.timeline.text(end),
        "late_by": units(late_by),
        "time_unit": view.timeline.unit,
        "chain": _Tracer(view, order, 0).chain() if late_by or state == "blocked" else [],
    }


class _Tracer:
    def __init__(self, view: PlanView, order: OrderState, depth: int) -> None:
        self._view, self._order, self._depth = view, order, depth
        self._steps, self._lots = view.resolved_shop.steps(order), all_lots(order, view.floor.policy.make_up)

    def chain(self) -> list[Link]:
        view, order = self._view, self._order
        state = state_of(order, order.spec.id in view.blocked)
        links: Iterable[Link] = ()
        if state == "blocked":
            links = [view.link("blocked", reason=view.blocked[order.spec.id]), *self._hindrances()]
        elif state == "done" and order.lots:
            links = self._past_of_done()
        elif state in ("planned", "running") and order.spec.id in view.by_order:
            links = self._trace(self._last_lot())
        return [link for link in links if link.get("duration") != 0]

    def _last_lot(self) -> list[Task]:
        """The unfinished tasks of the lot that ends last, in route order."""
        tasks = self._view.by_order[self._order.spec.id]
        lot = max(tasks, key=self._view.done_at).lot
        route = [work.operation for work in self._lots[lot].work] if lot in self._lots else list(self._steps)
        return sorted((task for task in tasks if task.lot == lot), key=lambda task: route.index(task.operation))

    def _trace(self, path: Sequence[Task]) -> Iterator[Link]:
        """From `overdue` on, the durations after it add up to the time from now to the order's end."""
        view, order, number = self._view, self._order, path[0].lot
        lot, reached = self._lots.get(number) or Lot(0), view.now
        yield from self._past(number, lot)
        if order.due is not None and order.due < reached:
            yield view.link("overdue", reached - order.due)
        runs = [(work.operation, run) for work in lot.work for run in work.runs]
        at, left, after = None, reached, None
        if runs:
            after, at, left = runs[-1][0], runs[-1][1].machine, runs[-1][1].ended or reached
        elif order.release > reached:
            yield view.link("release", order.release - reached, order.release)
            reached = order.release
        waits_for_last_pieces = False
        for task, following in zip(path, [*path[1:], None], strict=True):
            latest = task.end if waits_for_last_pieces else task.start
            wait = 0 if after in (None, task.operation) else wait_after(view.floor, order, after or "")
            rested = max(reached, min(latest, left + wait))
            transfer = self._steps[task.operation].transfer if at not in (None, task.machine) else 0
            ready = max(rested, min(latest, left + wait + transfer))
            yield view.link("wait_after", rested - reached, operation=after)
            yield view.link("transfer", ready - rested, **place_of(task))
            sent_ahead = following and self._first_pieces_leave(task, following)
            until = max(ready, task.end if sent_ahead is None else sent_ahead)
            if waits_for_last_pieces:
                yield view.link("last_pieces", until - ready, **place_of(task))
            else:
                for link, moment in self._not_before(task, ready):
                    yield link
                    ready = moment
                yield from causes(view, task, ready, until)
            waits_for_last_pieces = following is not None and sent_ahead is None and self._overlaps(task, following)
            after, at, left, reached = task.operation, task.machine, until, until
        yield view.link("wait_after", max(0, view.completion(order.spec.id) - reached), operation=after)

    def _overlaps(self, task: Task, following: Task) -> bool:
        return bool(self._steps[task.operation].send_ahead) and following.start < self._arrival(task, following)

    def _arrival(self, task: Task, following: Task) -> int:
        """Of the last piece."""
        transfer = self._steps[following.operation].transfer if task.machine != following.machine else 0
        return self._view.done_at(task) + transfer

    def _first_pieces_leave(self, task: Task, following: Task) -> int | None:
        """None unless they are sent ahead, and the task that follows never has to wait for the rest."""
        if not self._overlaps(task, following):
            return None
        pieces, arrival = self._steps[task.operation].send_ahead, self._arrival(task, following)
        tail = self._steps[following.operation].times.get(following.machine, 0) * min(pieces, following.quantity)
        if following.end <= self._worked(following, arrival, tail):
            return None
        step, latest = self._steps[task.operation], following.start - (arrival - task.end)
        work = step.lot_times.get(task.machine, 0) + step.times.get(task.machine, 0) * pieces
        return max(task.start, min(latest, self._worked(task, task.start, work)))

    def _worked(self, task: Task, since: int, work: int) -> int:
        pauses = self._view.resolved_shop.pauses[task.machine]
        if attended := [it[2:] for it in task.attendance if it.phase == "work"]:
            pauses = merged([*pauses, *gaps(attended, task.start, task.end)])
        return advance(pauses, since, work)

    def _not_before(self, task: Task, ready: int) -> Iterator[tuple[Link, int]]:
        """What holds the task back wherever it runs, each with the moment until which it does."""
        view, where = self._view, place_of(task)
        work = view.floor.work_at(task.key)
        if not (work and work.runs):
            parts = needs_of(self._order).get(task.operation, ())
            complete, part = max(((view.completion(key), key) for key in parts), default=(ready, ""))
            if (moment := min(complete, task.start)) > ready:
                yield (
                    view.link("part", moment - ready, complete, order=part, chain=self._chain_of(part), **where),
                    moment,
                )
                ready = moment
            supplies = ((self._covered_at(task, key), key) for key in self._steps[task.operation].consumes)
            covered, material = max(supplies, default=(ready, ""))
            if (moment := min(covered, task.start)) > ready:
                yield view.link("material", moment - ready, covered, material=material, **where), moment
                ready = moment
        lock = view.floor.lock_of(task.key)
        if lock and lock.start is not None and ready < task.start <= lock.start:
            yield view.link("lock", task.start - ready, lock.start, **where), task.start

    def _covered_at(self, task: Task, material: str) -> int:
        """When there is enough for it and for all that starts no later."""
        view, needed = self._view, 0
        for other in view.tasks():
            if other.start <= task.start and (each := view.step(other).consumes.get(material)):
                work = view.floor.work_at(other.key)
                needed += 0 if work and work.runs else each * other.quantity
        stock = view.floor.materials.get(material)
        receipts = [it for it in stock.receipts if not it.overdue] if stock else []
        totals = accumulate((it.amount for it in receipts), initial=stock.stock if stock else 0)
        times = (0, *(it.time for it in receipts))
        return next((time for time, total in zip(times, totals, strict=True) if total >= needed), 0)

    def _chain_of(self, order_id: str) -> list[Link]:
        order = self._view.floor.orders.get(order_id)
        return _Tracer(self._view, order, self._depth + 1).chain() if order and self._depth < _DEEPEST else []

    def _hindrances(self) -> Iterator[Link]:
        """What is missing for the operations that a blocked order has left."""
        view, floor, pieces = self._view, self._view.floor, dict[str, int]()
        for work in (work for lot in self._lots.values() for work in waiting_work(lot)):
            pieces[work.operation] = pieces.get(work.operation, 0) + (0 if work.runs else pieces_left(work))
        for operation, unsupplied in pieces.items():
            step = self._steps[operation]
            if not any(floor.machines[key].can_be_planned for key in step.times):
                yield from machines_out(view, step, None)
            tool = floor.tools[step.tool_set] if step.tool_set else None
            if tool and sum(outage.until is None for outage in tool.outages) >= tool.copies:
                yield view.link("tool_out", operation=operation, tool_set=step.tool_set)
            for skill in dict.fromkeys(filter(None, (step.setup_skill, step.work_skill))):
                if not any(skill in (key, *it.spec.skills) and not it.is_gone for key, it in floor.operators.items()):
                    yield view.link("no_operator", operation=operation, skill=skill)
            yield from self._missing_material(step, unsupplied)
            yield from self._missing_parts(operation)

    def _missing_material(self, step: Step, pieces: int) -> Iterator[Link]:
        view = self._view
        if any(task.operation == step.operation for task in view.by_order.get(self._order.spec.id, ())):
            return
        # An order that is blocked by something else claims no material, so what others get is no cause.
        cause = view.blocked.get(self._order.spec.id)
        has_claimed = cause is not None and "material" in cause.code
        for key, each in step.consumes.items():
            stock = view.floor.materials.get(key)
            supply = stock.stock + sum(it.amount for it in stock.receipts if not it.overdue) if stock else 0
            unstarted = (it for it in view.tasks() if not ((work := view.floor.work_at(it.key)) and work.runs))
            taken = sum(view.step(it).consumes.get(key, 0) * it.quantity for it in unstarted) if has_claimed else 0
            if supply - taken < each * pieces:
                yield view.link("no_material", operation=step.operation, material=key)

    def _missing_parts(self, operation: str) -> Iterator[Link]:
        view, states = self._view, {}
        for key in needs_of(self._order).get(operation, ()):
            if part := view.floor.orders.get(key):
                states[key] = state_of(part, key in view.blocked)
            elif not is_long_done(view.floor, key):
                states[key] = "unknown"
        missing = [key for key, state in states.items() if state not in ("planned", "running", "done")]
        for key in missing[:_MOST_PARTS]:
            yield view.link(
                "part_blocked", operation=operation, order=key, state=states[key], chain=self._chain_of(key)
            )

    def _past_of_done(self) -> Iterator[Link]:
        def runs_of(lot: Lot) -> list[tuple[str, str, int, int]]:
            return [(it.operation, run.machine, run.start, run.ended or 0) for it in lot.work for run in it.runs]

        lots = self._order.lots
        number = max(lots, key=lambda it: max((run[3] for run in runs_of(lots[it])), default=0))
        yield from self._past(number, lots[number])
        for operation, machine, start, end in runs_of(lots[number]):
            yield self._view.link("work", end - start, operation=operation, machine=machine)
        for operation, _, _, end in runs_of(lots[number])[-1:]:
            yield self._view.link("wait_after", max(0, (self._order.closed_at or end) - end), operation=operation)

    def _past(self, number: int, lot: Lot) -> Iterator[Link]:
        if lot.origin == "make_up":
            yield self._view.link("make_up", lot=number, scrap=lot.size)
        runs = [(work, run) for work in lot.work for run in work.runs]
        if runs:
            work, run = runs[0]
            # Without a release of its own, nothing says since when the order has been waiting.
            waited = max(0, run.start - self._order.release) if self._order.spec.release else 0
            yield self._view.link("waited", waited, operation=work.operation, machine=run.machine)
        for (before, earlier), (work, run) in pairwise(runs):
            if before is work:
                yield self._view.link("interrupted", operation=work.operation, machine=earlier.machine)
            waited = max(0, run.start - (earlier.ended or run.start))
            yield self._view.link("waited", waited, operation=work.operation, machine=run.machine)
        if runs and runs[-1][0].state == "waiting":
            yield self._view.link("interrupted", operation=runs[-1][0].operation, machine=runs[-1][1].machine)
