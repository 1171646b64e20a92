"""The floor's machines, operators and routes in the solver's terms, worked out once and kept until they change."""

from collections.abc import Mapping
from dataclasses import replace

from replan_agent.floor.hours import resolve_hours, resolve_operator
from replan_agent.floor.state import Floor, OperatorState, OrderState
from replan_agent.planning.kept_jobs import KeptOrders
from replan_agent.planning.routes import Routes
from replan_solver.limits import MAX_CALENDAR_DAYS
from replan_solver.plan import Task, TaskKey
from replan_solver.problem import ResolvedMachine, ResolvedOperator, Step, Window
from replan_solver.windows import merged

_DAY = 86400.0
_DAYS_BACK = 21
_LEAST_DAYS_AHEAD = 42


class ResolvedShop:
    """A cache for one floor, on the thread that owns the floor. Call `bring_up_to` before each use."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._layout = -1
        self._days_ahead = _LEAST_DAYS_AHEAD
        self._laid_out_at = self.horizon = 0
        self._operators: dict[str, OperatorState] = {}
        self.routes = Routes(floor)
        self.resolved_machines: dict[str, ResolvedMachine] = {}
        self.resolved_operators: dict[str, ResolvedOperator] = {}
        """Without absences that have no end."""
        self.skills: dict[str, bool] = {}
        """Those that the operators have, and whether any who has it is not gone."""
        self.pauses: dict[str, tuple[Window, ...]] = {}
        """By machine: the time over which a task that has started pauses."""
        self.has_calendars = False
        self.started: Mapping[TaskKey, Task] = {}
        """The running tasks as the published plan has them. Its tracker keeps this."""
        self.kept_orders = KeptOrders()
        self.last_running: dict[str, tuple[tuple[object, ...], int, Task]] = {}
        self.last_machines: dict[str, tuple[tuple[object, ...], ResolvedMachine]] = {}
        self.last_operators: dict[str, ResolvedOperator] = {}
        """These four are what was last worked out, to be used again."""

    def bring_up_to(self, now: int) -> None:
        floor = self._floor
        if self._layout != floor.layout or self.routes.is_full:
            is_far = self._layout < 0 or self._is_far(now)
            self._layout = floor.layout
            if self.routes.follow_machines():
                self.kept_orders = KeptOrders()
            self._lay_out(now if is_far else self._laid_out_at)
        elif self.has_calendars and self._is_far(now):
            self._lay_out(now)
        elif self._operators != floor.operators:
            if self._is_far(now):
                self._lay_out(now)
            else:
                self._lay_out_operators(self._operators)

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
        return self.routes.steps(order, pinned=pinned)

    def _is_far(self, now: int) -> bool:
        return abs(now - self._laid_out_at) > self._floor.timeline().span(7 * _DAY)

    @property
    def _laid_out(self) -> Window:
        return self._laid_out_at - self._floor.timeline().span(_DAYS_BACK * _DAY), self.horizon

    def _lay_out(self, now: int) -> None:
        floor, old = self._floor, self.resolved_machines
        self._laid_out_at, self.horizon = now, now + floor.timeline().span(self._days_ahead * _DAY)
        machines = resolve_hours(floor, list(floor.machines.values()), *self._laid_out)
        self.resolved_machines = {it.id: _keeping(old.get(it.id), it) for it in machines}
        self.pauses = {
            key: merged(it.breaks + it.unavailable) if it.unavailable else it.breaks
            for key, it in self.resolved_machines.items()
        }
        self._lay_out_operators({})

    def _lay_out_operators(self, unchanged: Mapping[str, OperatorState]) -> None:
        floor, old = self._floor, self.resolved_operators
        self.resolved_operators, self.skills = {}, {}
        for key, operator in floor.operators.items():
            new = old[key] if unchanged.get(key) is operator else resolve_operator(floor, operator, *self._laid_out)
            self.resolved_operators[key] = old[key] if old.get(key) == new else new
            for skill in new.skills:
                self.skills[skill] = self.skills.get(skill, False) or not operator.is_gone
        self._operators = dict(floor.operators)
        self.has_calendars = any(it.spec.calendar for it in floor.machines.values()) or any(
            it.spec.calendar for it in floor.operators.values()
        )


def _keeping(old: ResolvedMachine | None, new: ResolvedMachine) -> ResolvedMachine:
    """The solver keeps its tables by identity, so what has not changed stays the same object."""
    if old is None or old == new:
        return old or new
    same = [name for name in ("breaks", "unavailable", "changeovers") if getattr(old, name) == getattr(new, name)]
    return replace(new, **{name: getattr(old, name) for name in same})
