"""Events about machines."""

from pydantic import BaseModel

from replan_agent.events.kinds import (
    MachineActivity,
    MachineAdded,
    MachineChanged,
    MachineDown,
    MachineNamed,
    MachineSensed,
)
from replan_agent.floor.bookings import add_downtime, end_downtime, later_tick
from replan_agent.floor.change import Change, reject
from replan_agent.floor.products import note_misfits
from replan_agent.floor.state import MachineState
from replan_agent.floor.work.effects import set_activity
from replan_agent.floor.work.facts import Breakdown
from replan_agent.floor.work.history import add_fact
from replan_solver.errors import InputError, parse
from replan_solver.limits import MAX_MACHINES
from replan_solver.messages import Text, as_text
from replan_solver.shop.cross_checks import machine_faults
from replan_solver.shop.schema import Id, Machine

DOWN_AHEAD = "machine.down_ahead"

# A machine that failed twice in a row within this many seconds of coming back is flapping.
_SHORT_SPELL = 60.0
_FLAPPING_SPELLS = 2
_LEAST_HOLD = 3.0
_BREAKDOWNS_KEPT = 16
_OUT = ("down", "lost")


class _Named(BaseModel):
    id: Id


class _Changed(BaseModel):
    machine: _Named


def add(change: Change, event: MachineAdded) -> None:
    spec = _checked(change, event.machine)
    known = change.floor.machines.get(spec.id)
    if known is None and len(change.floor.machines) >= MAX_MACHINES:
        reject(Text("machine.limit", place="machine", most=MAX_MACHINES))
    if known and not change.is_newest(known.stamps, "present"):
        return
    if known and spec.model_fields_set == {"id"}:
        spec = known.spec
    elif known and (dropped := _dropped(known.spec, spec)):
        change.note(Text("machine.replaced", dropped=dropped))
    change.effect.trigger = Text("machine.changed" if known and not known.removed else "machine.added", machine=spec.id)
    machine = take_up_machine(change, spec)
    machine.stamps["present"] = change.stamp
    set_removed(change, machine, False)


def alter(change: Change, event: MachineChanged) -> None:
    machine = change.machine(parse(_Changed, {"machine": event.machine}).machine.id)
    old, stamps = machine.spec, machine.stamps
    fresh = {name: it for name, it in event.machine.items() if not change.stamp.is_before(stamps.get(f"field {name}"))}
    whole = {"id": event.id, "type": event.type, "machine": {**dict(old), **fresh}}
    spec = _checked(change, parse(MachineAdded, whole).machine)
    stamps.update({f"field {name}": change.stamp for name in fresh if name != "id"})
    if stale := sorted(event.machine.keys() - fresh.keys()):
        change.note(Text("event.fields_superseded", fields=stale))
    if machine.removed:
        change.note(Text("machine.stays_removed"))
    if spec.set_up_for not in (None, old.set_up_for) and not machine.running:
        machine.previous = None
    if spec != old:
        take_up_machine(change, spec)
        change.effect.trigger = Text("machine.changed", machine=spec.id)


def _checked(change: Change, spec: Machine) -> Machine:
    if faults := machine_faults(spec, change.floor.calendars, change.timeline):
        raise InputError(fault.at("machine") for fault in faults)
    return spec


def _dropped(old: Machine, new: Machine) -> list[Text]:
    """What the old definition had and the new one does not mention."""
    lost = [name for name in Machine.model_fields if name not in new.model_fields_set and name != "groups"]
    groups = [Text("machine.its_group", group=group) for group in old.groups if group not in new.groups]
    return groups + [Text("machine.its_field", field=name) for name in lost if getattr(old, name) != getattr(new, name)]


def take_up_machine(change: Change, spec: Machine) -> MachineState:
    machine = change.floor.machines.setdefault(spec.id, MachineState(spec, spec.quality, spec.quality))
    if spec.quality != machine.spec.quality:
        machine.quality = machine.planned_quality = spec.quality
    machine.spec = spec
    change.floor.layout += 1
    note_misfits(change, change.floor.products.values(), [spec])
    change.effect.restored.add(spec.id)
    change.state_changed(machine)
    return machine


def remove(change: Change, event: MachineNamed) -> None:
    machine = change.machine(event.machine)
    if change.is_newest(machine.stamps, "present") and not machine.removed:
        set_removed(change, machine, True)
        change.effect.repair_at_once(Text("machine.removed", machine=event.machine))


