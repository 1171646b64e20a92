"""Reports of work. The floor is right: whatever can have happened is taken as a fact."""

from dataclasses import dataclass

from replan_agent.events import TaskCounted, TaskStarted
from replan_agent.floor.change import Change, reject
from replan_agent.floor.pieces import open_lots, pieces_alive, pieces_of_run, reckon, reckon_lot, running_run
from replan_agent.floor.quality import sign_on, tally
from replan_agent.floor.state import Lot, MachineState, OrderState, Run, Work
from replan_agent.floor.tools import unmount_surplus
from replan_solver.faults import suggestion
from replan_solver.model import Operation
from replan_solver.problem import Previous

_PASSED_KEPT = 20


@dataclass(slots=True)
class Report:
    """One task on one machine, as an event names it."""

    change: Change
    order: OrderState
    number: int
    lot: Lot
    operation: Operation
    work: Work
    machine: MachineState
    operator: str | None
    alive_before: int

    def start(self) -> None:
        run = self.work.runs[-1] if self.work.runs else None
        if self.work.finished:
            self.change.effect.note = "the task is finished already"
        elif run and self.change.stamp.is_before(run.stamp):
            self.change.effect.note = "a newer report on this task stands"
        elif run is None or run.end is not None or run.machine != self.machine.spec.id:
            self._begin_run()
        else:
            run.operator = self.operator or run.operator
        self._conclude()

    def progress(self, good: int | None, scrap: int | None) -> None:
        self._take_counts(self._reported_run(), good, scrap)
        self._conclude()

    def finish(self, good: int | None = None, scrap: int | None = None) -> None:
        run = self._reported_run()
        if good is None and scrap is not None:
            good = max(0, pieces_of_run(self.lot, self.work, run) - scrap)
        # A finish has the last word on the counts, even over progress that carries a later time.
        if not self.work.good_is_final and good is not None:
            run.counts_stamp = None
        self._take_counts(run, good, scrap, final=True)
        self.work.good_is_final |= good is not None
        if not self.work.finished:
            if good is None:
                self._tally_unspoken_good(run)
            _finish_work(self.change, self.order, self.number, self.work)
        self._conclude()

    def count(self, good: int, scrap: int) -> tuple[int, int]:
        """Take pieces from the machine's counter, and return those that the task has no room for.

        Reports may have told of the same ones, so the larger total stands. A negative number regrades earlier pieces.
        """
        run = self.work.runs[-1]
        pieces, (had_good, had_scrap) = pieces_of_run(self.lot, self.work, run), run.counter
        now_good = max(0, min(had_good + good, pieces - max(0, had_scrap + min(0, scrap))))
        now_scrap = max(0, min(had_scrap + scrap, pieces - now_good))
        if (now_good, now_scrap) != run.counter:
            self._resume(run)
            run.counter = (now_good, now_scrap)
            all_good = now_good if run.good == had_good else max(run.good, now_good)
            all_scrap = now_scrap if run.scrap == had_scrap else max(run.scrap, now_scrap)
            if not self.work.good_is_final:
                self._enter_counts(run, min(all_good, max(0, pieces - all_scrap)), all_scrap)
            if not self.work.finished and run.good + run.scrap >= pieces:
                _finish_work(self.change, self.order, self.number, self.work)
            self._conclude()
        return had_good + good - now_good, had_scrap + scrap - now_scrap

    def _reported_run(self) -> Run:
        """The run that a count or a finish belongs to. Its start may never have been reported."""
        runs, stamp = self.work.runs, self.change.stamp
        here = [run for run in runs if run.machine == self.machine.spec.id]
        run = next((run for run in reversed(here) if not stamp.is_before(run.stamp)), here[0] if here else None)
        if run is None:
            return runs[-1] if runs and self.work.finished else self._begin_run()
        self._resume(run)
        return run

    def _resume(self, run: Run) -> None:
        """Work that is reported after a breakdown shows that the task went on where it was."""
        is_later = run.end is not None and self.change.at > run.end
        if is_later and not self.machine.down and run is self.work.runs[-1] and not self.work.finished:
            run.end, run.progress_at = None, self.change.at
            self._occupy()
            self.change.effect.trigger = f"{self._name} went on at {run.machine}"

    def _begin_run(self) -> Run:
        change, machine = self.change, self.machine
        if self.work.runs and self.work.runs[-1].end is None:
            _end_run(change, self.order, self.number, self.work.runs[-1])
            change.effect.trigger = f"{self._name} moved to {machine.spec.id}"
        run = Run(machine.spec.id, change.at, change.stamp, self.operator or machine.operator)
        self.work.runs.append(run)
        if self.work.finished or (machine.down and change.stamp.is_before(machine.stamps.get("down"))):
            run.end = run.start
        else:
            self._occupy()
        return run

    def _occupy(self) -> None:
        change, machine, product = self.change, self.machine, self.change.floor.product_of(self.order)
        machine.running.append((self.order.spec.id, self.number))
        set_activity(change, machine)
        if change.stamp.is_before(machine.stamps.get("task")):
            return
        machine.stamps["task"], machine.last_start = change.stamp, change.at
        task = (self.order.spec.id, self.number, self.operation.id)
        if machine.last_task and machine.last_task != task:
            machine.passed = [*machine.passed[-_PASSED_KEPT:], machine.last_task]
        machine.last_task = task
        machine.previous = Previous(product.id, self.operation.id, product.family or product.id)
        machine.mounted = self.operation.tool_set
        if machine.mounted:
            unmount_surplus(change.floor, machine.mounted)
        if self.operator:
            sign_on(change, machine, self.operator)

    def _take_counts(self, run: Run, good: int | None, scrap: int | None, *, final: bool = False) -> None:
        if good is None and scrap is None:
            return
        if self.change.stamp.is_before(run.counts_stamp) or (self.work.good_is_final and not final):
            self.change.effect.note = "newer counts for this task stand"
            return
        pieces = pieces_of_run(self.lot, self.work, run)
        if (good or 0) > pieces or (scrap or 0) > pieces:
            self.change.effect.note = f"the task has only {pieces} pieces; no more are counted"
        run.counts_stamp = self.change.stamp
        self._enter_counts(
            run, run.good if good is None else min(good, pieces), run.scrap if scrap is None else min(scrap, pieces)
        )

    def _enter_counts(self, run: Run, good: int, scrap: int) -> None:
        if good + scrap != run.good + run.scrap:
            run.progress_at = self.change.at
        run.good, run.scrap = good, scrap
        self._tally(run, good, scrap)

    def _tally(self, run: Run, good: int, scrap: int) -> None:
        machine = self.change.floor.machines[run.machine]
        # A shift may change in the middle of a task.
        operator = self.operator or (machine.operator if run.end is None else None) or run.operator
        tally(self.change, machine, operator, good - run.tallied[0], scrap - run.tallied[1])
        run.tallied = (good, scrap)

    def _tally_unspoken_good(self, run: Run) -> None:
        """Where only scrap is reported the other pieces were good, or the yield would be nothing but scrap."""
        kinds = {kind for group in self.machine.counters.values() for kind in group}
        counts_only_scrap = kinds & {"good", "scrap", "total"} == {"scrap"}
        if not run.good and (run.scrap or counts_only_scrap):
            self._tally(run, max(0, pieces_of_run(self.lot, self.work, run) - run.scrap), run.scrap)

    def _conclude(self) -> None:
        change, work = self.change, self.work
        last = work.runs[-1] if work.runs else None
        if last and last.end is not None and not work.finished:
            if last.good + last.scrap >= pieces_of_run(self.lot, work, last):
                work.finished = True
            change.effect.trigger = change.effect.trigger or f"{self._name} was reported after it stopped"
        reckon_lot(change.floor, self.order, self.lot)
        reckon(change.floor, self.order, change.at)
        change.effect.reported.append((self.order.spec.id, self.number, self.operation.id))
        change.effect.machines.add(self.machine.spec.id)
        if lost := self.alive_before - pieces_alive(self.lot):
            change.effect.trigger = f"{self._name} " + (f"lost {lost} pieces" if lost > 0 else "was counted again")

    @property
    def _name(self) -> str:
        return task_name(self.order.spec.id, self.number, self.operation.id)


