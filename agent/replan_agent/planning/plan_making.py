"""From the floor to a plan that the validator has passed."""

from collections.abc import Callable, Mapping, Sequence

from replan_agent.floor.state import Floor
from replan_agent.planning.improvement import refuse_faults
from replan_agent.planning.problem_builder import LiveProblem, build_problem
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import right_shift
from replan_solver.plan import Plan, Task
from replan_solver.plan_table import table_of
from replan_solver.problem import Problem


def valid_plan(
    floor: Floor,
    resolved_shop: ResolvedShop,
    now: int,
    queues: Mapping[str, Sequence[Task]],
    method: Callable[[Problem], Plan],
) -> tuple[LiveProblem, Plan]:
    """For the floor as it is, with calendars laid out as far as the plan reaches. `queues` is the published plan."""
    while True:
        live = build_problem(floor, resolved_shop, now, queues)
        plan = method(live.problem)
        if live.waits_for_plan:
            # A running task that waits for pieces holds its machine until the plan has them ready.
            later = build_problem(floor, resolved_shop, now, queues, {task.key: task for task in plan}.get)
            if later.running != live.running:
                live, plan = later, right_shift(later.problem, plan)
        if not resolved_shop.has_calendars:
            break
        last = max([int(table_of(plan).end.max(initial=now)), *(task.end for task in live.running)])
        if last <= resolved_shop.horizon or not resolved_shop.reach_further(now):
            resolved_shop.draw_back(now, last)
            break
    refuse_faults(validate(live.problem, plan))
    return live, plan