def set_removed(change: Change, machine: MachineState, removed: bool) -> None:
    machine.removed, machine.removed_at = removed, change.now
    change.state_changed(machine)


def go_down(change: Change, event: MachineDown) -> None:
    machine, begins = change.machine(event.machine), change.well_ahead
    if begins is not None and not change.by_operator:
        _announce_outage(change, machine, begins, event)
        return
    until = later_tick(change, event.until, change.at)
    worked = machine.stamps.get("started")
    if worked and worked.is_after(change.stamp) and not machine.down:
        change.note(Text("machine.worked_since"))
        _interrupt(change, machine, change.timeline.at(worked.moment))
    elif change.is_newest(machine.stamps, "down"):
        # Adding a reason or an end to a fault that the machine reported leaves it the machine's to end.
        machine.down_by_source &= machine.sensed == "down"
        _take_down(change, machine, until, event.reason)


def _announce_outage(change: Change, machine: MachineState, begins: int, event: MachineDown) -> None:
    until, when = later_tick(change, event.until, begins), change.timeline.text(begins)
    change.note(Text("machine.down_is_booking", begins=when))
    if until is not None:
        add_downtime(change, machine, (begins, until), event.reason)
        return
    if machine.goes_down:
        change.note(Text("machine.announcement_replaced", begins=change.timeline.text(machine.goes_down[0])))
    machine.goes_down = (begins, event.reason)
    change.expires_at(begins)
    message = Text("machine.down_ahead", machine=event.machine, begins=when)
    change.notice(DOWN_AHEAD, event.machine, message)


def begin_announced_outage(change: Change, machine: MachineState) -> None:
    _, reason = _take_announcement(change, machine)
    machine.stamps["down"] = change.stamp
    _take_down(change, machine, None, reason)


def _take_announcement(change: Change, machine: MachineState) -> tuple[int, str | None]:
    announced, machine.goes_down = machine.goes_down, None
    assert announced is not None
    change.notice(DOWN_AHEAD, machine.spec.id, None)
    return announced


def _interrupt(change: Change, machine: MachineState, until: int | None) -> bool:
    """Stop what ran when the machine went down, and say whether anything did."""
    machine.breakdowns = [*machine.breakdowns[1 - _BREAKDOWNS_KEPT :], (change.stamp, until)]
    running = list(machine.running)
    orders = [change.floor.orders.get(task[0]) for task in (*running, *(task for _, task in machine.starts))]
    for order in {order.spec.id: order for order in orders if order}.values():
        # What has ended since may have run then.
        is_late = bool(order.history) and change.stamp.is_before(order.history[-1].stamp)
        if is_late or any(task[0] == order.spec.id for task in running):
            add_fact(change, order, Breakdown("breakdown", change.stamp, machine.spec.id))
    return running != machine.running


def _take_down(change: Change, machine: MachineState, until: int | None, reason: str | None) -> None:
    if machine.up_since is not None:
        short = change.at - machine.up_since < change.timeline.span(_SHORT_SPELL)
        machine.short_spells = machine.short_spells + 1 if short else 0
        machine.last_spell, machine.up_since = change.at - machine.up_since, None
    is_news = not machine.down or machine.down_until != until
    sooner = machine.down and until is not None and (machine.down_until is None or until < machine.down_until)
    machine.down, machine.down_until, machine.down_reason, machine.back_at = (
        True,
        until,
        as_text(reason) if reason else None,
        None,
    )
    change.expires_at(until)
    was_running = _interrupt(change, machine, None)
    change.state_changed(machine)
    if (is_news and not machine.removed) or was_running:
        (change.effect.restored if sooner else change.effect.unavailable).add(machine.spec.id)
        change.effect.repair_at_once(Text("machine.down", machine=machine.spec.id), reason)


