"""What delaying each task would cost, from one pass against the direction of time.

The cost of a delay is convex. It is kept as the exact `rate` at which it sets in, and one breakpoint: `extra_rate`
more per tick once the delay exceeds `slack`.
"""

from replan_solver.kernels.goal import Goal
from replan_solver.kernels.rules.resources import material_as_timed
from replan_solver.kernels.rules.routes import done_at
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, floats, ints
from replan_solver.kernels.schedule import (
    COMPLETION,
    MAKESPAN,
    PRIORITY_FLOW,
    RISK,
    RUSH,
    TARDINESS,
    WEIGHTED_TARDINESS,
    Schedule,
    start_of,
)
from replan_solver.kernels.tables import NEVER, NONE


class DelayCost(Struct):
    """Tables by node. They hold for the schedule as it was at the last `update_delay_costs`."""

    schedule: Schedule
    goal: Goal
    rate: Floats
    extra_rate: Floats
    slack: Ints
    max_delay: Ints
    """The delay beyond which some task ends after its limit."""
    cause: Ints
    """The node that the task waits for last; `nowhere` if that is a time: its `not_before`, a lock or a receipt."""

    def __init__(self, schedule: Schedule, goal: Goal) -> None:
        super().__init__()
        self.schedule, self.goal = schedule, goal
        nodes = schedule.tables.nowhere + 1
        self.rate, self.extra_rate = floats(nodes), floats(nodes)
        self.slack, self.max_delay, self.cause = ints(nodes), ints(nodes, NEVER), ints(nodes)


@inline
def rate_of(goal: Goal, measure: int) -> float:
    return float(goal.rate[measure] + goal.value[measure])


@inline
def late_rate(s: Schedule, goal: Goal, order: int) -> float:
    return rate_of(goal, TARDINESS) + rate_of(goal, WEIGHTED_TARDINESS) * float(s.tables.weight[order])


@inline
def inherited_rate(s: Schedule, goal: Goal, order: int) -> float:
    """What each tick beyond its `needed_by` is expected to cost those that need the order."""
    weight = float(s.tables.inherited_weight[order])
    return rate_of(goal, TARDINESS) * min(1.0, weight) + rate_of(goal, WEIGHTED_TARDINESS) * weight


@kernel
def steady_rate(s: Schedule, goal: Goal, job: int) -> float:
    """What each tick of the job's completion costs, late or not."""
    p = s.tables
    rate = rate_of(goal, PRIORITY_FLOW) * (p.priority[p.order[job]] - 1)
    return float(rate + goal.rate[COMPLETION] + goal.rate[RUSH] * p.rush[job])


@inline
def cost_of_delay(delay_cost: DelayCost, node: int, delay: int) -> float:
    return float(delay_cost.rate[node] * delay + delay_cost.extra_rate[node] * max(0, delay - delay_cost.slack[node]))


@inline
def _add_breakpoint(delay_cost: DelayCost, node: int, slack: int, extra_rate: float) -> None:
    """Of two breakpoints keep the one that matters more for a delay of a few tasks."""
    reach = 3 * delay_cost.schedule.tables.mean_work
    if extra_rate * (reach - slack) > delay_cost.extra_rate[node] * max(0, reach - delay_cost.slack[node]):
        delay_cost.slack[node], delay_cost.extra_rate[node] = slack, extra_rate


@kernel
def _charge_last_task(delay_cost: DelayCost, task: int) -> None:
    """A lot's last task bears the cost of its order."""
    s, goal = delay_cost.schedule, delay_cost.goal
    p, end = s.tables, done_at(s, task)
    job = p.job[p.lot[task]]
    order = p.order[job]
    due, late = p.due[order], late_rate(s, goal, order)
    if end == s.completion[order]:
        delay_cost.rate[task] += steady_rate(s, goal, job)
        if end > due:
            delay_cost.rate[task] += late
            return
        if end > due - s.margin:
            delay_cost.rate[task] += goal.rate[RISK] * p.weight[order] * (end - due + s.margin) / s.margin
    _add_breakpoint(delay_cost, task, max(due, s.completion[order]) - end, late)


@inline
def _pass_on(delay_cost: DelayCost, task: int, node: int, gap: int) -> None:
    if node == delay_cost.cause[task]:
        delay_cost.rate[node] += delay_cost.rate[task]
    else:
        _add_breakpoint(delay_cost, node, gap, delay_cost.rate[task])
    _add_breakpoint(delay_cost, node, gap + delay_cost.slack[task], delay_cost.extra_rate[task])
    delay_cost.max_delay[node] = min(delay_cost.max_delay[node], delay_cost.max_delay[task] + gap)


