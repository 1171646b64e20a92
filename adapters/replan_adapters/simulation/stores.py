"""The material that is really there."""

from collections import Counter
from collections.abc import Iterable, Sequence

from replan_adapters.simulation.lists import Lists
from replan_solver.plan import Task, TaskKey
from replan_solver.shop.resolving import to_amount
from replan_solver.shop.schema import Shop


class Stores:
    def __init__(self, shop: Shop, lists: Lists) -> None:
        self.stock = Counter({material.id: to_amount(material.stock) for material in shop.materials})
        self._lists = lists
        self._supplied: set[TaskKey] = set()
        """A task that was interrupted has its material still."""

    def receive(self, material: str, quantity: float) -> None:
        self.stock[material] += to_amount(quantity)

    def cover(self, load: Sequence[Task], now: int) -> bool:
        """Ahead of its planned time, a task gets nothing that earlier ones need."""
        wanted = self._wanted(load)
        if wanted and now < load[0].start:
            earlier = self._wanted(self._lists.planned_before(load[0]))
            wanted.update({material: earlier[material] for material in wanted})
        return all(amount <= self.stock[material] for material, amount in wanted.items())

    def issue(self, task: Task) -> None:
        if wanted := self._wanted([task]):
            self.stock.subtract(wanted)
            self._supplied.add(task.key)

    def _wanted(self, tasks: Iterable[Task]) -> Counter[str]:
        wanted = Counter[str]()
        for task in tasks:
            for material, each in self._lists.step(task).consumes.items() if task.key not in self._supplied else ():
                wanted[material] += each * self._lists.pieces(task)
        return wanted
