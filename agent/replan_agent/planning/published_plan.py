"""A published plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Generic, TypeVar

from replan_agent.floor.state import Floor
from replan_agent.floor.work.status import cooled_at
from replan_agent.planning.problem_builder import LiveProblem
from replan_solver.evaluation.measures import measure, moved
from replan_solver.messages import Text, as_text
from replan_solver.plan import Plan, Task, TaskKey
from replan_solver.shop.timeline import to_ticks

T = TypeVar("T")
_NO_REASON = as_text("")


class _Lazy(Generic[T]):
    """A field that may be given as a function, which is called when it is first read.

    Two threads may both call it, so it must read only what never changes.
    """

    def __init__(self, default: Callable[[], T]) -> None:
        self._default = default

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __set__(self, owner: object, value: T | Callable[[], T]) -> None:
        owner.__dict__[self._name] = value

    def __get__(self, owner: object, _: type | None = None) -> T:
        if owner is None:
            # The dataclass asks the class for the field's default.
            return self._default  # type: ignore[return-value]
        value: T | Callable[[], T] = owner.__dict__[self._name]
        if callable(value):
            value = owner.__dict__[self._name] = value()
        return value


@dataclass(frozen=True)
class PublishedPlan:
    """Never changes once made, so any thread may read it. Version 0 is the empty plan before the first.

    What the first dispatch list does not need is worked out when it is first read.
    """

    version: int = 0
    made: float = 0.0
    reason: Text = _NO_REASON
    waiting: Plan = ()
    """The tasks that had not started when it was made."""
    running: Plan = ()
    measures: _Lazy[Mapping[str, float]] = _Lazy(dict)
    """Times in ticks."""
    late: _Lazy[Mapping[str, int]] = _Lazy(dict)
    """By how many ticks each late order misses its due date."""
    blocked: Mapping[str, Text] = field(default_factory=dict)
    moved: _Lazy[tuple[TaskKey, ...]] = _Lazy(tuple)
    """Since the plan before."""
    arrivals: int | None = field(default=None, compare=False)
    """The floor's when it was made. A stored plan is taken to answer all of them."""

    @property
    def tasks(self) -> tuple[Task, ...]:
        return (*self.running, *self.waiting)

    def is_like(self, live: LiveProblem, waiting: Plan, tolerance: int) -> bool:
        """Whether a new plan would tell the floor nothing that this one does not."""
        if live.blocked != self.blocked or moved(self.waiting, waiting):
            return False
        before = {task.key: task for task in self.tasks}
        return all(
            (old := before.get(task.key)) is not None
            and (old.machine, old.quantity) == (task.machine, task.quantity)
            and abs(old.end - task.end) <= tolerance
            for task in (*live.running, *waiting)
        )

    def followed_by(
        self,
        floor: Floor,
        live: LiveProblem,
        waiting: Plan,
        shifted: Sequence[TaskKey] | Callable[[], Sequence[TaskKey]],
        reason: Text,
        now: float,
    ) -> "PublishedPlan":
        keys = cache(lambda: tuple(shifted() if callable(shifted) else shifted))
        lateness = cache(lambda: _lateness(live, waiting))

        def measures() -> dict[str, float]:
            return measure(live.problem, waiting) | lateness()[1] | {"moved": len(keys())}

        return PublishedPlan(
            version=self.version + 1,
            made=now,
            reason=reason,
            waiting=waiting,
            running=live.running,
            measures=measures,
            late=lambda: lateness()[0],
            blocked=live.blocked,
            moved=keys,
            arrivals=floor.arrivals,
        )


def completions(floor: Floor, plan: Plan) -> dict[str, int]:
    """When the orders that have tasks in the plan are complete, with the `wait` after their last operation."""
    orders = {key: floor.orders[key] for key in {task.order for task in plan} if key in floor.orders}
    by_product: dict[int, dict[str, int]] = {}
    waits = {}
    for key, order in orders.items():
        if id(product := floor.product_of(order)) not in by_product:
            by_product[id(product)] = {it.id: to_ticks(it.wait) for it in product.operations if it.wait}
        if by_product[id(product)]:
            waits[key] = by_product[id(product)]
    ends = _completions(plan, waits)
    return ends | {key: max(ends[key], cooled_at(floor, orders[key]) or ends[key]) for key in waits}


def _completions(plan: Plan, waits: Mapping[str, Mapping[str, int]]) -> dict[str, int]:
    ends: dict[str, int] = {}
    for task in plan:
        end = task.end + waits[task.order].get(task.operation, 0) if task.order in waits else task.end
        if end > ends.get(task.order, end - 1):
            ends[task.order] = end
    return ends


def _lateness(live: LiveProblem, waiting: Plan) -> tuple[dict[str, int], dict[str, float]]:
    """The measures by order. Unlike the solver's they count running tasks, and no order whose end is unknown."""
    deliveries = {key: kept.delivery for key, kept in live.orders.items()}
    ends = _completions((*live.running, *waiting), {key: it.waits for key, it in deliveries.items() if it.waits})
    late: dict[str, int] = {}
    weighted: float = 0
    flow = 0
    for order_id, end in ends.items():
        if order_id not in deliveries or order_id in live.blocked:
            continue
        due, rank, weight, _, not_before = deliveries[order_id]
        ends[order_id] = complete = max(end, not_before)
        flow += (rank - 1) * complete
        if due is not None and complete > due:
            late[order_id] = complete - due
            weighted += weight * late[order_id]
    return late, {
        "makespan": max(ends.values(), default=0),
        "tardiness": sum(late.values()),
        "weighted_tardiness": weighted,
        "priority_flow": flow,
    }
