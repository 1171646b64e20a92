"""A published plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from replan_agent.floor.state import Floor
from replan_agent.planning.problem_builder import LiveProblem
from replan_solver.evaluation.measures import measure, moved
from replan_solver.messages import Text, as_text
from replan_solver.plan import Plan, TaskKey
from replan_solver.problem import TARDINESS_WEIGHT
from replan_solver.shop.schema import RANK

_NO_REASON = as_text("")


@dataclass(frozen=True, slots=True)
class PublishedPlan:
    """Never changes once made, so any thread may read it. Version 0 is the empty plan before the first."""

    version: int = 0
    made: float = 0.0
    reason: Text = _NO_REASON
    waiting: Plan = ()
    """The tasks that had not started when it was made."""
    running: Plan = ()
    measures: Mapping[str, float] = field(default_factory=dict)
    """Times in ticks."""
    late: Mapping[str, int] = field(default_factory=dict)
    """By how many ticks each late order misses its due date."""
    blocked: Mapping[str, Text] = field(default_factory=dict)
    moved: tuple[TaskKey, ...] = ()
    """Since the plan before."""

    def completions(self) -> dict[str, int]:
        return completions_of(self.running + self.waiting)

    def is_like(self, live: LiveProblem, waiting: Plan, tolerance: int) -> bool:
        """Whether a new plan would tell the floor nothing that this one does not."""
        if live.blocked != self.blocked or moved(self.waiting, waiting):
            return False
        before = {task.key: task for task in self.running + self.waiting}
        return all(
            (old := before.get(task.key)) is not None
            and (old.machine, old.quantity) == (task.machine, task.quantity)
            and abs(old.end - task.end) <= tolerance
            for task in live.running + waiting
        )

    def followed_by(
        self, floor: Floor, live: LiveProblem, waiting: Plan, shifted: list[TaskKey], reason: Text, now: float
    ) -> "PublishedPlan":
        late, totals = _lateness(floor, completions_of(live.running + waiting), live.blocked)
        measures = measure(live.problem, waiting) | totals | {"moved": len(shifted)}
        return PublishedPlan(
            self.version + 1, now, reason, waiting, live.running, measures, late, live.blocked, tuple(shifted)
        )


def completions_of(plan: Plan) -> dict[str, int]:
    ends: dict[str, int] = {}
    for task in plan:
        if task.end > ends.get(task.order, task.end - 1):
            ends[task.order] = task.end
    return ends


def _lateness(
    floor: Floor, completions: Mapping[str, int], blocked: Mapping[str, Text]
) -> tuple[dict[str, int], dict[str, float]]:
    """The measures by order. Unlike the solver's they count running tasks, and no order whose end is unknown."""
    late: dict[str, int] = {}
    weighted = flow = 0
    for order_id, end in completions.items():
        order = floor.orders[order_id]
        if order.paused or order.cancelled or order_id in blocked:
            continue
        rank = RANK[order.spec.priority]
        flow += (rank - 1) * end
        if order.due is not None and end > order.due:
            late[order_id] = end - order.due
            weighted += TARDINESS_WEIGHT[rank] * late[order_id]
    makespan = max(completions.values(), default=0)
    return late, {
        "makespan": makespan,
        "tardiness": sum(late.values()),
        "weighted_tardiness": weighted,
        "priority_flow": flow,
    }
