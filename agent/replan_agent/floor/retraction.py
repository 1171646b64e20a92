"""Taking an event back: the floor is built again from the log without it."""

from collections.abc import Iterable

from replan_agent.events.entry import Entry, event_id
from replan_agent.events.kinds import EventRetracted, ProductDefined, TaskCounted
from replan_agent.events.parsing import read_event
from replan_agent.floor.change import Effect, reject
from replan_agent.floor.event_log import Journal, original_of, rebuild, retracted, retraction_trigger, snapshot_for
from replan_agent.floor.needs import urgencies
from replan_agent.floor.state import Floor, OrderState
from replan_agent.floor.work.facts import Split
from replan_solver.errors import shown
from replan_solver.messages import Text, first_of

ALWAYS_WITHIN = 86400.0
"""Seconds for which any event can be retracted."""
_MOST_REPLAYED = 100_000
"""An older one only while building the floor again takes no more events than this, since all else waits."""


class Retractions:
    """Retractions that follow each other in the journal. The floor is built again once for them all."""

    def __init__(self, floor: Floor, journal: Journal, entries: Iterable[Entry]) -> None:
        self._floor, self._journal = floor, journal
        self._known = journal.find([key for entry in entries if (key := event_id(entry.data.get("event")))])
        self._retractions = journal.retractions()
        self._void = retracted(self._retractions)
        self._start: int | None = None
        """The snapshot to build from."""
        self.taken_back: list[Entry] = []
        self.last: Entry | None = None
        """The last retraction that changes anything."""

    def add(self, entry: Entry) -> list[Text]:
        """`entry` is the journal's last. Gives what to tell its sender, or raises InputError."""
        event, _ = read_event(entry)
        assert isinstance(event, EventRetracted)
        named, journal, last = event_id(entry.data["event"]) or event.event, self._journal, self._journal.last_seq()
        seq, target = self._known.get(named) or journal.find([named]).get(named, (last, entry))
        if target is entry:
            reject(Text("retraction.unknown_event", place="event", event=shown(event.event)))
        first, start = original_of(self._retractions, seq), self._start
        if entry.sender not in (None, target.sender):
            reject(Text("retraction.not_own", place="event", event=shown(event.event)))
        if entry.may_retract is not None and next(journal.entries(first - 1))[1].type not in entry.may_retract:
            reject(Text("retraction.not_allowed", place="event", event=shown(event.event)))
        if start is None or first <= start:
            start = snapshot_for(journal, last, self._retractions | {last: seq})
        if start is None or (entry.received - target.received > ALWAYS_WITHIN and last - start > _MOST_REPLAYED):
            reject(Text("retraction.too_old", place="event", event=shown(event.event)))
        entry.retracts = self._retractions[last] = seq
        self._start = start
        if seq in self._void:
            return [Text("retraction.repeated")]
        self._void.add(seq)
        if seq != first:
            self._void = retracted(self._retractions)
        self.taken_back.append(target)
        self.last = entry
        was_rejected = target.status == "rejected" and named not in self._floor.overturned
        return [Text("retraction.of_rejected")] if was_rejected else []

    def rebuilt(self) -> tuple[Floor, Effect]:
        """The floor without the events that were taken back, of which there must be some."""
        assert self.last is not None and self._start is not None
        old, rebuilt = self._floor, rebuild(self._journal, self._start, self._journal.last_seq(), self._retractions)
        new = rebuilt.floor
        new.layout = old.layout + 1
        effect = _differences(old, new)
        effect.repair_at_once(retraction_trigger(self.last))
        for status in ("rejected", "applied"):
            if ids := [key for key, it in rebuilt.overturned.items() if it == status and key not in old.overturned]:
                effect.notes.append(Text(f"retraction.others_now_{status}", events=first_of(ids)))
        if renumbered := [key for key, order in new.orders.items() if _is_renumbered(old.orders.get(key), order)]:
            effect.notes.append(Text("retraction.lots_renumbered", orders=first_of(renumbered)))
        effect.notes += dict.fromkeys(filter(None, (_restated(it, old, new) for it in self.taken_back)))
        return new, effect


def _restated(target: Entry, old: Floor, new: Floor) -> Text | None:
    """A routing and a task's counts are stated whole, so taking back any but the last word changes nothing."""
    if target.status != "applied" or target.type not in ("product.defined", "task.progress"):
        return None
    event, _ = read_event(target)
    if isinstance(event, ProductDefined) and old.products.get(key := event.product.id) == new.products.get(key):
        return Text("retraction.routing_stays", product=key)
    if isinstance(event, TaskCounted) and any(counts := _counts(new, event)) and counts == _counts(old, event):
        return Text("retraction.counts_stay", good=counts[0], scrap=counts[1])
    return None


def _counts(floor: Floor, event: TaskCounted) -> tuple[int, int]:
    lots = floor.orders[event.order].lots if event.order in floor.orders else {}
    works = [it for key, lot in lots.items() if event.lot in (None, key) and (it := lot.work_at(event.operation))]
    return sum(it.good for it in works), sum(it.scrap for it in works)


def _is_renumbered(old: OrderState | None, new: OrderState) -> bool:
    """Whether a split that still stands now gives its lot another number than the one on its papers."""
    numbers = [
        {(it.stamp.received, it.quantity): it.new_lot for it in order.history if isinstance(it, Split)}
        for order in (old or new, new)
    ]
    return any(numbers[0].get(split, number) != number for split, number in numbers[1].items())


def _differences(old: Floor, new: Floor) -> Effect:
    effect = Effect(machines=set(new.machines))
    for key, machine in new.machines.items():
        was = old.machines.get(key)
        if was is None or (not machine.down and was.down) or (was.removed and not machine.removed):
            effect.restored.add(key)
        elif machine.down and (not was.down or was.down_until != machine.down_until):
            effect.unavailable.add(key)
        elif (was.spec, was.planned_quality, was.downtime) != (machine.spec, machine.planned_quality, machine.downtime):
            effect.regraded.add(key)
    effect.unavailable.update(key for key, tool in new.tools.items() if len(tool.outages) > len(old.tools[key].outages))
    effect.expedited.update((_rush(new) - _rush(old)) & old.orders.keys())
    return effect


def _rush(floor: Floor) -> set[str]:
    return {key for key, it in floor.orders.items() if it.rush} | {
        key for key, it in urgencies(floor).items() if it.rush
    }
