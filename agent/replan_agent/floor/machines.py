"""Events about machines."""

from replan_agent.events import MachineActivity, MachineAdded, MachineDown, MachineNamed
from replan_agent.floor.change import Change, reject
from replan_agent.floor.state import MachineState
from replan_agent.floor.tasks import interrupt
from replan_solver.faults import InputError
from replan_solver.limits import MAX_MACHINES
from replan_solver.model import Machine
from replan_solver.references import machine_faults

# A machine that failed twice in a row within this many seconds of coming back is flapping.
_SHORT_SPELL = 60.0
_FLAPPING_SPELLS = 2
_LEAST_HOLD = 3.0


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
    if not change.is_newest(machine.stamps, "down"):
        return
    if machine.up_since is not None:
        short = change.at - machine.up_since < change.timeline.span(_SHORT_SPELL)
        machine.short_spells = machine.short_spells + 1 if short else 0
        machine.last_spell, machine.up_since = change.at - machine.up_since, None
    is_news = not machine.down or machine.down_until != until
    sooner = machine.down and until is not None and (machine.down_until is None or until < machine.down_until)
    machine.down, machine.down_until, machine.down_reason, machine.back_at = True, until, event.reason, None
    was_running = interrupt(change, machine)
    change.state_changed(machine)
    if is_news or was_running:
        (change.effect.welcome if sooner else change.effect.evict).add(event.machine)
        change.effect.press(f"Machine {event.machine} is down", event.reason)


def come_up(change: Change, event: MachineNamed) -> None:
    machine = change.machine(event.machine)
    if machine.removed:
        change.effect.note = "the machine stays removed; machine.added brings it back"
    if not change.is_newest(machine.stamps, "down") or not machine.down or machine.back_at is not None:
        return
    machine.up_since = change.at
    if machine.short_spells >= _FLAPPING_SPELLS:
        machine.back_at = change.now + max(change.timeline.span(_LEAST_HOLD), 2 * machine.last_spell)
        change.effect.note = f"it keeps failing, so it gets work from {change.timeline.text(machine.back_at)}"
    else:
        bring_back(change, machine)


def bring_back(change: Change, machine: MachineState) -> None:
    machine.down, machine.down_until, machine.down_reason, machine.back_at = False, None, None, None
    machine.free_since = max(machine.free_since, change.at)
    change.state_changed(machine)
    if not machine.removed:
        change.effect.welcome.add(machine.spec.id)
        change.effect.trigger = f"Machine {machine.spec.id} is back"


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
