"""The simulated floor: machines that work down their lists as early as lots, people, tools and shifts allow."""

import heapq
from bisect import bisect_left, insort_left
from collections.abc import Callable, Sequence

from replan_adapters.simulation.arrivals import Arrivals
from replan_adapters.simulation.efforts import NEVER, Effort
from replan_adapters.simulation.lists import Lists
from replan_adapters.simulation.lots import RealOrder
from replan_adapters.simulation.reporting import Reporter
from replan_adapters.simulation.scenario import Scenario
from replan_adapters.simulation.setups import RealMachine, Setups, changes_tools
from replan_adapters.simulation.staff import Staff
from replan_adapters.simulation.stores import Stores
from replan_agent.planning.planner import Planner
from replan_solver.plan import Task, TaskKey
from replan_solver.problem import TARDINESS_WEIGHT, ResolvedMachine
from replan_solver.shop.resolving import needs_by_operation, route
from replan_solver.shop.schema import RANK
from replan_solver.shop.timeline import to_ticks
from replan_solver.windows import advance

_SHIFT = 8 * 3600.0
"""Seconds, on a machine that has no calendar."""
_LEAST_STOP = 900.0
"""Seconds until the next shift takes up a machine whose task was stopped."""


class SimulatedFloor:
    def __init__(self, scenario: Scenario, planner: Planner) -> None:
        self._scenario, self._planner, self._timeline = scenario, planner, planner.floor.timeline()
        specs = [machine.spec for machine in planner.floor.machines.values()]
        self._unlimited = [it.id for it in specs if it.unlimited]
        self._machines: dict[str | tuple[str, TaskKey], RealMachine] = {
            it.id: RealMachine(it.id, family=it.set_up_for) for it in specs if not it.unlimited
        }
        """An unlimited machine is here once for each of its tasks."""
        self._reporter = Reporter(scenario, planner, lambda: self.now)
        self._incidents = scenario.incidents[::-1]
        self._wake_ups: list[int] = []
        self._scrapped: set[tuple[str, str]] = set()
        self.orders = {key: self._real_order(key) for key in planner.floor.orders}
        self._lists = Lists(planner, self.orders)
        self._arrivals = Arrivals(scenario, self.orders, self._lists)
        self._staff = Staff(scenario.shop, self._timeline, self._machines.values(), self._lists, self._wake_at)
        self.stores = Stores(scenario.shop, self._lists)
        self.setups = Setups(scenario.shop, self._machines.values(), self._needs_its_tool_set)
        self.now = 0

    @property
    def posix(self) -> float:
        return self._planner.floor.origin + self._timeline.seconds(self.now)

    def run(self, replan: Callable[[float], None]) -> None:
        """Until nothing more can happen. `replan` is called with the time whenever something has."""
        while True:
            self._follow_efforts()
            self._finish_tasks()
            self._stop_tasks()
            self._suffer_incidents()
            self._reporter.send_due()
            replan(self.posix)
            self._work()
            while self._wake_ups and self._wake_ups[0] <= self.now:
                heapq.heappop(self._wake_ups)
            if any(machine.load and machine.ends <= self.now for machine in self._machines.values()):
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
        operations = route(product := floor.product_of(order), inspect=spec.inspect)
        return RealOrder(
            spec.quantity,
            spec.max_lots,
            tuple(it.id for it in operations),
            order.release,
            order.due,
            TARDINESS_WEIGHT[RANK[spec.priority]] if spec.weight is None else spec.weight,
            floor.policy.make_up,
            needs_by_operation(spec, product),
            to_ticks(operations[-1].wait),
        )

    def _follow_efforts(self) -> None:
        for machine in self._machines.values():
            if setting := machine.setting:
                if setting.end <= self.now:
                    machine.setting, machine.setup_ends = None, setting.end
                elif setting.stops_at <= self.now or machine.set_up_for is None:
                    setting.halt(self.now)
            if working := machine.working:
                self._follow_work(machine, working)

    def _follow_work(self, machine: RealMachine, working: Effort) -> None:
        lot, place = self._lists.lot_and_place(machine.load[0])
        if working.held_back and not lot.work[place - 1].running:
            last_pieces = self._arrivals.of_last_pieces(machine.load[0])
            working.held_back *= last_pieces > self.now
            self._wake_at(last_pieces)
        if working.stops_at <= self.now:
            working.halt(self.now)
        machine.ends = lot.work[place].end = working.end
        lot.work[place].breaks = working.breaks
        self._wake_at(working.stops_at)

    def _finish_tasks(self) -> None:
        for machine in self._machines.values():
            if machine.load and machine.ends <= self.now:
                load, machine.load, machine.working = machine.load, [], None
                for task in load:
                    self._finish(task)

    def _finish(self, task: Task) -> None:
        operation = (task.order, task.operation)
        has_scrap = operation not in self._scrapped and self._scenario.has_scrap(*operation)
        if has_scrap:
            self._scrapped.add(operation)
        lot, place = self._lists.lot_and_place(task)
        good, scrap = lot.finish(place, has_scrap=has_scrap)
        self.stores.take_back(task, lot.work[place].good + scrap)
        self._reporter.finished(task, good, scrap, lot.work[place].good)
        if scrap and self.orders[task.order].make_up:
            steps = [self._lists.step(task._replace(operation=it)) for it in self.orders[task.order].route]
            for incident in self._scenario.replacements("/".join(operation), steps, scrap, self.now):
                insort_left(self._incidents, incident, key=lambda it: -it.at)

    def _stop_tasks(self) -> None:
        for machine in self._machines.values():
            if machine.load and machine.stops_at == self.now:
                self._interrupt(machine)
                machine.staffed_from = self.now + self._timeline.span(_LEAST_STOP)
                self._wake_at(machine.staffed_from)

    def _suffer_incidents(self) -> None:
        while self._incidents and self._incidents[-1].at <= self.now:
            event = self._incidents.pop().event
            if machine := self._machines.get(event.get("machine", "")):
                machine.down, machine.set_up_for = event["type"] == "machine.down", None
                self._interrupt(machine)
            elif event["type"] == "operator.absent":
                self._staff.leave(event["operator"], self.now)
            elif event["type"] == "operator.present":
                self._staff.come_back(event["operator"])
            elif event["type"] == "material.received":
                self.stores.receive(event["material"], event["quantity"])
            entry = self._reporter.send(event)
            assert entry.status == "applied", entry.reason
            if event["type"] == "order.created":
                self.orders[event["order"]["id"]] = self._real_order(event["order"]["id"])

    def _interrupt(self, machine: RealMachine) -> None:
        """What began on a task's first pieces is paused with it, or could hold a machine that the rest needs."""
        for task in machine.load:
            lot, place = self._lists.lot_and_place(task)
            for work in lot.work[place + 1 : place + 2]:
                if work.running:
                    fed = (task.order, task.lot, self.orders[task.order].route[place + 1])
                    self._interrupt(self._machines.get(work.machine or "") or self._machines[work.machine or "", fed])
            machine.load, machine.working, machine.set_up_for = [], None, None if machine.down else task.key
            good = lot.interrupt(place, self.now, keeps_begun_piece=not machine.down)
            self._reporter.interrupted("progress" if machine.down else "paused", task, good)

    def _work(self) -> None:
        self._follow_efforts()
        self._take_in_outside_work()
        halted = [(it, it.working) for it in self._machines.values() if it.working and it.working.can_go_on(self.now)]
        for machine, working in sorted(halted, key=lambda pair: pair[1].start):
            before = working.last_operator
            if self._staff.take_up(working, self.now, has_begun=True) and working.operator != before:
                self._reporter.taken_over(machine.load[0], working.operator)
            self._follow_work(machine, working)
        ready = (it for it in self._machines.values() if not (it.load or it.down) and it.staffed_from <= self.now)
        free = [(task, machine) for machine in ready if (task := self._next_task(machine))]
        # Where two want one tool set, changer, operator or material, the plan says who is first.
        for task, machine in sorted(free, key=lambda pair: pair[0].setup_start):
            self._attend(machine, task)

    def _take_in_outside_work(self) -> None:
        listed = {(key, task.key): task for key in self._unlimited for task in self._lists.to_do(key)}
        for key in [key for key, it in self._machines.items() if it.only and not it.load and key not in listed]:
            del self._machines[key]
        for key, task in listed.items():
            self._machines.setdefault(key, RealMachine(task.machine)).only = task

    def _next_task(self, machine: RealMachine) -> Task | None:
        return machine.only or next(self._lists.to_do(machine.id), None)

    def _attend(self, machine: RealMachine, task: Task) -> None:
        lot, place = self._lists.lot_and_place(task)
        if not lot.waits(place):
            # Another lot of its order has just taken the pieces.
            return
        load, resolved_machine = self._lists.load_of(task), self._lists.machine(machine.id)
        arrival = self._arrival(load)
        if machine.set_up_for != task.key and not self._begin_setup(machine, load, arrival):
            return
        if setting := machine.setting:
            if setting.can_go_on(self.now):
                self._staff.take_up(setting, self.now, has_begun=setting.left(self.now) < setting.amount)
            self._wake_at(setting.stops_at)
            return
        if arrival is None:
            return
        work = max(self._work_of(it, resolved_machine) for it in load)
        start = max(self.now, machine.setup_ends, arrival)
        if ahead := self._arrivals.sent_ahead(task):
            # Not so soon that it would run out of pieces.
            before_last = work - ahead * self._lists.step(task).times[machine.id]
            start = max(start, min(task.start, self._arrivals.of_last_pieces(task) - before_last))
        start = self._clear_of_windows(resolved_machine, start, work)
        if start > self.now:
            self._wake_at(start)
        else:
            self._start(machine, load, work)

    def _arrival(self, load: Sequence[Task]) -> int | None:
        """When all that the load needs is here; None while that cannot be told."""
        arrivals = [arrival for task in load if (arrival := self._arrivals.of(task)) is not None]
        if len(arrivals) < len(load):
            return None
        if self.stores.cover(load, self.now):
            return max(arrivals)
        self._wake_at(load[0].start)
        return None

    def _work_of(self, task: Task, machine: ResolvedMachine) -> int:
        (lot, place), step = self._lists.lot_and_place(task), self._lists.step(task)
        fixed = step.work_on(machine, lot.left(place)) - step.times[machine.id] * lot.left(place)
        return fixed + round(step.times[machine.id] * (lot.left(place) - lot.work[place].begun_piece))

    def _start(self, machine: RealMachine, load: list[Task], usual: int) -> None:
        task, resolved_machine = load[0], self._lists.machine(machine.id)
        (lot, place), step = self._lists.lot_and_place(task), self._lists.step(task)
        pace = self._scenario.pace(task.order, task.operation)
        work, breaks, fixed = round(usual * pace), resolved_machine.breaks, step.lot_times.get(machine.id, 0)
        end, ahead, feeder = advance(breaks, self.now, work), self._arrivals.sent_ahead(task), lot.work[place - 1]
        is_fed = place > 0 and feeder.end + feeder.wait > self.now
        if step.work_skill or ahead or (is_fed and feeder.may_halt):
            machine.working = working = Effort(task, "work", step.work_skill, breaks, self.now, max(1, work))
            if is_fed or ahead:
                working.held_back = min(working.amount, max(1, round((ahead or 1) * step.times[machine.id] * pace)))
            if not self._staff.take_up(working, self.now, has_begun=False):
                machine.working = None
                return
        elif is_fed:
            end = max(end, advance(breaks, feeder.end + feeder.wait + step.transfer, max(1, step.times[machine.id])))
        machine.load, machine.ends, machine.set_up_for, machine.stops_at = [], end, None, None
        machine.last, machine.family = step, step.family_on(resolved_machine)
        for member in load:
            self._begin_work(machine, member, work if resolved_machine.batch_size else round(fixed * pace))
        may_stop = not (fixed or resolved_machine.batch_size or resolved_machine.unlimited)
        if may_stop and self._scenario.stops_for_the_night(task.order, task.operation):
            machine.stops_at = stop if (stop := self._shift_end(machine)) < end else None
        self._wake_at(machine.stops_at or end)
        if machine.working:
            self._follow_work(machine, machine.working)

    def _begin_work(self, machine: RealMachine, task: Task, before_pieces: int) -> None:
        (lot, place), step = self._lists.lot_and_place(task), self._lists.step(task)
        if not lot.waits(place):
            return
        resolved_machine, work = self._lists.machine(machine.id), lot.work[place]
        self.stores.issue(task)
        self.orders[task.order].lots[task.lot] = lot
        lot.start(place, machine.id, resolved_machine.breaks, self.now, machine.ends)
        work.before_pieces, work.wait, work.may_halt = before_pieces, step.wait, machine.working is not None
        work.send_ahead = 0 if resolved_machine.batch_size else step.send_ahead
        machine.load.append(task)
        self._reporter.started(task, machine.working.operator if machine.working else None)

    def _shift_end(self, machine: RealMachine) -> int:
        """When the machine next closes or, if it has no calendar, changes shift."""
        breaks, shift = self._lists.machine(machine.id).breaks, self._timeline.span(_SHIFT)
        closes = [begin for begin, _ in breaks[bisect_left(breaks, (self.now + 1,)) :][:1]]
        if closes and self._planner.floor.machines[machine.id].spec.calendar:
            return closes[0]
        return min([*closes, (self.now // shift + 1) * shift])

    def _begin_setup(self, machine: RealMachine, load: Sequence[Task], arrival: int | None) -> bool:
        task, steps = load[0], [self._lists.step(it) for it in load]
        resolved_machine, changes = self._lists.machine(machine.id), changes_tools(machine, steps[0])
        needs_part = self._scenario.shop.setup_needs_part
        if arrival is not None:
            # A tool set is not taken from others ahead of time, nor a subcontractor engaged.
            earliest = min(arrival, task.setup_start) if changes or machine.only else self.now
            earliest = arrival if needs_part else earliest
        elif self._is_set_up_ahead(task, resolved_machine) and not (changes or needs_part):
            earliest = task.setup_start
        else:
            return False
        if earliest > self.now:
            self._wake_at(earliest)
            return False
        if not self.setups.begin(machine, resolved_machine, task, steps, self.now):
            return False
        self._wake_at(machine.change_ends)
        return True

    def _is_set_up_ahead(self, task: Task, machine: ResolvedMachine) -> bool:
        """A setter's time is planned, and parts, material or the rest of a load come with no sign beforehand."""
        step, needs = self._lists.step(task), self.orders[task.order].needs
        return bool(step.setup_skill or step.consumes or machine.batch_size or needs.get(task.operation))

    def _needs_its_tool_set(self, machine: RealMachine) -> bool:
        if machine.load or machine.down or not (task := self._next_task(machine)) or machine.set_up_for != task.key:
            return bool(machine.load)
        return self._arrival([task]) is not None

    def _clear_of_windows(self, resolved_machine: ResolvedMachine, start: int, work: int) -> int:
        """The first open moment from `start` at which the work is not expected to run into an unavailable window."""
        start = advance(resolved_machine.breaks, start, 1) - 1
        for begin, end in resolved_machine.unavailable:
            if start < end and advance(resolved_machine.breaks, start, work) > begin:
                start = advance(resolved_machine.breaks, end, 1) - 1
        return start

    def _wake_at(self, tick: int) -> None:
        if self.now < tick < NEVER and tick not in self._wake_ups:
            heapq.heappush(self._wake_ups, tick)
