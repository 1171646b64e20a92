"""What is known about a machine."""

from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from typing import Literal

from replan_agent.floor.counters.readings import GroupReadings
from replan_agent.floor.stamps import Stamp
from replan_solver.messages import Text
from replan_solver.plan import TaskKey
from replan_solver.problem import Previous, Window
from replan_solver.shop.schema import Machine
from replan_solver.shop.timeline import Timeline


@dataclass(slots=True)
class MachineState:
    """A machine as last stated, and what it is doing. After changing it, call `Change.state_changed`."""

    spec: Machine
    quality: float
    """E_k as last refreshed."""
    planned_quality: float
    """E_k as the plan uses it. It follows `quality` in steps, to keep the plan calm."""
    removed: bool = False
    removed_at: int = 0
    down: bool = False
    down_until: int | None = None
    down_reason: Text | None = None
    back_at: int | None = None
    """It was reported up while flapping, and is believed from then on."""
    up_since: int | None = None
    last_spell: int = 0
    """How long it stayed up the last time."""
    short_spells: int = 0
    activity: Literal["executing", "idle", "setup", "unknown"] = "idle"
    running: list[TaskKey] = field(default_factory=list)
    """More than one only when the floor says so."""
    starts: list[tuple[Stamp, TaskKey]] = field(default_factory=list)
    """The tasks that it began last, oldest first."""
    breakdowns: list[tuple[Stamp, int | None]] = field(default_factory=list)
    """The last ones, each with its end, for reports that arrive late."""
    downtime: tuple[Window, ...] = ()
    """Booked by events, as is `overtime`."""
    overtime: tuple[Window, ...] = ()
    goes_down: tuple[int, str | None] | None = None
    """When and why, for an outage that was announced with no end."""
    last_task: TaskKey | None = None
    last_start: int | None = None
    free_since: int = 0
    previous: Previous | None = None
    mounted: str | None = None
    operator: str | None = None
    operator_until: int | None = None
    stamps: dict[str, Stamp] = field(default_factory=dict)
    yields: list[tuple[int, str | None, int, int]] = field(default_factory=list)
    """Slice of time, operator, good, scrap."""
    operator_quality: dict[str, float] = field(default_factory=dict)
    spells: list[tuple[int, str]] = field(default_factory=list)
    """Changes of state that are not yet added into `shifts`."""
    shifts: list[tuple[str, int, int, dict[str, int]]] = field(default_factory=list)
    """Name, from, to, and ticks by state."""
    spent: dict[str, int] = field(default_factory=dict)
    """Ticks of open time by state, ever."""
    source: str | None = None
    """The server that reports on it."""
    sensed: str | None = None
    """That server's last word on its state."""
    down_by_source: bool = False
    """The server began this outage, and so may end it. One that a person began is theirs to end."""
    shown_order: str | None = None
    """The order whose number that server shows."""
    counters: dict[str, GroupReadings] = field(default_factory=dict)
    """The last readings, by group."""
    lifetime_lead: int = 0
    """Pieces that its lifetime counter has shown and the other counters have not; negative if they lead."""
    passed: list[TaskKey] = field(default_factory=list)
    """Tasks that it has left since it last counted, whose pieces may be still to come."""

    @property
    def state(self) -> str:
        return "removed" if self.removed else "down" if self.down else self.activity

    @property
    def can_be_planned(self) -> bool:
        return not self.removed and not (self.down and self.down_until is None)

    @property
    def counted_kinds(self) -> set[str]:
        """Which of good, scrap and total its counters show."""
        return {kind for group in self.counters.values() for kind in group.readings}

    def was_down_at(self, tick: int, timeline: Timeline) -> bool:
        return any(timeline.at(since.moment) <= tick and (end is None or tick < end) for since, end in self.breakdowns)

    def copy(self) -> "MachineState":
        changed_in_place = ("running", "breakdowns", "stamps", "yields", "spells", "passed")
        twin = replace(self, **{name: copy(getattr(self, name)) for name in changed_in_place})
        twin.counters = deepcopy(self.counters) if self.counters else {}
        return twin
