"""The floor's machines and routes in the solver's terms, worked out once and kept until they change."""

from dataclasses import replace

from replan_agent.floor.hours import resolve_hours
from replan_agent.floor.state import Floor, OrderState
from replan_solver.limits import MAX_CALENDAR_DAYS
from replan_solver.problem import ResolvedMachine, Step, Window
from replan_solver.shop.resolving import resolve_steps
from replan_solver.shop.schema import Product
from replan_solver.windows import merged

_DAY = 86400.0
_DAYS_BACK = 21
_LEAST_DAYS_AHEAD = 42
_MOST_ROUTES = 20_000


class ResolvedShop:
    """A cache for one floor. Call `bring_up_to` before each use."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._layout = -1
        self._days_ahead = _LEAST_DAYS_AHEAD
        self._laid_out_at = self.horizon = 0
        self._usable: frozenset[str] = frozenset()
        self._routes: dict[object, tuple[Product, dict[str, Step]]] = {}
        self._usable_steps: dict[Step, Step] = {}
        self.resolved_machines: dict[str, ResolvedMachine] = {}
        self.pauses: dict[str, tuple[Window, ...]] = {}
        """By machine: the time over which a task that has started pauses."""
        self.has_calendars = False

    def bring_up_to(self, now: int) -> None:
        floor = self._floor
        if self._layout != floor.layout or len(self._routes) > _MOST_ROUTES:
            self._layout, self._routes, self._usable_steps = floor.layout, {}, {}
            self._lay_out(now)
        elif self.has_calendars and abs(now - self._laid_out_at) > floor.timeline().span(7 * _DAY):
            self._lay_out(now)
        usable = frozenset(key for key, machine in floor.machines.items() if machine.can_be_planned)
        if usable != self._usable:
            changed, self._usable = usable ^ self._usable, usable
            # The solver keeps its tables by step, so steps that are not affected stay the same objects.
            self._usable_steps = {
                step: kept for step, kept in self._usable_steps.items() if changed.isdisjoint(step.times)
            }

    def reach_further(self, now: int) -> bool:
        """Lay the calendars out twice as far, unless they are at their limit."""
        if self._days_ahead >= MAX_CALENDAR_DAYS:
            return False
        self._days_ahead = min(2 * self._days_ahead, MAX_CALENDAR_DAYS)
        self._lay_out(now)
        return True

    def draw_back(self, now: int, needed: int) -> None:
        """Every plan pays for the calendars' length, so they shrink once nothing is planned that far."""
        days = self._days_ahead
        while days > _LEAST_DAYS_AHEAD and 4 * (needed - now) < self._floor.timeline().span(days * _DAY):
            days = max(_LEAST_DAYS_AHEAD, days // 2)
        if days < self._days_ahead:
            self._days_ahead = days
            self._lay_out(now)

    def steps(self, order: OrderState, *, pinned: bool = True) -> dict[str, Step]:
        """Every operation of the order's product, on all machines that the floor has ever had."""
        product, pin = self._floor.product_of(order), order.spec.pin if pinned else {}
        key = (id(product), frozenset(pin.items())) if pin else id(product)
        if key not in self._routes:
            machines = [machine.spec for machine in self._floor.machines.values()]
            steps = resolve_steps(product, machines, inspect=True, pin=pin)
            # The product is kept so that its id cannot pass to another.
            self._routes[key] = product, {step.operation: step for step in steps}
        return self._routes[key][1]

    def usable(self, step: Step) -> Step:
        """The step on those of its machines that can be planned."""
        if step not in self._usable_steps:
            times = {machine: time for machine, time in step.times.items() if machine in self._usable}
            setups = {machine: time for machine, time in step.setups.items() if machine in self._usable}
            self._usable_steps[step] = replace(step, times=times, setups=setups)
        return self._usable_steps[step]

    def _lay_out(self, now: int) -> None:
        floor, timeline = self._floor, self._floor.timeline()
        self._laid_out_at, self.horizon = now, now + timeline.span(self._days_ahead * _DAY)
        machines = list(floor.machines.values())
        resolved_machines = resolve_hours(floor, machines, now - timeline.span(_DAYS_BACK * _DAY), self.horizon)
        self.resolved_machines = {it.id: it for it in resolved_machines}
        self.pauses = {
            it.id: merged(it.breaks + it.unavailable) if it.unavailable else it.breaks for it in resolved_machines
        }
        self.has_calendars = any(machine.spec.calendar for machine in machines)
