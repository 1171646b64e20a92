"""The simulated floor: machines that work down their dispatch lists as early as lots, tools and shifts allow."""

import heapq
from bisect import bisect_left
from collections.abc import Callable

from replan_adapters.simulation.lots import RealLot, RealOrder
from replan_adapters.simulation.reporting import Reporter
from replan_adapters.simulation.scenario import Scenario
from replan_adapters.simulation.setups import RealMachine, Setups, changes_tools
from replan_agent.floor.work.pieces import all_lots
from replan_agent.planning.planner import Planner
from replan_solver.plan import Task
from replan_solver.problem import TARDINESS_WEIGHT, ResolvedMachine, Step
from replan_solver.shop.schema import RANK
from replan_solver.windows import advance

_SHIFT = 8 * 3600.0
"""Seconds, on a machine that has no calendar."""
_LEAST_STOP = 900.0
"""Seconds until the next shift takes up a machine whose task was stopped."""


class SimulatedFloor:
    def __init__(self, scenario: Scenario, planner: Planner) -> None:
        self._scenario, self._planner, self._timeline = scenario, planner, planner.floor.timeline()
        self._machines = {key: RealMachine(key) for key in planner.floor.machines}
        self._reporter = Reporter(scenario, planner, lambda: self.now)
        self._incidents = scenario.incidents[::-1]
        self._wake_ups: list[int] = []
        self._scrapped: set[tuple[str, str]] = set()
        self.setups = Setups(scenario.shop, self._machines.values(), self._needs_its_tool_set)
        self.orders = {key: self._real_order(key) for key in planner.floor.orders}
        self.now = 0

    @property
    def posix(self) -> float:
        return self._planner.floor.origin + self._timeline.seconds(self.now)

    def run(self, replan: Callable[[float], None]) -> None:
        """Until nothing more can happen. `replan` is called with the time whenever something has."""
        while True:
            self._finish_tasks()
            self._stop_tasks()
            self._suffer_incidents()
            self._reporter.send_due()
            replan(self.posix)
            self._work()
            while self._wake_ups and self._wake_ups[0] <= self.now:
                heapq.heappop(self._wake_ups)
            if any(machine.task and machine.task.end <= self.now for machine in self._machines.values()):
                continue
            coming = [*self._wake_ups[:1], *(incident.at for incident in self._incidents[-1:])]
            if (report_due := self._reporter.next_due) is not None:
                coming.append(report_due)
            if not coming:
                return
            self.now = min(coming)

    def _real_order(self, key: str) -> RealOrder:
        floor = self._planner.floor
        order, spec = floor.orders[key], floor.orders[key].spec
        route = tuple(it.id for it in floor.product_of(order).operations if spec.inspect or not it.inspection)
        weight = TARDINESS_WEIGHT[RANK[spec.priority]]
        return RealOrder(spec.quantity, spec.max_lots, route, order.release, order.due, weight, floor.policy.make_up)

    def _finish_tasks(self) -> None:
        for machine in self._machines.values():
            if (task := machine.task) and task.end <= self.now:
                machine.task, operation = None, (task.order, task.operation)
                has_scrap = operation not in self._scrapped and self._scenario.has_scrap(*operation)
                if has_scrap:
                    self._scrapped.add(operation)
                lot, place = self._lot_and_place(task)
                good, scrap = lot.finish(place, has_scrap=has_scrap)
                self._reporter.finished(task, good, scrap, lot.work[place].good)

    def _stop_tasks(self) -> None:
        for machine in self._machines.values():
            if machine.task and machine.stops_at == self.now:
                self._interrupt(machine, machine.task)
                machine.staffed_from = self.now + self._timeline.span(_LEAST_STOP)
                self._wake_at(machine.staffed_from)

    def _suffer_incidents(self) -> None:
        while self._incidents and self._incidents[-1].at <= self.now:
            event = self._incidents.pop().event
            if machine := self._machines.get(event.get("machine", "")):
                machine.down, machine.set_up_for = event["type"] == "machine.down", None
                if machine.task:
                    self._interrupt(machine, machine.task)
            entry = self._reporter.send(event)
            assert entry.status == "applied", entry.reason
            if event["type"] == "order.created":
                self.orders[event["order"]["id"]] = self._real_order(event["order"]["id"])

    def _interrupt(self, machine: RealMachine, task: Task) -> None:
        """What began on the task's first pieces is paused with it, or could hold a machine that the rest needs."""
        lot, place = self._lot_and_place(task)
        for work in lot.work[place + 1 : place + 2]:
            if work.running and (fed := self._machines[work.machine or ""]).task:
                self._interrupt(fed, fed.task)
        machine.task, machine.set_up_for = None, None if machine.down else task.key
        good = lot.interrupt(place, self.now, keeps_begun_piece=not machine.down)
        self._reporter.interrupted("progress" if machine.down else "paused", task, good)

    def _work(self) -> None:
        ready = (it for it in self._machines.values() if not (it.task or it.down) and it.staffed_from <= self.now)
        free = [(task, machine) for machine in ready if (task := self._next_task(machine))]
        # Where two want one tool set or changer, the plan says who is first.
        for task, machine in sorted(free, key=lambda pair: pair[0].setup_start):
            self._attend(machine, task)

    def _next_task(self, machine: RealMachine) -> Task | None:
        """The first on its list that is really still to do, and whose pieces are here or on their way."""
        tracker = self._planner.tracker
        for task in tracker.queues.get(machine.id, ()):
            lot, place = self._lot_and_place(task)
            if lot.waits(place):
                first = self.orders[task.order].route[lot.first_waiting() or 0]
                if tracker.planned((task.order, task.lot, first)):
                    return task
        return None

    def _attend(self, machine: RealMachine, task: Task) -> None:
        step, resolved_machine = self._step(task), self._resolved_machine(machine)
        arrival = self._arrival(task, step)
        if arrival is None:
            return
        if machine.set_up_for != task.key and not self._begin_setup(machine, task, step, arrival):
            return
        lot, place = self._lot_and_place(task)
        work = round(step.times[machine.id] * (lot.left(place) - lot.work[place].begun_piece))
        start = self._clear_of_windows(resolved_machine, max(self.now, machine.setup_ends, arrival), work)
        if start > self.now:
            self._wake_at(start)
        else:
            self._start(machine, task, step, round(work * self._scenario.pace(task.order, task.operation)))

    def _start(self, machine: RealMachine, task: Task, step: Step, work: int) -> None:
        (lot, place), breaks = self._lot_and_place(task), self._resolved_machine(machine).breaks
        end = advance(breaks, self.now, work)
        if place and (last_piece := lot.work[place - 1].end) > self.now:
            end = max(end, advance(breaks, last_piece + step.transfer, max(1, step.times[machine.id])))
        self.orders[task.order].lots[task.lot] = lot
        lot.start(place, machine.id, breaks, self.now, end)
        machine.task, machine.last, machine.set_up_for = task._replace(start=self.now, end=end), step, None
        machine.stops_at = None
        if self._scenario.stops_for_the_night(task.order, task.operation) and (stop := self._shift_end(machine)) < end:
            machine.stops_at = stop
        self._reporter.started(task)
        self._wake_at(machine.stops_at or end)

    def _shift_end(self, machine: RealMachine) -> int:
        """When the machine next closes or, if it has no calendar, changes shift."""
        breaks, shift = self._resolved_machine(machine).breaks, self._timeline.span(_SHIFT)
        closes = [begin for begin, _ in breaks[bisect_left(breaks, (self.now + 1,)) :][:1]]
        if closes and self._planner.floor.machines[machine.id].spec.calendar:
            return closes[0]
        return min([*closes, (self.now // shift + 1) * shift])

    def _begin_setup(self, machine: RealMachine, task: Task, step: Step, arrival: int) -> bool:
        # A tool set is not taken from others ahead of time.
        earliest = min(arrival, task.setup_start) if changes_tools(machine, step) else self.now
        if self._scenario.shop.setup_needs_part:
            earliest = arrival
        if earliest > self.now:
            self._wake_at(earliest)
            return False
        if not self.setups.begin(machine, self._resolved_machine(machine), task.key, step, self.now):
            return False
        self._wake_at(machine.change_ends)
        return True

    def _needs_its_tool_set(self, machine: RealMachine) -> bool:
        if machine.task or machine.down or not (task := self._next_task(machine)) or machine.set_up_for != task.key:
            return machine.task is not None
        return self._arrival(task, self._step(task)) is not None

    def _arrival(self, task: Task, step: Step) -> int | None:
        """When the lot, or enough of it, is here; None until the operation before has begun."""
        lot, place = self._lot_and_place(task)
        if lot.first_waiting() != place:
            return None
        own, feeder = lot.work[place], lot.work[max(0, place - 1)]
        last = own if own.machine and own.end >= feeder.end else feeder
        if last.machine is None:
            return self.orders[task.order].release
        is_early = last.running and self._scenario.is_handed_over_early(task.order, task.operation)
        ready = lot.first_pieces_at(place) if is_early else last.end
        return ready + (step.transfer if last.machine != task.machine else 0)

    def _clear_of_windows(self, resolved_machine: ResolvedMachine, start: int, work: int) -> int:
        """The first open moment from `start` at which the work is not expected to run into an unavailable window."""
        start = advance(resolved_machine.breaks, start, 1) - 1
        for begin, end in resolved_machine.unavailable:
            if start < end and advance(resolved_machine.breaks, start, work) > begin:
                start = advance(resolved_machine.breaks, end, 1) - 1
        return start

    def _wake_at(self, tick: int) -> None:
        if tick > self.now and tick not in self._wake_ups:
            heapq.heappush(self._wake_ups, tick)

    def _lot_and_place(self, task: Task) -> tuple[RealLot, int]:
        """A lot that has not started is made for the occasion."""
        order = self.orders[task.order]
        lot = order.lots.get(task.lot) or order.new_lot(
            task.lot, task.quantity, all_lots(self._planner.floor.orders[task.order], order.make_up)
        )
        return lot, order.route.index(task.operation)

    def _step(self, task: Task) -> Step:
        return self._planner.resolved_shop.steps(self._planner.floor.orders[task.order])[task.operation]

    def _resolved_machine(self, machine: RealMachine) -> ResolvedMachine:
        return self._planner.resolved_shop.resolved_machines[machine.id]
