"""The floor at one moment as the solver sees it: what runs, what is left to plan, and what cannot be."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from replan_agent.floor.state import Floor, MachineState, OrderState
from replan_agent.floor.work.pieces import pieces_left, portions
from replan_agent.floor.work.record import Lot, Work
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.planning.running_tasks import Planned, RunningTasks
from replan_solver.messages import Text
from replan_solver.plan import Plan, Task, TaskKey
from replan_solver.problem import Job, Problem, ResolvedMachine, Step, ToolCopy, UnderWay
from replan_solver.shop.ahp import weighted
from replan_solver.shop.schema import DEFAULT_OBJECTIVE, RANK
from replan_solver.shop.timeline import to_ticks


@dataclass(frozen=True, slots=True)
class LiveProblem:
    """The problem of the waiting work, with the running tasks and blocked orders that it leaves out."""

    problem: Problem
    running: Plan
    """With the ends that are expected now."""
    blocked: dict[str, Text]
    """Order and reason."""
    waits_for_plan: bool = False
    """Some running task cannot end before a waiting one that feeds it."""


def build_problem(
    floor: Floor,
    resolved_shop: ResolvedShop,
    now: int,
    queues: Mapping[str, Sequence[Task]],
    planned: Planned | None = None,
) -> LiveProblem:
    """`queues` is the published plan, whose first setups are taken to have begun when it said."""
    resolved_shop.bring_up_to(now)
    expected, busy_until = RunningTasks(floor, resolved_shop, now, planned), dict[str, int]()
    running = expected.everywhere()
    for task in running:
        busy_until[task.machine] = max(task.end, busy_until.get(task.machine, task.end))
    copies = {tool_set: _copies(floor, tool_set, busy_until) for tool_set in floor.tools}
    ends = {task.key: task.end for task in running}
    work = _WorkLeft(floor, resolved_shop, copies, ends, now)
    problem = Problem(
        machines=tuple(
            _resolved_machine(
                resolved_shop.resolved_machines[key], machine, now, busy_until.get(key), queues.get(key, ())
            )
            for key, machine in floor.machines.items()
            if machine.can_be_planned
        ),
        jobs=tuple(job for order in floor.orders.values() for job in work.jobs(order)),
        objective=live_objective(floor),
        tool_sets={tool_set: on_hand for tool_set, on_hand in copies.items() if on_hand},
        tool_change_time=to_ticks(floor.shop.tool_change.time),
        changers=floor.shop.tool_change.changers,
        setup_needs_part=floor.shop.setup_needs_part,
        now=now,
    )
    if ahp := floor.policy.ahp or floor.shop.ahp:
        problem = weighted(problem, ahp)
    return LiveProblem(problem, tuple(running), work.blocked, expected.waits_for_plan)


def live_objective(floor: Floor) -> tuple[str, ...]:
    """The measures in force. Makespan always counts, or an idle machine would never be worth using."""
    objective = floor.policy.objective or floor.shop.objective
    return objective if "makespan" in objective else (*objective, "makespan")


def steered_objective(floor: Floor) -> tuple[str, ...]:
    """The objective for improving a plan, where moves have a price and so only a real gap in quality shifts work."""
    objective = live_objective(floor)
    if floor.policy.objective is None and objective == DEFAULT_OBJECTIVE:
        return (*objective[:-1], "quality", objective[-1])
    return objective if "quality" in objective else (*objective, "quality")


def _resolved_machine(
    base: ResolvedMachine, machine: MachineState, now: int, busy_until: int | None, queue: Sequence[Task]
) -> ResolvedMachine:
    under_way = None
    if queue and busy_until is None and not machine.down:
        first = queue[0]
        # An overdue task may start at any moment: its setup is not planned all over again.
        since = max(first.setup_start, now - (first.start - first.setup_start), machine.free_since)
        under_way = UnderWay(first.key, since) if since < now else None
    return replace(
        base,
        quality=machine.planned_quality,
        free_at=max(0, busy_until or 0, machine.down_until or 0),
        previous=machine.previous,
        under_way=under_way,
    )


def _copies(floor: Floor, tool_set: str, busy_until: Mapping[str, int]) -> tuple[ToolCopy, ...]:
    tool = floor.tools[tool_set]
    holders = [
        ToolCopy(max(0, busy_until.get(key, 0)), key if machine.can_be_planned else None)
        for key, machine in floor.machines.items()
        if machine.mounted == tool_set
    ]
    holders.sort(key=lambda copy: -copy.free_at)
    on_hand = tool.copies - len(tool.outages)
    copies = (holders + [ToolCopy()] * on_hand)[:on_hand]
    # A copy that was withdrawn in the middle of a task is not back before that task ends.
    still_used = holders[on_hand].free_at if len(holders) > on_hand else 0
    return (*copies, *(ToolCopy(max(out.until, still_used)) for out in tool.outages if out.until is not None))


class _WorkLeft:
    """Turns orders into jobs, and notes those that are blocked."""

    def __init__(
        self,
        floor: Floor,
        resolved_shop: ResolvedShop,
        copies: Mapping[str, Sequence[ToolCopy]],
        ends: Mapping[TaskKey, int],
        now: int,
    ) -> None:
        self._floor, self._resolved_shop, self._copies, self._ends, self._now = floor, resolved_shop, copies, ends, now
        self._routes: dict[object, tuple[tuple[Step, ...], Text | None]] = {}
        self.blocked: dict[str, Text] = {}

    def jobs(self, order: OrderState) -> Iterator[Job]:
        if order.closed_at is not None or order.paused or order.cancelled:
            return
        spec, priority = order.spec, RANK[order.spec.priority]
        for number, lot in order.lots.items():
            if not lot.done and (job := self._rest_of_lot(order, number, lot)):
                yield job
        for portion in portions(order, self._floor.policy.make_up):
            operations = tuple([it.operation for it in order.record.route if spec.inspect or not it.inspection])
            if steps := self._route(order, operations):
                terms = (spec.lot_multiple, order.release, order.due, priority)
                yield Job(spec.id, steps, portion.quantity, portion.numbers, *terms, rush=order.rush)

    def _rest_of_lot(self, order: OrderState, number: int, lot: Lot) -> Job | None:
        waiting: list[tuple[Work, int, int]] = []
        ready, at = 0 if lot.split_at or any(work.runs for work in lot.work) else order.release, lot.split_at
        for work in lot.work:
            if work.runs and not waiting:
                at, ready = work.runs[-1].machine, max(ready, min(work.runs[-1].ended or 0, self._now))
            if work.state == "running":
                ready = max(ready, self._ends[order.spec.id, number, work.operation])
            elif work.state == "waiting" and (pieces := pieces_left(work)):
                waiting.append((work, pieces, ready))
                ready = 0
        steps = self._route(order, tuple([work.operation for work, _, _ in waiting]))
        if not steps:
            return None
        _, sizes, readies = zip(*waiting[: len(steps)], strict=True)
        spec, quantity = order.spec, max(sizes)
        through = tuple(quantity - size for size in sizes) if min(sizes) < quantity else ()
        job = Job(spec.id, steps, quantity, (number,), 1, readies[0], order.due, RANK[spec.priority], at, through)
        return job._replace(rush=order.rush, not_before=(0, *readies[1:]) if any(readies[1:]) else ())

    def _route(self, order: OrderState, operations: tuple[str, ...]) -> tuple[Step, ...]:
        steps = self._resolved_shop.steps(order)
        key = (id(steps), operations)
        if key not in self._routes:
            self._routes[key] = self._doable(order, [steps[operation] for operation in operations])
        route, hindrance = self._routes[key]
        if hindrance:
            self.blocked.setdefault(order.spec.id, hindrance)
        return route

    def _doable(self, order: OrderState, steps: list[Step]) -> tuple[tuple[Step, ...], Text | None]:
        """The steps to plan, and what blocks the rest.

        Work goes on up to a machine or tool that is only out of order. It does not go on toward one that is gone.
        """
        machines = self._floor.machines
        for step in steps:
            if all(machines[key].removed for key in step.times):
                return (), self._no_machine(order, step)
        usable = [self._resolved_shop.usable(step) for step in steps]
        for place, step in enumerate(steps):
            if not usable[place].times:
                return tuple(usable[:place]), self._no_machine(order, step)
            if step.tool_set and not self._copies[step.tool_set]:
                return tuple(usable[:place]), Text("blocked.tool_set", operation=step.operation, tool_set=step.tool_set)
        return tuple(usable), None

    def _no_machine(self, order: OrderState, step: Step) -> Text:
        pin = order.spec.pin.get(step.operation)
        machines = self._floor.machines
        states = [
            Text("blocked.machine_is", machine=key, state=Text(f"state.{machines[key].state}"))
            for key in list(step.times)[:10]
        ]
        if pin and not states:
            return Text("blocked.pinned_to_nothing", operation=step.operation, pin=pin)
        cause = Text("blocked.pinned" if pin else "blocked.no_machine", operation=step.operation, pin=pin)
        return Text("with_detail", message=cause, detail=states) if states else cause
