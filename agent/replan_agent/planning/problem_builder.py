"""The floor at one moment as the solver sees it: what runs, what is left to plan, and what cannot be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from replan_agent.floor.state import Floor, MachineState, ToolState
from replan_agent.planning.allotment import Allotment
from replan_agent.planning.kept_jobs import KeptJobs
from replan_agent.planning.order_jobs import jobs_by_order
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_agent.planning.running_tasks import Planned, RunningTasks
from replan_agent.planning.staffing import operators_for_plan
from replan_solver.messages import Text
from replan_solver.plan import Plan, Task
from replan_solver.problem import Problem, ResolvedMachine, ToolCopy, UnderWay
from replan_solver.shop.ahp import weighted
from replan_solver.shop.schema import DEFAULT_OBJECTIVE
from replan_solver.shop.timeline import to_ticks

_SPARE = ToolCopy()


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
    orders: Mapping[str, KeptJobs] = field(default_factory=dict, compare=False, repr=False)
    """Those that are neither closed, paused nor cancelled."""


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
    orders = jobs_by_order(floor, resolved_shop, expected, running, now)
    allotment = Allotment(floor, orders)
    jobs = tuple([job for kept in orders.values() for job in kept.jobs])
    problem = Problem(
        machines=_machines(floor, resolved_shop, now, busy_until, queues),
        jobs=jobs,
        objective=live_objective(floor),
        tool_sets=_tool_sets(floor, busy_until),
        tool_change_time=to_ticks(floor.shop.tool_change.time),
        changers=floor.shop.tool_change.changers,
        setup_needs_part=floor.shop.setup_needs_part,
        now=now,
        operators=operators_for_plan(floor, resolved_shop, running, jobs, (it[0] for it in queues.values() if it), now),
        materials=allotment.materials,
    )
    if ahp := floor.policy.ahp or floor.shop.ahp:
        problem = weighted(problem, ahp)
    return LiveProblem(problem, tuple(running), allotment.blocked, expected.waits_for_plan, orders)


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


def _machines(
    floor: Floor,
    resolved_shop: ResolvedShop,
    now: int,
    busy_until: Mapping[str, int],
    queues: Mapping[str, Sequence[Task]],
) -> tuple[ResolvedMachine, ...]:
    """Those that can be planned. One that is as it was in the last problem is the same object."""
    last, found = resolved_shop.last_machines, []
    for key, machine in floor.machines.items():
        if not machine.can_be_planned:
            continue
        base = resolved_shop.resolved_machines[key]
        busy, queue = None if base.unlimited else busy_until.get(key), queues.get(key)
        under_way = _under_way(machine, queue[0], now) if queue and busy is None and not machine.down else None
        free_at, previous = max(0, busy or 0, machine.down_until or 0), machine.previous or base.previous
        state = (base, machine.planned_quality, free_at, previous, under_way)
        if key not in last or last[key][0] != state:
            new = replace(
                base, quality=machine.planned_quality, free_at=free_at, previous=previous, under_way=under_way
            )
            last[key] = state, new
        found.append(last[key][1])
    return tuple(found)


def _under_way(machine: MachineState, first: Task, now: int) -> UnderWay | None:
    """An overdue task may start at any moment: its setup is not planned all over again."""
    since = max(first.setup_start, now - (first.start - first.setup_start), machine.free_since)
    return UnderWay(first.key, since) if since < now else None


def _tool_sets(floor: Floor, busy_until: Mapping[str, int]) -> dict[str, tuple[ToolCopy, ...]]:
    holders: dict[str, list[ToolCopy]] = {}
    for key, machine in floor.machines.items():
        if machine.mounted:
            can_go_on = machine.can_be_planned and not (machine.spec.unlimited or machine.spec.batch_size)
            copy = ToolCopy(max(0, busy_until.get(key, 0)), key if can_go_on else None)
            holders.setdefault(machine.mounted, []).append(copy)
    return {key: _copies(tool, holders.get(key, [])) for key, tool in floor.tools.items() if not tool.is_out}


def _copies(tool: ToolState, holders: list[ToolCopy]) -> tuple[ToolCopy, ...]:
    holders.sort(key=lambda copy: -copy.free_at)
    on_hand = tool.copies - len(tool.outages)
    copies = (holders + [_SPARE] * on_hand)[:on_hand]
    # A copy that was withdrawn in the middle of a task is not back before that task ends.
    still_used = holders[on_hand].free_at if len(holders) > on_hand else 0
    return (*copies, *[ToolCopy(max(out.until, still_used)) for out in tool.outages if out.until is not None])
