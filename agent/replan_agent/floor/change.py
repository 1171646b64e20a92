"""One event on its way into the floor: what a handler is given, and what it reports back."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NoReturn

from replan_agent.floor.stamps import Stamp
from replan_agent.floor.state import Floor, MachineState, OrderState
from replan_solver.errors import InputError, nearest, shown
from replan_solver.messages import Text
from replan_solver.plan import TaskKey
from replan_solver.shop.fields import day_written_as
from replan_solver.shop.timeline import Timeline

_WELL_AHEAD = 900.0
_FAR = 60 * 86400.0
"""Seconds. In a shop that counts in seconds, a number of eight digits may well be a time nearby."""


@dataclass(slots=True)
class Effect:
    """What an event means for the plan."""

    trigger: Text | None = None
    """Why the plan must be repaired, in words for an operator."""
    immediate: bool = False
    """Operators would do the wrong thing until they hear of it."""
    unavailable: set[str] = field(default_factory=set)
    restored: set[str] = field(default_factory=set)
    expedited: set[str] = field(default_factory=set)
    regraded: set[str] = field(default_factory=set)
    """Machines whose quality changed enough to plan with."""
    machines: set[str] = field(default_factory=set)
    """Whose dispatch lists may have changed."""
    reported: list[TaskKey] = field(default_factory=list)
    notes: list[Text] = field(default_factory=list)
    """For the sender: where less, or something else, came of the event than it might expect."""

    def repair_at_once(self, trigger: Text, reason: str | None = None) -> None:
        remark = reason if isinstance(reason, Text) or reason is None else reason[:100]
        self.trigger = Text("with_remark", message=trigger, remark=remark) if remark else trigger
        self.immediate = True


def reject(reason: Text) -> NoReturn:
    """Handlers call this before they change anything."""
    raise InputError([reason])


@dataclass(slots=True)
class Change:
    """A handler's access to the floor. Times are ticks, and looking up what is not there rejects the event."""

    floor: Floor
    timeline: Timeline
    stamp: Stamp
    planned_lot: int | None = None
    by_operator: bool = False
    """Its sender may report what happens, but decide nothing that is the planner's."""
    effect: Effect = field(default_factory=Effect)
    at: int = field(init=False)
    """When it happened."""
    now: int = field(init=False)

    def __post_init__(self) -> None:
        self.now = self.timeline.at(self.stamp.received)
        self.at = self.now if self.stamp.stated is None else self.timeline.at(self.stamp.moment)

    @property
    def well_ahead(self) -> int | None:
        """The event's own time, if it lies further ahead than a clock that runs a little fast would put it."""
        stated = self.stamp.stated
        return self.timeline.at(stated) if stated and stated > self.stamp.received + _WELL_AHEAD else None

    def check_point(self, place: str, point: float | datetime | None) -> None:
        """Reject a number that was surely meant as a date, like 20261221."""
        is_far = isinstance(point, float) and abs(self.timeline.seconds(self.timeline.point(point) - self.now)) > _FAR
        if is_far and (day := day_written_as(point)):
            reject(Text("input.number_like_a_date", place=place, value=shown(point), day=day.isoformat()))

    def order(self, order_id: str) -> OrderState:
        if order_id not in self.floor.orders:
            reject(Text("order.unknown", place="order", order=order_id))
        return self.floor.orders[order_id]

    def machine(self, machine_id: str) -> MachineState:
        if machine_id not in self.floor.machines:
            reject(
                Text(
                    "machine.unknown",
                    place="machine",
                    machine=machine_id,
                    nearest=nearest(machine_id, self.floor.machines),
                )
            )
        return self.floor.machines[machine_id]

    def note(self, remark: Text) -> None:
        if remark not in self.effect.notes:
            self.effect.notes.append(remark)

    def expires_at(self, tick: int | None) -> None:
        """Call for whatever the passing of time will change."""
        if tick is not None and (self.floor.next_expiry is None or tick < self.floor.next_expiry):
            self.floor.next_expiry = tick

    def is_newest(self, stamps: dict[str, Stamp], fact: str) -> bool:
        """Record this event as the last word on `fact`, unless a newer one stands."""
        if self.stamp.is_before(stamps.get(fact)):
            self.note(Text("event.superseded"))
            return False
        stamps[fact] = self.stamp
        return True

    def state_changed(self, machine: MachineState) -> None:
        """Call after anything that may have changed `machine.state`."""
        self.effect.machines.add(machine.spec.id)
        if not machine.spells:
            machine.spells.append((self.now, machine.state))
        elif machine.spells[-1][1] != machine.state:
            machine.spells.append((max(self.at, machine.spells[-1][0]), machine.state))

    def notice(self, kind: str, subject: str, message: Text | None) -> None:
        """Raise an alert, or clear it with no message."""
        notices = self.floor.notices
        if message is not None:
            since = notices.setdefault(kind, {}).get(subject, (message, self.now))[1]
            notices[kind][subject] = (message, since)
        elif kind in notices:
            notices[kind].pop(subject, None)
            if not notices[kind]:
                del notices[kind]
