"""Why an order is late or blocked: the time of its last lot, link by link, each with its cause."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from replan_agent.floor.state import OrderState
from replan_agent.floor.work.pieces import all_lots, waiting_work
from replan_agent.floor.work.record import Lot
from replan_agent.floor.work.status import state_of
from replan_agent.planning.planner import Planner
from replan_agent.publishing.messages import span_text
from replan_solver.evaluation.measures import units
from replan_solver.messages import Text, catalogue, first_of
from replan_solver.plan import Task
from replan_solver.windows import open_time, overlaps

Link = dict[str, Any]

_NAMED = 3


def why_late(planner: Planner, order_id: str, now: float) -> dict[str, Any]:
    """The chain is empty for an order that is neither late nor blocked. `order_id` must be on the floor."""
    order, timeline = planner.floor.orders[order_id], planner.floor.timeline()
    blocked = planner.published.blocked.get(order_id)
    state, tracer = state_of(order, blocked is not None), _Tracer(planner, order, planner.ticks(now))
    path = tracer.last_lot() if state in ("planned", "running") else []
    end = path[-1].end if path else order.closed_at if state == "done" else None
    late_by = 0 if end is None or order.due is None else max(0, end - order.due)
    chain: list[Link] = []
    if state == "blocked":
        chain = [tracer.link("blocked", reason=blocked), *tracer.hindrances()]
    elif late_by:
        chain = list(tracer.trace(path) if path else tracer.past_of_done())
    return {
        "order": order_id,
        "state": state,
        "due": None if order.due is None else timeline.text(order.due),
        "end": None if end is None else timeline.text(end),
        "late_by": units(late_by),
        "time_unit": timeline.unit,
        "chain": [link for link in chain if link.get("duration") != 0],
    }


class _Tracer:
    def __init__(self, planner: Planner, order: OrderState, now: int) -> None:
        floor, resolved_shop = planner.floor, planner.resolved_shop
        resolved_shop.bring_up_to(now)
        self._floor, self._resolved_shop, self._order, self._now = floor, resolved_shop, order, now
        self._timeline, self._steps = floor.timeline(), resolved_shop.steps(order)
        running = planner.tracker.running(now)
        self._queues = {key: running.on(key) + planner.tracker.queues.get(key, []) for key in floor.machines}
        self._lots = all_lots(order, floor.policy.make_up)

    def link(self, kind: str, ticks: int | None = None, until: int | None = None, **facts: Any) -> Link:
        clock = None if until is None else self._clock(until)
        words = {name: value for name, value in facts.items() if name != "behind"} | {
            "span": None if ticks is None else span_text(self._timeline.seconds(ticks)),
            "clock": clock,
            "till": Text("cause_part.until", clock=clock) if clock else "",
            "because": Text("cause_part.remark", remark=facts["reason"]) if facts.get("reason") else "",
            "ahead": first_of(facts.get("behind", []), _NAMED),
            "state": Text(f"state.{facts['state']}") if "state" in facts else None,
        }
        template = catalogue("en")[f"cause.{kind}"]
        text = Text(f"cause.{kind}", **{name: value for name, value in words.items() if f"{{{name}}}" in template})
        facts |= {} if ticks is None else {"duration": units(ticks)}
        facts |= {} if until is None else {"until": self._timeline.text(until)}
        return {"kind": kind, **text.as_fields("text"), **facts}

    def last_lot(self) -> list[Task]:
        """The unfinished tasks of the lot that ends last, in route order."""
        tasks = [task for task in self._tasks() if task.order == self._order.spec.id]
        lot = max(tasks, key=lambda task: task.end).lot if tasks else None
        route = [work.operation for work in self._lots[lot].work] if lot in self._lots else list(self._steps)
        return sorted((task for task in tasks if task.lot == lot), key=lambda task: route.index(task.operation))

    def trace(self, path: Sequence[Task]) -> Iterator[Link]:
        """From `overdue` on, the durations after it add up to the time from now to the order's end."""
        order, number, reached = self._order, path[0].lot, self._now
        lot = self._lots.get(number) or Lot(0)
        yield from self._past(number, lot)
        if order.due is not None and order.due < reached:
            yield self.link("overdue", reached - order.due)
        runs = [run for work in lot.work for run in work.runs]
        at, arrived = (runs[-1].machine, runs[-1].ended or reached) if runs else (None, reached)
        if not runs and order.release > reached:
            yield self.link("release", order.release - reached, order.release)
            reached = order.release
        for task in path:
            transfer = self._steps[task.operation].transfer if at not in (None, task.machine) else 0
            ready = max(reached, min(task.start, arrived + transfer))
            yield self.link("transfer", ready - reached, operation=task.operation, machine=task.machine)
            yield from self._wait(task, ready)
            yield from self._work(task, ready)
            at, arrived, reached = task.machine, task.end, max(ready, task.end)

    def past_of_done(self) -> Iterator[Link]:
        def runs_of(lot: Lot) -> list[tuple[str, str, int, int]]:
            return [(it.operation, run.machine, run.start, run.ended or 0) for it in lot.work for run in it.runs]

        lots = self._order.lots
        number = max(lots, key=lambda it: max((run[3] for run in runs_of(lots[it])), default=0))
        yield from self._past(number, lots[number])
        for operation, machine, start, end in runs_of(lots[number]):
            yield self.link("work", end - start, operation=operation, machine=machine)

    def hindrances(self) -> Iterator[Link]:
        """What is missing for the operations that a blocked order has left."""
        for operation in dict.fromkeys(it.operation for lot in self._lots.values() for it in waiting_work(lot)):
            step = self._steps[operation]
            if not any(self._floor.machines[key].can_be_planned for key in step.times):
                yield from self._machines_out(operation, None)
            tool = self._floor.tools[step.tool_set] if step.tool_set else None
            if tool and sum(outage.until is None for outage in tool.outages) >= tool.copies:
                yield self.link("tool_out", operation=operation, tool_set=step.tool_set)

    def _past(self, number: int, lot: Lot) -> Iterator[Link]:
        if lot.origin == "make_up":
            yield self.link("make_up", lot=number, scrap=lot.size)
        runs = [(work, run) for work in lot.work for run in work.runs]
        if runs:
            work, run = runs[0]
            # Without a release of its own, nothing says since when the order has been waiting.
            waited = max(0, run.start - self._order.release) if self._order.spec.release else 0
            yield self.link("waited", waited, operation=work.operation, machine=run.machine)
        for (before, earlier), (work, run) in pairwise(runs):
            if before is work:
                yield self.link("interrupted", operation=work.operation, machine=earlier.machine)
            waited = max(0, run.start - (earlier.ended or run.start))
            yield self.link("waited", waited, operation=work.operation, machine=run.machine)
        if runs and runs[-1][0].state == "waiting":
            yield self.link("interrupted", operation=runs[-1][0].operation, machine=runs[-1][1].machine)

    def _wait(self, task: Task, ready: int) -> Iterator[Link]:
        """The time from the lot's arrival to the start of its work, less the setup and the breaks."""
        machine, resolved_machine = (
            self._floor.machines[task.machine],
            self._resolved_shop.resolved_machines[task.machine],
        )
        where: dict[str, Any] = {"operation": task.operation, "machine": task.machine}
        begins, queue = max(ready, task.setup_start), self._queues[task.machine]
        ahead = [other for other in queue[: queue.index(task)] if other.end > ready]
        back = min(begins, max(ready, machine.down_until or 0))
        free = min(begins, max(back, ahead[-1].end if ahead else 0))
        breaks = resolved_machine.breaks
        yield self.link(
            "machine_down", open_time(breaks, ready, back), machine.down_until, reason=machine.down_reason, **where
        )
        yield self.link("queue", open_time(breaks, back, free), behind=_orders_of(ahead), **where)
        if held := open_time(breaks, free, begins):
            yield self._hold_up(task, free, held, where)
        elif windows := [it for it in resolved_machine.unavailable if back < it[1] and it[0] < free]:
            yield self.link("machine_out", None, windows[-1][1], state="unavailable", reason=None, **where)
        # A machine that is out lengthens the others' queues, and leaves the work to slower ones.
        times = self._steps[task.operation].times
        slower = times.get(task.machine, 0) > min(times.values(), default=0)
        if begins > ready or slower:
            yield from self._machines_out(task.operation, task.machine)

    def _hold_up(self, task: Task, since: int, ticks: int, where: dict[str, Any]) -> Link:
        """Why a free machine does not begin a lot that is there."""
        resolved_machine, tool_set = (
            self._resolved_shop.resolved_machines[task.machine],
            self._steps[task.operation].tool_set,
        )

        def ends_the_wait(moment: int) -> bool:
            return since < moment <= task.setup_start and not open_time(
                resolved_machine.breaks, moment, task.setup_start
            )

        if until := next((end for _, end in resolved_machine.unavailable if ends_the_wait(end)), None):
            return self.link("unavailable", ticks, until, **where)
        if tool_set and task.tool_change:
            outages = [it.until for it in self._floor.tools[tool_set].outages if it.until and ends_the_wait(it.until)]
            if outages:
                return self.link("tool_away", ticks, outages[0], tool_set=tool_set, **where)
            near = [it for it in self._tasks() if since < it.end and it.setup_start < task.setup_start]
            holders = [it for it in near if it.machine != task.machine and self._tool_set(it) == tool_set]
            changing = [it for it in near if it.tool_change and it.start > since]
            limited = self._floor.shop.tool_change.changers is not None
            if any(ends_the_wait(it.end) for it in holders) or (holders and not (limited and changing)):
                return self.link("tool", ticks, tool_set=tool_set, behind=_orders_of(holders), **where)
            if limited and changing:
                return self.link("changer", ticks, behind=_orders_of(changing), **where)
        return self.link(
            "unavailable" if overlaps(resolved_machine.unavailable, since, task.start) else "wait", ticks, **where
        )

    def _work(self, task: Task, ready: int) -> Iterator[Link]:
        breaks = self._resolved_shop.resolved_machines[task.machine].breaks
        where: dict[str, Any] = {"operation": task.operation, "machine": task.machine}
        setup, start, end = (max(ready, moment) for moment in (task.setup_start, task.start, task.end))
        yield self.link("closed", end - ready - open_time(breaks, ready, end), **where)
        yield self.link("setup", open_time(breaks, setup, start), **where)
        yield self.link("work", open_time(breaks, start, end), **where)

    def _machines_out(self, operation: str, but: str | None) -> Iterator[Link]:
        for key in self._steps[operation].times:
            machine = self._floor.machines[key]
            if key != but and (machine.down or machine.removed):
                facts = {"operation": operation, "machine": key, "state": machine.state, "reason": machine.down_reason}
                yield self.link("machine_out", None, machine.down_until, **facts)

    def _tasks(self) -> Iterator[Task]:
        return (task for queue in self._queues.values() for task in queue)

    def _tool_set(self, task: Task) -> str | None:
        return self._resolved_shop.steps(self._floor.orders[task.order])[task.operation].tool_set

    def _clock(self, ticks: int) -> str:
        moment = self._timeline.moment(ticks)
        today = moment.date() == self._timeline.moment(self._now).date()
        return f"{moment:%H:%M}" if today else f"{moment:%Y-%m-%d %H:%M}"


def _orders_of(tasks: Sequence[Task]) -> list[str]:
    """The nearest first."""
    return list(dict.fromkeys(task.order for task in sorted(tasks, key=lambda task: -task.end)))
