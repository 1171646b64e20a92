"""Events about machines."""

from replan_agent.events import MachineActivity, MachineAdded, MachineDown, MachineNamed, MachineSensed
from replan_agent.floor.change import Change, reject
from replan_agent.floor.state import MachineState
from replan_agent.floor.tasks import interrupt, set_activity
from replan_solver.faults import InputError
from replan_solver.limits import MAX_MACHINES
from replan_solver.model import Machine
from replan_solver.references import machine_faults

# A machine that failed twice in a row within this many seconds of coming back is flapping.
_SHORT_SPELL = 60.0
_FLAPPING_SPELLS = 2
_LEAST_HOLD = 3.0
_OUT = ("down", "lost")


def add(change: Change, event: MachineAdded) -> None:
    spec, calendars = event.machine, [calendar.id for calendar in change.floor.shop.calendars]
    if faults := machine_faults(spec, calendars, change.timeline):
        raise InputError(f"machine.{fault}" for fault in faults)
    known = change.floor.machines.get(spec.id)
    if known is None and len(change.floor.machines) >= MAX_MACHINES:
        reject(f"machine: the floor has {MAX_MACHINES:,} machines, which is the limit")
    if known and not change.is_newest(known.stamps, "present"):
        return
    if known and spec.model_fields_set == {"id"}:
        spec = known.spec
    change.effect.trigger = f"Machine {spec.id} was {'changed' if known and not known.removed else 'added'}"
    machine = take_up_machine(change, spec)
    machine.stamps["present"] = change.stamp
    set_removed(change, machine, False)


def take_up_machine(change: Change, spec: Machine) -> MachineState:
    machine = change.floor.machines.setdefault(spec.id, MachineState(spec, spec.quality, spec.quality))
    if spec.quality != machine.spec.quality:
        machine.quality = machine.planned_quality = spec.quality
    machine.spec = spec
    change.floor.layout += 1
    change.effect.welcome.add(spec.id)
    change.state_changed(machine)
    return machine


def remove(change: Change, event: MachineNamed) -> None:
    machine = change.machine(event.machine)
    if change.is_newest(machine.stamps, "present") and not machine.removed:
        set_removed(change, machine, True)
        change.effect.press(f"Machine {event.machine} was removed")


def set_removed(change: Change, machine: MachineState, removed: bool) -> None:
    machine.removed, machine.removed_at = removed, change.now
    change.state_changed(machine)


def go_down(change: Change, event: MachineDown) -> None:
    machine = change.machine(event.machine)
    until = None if event.until is None else change.timeline.point(event.until)
    if until is not None and until <= change.at:
        reject(f"until: {change.timeline.text(until)} is not after the event's own time")
    if change.is_newest(machine.stamps, "down"):
        # Adding a reason or an end to a fault that the machine reported leaves it the machine's to end.
        machine.down_by_source &= machine.sensed == "down"
        _take_down(change, machine, until, event.reason)


def _take_down(change: Change, machine: MachineState, until: int | None, reason: str | None) -> None:
    if machine.up_since is not None:
        short = change.at - machine.up_since < change.timeline.span(_SHORT_SPELL)
        machine.short_spells = machine.short_spells + 1 if short else 0
        machine.last_spell, machine.up_since = change.at - machine.up_since, None
    is_news = not machine.down or machine.down_until != until
    sooner = machine.down and until is not None and (machine.down_until is None or until < machine.down_until)
    machine.down, machine.down_until, machine.down_reason, machine.back_at = True, until, reason, None
    was_running = interrupt(change, machine)
    change.state_changed(machine)
    if (is_news and not machine.removed) or was_running:
        (change.effect.welcome if sooner else change.effect.evict).add(machine.spec.id)
        change.effect.press(f"Machine {machine.spec.id} is down", reason)


def come_up(change: Change, event: MachineNamed) -> None:
    machine = change.machine(event.machine)
    if machine.removed:
        change.effect.note = "the machine stays removed; machine.added brings it back"
    if change.is_newest(machine.stamps, "down"):
        _believe_up(change, machine)


def _believe_up(change: Change, machine: MachineState) -> None:
    if not machine.down or machine.back_at is not None:
        return
    machine.up_since, machine.down_by_source = change.at, False
    if machine.short_spells >= _FLAPPING_SPELLS:
        machine.back_at = change.now + max(change.timeline.span(_LEAST_HOLD), 2 * machine.last_spell)
        change.effect.note = f"it keeps failing, so it gets work from {change.timeline.text(machine.back_at)}"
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
    machine.free_since, machine.down_by_source = max(machine.free_since, change.at), False
    change.state_changed(machine)
    if not machine.removed:
        change.effect.welcome.add(machine.spec.id)
        change.effect.trigger = f"Machine {machine.spec.id} is back"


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