def task_name(order: str, lot: int, operation: str) -> str:
    return f"{order} {operation}" if lot == 1 else f"{order} lot {lot} {operation}"


def report_on(
    change: Change, order: OrderState, number: int, operation_id: str, machine: MachineState, operator: str | None
) -> Report:
    """Find the task, starting its lot and passing its earlier operations if need be."""
    floor = change.floor
    operations = floor.product_of(order).operations
    places = {operation.id: place for place, operation in enumerate(operations)}
    if operation_id not in places:
        reject(f"operation: {order.spec.product!r} has no operation {operation_id!r}{suggestion(operation_id, places)}")
    if number not in order.lots:
        waiting = open_lots(order, floor.policy.make_up)
        if number not in waiting:
            numbers = ", ".join(map(str, sorted([*order.lots, *waiting])))
            reject(f"lot: order {order.spec.id!r} has no lot {number}, only {numbers}")
        order.lots[number] = waiting.pop(number)
        order.cut = {other: lot.size for other, lot in waiting.items()}
    lot = order.lots[number]
    alive, works = pieces_alive(lot), {work.operation: work for work in lot.work}
    if operation_id not in works:
        passed = bool(lot.work) and places[lot.work[-1].operation] > places[operation_id]
        for earlier in operations[: places[operation_id]]:
            if earlier.id in works or order.spec.inspect or not earlier.inspection:
                work = works.setdefault(earlier.id, Work(earlier.id))
                if not work.finished:
                    _pass_unreported(change, order, number, work)
        works[operation_id] = Work(operation_id, finished=passed)
        lot.work = sorted(works.values(), key=lambda work: places[work.operation])
    operation = operations[places[operation_id]]
    return Report(change, order, number, lot, operation, works[operation_id], machine, operator, alive)


