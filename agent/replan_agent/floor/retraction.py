"""Taking an event back: the floor is built again from the log without it."""

from replan_agent.events.entry import Entry, event_id
from replan_agent.events.kinds import EventRetracted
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


def retract(floor: Floor, journal: Journal, entry: Entry) -> tuple[Floor, Effect]:
    """The floor without the event that `entry`, the journal's last, names. Raises InputError."""
    event, _ = read_event(entry)
    assert isinstance(event, EventRetracted)
    named = event_id(entry.data["event"]) or event.event
    last, retractions = journal.last_seq(), journal.retractions()
    seq, target = journal.find([named]).get(named, (last, entry))
    if target is entry:
        reject(Text("retraction.unknown_event", place="event", event=shown(event.event)))
    first = original_of(retractions, seq)
    _, original = next(journal.entries(first - 1))
    if entry.may_retract is not None and original.type not in entry.may_retract:
        reject(Text("retraction.not_allowed", place="event", event=shown(event.event)))
    was_void, retractions = seq in retracted(retractions), retractions | {last: seq}
    start = snapshot_for(journal, last, retractions)
    if start is None or (entry.received - target.received > ALWAYS_WITHIN and last - start > _MOST_REPLAYED):
        reject(Text("retraction.too_old", place="event", event=shown(event.event)))
    entry.retracts = seq
    if was_void:
        return floor, Effect(notes=[Text("retraction.repeated")])
    rebuilt = rebuild(journal, start, last, retractions)
    rebuilt.floor.layout = floor.layout + 1
    effect = _differences(floor, rebuilt.floor)
    effect.repair_at_once(retraction_trigger(entry), event.reason)
    if target.status == "rejected" and named not in floor.overturned:
        effect.notes.append(Text("retraction.of_rejected"))
    for status in ("rejected", "applied"):
        if ids := [key for key, it in rebuilt.overturned.items() if it == status and key not in floor.overturned]:
            effect.notes.append(Text(f"retraction.others_now_{status}", events=first_of(ids)))
    if renumbered := [
        key for key, order in rebuilt.floor.orders.items() if _is_renumbered(floor.orders.get(key), order)
    ]:
        effect.notes.append(Text("retraction.lots_renumbered", orders=first_of(renumbered)))
    return rebuilt.floor, effect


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
