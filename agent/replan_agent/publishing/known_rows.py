"""What the rows of waiting tasks say besides the plan's fields. A repair changes little of it."""

from typing import NamedTuple

from replan_agent.floor.needs import Urgency, urgencies
from replan_agent.floor.state import Floor
from replan_agent.publishing.rows import Details, Progress
from replan_solver.plan import TaskKey
from replan_solver.shop.schema import Product


class RowFacts(NamedTuple):
    """A row but for its task."""

    details: Details
    near: Progress
    """For the top of a list, and `far` for the rest."""
    far: Progress


class KnownRows:
    """Holds only facts that follow from the task's own order. Call `bring_up_to` after any event."""

    def __init__(self) -> None:
        self.facts: dict[TaskKey, RowFacts] = {}
        self.urgencies: dict[str, Urgency] = {}
        self._keys: dict[str, list[TaskKey]] = {}
        self._floor: Floor | None = None
        self._products: dict[str, Product] = {}
        self._revision = 0

    def add(self, key: TaskKey, facts: RowFacts) -> None:
        self.facts[key] = facts
        self._keys.setdefault(key[0], []).append(key)

    def bring_up_to(self, floor: Floor) -> None:
        if floor is not self._floor or floor.products != self._products:
            self.facts, self._keys, self.urgencies = {}, {}, urgencies(floor)
            self._floor, self._products = floor, dict(floor.products)
        elif revised := floor.revised_since(self._revision):
            before, self.urgencies = self.urgencies, urgencies(floor)
            for order in (*revised, *(order for order, _ in before.items() ^ self.urgencies.items())):
                self._forget(order)
        self._revision = floor.revision

    def forget_others(self, floor: Floor) -> None:
        for order in self._keys.keys() - floor.orders.keys():
            self._forget(order)

    def _forget(self, order: str) -> None:
        for key in self._keys.pop(order, ()):
            self.facts.pop(key, None)