def started(change: Change, event: TaskStarted) -> None:
    _named(change, event).start()


def progressed(change: Change, event: TaskCounted) -> None:
    _named(change, event).progress(event.good, event.scrap)


def finished(change: Change, event: TaskCounted) -> None:
    _named(change, event).finish(event.good, event.scrap)


def interrupt(change: Change, machine: MachineState) -> bool:
    """Stop what ran when the machine went down, so that its unfinished pieces are planned again."""
    stopped = False
    for order_id, number in list(machine.running):
        order = change.floor.orders[order_id]
        lot = order.lots[number]
        work, run = lot.work[-1], running_run(lot)
        if run is None or change.stamp.is_before(run.stamp):
            continue
        _end_run(change, order, number, run)
        work.finished = run.good + run.scrap >= pieces_of_run(lot, work, run)
        reckon_lot(change.floor, order, lot)
        reckon(change.floor, order, change.at)
        stopped = True
    return stopped


def _named(change: Change, event: TaskStarted) -> Report:
    order, machine = change.order(event.order), change.machine(event.machine)
    return report_on(change, order, event.lot, event.operation, machine, event.operator)


def _pass_unreported(change: Change, order: OrderState, number: int, work: Work) -> None:
    """A lot at a later operation has passed this one, whether or not anybody said so."""
    if work.runs and work.runs[-1].end is None:
        change.effect.reported.append((order.spec.id, number, work.operation))
    else:
        change.effect.trigger = f"{task_name(order.spec.id, number, work.operation)} was passed without a report"
    _finish_work(change, order, number, work)


def _finish_work(change: Change, order: OrderState, number: int, work: Work) -> None:
    work.finished = True
    if work.runs and work.runs[-1].end is None:
        _end_run(change, order, number, work.runs[-1])


def _end_run(change: Change, order: OrderState, number: int, run: Run) -> None:
    machine = change.floor.machines[run.machine]
    run.end = max(run.start, change.at)
    machine.running.remove((order.spec.id, number))
    machine.free_since = max(machine.free_since, run.end)
    if machine.mounted:
        unmount_surplus(change.floor, machine.mounted)
    set_activity(change, machine)


def set_activity(change: Change, machine: MachineState) -> None:
    """Reports of tasks stand in for the signals of a machine that has none."""
    if machine.sensed is None and not change.stamp.is_before(machine.stamps.get("activity")):
        machine.activity = "executing" if machine.running else "idle"
    change.state_changed(machine)
