"""Taking events in: they change the floor, and the triggers among them are noted for the next repair."""

from collections.abc import Callable, Iterable
from itertools import groupby, islice

from replan_agent.events.entry import Entry, internal_entry, mark_duplicate
from replan_agent.events.kinds import RETRACTION
from replan_agent.floor.ageing import has_expiry
from replan_agent.floor.apply import apply, time_passes_before
from replan_agent.floor.change import Effect
from replan_agent.floor.event_log import Journal, MemoryLog, retraction_trigger
from replan_agent.floor.retraction import Retractions
from replan_agent.floor.state import Floor
from replan_agent.planning.earlier_plans import EarlierPlans
from replan_agent.planning.move_allowance import MoveAllowance
from replan_agent.planning.pending_repair import PendingRepair
from replan_agent.planning.plan_tracker import PlanTracker
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.planning.resolved_shop import ResolvedShop
from replan_solver.errors import InputError
from replan_solver.messages import Text, several


class TrackedFloor:
    """The floor with its log, and how it gets on with the published plan. It makes no plan; `Planner` does."""

    floor: Floor
    resolved_shop: ResolvedShop
    tracker: PlanTracker

    def __init__(self, floor: Floor, published: PublishedPlan, now: float, journal: Journal | None = None) -> None:
        """Without a journal on the floor's own log, no earlier event is known as a duplicate or can be retracted."""
        self.published, self.journal = published, journal or Journal(MemoryLog())
        self._take_floor(floor, now)
        self.pending_repair = PendingRepair()
        self.orders_revised: dict[str, bool] = {}
        """Orders that a retraction has brought back (True) or taken away, until somebody notes it."""
        self.touched: set[str] = set()
        """Machines whose lists may have changed under the same plan."""
        self._changes = 0
        self._allowance, self._earlier = MoveAllowance(), EarlierPlans()
        self._retractions: Retractions | None = None
        """While they are being taken in."""

    def ticks(self, now: float) -> int:
        """Nothing is planned before the shop's start."""
        return max(0, self.floor.timeline().at(now))

    def receive_all(self, entries: Iterable[Entry]) -> bool:
        """`receive` the events of one message. What comes of retractions in a row is told with the last."""
        count = self.pending_repair.count
        for are_retractions, run in groupby(entries, lambda it: it.type == RETRACTION):
            if are_retractions:
                self._retract(list(run), self.receive)
            else:
                for entry in run:
                    self.receive(entry)
        return self.pending_repair.count > count

    def receive(self, entry: Entry) -> bool:
        """`apply`, unless the event's id has come before."""
        if entry.id is not None and not entry.internal and (first := self.journal.first_with(entry.id)):
            mark_duplicate(entry, first)
            return False
        return self.apply(entry)

    def apply(self, entry: Entry) -> bool:
        """Take in one event, set its status, and say whether it calls for a repair."""
        count, entry.retracts = self.pending_repair.count, None
        if entry.type == RETRACTION and self._retractions is None:
            self._retract([entry], self.apply)
            return self.pending_repair.count > count
        if time_passes_before(self.floor, entry):
            self.pass_time(entry.received)
        self.journal.append(entry)
        if entry.type == "rfid.read" and not entry.unfit:
            entry.planned_lot = self.tracker.lot_for_read(entry.data)
        self._changes, orders = self._changes + 1, len(self.floor.orders)
        try:
            retractions = self._retractions if entry.type == RETRACTION else None
            effect = Effect(notes=retractions.add(entry)) if retractions else apply(self.floor, entry)
        except InputError as error:
            entry.status, entry.reason = "rejected", several(error.faults[:10])
            if entry.stays_rejected:
                entry.unfit = entry.reason
            return self.pending_repair.count > count
        entry.status, entry.reason = "applied", several(effect.notes) if effect.notes else None
        self.touched |= effect.machines
        if len(self.floor.orders) > orders:
            self._allowance.note_arrival(
                islice(reversed(self.floor.orders), len(self.floor.orders) - orders), entry.received
            )
        trigger = effect.trigger
        for key in dict.fromkeys(effect.reported) if effect.reported else ():
            surprise = self.tracker.take_report(key, self.ticks(entry.received))
            trigger = trigger or surprise
        if trigger:
            self.pending_repair.add(trigger, effect, entry.data)
        return self.pending_repair.count > count

    def pass_time(self, now: float) -> None:
        if has_expiry(self.floor, self.floor.timeline().at(now)):
            self.apply(internal_entry("time.passed", now))

    def notice(self, kind: str, message: Text | None, now: float) -> None:
        """Raise an alert about the agent itself, or clear it with no message."""
        if bool(message) != (kind in self.floor.notices):
            self.apply(internal_entry("notice", now, kind=kind, subject="agent", message=message))

    def _take_floor(self, floor: Floor, now: float) -> None:
        self.floor, self.resolved_shop = floor, ResolvedShop(floor)
        self.tracker = PlanTracker(floor, self.resolved_shop, self.published)
        self.tracker.catch_up(self.ticks(now))

    def _retract(self, entries: list[Entry], take_in: Callable[[Entry], bool]) -> None:
        retractions = self._retractions = Retractions(self.floor, self.journal, entries)
        try:
            for entry in entries:
                take_in(entry)
        finally:
            self._retractions = None
        if (last := retractions.last) is None:
            return
        old, (floor, effect) = self.floor, retractions.rebuilt()
        self._take_floor(floor, last.received)
        self.tracker.put_back_unstarted()
        self.orders_revised |= {key: key in floor.orders for key in old.orders.keys() ^ floor.orders.keys()}
        self._earlier.note_retracted(str(it.id) for it in retractions.taken_back)
        notes = [*filter(None, [last.reason]), *effect.notes]
        last.reason = several(notes) if notes else None
        self.touched |= effect.machines
        self.pending_repair.add(retraction_trigger(last), effect, last.data)