@kernel
def _last_part(s: Schedule, task: int) -> int:
    """Of the lots that the task needs, the last task of the one that is done last; or NONE."""
    p, latest = s.tables, NONE
    for need in range(p.first_need[task], p.first_need[task + 1]):
        for at in range(p.first_order_lot[p.needed[need]], p.first_order_lot[p.needed[need] + 1]):
            last = p.first_task[p.order_lots[at] + 1] - 1
            if s.slot[last] and (latest == NONE or done_at(s, last) > done_at(s, latest)):
                latest = last
    return latest


@kernel
def _pass_on_to_parts(delay_cost: DelayCost, task: int, needed_at: int) -> None:
    s = delay_cost.schedule
    p = s.tables
    for need in range(p.first_need[task], p.first_need[task + 1]):
        for at in range(p.first_order_lot[p.needed[need]], p.first_order_lot[p.needed[need] + 1]):
            last = p.first_task[p.order_lots[at] + 1] - 1
            if s.slot[last]:
                _pass_on(delay_cost, task, last, max(0, needed_at - done_at(s, last)))


@kernel
def _pass_on_irregular(delay_cost: DelayCost, task: int, machine_gap: int, lot_gap: int) -> None:
    s = delay_cost.schedule
    p, on_machine, in_lot, start = s.tables, s.before[task], s.tables.lot_before[task], s.start[task]
    has_queue, lead = not p.unlimited[s.machine[task]], s.setup[task] * p.setup_needs_part
    machine_gap, lot_gap = max(0, machine_gap) if has_queue else NEVER, max(0, lot_gap)
    cause, least = on_machine if machine_gap <= lot_gap else in_lot, min(machine_gap, lot_gap)
    part = _last_part(s, task) if p.has_needs else NONE
    if part != NONE and start - lead - done_at(s, part) < least:
        cause, least = part, max(0, start - lead - done_at(s, part))
    if s.blocker[task] != NONE and lot_gap > 0:
        delay_cost.cause[task], least = s.blocker[task], 0
        if s.blocker[task] != in_lot and s.blocker[task] != on_machine:
            _pass_on(delay_cost, task, s.blocker[task], 0)
    else:
        # Unlike a wait for a break to end, a wait for a time of its own takes up a delay.
        held = max(p.not_before[task] + lead, p.locked_start[task], material_as_timed(s, task)) - (start - least)
        delay_cost.cause[task], least = p.nowhere if held > 0 else cause, max(0, least - max(0, held))
    if has_queue and on_machine != in_lot:
        _pass_on(delay_cost, task, on_machine, machine_gap - least)
    _pass_on(delay_cost, task, in_lot, lot_gap - least)
    if part != NONE:
        _pass_on_to_parts(delay_cost, task, start - lead - least)


@entry
def update_delay_costs(delay_cost: DelayCost) -> None:
    """For a schedule that has just been resequenced."""
    s = delay_cost.schedule
    p, span_rate = s.tables, rate_of(delay_cost.goal, MAKESPAN)
    for task in range(p.tasks):
        delay_cost.rate[task] = delay_cost.extra_rate[task] = 0.0
        delay_cost.slack[task] = 0
        delay_cost.max_delay[task] = s.limit[task] - s.end[task]
    for index in range(s.placed):
        task = s.sequence[s.placed - 1 - index]
        if p.lot_after[task] == p.nowhere:
            _charge_last_task(delay_cost, task)
            if done_at(s, task) == s.measure[MAKESPAN]:
                delay_cost.rate[task] += span_rate
            else:
                _add_breakpoint(delay_cost, task, s.measure[MAKESPAN] - done_at(s, task), span_rate)
        on_machine, in_lot, start = s.before[task], p.lot_before[task], start_of(s, task)
        machine_gap = start - s.setup[task] - s.end[on_machine]
        lot_gap = start - s.lag[task] - s.end[in_lot]
        if s.irregular[task]:
            _pass_on_irregular(delay_cost, task, machine_gap, lot_gap)
            continue
        delay_cost.cause[task] = on_machine if machine_gap <= lot_gap else in_lot
        if on_machine != in_lot:
            _pass_on(delay_cost, task, on_machine, machine_gap)
        _pass_on(delay_cost, task, in_lot, lot_gap)
    s.effort += 3 * s.placed
