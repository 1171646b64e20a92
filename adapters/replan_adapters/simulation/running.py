"""One policy through one scenario."""

from collections.abc import Callable
from dataclasses import dataclass

from replan_adapters.simulation.by_rule import by_rule, shifted_right
from replan_adapters.simulation.floor import SimulatedFloor
from replan_adapters.simulation.scenario import Scenario
from replan_agent.floor.event_log import MemoryLog
from replan_agent.planning.planner import Planner, new_planner
from replan_agent.policy import Policy
from replan_solver.evaluation.measures import units
from replan_solver.messages import Text
from replan_solver.shop.to_problem import timeline_of
from replan_solver.stopping import Stop

_FIRST_PLAN_BUDGETS = 10
"""The first plan gets this many times the budget of a trigger."""


@dataclass(frozen=True, slots=True)
class Realised:
    """What came of it on the floor. Times are in the shop's unit."""

    weighted_tardiness: float
    late_orders: int
    orders: int
    unfinished: int
    moves: int
    plans: int
    setup: float


def _repair(planner: Planner, now: float, _: Stop) -> None:
    planner.repair(now)


def _afresh(planner: Planner, now: float, budget: Stop) -> None:
    planner.plan_afresh(now, planner.pending_repair.reason, budget, is_final=True)


def _shift(planner: Planner, now: float, _: Stop) -> None:
    planner.plan_by(lambda problem: shifted_right(problem, planner.tracker.waiting), planner.pending_repair.reason, now)


def _rule(planner: Planner, now: float, _: Stop) -> None:
    planner.plan_by(by_rule, planner.pending_repair.reason, now)


_ANSWERS: dict[str, Callable[[Planner, float, Stop], None]] = {
    "replan": _repair,
    "afresh": _afresh,
    "shift": _shift,
    "rule": _rule,
}


def simulate(scenario: Scenario, name: str, policy: Policy, iterations: int) -> Realised:
    floor, planner, moves = run_policy(scenario, name, policy, iterations)
    orders = floor.orders.values()
    ends = [(order, floor.now if order.done_at is None else order.done_at) for order in orders]
    late = [order.weight * (end - order.due) for order, end in ends if order.due is not None and end > order.due]
    unfinished = sum(order.done_at is None for order in orders)
    plans = planner.published.version
    return Realised(units(sum(late)), len(late), len(orders), unfinished, moves, plans, units(floor.setups.time))


def run_policy(scenario: Scenario, name: str, policy: Policy, iterations: int) -> tuple[SimulatedFloor, Planner, int]:
    """The floor and the agent at the end, and how many tasks were moved.

    Policies differ in how they answer a trigger. All follow drift alike, by working out the times anew.
    """
    begins, budget = timeline_of(scenario.shop).origin, Stop(iterations=iterations)
    log = MemoryLog()
    planner = new_planner(scenario.shop, policy, begins, log)
    if name == "rule":
        _rule(planner, begins, budget)
    else:
        planner.plan_afresh(
            begins, Text("plan.first"), Stop(iterations=_FIRST_PLAN_BUDGETS * iterations), is_final=True
        )
    moves = 0

    def counting(step: Callable[[], None]) -> None:
        nonlocal moves
        version = planner.published.version
        step()
        moves += len(planner.published.moved) if planner.published.version != version else 0

    def replan(now: float) -> None:
        log.extend(planner.journal.take(), planner.floor)
        planner.pass_time(now)
        counting(
            lambda: _ANSWERS[name](planner, now, budget) if planner.pending_repair.count else planner.follow_drift(now)
        )
        if name == "replan":
            counting(lambda: planner.improve(now, budget))

    floor = SimulatedFloor(scenario, planner)
    floor.run(replan)
    return floor, planner, moves
