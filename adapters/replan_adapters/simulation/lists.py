"""What people on the simulated floor take from the lists, given what they see around them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from replan_adapters.simulation.lots import RealLot, RealOrder
from replan_agent.floor.work.pieces import all_lots
from replan_agent.planning.planner import Planner
from replan_solver.plan import Attendance, Task, TaskKey
from replan_solver.problem import ResolvedMachine, Step


class Lists:
    def __init__(self, planner: Planner, orders: Mapping[str, RealOrder]) -> None:
        self._planner, self._orders = planner, orders
        self._version = -1
        self._by_operator: dict[str, list[tuple[Attendance, Task]]] = {}

    def lot_and_place(self, task: Task) -> tuple[RealLot, int]:
        """A lot that has not started is made for the occasion."""
        order = self._orders[task.order]
        lot = order.lots.get(task.lot) or order.new_lot(
            task.lot, task.quantity, all_lots(self._planner.floor.orders[task.order], order.make_up)
        )
        return lot, order.route.index(task.operation)

    def pieces(self, task: Task) -> int:
        lot, place = self.lot_and_place(task)
        return lot.left(place)

    def step(self, task: Task) -> Step:
        return self._planner.resolved_shop.steps(self._planner.floor.orders[task.order])[task.operation]

    def machine(self, key: str) -> ResolvedMachine:
        return self._planner.resolved_shop.resolved_machines[key]

    def to_do(self, machine: str) -> Iterator[Task]:
        """Those on its list that are really still to do, and whose pieces are here or on their way."""
        tracker = self._planner.tracker
        for task in tracker.queues.get(machine, ()):
            lot, place = self.lot_and_place(task)
            if lot.waits(place):
                first = self._orders[task.order].route[lot.first_waiting() or 0]
                if tracker.planned((task.order, task.lot, first)):
                    yield task

    def load_of(self, first: Task) -> list[Task]:
        """The task, and in an oven those that are listed with it, as far as they really fit."""
        oven, load = self.machine(first.machine), [first]
        room, recipe = oven.batch_size - self.pieces(first), self.step(first).family_on(oven)
        for task in self.to_do(oven.id) if room > 0 else ():
            if task.start > first.start:
                break
            if task.key != first.key and self.step(task).family_on(oven) == recipe and self.pieces(task) <= room:
                room -= self.pieces(task)
                load.append(task)
        return load

    def consuming_before(self, task: Task) -> Iterator[Task]:
        earlier = (it for it in self._planner.tracker.waiting if it.start < task.start)
        return (it for it in earlier if self.step(it).consumes and self._waits(it))

    def needs_operator(self, operator: str, but_for: TaskKey, since: int, until: int) -> bool:
        """Whether the operator's list has a task in that time which is yet to start."""
        if self._version != (published := self._planner.published).version:
            self._version, self._by_operator = published.version, defaultdict(list)
            for task in published.waiting:
                for stretch in task.attendance:
                    self._by_operator[stretch.operator].append((stretch, task))
        listed = self._by_operator.get(operator, ())
        return any(it.since < until and it.until > since and t.key != but_for and self._waits(t) for it, t in listed)

    def _waits(self, task: Task) -> bool:
        lot, place = self.lot_and_place(task)
        return lot.waits(place)
