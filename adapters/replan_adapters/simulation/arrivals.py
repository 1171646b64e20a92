"""When a lot, and the parts that it needs, are really at a machine."""

from collections.abc import Mapping

from replan_adapters.simulation.efforts import NEVER
from replan_adapters.simulation.lists import Lists
from replan_adapters.simulation.lots import RealOrder
from replan_adapters.simulation.scenario import Scenario
from replan_solver.plan import Task


class Arrivals:
    def __init__(self, scenario: Scenario, orders: Mapping[str, RealOrder], lists: Lists) -> None:
        self._scenario, self._orders, self._lists = scenario, orders, lists

    def of(self, task: Task) -> int | None:
        """When enough is here to start; None until the operation before has begun and the parts are made."""
        lot_at = self._of_lot(task)
        parts = (self._orders[it].done_at for it in self._orders[task.order].needs.get(task.operation, ()))
        arrival = max(NEVER if it is None else it for it in (lot_at, *parts))
        return arrival if arrival < NEVER else None

    def of_last_pieces(self, task: Task) -> int:
        """As far as can be told now. At the first operation they are there from the start."""
        lot, place = self._lists.lot_and_place(task)
        if not place:
            return 0
        feeder = lot.work[place - 1]
        return feeder.end + feeder.wait + (self._lists.step(task).transfer if feeder.machine != task.machine else 0)

    def sent_ahead(self, task: Task) -> int:
        """The pieces on which the routing lets it start; 0 for the whole lot."""
        lot, place = self._lists.lot_and_place(task)
        ahead = lot.work[place - 1].send_ahead if place and not self._lists.machine(task.machine).batch_size else 0
        return ahead if ahead < lot.left(place) else 0

    def _of_lot(self, task: Task) -> int | None:
        lot, place = self._lists.lot_and_place(task)
        if lot.first_waiting() != place:
            return None
        own, feeder = lot.work[place], lot.work[max(0, place - 1)]
        last = own if own.machine and own.end >= feeder.end else feeder
        if last.machine is None:
            return self._orders[task.order].release
        if last is own:
            ready = max(own.end, feeder.end + feeder.wait if place else 0)
        elif ahead := self.sent_ahead(task):
            ready = (lot.first_pieces_at(place, ahead) if feeder.running else feeder.first_sent) + feeder.wait
        else:
            is_early = feeder.running and self._is_handed_over_early(task, last.machine)
            ready = (lot.first_pieces_at(place) if is_early else feeder.end) + feeder.wait
        return ready + (self._lists.step(task).transfer if last.machine != task.machine else 0)

    def _is_handed_over_early(self, task: Task, source: str) -> bool:
        has_oven = any(self._lists.machine(it).batch_size for it in (source, task.machine))
        return not has_oven and self._scenario.is_handed_over_early(task.order, task.operation)
