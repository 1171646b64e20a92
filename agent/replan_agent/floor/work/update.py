"""Facts on their way into a record of work: what each step is given, and what it reports back."""

from collections.abc import Sequence
from typing import NamedTuple

from replan_agent.floor.change import reject
from replan_agent.floor.quality import slice_end
from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.assumptions import derive_states
from replan_agent.floor.work.pieces import OpenLot, all_lots, count_pieces, new_lot, open_lots, pieces_left
from replan_agent.floor.work.record import Lot, Run, WorkRecord, WorkState, Yield
from replan_solver.messages import Text

_Starts = Sequence[tuple[str, Stamp]]


class TaskView(NamedTuple):
    """What plans and machines need to know of a task, to compare before and after."""

    state: WorkState
    pieces: int
    """Left to do while it waits; otherwise all that reach it."""
    starts: _Starts
    """The machine and the last start of each run."""


class LotView(NamedTuple):
    """Two are made for each report and most are equal, so their tasks are plain tuples until they are asked for."""

    alive: int
    tasks: dict[str, tuple[WorkState, int, _Starts]]

    def task(self, operation: str) -> TaskView:
        return TaskView(*self.tasks.get(operation, ("omitted", 0, ())))


def view_of(lot: Lot) -> LotView:
    tasks: dict[str, tuple[WorkState, int, _Starts]] = {}
    for work in lot.work:
        if work.runs:
            pieces = pieces_left(work) if work.state == "waiting" else work.pieces
            tasks[work.operation] = work.state, pieces, [(it.machine, it.stamp) for it in work.runs]
        else:
            tasks[work.operation] = work.state, work.pieces, ()
    return LotView(lot.alive, tasks)


class RecordUpdate:
    """A step checks first and changes after, so a fact that it rejects leaves no trace."""

    def __init__(self, floor: Floor, order: OrderState, record: WorkRecord, now: int) -> None:
        self.floor, self.order, self.record, self.now = floor, order, record, now
        self.timeline = floor.timeline()
        self.before: dict[int, LotView | None] = {}
        """Each lot that may have changed, as it was; None for one that a split made."""
        self.yields: list[Yield] = []
        self.notes: list[Text] = []
        self.trigger: Text | None = None
        self.shown: dict[int, tuple[int, bool]] = {}
        """For the order's `lots_as_shown`, once the fact is taken in."""
        self.task: tuple[int, str] | None = None
        """The lot and operation that a report turned out to be about."""
        self.surplus = (0, 0)
        """Good and scrap from a counter that the task had no room for."""
        self._stamp: Stamp | None = None
        self._tick = now

    def at(self, stamp: Stamp) -> int:
        # Each step asks several times.
        if stamp is not self._stamp:
            self._stamp, self._tick = stamp, self.timeline.at(stamp.moment)
        return self._tick

    def all_lots(self) -> dict[int, Lot]:
        return all_lots(self.order, self.floor.policy.make_up, self.record)

    def lot(self, number: int, stamp: Stamp) -> Lot:
        """The lot that a fact of that time means, which is not yet part of the record if it has not started."""
        if number in self.record.lots:
            return self.record.lots[number]
        order = self.order
        waiting = open_lots(order, self.floor.policy.make_up, self.record)
        planned = waiting.get(number)
        shown = order.lots_as_shown.get(number) if number in order.lots else self._as_shown(number, stamp)
        # The plan may have cut the rest of the order anew since this lot began.
        if shown and (planned is None or (order.spec.max_lots > 1 and not planned.make_up)):
            planned = OpenLot(*shown)
        if planned is None:
            numbers = sorted([*self.record.lots, *waiting])
            reject(Text("lot.unknown", place="lot", order=order.spec.id, lot=number, lots=numbers))
        self.shown[number] = shown or planned
        return new_lot(self.record, planned)

    def _as_shown(self, number: int, stamp: Stamp) -> OpenLot | None:
        """By the lists at that time, though the plan has cut the order anew since; failing that, by the lists now."""
        order = self.order
        waiting = open_lots(order, self.floor.policy.make_up)
        if order.spec.max_lots == 1 or number > order.spec.max_lots:
            return waiting.get(number)
        # Another late report may have squeezed this lot out of the present cut.
        present = {} if number in waiting else order.cut
        size = next((cut for until, cut in order.earlier_cuts if stamp.is_before(until)), present).get(number)
        if not size or size > sum(it.size for it in waiting.values() if not it.make_up):
            return waiting.get(number)
        if waiting.get(number) != (size, False):
            self.notes.append(Text("report.lot_as_it_was", lot=number, pieces=size))
            self.trigger = Text("order.cut_as_it_was", order=order.spec.id)
        return OpenLot(size, False)

    def will_change(self, number: int, lot: Lot) -> None:
        self.record.lots[number] = lot
        if number not in self.before:
            self.before[number] = view_of(lot)

    def derive(self, number: int, stamp: Stamp) -> None:
        """Bring a lot's quantities and states up to date after a fact."""
        lot = self.record.lots[number]
        count_pieces(lot)
        for work in lot.work:
            if work.finished is None and work.runs and not work.runs[-1].restarted and 0 < work.counted >= work.pieces:
                work.finished, work.finished_by_counts = stamp, True
                self.end_run(work.runs[-1], stamp)
        derive_states(self.floor, self.order, number, lot, self.now)

    def derive_as_of(self, tick: int) -> None:
        """Assume what could be assumed at that time, and no more."""
        for number, lot in self.record.lots.items():
            if lot.overlaps:
                self.will_change(number, lot)
                derive_states(self.floor, self.order, number, lot, tick)

    def end_run(self, run: Run, stamp: Stamp) -> None:
        if run.end is None:
            run.end = max(run.start, self.at(stamp))

    def tally(self, run: Run, good: int, scrap: int, stamp: Stamp, operator: str | None) -> None:
        """Make these the run's pieces in its machine's yield."""
        if (good, scrap) == run.tallied:
            return
        end = slice_end(self.floor, self.at(stamp))
        more = Yield(run.machine, end, operator, good - run.tallied[0], scrap - run.tallied[1])
        run.tallied, rows = (good, scrap), self.record.yields
        self.yields.append(more)
        if rows and rows[-1][:3] == more[:3]:
            rows[-1] = Yield(*more[:3], rows[-1].good + more.good, rows[-1].scrap + more.scrap)
        else:
            rows.append(more)
