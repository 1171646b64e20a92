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
        self._supplied: dict[TaskKey, int] = {}
        """For how many pieces each task has its material. One that was interrupted keeps it."""

    def receive(self, material: str, quantity: float) -> None:
        self.stock[material] += to_amount(quantity)

    def cover(self, load: Sequence[Task], now: int) -> bool:
        """Ahead of its planned time, a task gets nothing that earlier ones need."""
        spare = {material: self.stock[material] - amount for material, amount in self._wanted(load).items()}
        earlier = self._lists.consuming_before(load[0]) if spare and now < load[0].start else iter(())
        while min(spare.values(), default=0) >= 0:
            if (task := next(earlier, None)) is None:
                return True
            spare |= {key: spare[key] - amount for key, amount in self._wanted([task]).items() if key in spare}
        return False

    def issue(self, task: Task) -> None:
        if wanted := self._wanted([task]):
            self.stock.subtract(wanted)
            self._supplied[task.key] = self._lists.pieces(task)

    def take_back(self, task: Task, pieces: int) -> None:
        """What a finished task drew beyond these pieces, since others were scrapped before they reached it."""
        spare = self._supplied.pop(task.key, pieces) - pieces
        self.stock.update({material: each * spare for material, each in self._lists.step(task).consumes.items()})

    def _wanted(self, tasks: Iterable[Task]) -> Counter[str]:
        wanted = Counter[str]()
        for task in tasks:
            for material, each in self._lists.step(task).consumes.items() if task.key not in self._supplied else ():
                wanted[material] += each * self._lists.pieces(task)
        return wanted