def come_up(change: Change, event: MachineNamed) -> None:
    machine = change.machine(event.machine)
    if machine.removed:
        change.note(Text("machine.stays_removed"))
    ahead = change.well_ahead
    if change.by_operator:
        # An outage that has begun is theirs to end, but not one that is announced.
        _come_up_now(change, machine)
    elif machine.goes_down and ahead is not None and ahead > machine.goes_down[0]:
        begins, reason = _take_announcement(change, machine)
        change.note(Text("machine.up_ends_booking", begins=change.timeline.text(begins)))
        add_downtime(change, machine, (begins, ahead), reason)
    elif machine.goes_down and not machine.down:
        change.note(
            Text("machine.announcement_withdrawn", begins=change.timeline.text(_take_announcement(change, machine)[0]))
        )
    else:
        _come_up_now(change, machine)


def _come_up_now(change: Change, machine: MachineState) -> None:
    if change.is_newest(machine.stamps, "down"):
        end_downtime(change, machine)
        _believe_up(change, machine)


def note_start(change: Change, machine: MachineState) -> None:
    """A person who starts work on a machine knows better than whoever called it down."""
    if not change.stamp.is_before(machine.stamps.get("started")):
        machine.stamps["started"] = change.stamp
    planned = [(change.timeline.point(begin), change.timeline.point(end)) for begin, end in machine.spec.unavailable]
    for end in [end for begin, end in (*machine.downtime, *planned) if begin <= change.at < end][:1]:
        change.note(Text("report.in_downtime", machine=machine.spec.id, until=change.timeline.text(end)))
    if not machine.down or change.stamp.is_before(machine.stamps.get("down")):
        return
    if machine.down_by_source or machine.sensed == "down":
        change.note(Text("machine.down_by_signals", machine=machine.spec.id))
    else:
        change.note(Text("machine.outage_ended_by_start", machine=machine.spec.id))
        machine.stamps["down"] = change.stamp
        _end_outage(change, machine)


def _believe_up(change: Change, machine: MachineState) -> None:
    if not machine.down or machine.back_at is not None:
        return
    machine.up_since, machine.down_by_source = change.at, False
    if machine.short_spells >= _FLAPPING_SPELLS:
        machine.back_at = change.now + max(change.timeline.span(_LEAST_HOLD), 2 * machine.last_spell)
        change.expires_at(machine.back_at)
        change.note(Text("machine.flapping", since=change.timeline.text(machine.back_at)))
    else:
        _end_outage(change, machine)


def bring_back(change: Change, machine: MachineState) -> None:
    """Its time is up. An estimate that runs out does not mend a machine that still reports a fault."""
    if machine.back_at is None and machine.sensed in _OUT:
        machine.down_by_source = True
        _take_down(change, machine, None, machine.down_reason)
    else:
        _end_outage(change, machine)


def _end_outage(change: Change, machine: MachineState) -> None:
    machine.down, machine.down_until, machine.down_reason, machine.back_at = False, None, None, None
    machine.breakdowns = [(since, change.at if end is None else end) for since, end in machine.breakdowns]
    machine.free_since, machine.down_by_source = max(machine.free_since, change.at), False
    change.state_changed(machine)
    if not machine.removed:
        change.effect.restored.add(machine.spec.id)
        change.effect.trigger = Text("machine.back", machine=machine.spec.id)


def sense(change: Change, event: MachineSensed) -> None:
    machine = change.machine(event.machine)
    before, machine.sensed, machine.source = machine.sensed, event.state, event.source
    if event.state is None:
        if before is not None:
            set_activity(change, machine)
    elif event.state == "down":
        machine.activity = "idle"
    else:
        machine.activity = "unknown" if event.state == "lost" else event.state
    if event.state not in _OUT:
        if machine.down_by_source and event.state != "unknown":
            machine.stamps["down"] = change.stamp
            _believe_up(change, machine)
    elif before != event.state and (not machine.down or machine.back_at is not None):
        machine.stamps["down"], machine.down_by_source = change.stamp, True
        _take_down(change, machine, None, event.reason)
    elif machine.down_by_source and (before, event.state) == ("lost", "down"):
        machine.down_reason = event.reason
    change.state_changed(machine)


def report_activity(change: Change, event: MachineActivity) -> None:
    machine = change.machine(event.machine)
    if change.is_newest(machine.stamps, "activity"):
        machine.activity = event.state
        change.state_changed(machine)


def lose_sight(change: Change, event: MachineNamed) -> None:
    machine = change.machine(event.machine)
    machine.activity = "unknown"
    # The machine's first word after this may carry the time at which that state began, long ago.
    machine.stamps.pop("activity", None)
    change.state_changed(machine)
