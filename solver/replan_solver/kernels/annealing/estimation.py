"""Estimating a move from the few tasks that it touched, which spares most bad moves the full timing."""

from replan_solver.kernels.delay_cost import DelayCost, late_rate
from replan_solver.kernels.rules.assemblies import parts_ready
from replan_solver.kernels.rules.ovens import is_in_oven
from replan_solver.kernels.rules.resources import (
    expected_end,
    expected_resource_setup,
    material_as_timed,
    takes_resource,
)
from replan_solver.kernels.rules.routes import done_at
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import Ints
from replan_solver.kernels.schedule import INVERSIONS, LOSS, PRICE, SETUP, SHORTFALL, TOTAL_LOAD, Schedule
from replan_solver.kernels.tables import NONE


@kernel
def _sort_touched(s: Schedule) -> None:
    for index in range(1, s.touches):
        node, at = s.touched[index], index
        while at and s.slot[s.touched[at - 1]] > s.slot[node]:
            s.touched[at] = s.touched[at - 1]
            at -= 1
        s.touched[at] = node


@inline
def _shift(s: Schedule, node: int) -> int:
    return int(s.spare[node] * s.is_touched[node])


@kernel
def _new_end(s: Schedule, task: int) -> int:
    p, on_machine = s.tables, s.before[task]
    in_lot, setup = p.lot_before[task], s.setup[task]
    free, ready = s.end[on_machine] + _shift(s, on_machine), s.end[in_lot] + _shift(s, in_lot) + s.lag[task]
    if not s.irregular[task]:
        return int(max(free + setup, ready) + s.work[task])
    machine, there = (
        s.machine[task],
        max(p.not_before[task], parts_ready(s, task)) if p.has_needs else p.not_before[task],
    )
    ready = max(ready, there + setup * p.setup_needs_part, p.locked_start[task], material_as_timed(s, task))
    free = p.free_at[machine] if p.unlimited[machine] else free
    setup += expected_resource_setup(p, on_machine, task)
    if s.blocker[task] != NONE and takes_resource(s, task) and not s.is_touched[s.blocker[task]]:
        free = max(free, s.taken_at[task])
    return expected_end(p, task, machine, max(free, ready - setup), setup, s.work[task])


@kernel
def estimate(delay_cost: DelayCost, was: Ints) -> float:
    """The change in energy from the moves since the last timing, when the measures were `was`. It leans low."""
    s, goal = delay_cost.schedule, delay_cost.goal
    p, total, beyond_slack = s.tables, 0.0, 0.0
    for measure in (INVERSIONS, SETUP, TOTAL_LOAD, LOSS, PRICE, SHORTFALL):
        change = s.measure[measure] - was[measure]
        total += goal.rate[measure] * change + goal.value[measure] * min(0, change)
    _sort_touched(s)
    for index in range(s.touches):
        s.spare[s.touched[index]] = 0
    for index in range(s.touches):
        task = s.touched[index]
        if not s.slot[task]:
            continue
        if p.has_ovens and is_in_oven(s, task):
            # Who shares a load shows only in the timing.
            return -1e18
        shift = s.spare[task] = _new_end(s, task) - s.end[task]
        if p.lot_after[task] == p.nowhere:
            order = p.order[p.job[p.lot[task]]]
            if done_at(s, task) <= p.due[order]:
                total += late_rate(s, goal, order) * max(0, done_at(s, task) + shift - p.due[order])
        if not s.is_touched[s.after[task]]:
            beyond_slack = max(beyond_slack, delay_cost.extra_rate[task] * (shift - delay_cost.slack[task]))
    for index in range(s.touches):
        task = s.touched[index]
        if s.slot[task]:
            total += delay_cost.rate[task] * (s.spare[task] - _shift(s, delay_cost.cause[task]))
    s.effort += 2 * s.touches
    return total + 0.8 * beyond_slack
