"""Setting up the simulated machines, which share tool sets and changers."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from replan_adapters.simulation.efforts import Effort
from replan_solver.plan import Task, TaskKey
from replan_solver.problem import ResolvedMachine, Step
from replan_solver.shop.schema import Shop
from replan_solver.shop.timeline import to_ticks
from replan_solver.windows import advance, open_time


@dataclass(slots=True)
class RealMachine:
    """What is really so, which the agent only knows as far as it is reported."""

    id: str
    only: Task | None = None
    """The task for which it stands, if the machine is unlimited."""
    down: bool = False
    last: Step | None = None
    family: str | None = None
    tool_set: str | None = None
    set_up_for: TaskKey | None = None
    setup_ends: int = 0
    change_ends: int = 0
    setting: Effort | None = None
    """An attended setup, until it is over."""
    load: list[Task] = field(default_factory=list)
    """What runs: one task, or in an oven several."""
    ends: int = 0
    working: Effort | None = None
    """Where that end may yet move."""
    stops_at: int | None = None
    """When that task is left for the next shift."""
    staffed_from: int = 0


class Setups:
    def __init__(
        self, shop: Shop, machines: Collection[RealMachine], needs_its_tool_set: Callable[[RealMachine], bool]
    ) -> None:
        self._tool_change, self._copies = shop.tool_change, {it.id: it.copies for it in shop.tool_sets}
        self._machines, self._needs_its_tool_set = machines, needs_its_tool_set
        self.time = 0
        """Spent on all setups so far."""

    def begin(
        self, machine: RealMachine, resolved: ResolvedMachine, task: Task, steps: Sequence[Step], now: int
    ) -> bool:
        """For a task, and the steps of all in its load. False if the tool set or a changer cannot be had."""
        step, last = steps[0], machine.last
        changes = changes_tools(machine, step)
        if changes and not self._fetch_tool_set(machine, step, now):
            return False
        change, setup = to_ticks(self._tool_change.time) if changes else 0, 0
        if resolved.batch_size or not (last and (last.product, last.operation) == (step.product, step.operation)):
            setup += max(it.setups.get(machine.id, 0) for it in steps)
        if machine.family and not resolved.unlimited:
            setup += resolved.changeovers.get(machine.family, {}).get(step.family_on(resolved), 0)
        # A setup that a new list cut short is lost.
        self.time += change + setup - open_time(resolved.breaks, now, max(now, machine.setup_ends))
        self.time -= machine.setting.left(now) if machine.setting else 0
        machine.tool_set, machine.set_up_for, machine.setting = step.tool_set, task.key, None
        machine.change_ends = machine.setup_ends = advance(resolved.breaks, now, change)
        if step.setup_skill and setup:
            machine.setting = Effort(task, "setup", step.setup_skill, resolved.breaks, machine.change_ends, setup)
        else:
            machine.setup_ends = advance(resolved.breaks, now, change + setup)
        return True

    def _fetch_tool_set(self, machine: RealMachine, step: Step, now: int) -> bool:
        others, changers = [it for it in self._machines if it is not machine], self._tool_change.changers
        if changers and sum(other.change_ends > now for other in others) >= changers:
            return False
        holders = [other for other in others if other.tool_set == step.tool_set]
        if len(holders) < self._copies[step.tool_set or ""]:
            return True
        giver = next((other for other in holders if not self._needs_its_tool_set(other)), None)
        if giver:
            giver.tool_set = giver.set_up_for = None
        return giver is not None


def changes_tools(machine: RealMachine, step: Step) -> bool:
    return step.tool_set is not None and step.tool_set != machine.tool_set
