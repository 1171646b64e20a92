"""Whose the stock on hand is. While a delivery is awaited, it belongs to the tasks that the plan starts first."""

from operator import attrgetter

from replan_agent.planning.planner import Planner
from replan_solver.plan import TaskKey


class StockClaims:
    """Remembers its answers until the plan or the stock changes."""

    def __init__(self) -> None:
        self._covered: dict[str, tuple[object, int, set[TaskKey]]] = {}
        """By material: a plan's tracker, a stock, and the tasks that it is enough for."""

    def lacking(self, planner: Planner, key: TaskKey, pieces: int) -> tuple[str, ...]:
        """The materials that are not there for a task that has not begun."""
        floor = planner.floor
        step = planner.resolved_shop.steps(floor.orders[key[0]]).get(key[2])
        needs = step.consumes.items() if step else ()
        return tuple(name for name, each in needs if not self._is_there(planner, key, name, each * pieces))

    def _is_there(self, planner: Planner, key: TaskKey, name: str, amount: int) -> bool:
        material = planner.floor.materials.get(name)
        if material is None or material.stock < amount:
            return False
        # With nothing to come, the plan takes no more than there is.
        if all(it.overdue for it in material.receipts):
            return True
        known = self._covered.get(name)
        if known is None or known[0] is not planner.tracker or known[1] != material.stock:
            known = self._covered[name] = planner.tracker, material.stock, _covered(planner, name, material.stock)
        return key in known[2] or planner.tracker.planned(key) is None


def _covered(planner: Planner, name: str, stock: int) -> set[TaskKey]:
    floor, covered = planner.floor, set()
    for task in sorted(planner.tracker.waiting, key=attrgetter("start")):
        order = floor.orders.get(task.order)
        step = planner.resolved_shop.steps(order).get(task.operation) if order else None
        if step is None or name not in step.consumes:
            continue
        if not ((work := floor.work_at(task.key)) and (work.runs or work.supplied > 0)):
            stock -= step.consumes[name] * task.quantity
        if stock < 0:
            break
        covered.add(task.key)
    return covered
