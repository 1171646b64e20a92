"""The simulated operators: who is there, who is free, and who takes a setup or work."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence

from replan_adapters.simulation.efforts import NEVER, Effort
from replan_adapters.simulation.lists import Lists
from replan_adapters.simulation.setups import RealMachine
from replan_solver.problem import ResolvedOperator, Window
from replan_solver.shop.resolving import resolve_operators
from replan_solver.shop.schema import DAY_SECONDS, Shop
from replan_solver.shop.timeline import Timeline
from replan_solver.windows import advance

_DAYS_AHEAD = 42


class Staff:
    def __init__(
        self,
        shop: Shop,
        timeline: Timeline,
        machines: Collection[RealMachine],
        lists: Lists,
        wake_at: Callable[[int], None],
    ) -> None:
        self._shop, self._timeline, self._machines = shop, timeline, machines
        self._lists, self._wake_at = lists, wake_at
        self._operators: Sequence[ResolvedOperator] = ()
        self._laid_out_until = 0
        self._absent: set[str] = set()

    def leave(self, operator: str, now: int) -> None:
        self._absent.add(operator)
        for effort in self._efforts():
            if effort.operator == operator:
                effort.halt(now)

    def come_back(self, operator: str) -> None:
        self._absent.discard(operator)

    def take_up(self, effort: Effort, now: int, *, has_begun: bool) -> bool:
        """False if nobody can be had. Ahead of its planned time, it takes nobody who is listed elsewhere."""
        if effort.skill is None:
            effort.go_on(now)
            return True
        stretches = [it for it in effort.planned.attendance if it.phase == effort.phase]
        planned = next((it.operator for it in stretches if it.until > now), effort.last_operator)
        free, until = self._free(effort, now), advance(effort.closed, now, effort.left(now))
        claimed = {it.id for it in free if self._lists.needs_operator(it.id, effort.planned.key, now, until)}
        if not has_begun and stretches and now < stretches[0].since:
            free = [it for it in free if it.id not in claimed]
            self._wake_at(stretches[0].since)
        if operator := min(free, key=lambda it: (it.id != planned, it.id in claimed, len(it.skills)), default=None):
            effort.go_on(now, operator.id, min(_closes_at(it, now) for it in (operator.breaks, effort.closed)))
        return operator is not None

    def _free(self, effort: Effort, now: int) -> list[ResolvedOperator]:
        """Those who can attend it now. The floor is woken when each of the others next can."""
        ahead = self._timeline.span(_DAYS_AHEAD * DAY_SECONDS)
        if now + ahead // 2 > self._laid_out_until:
            self._laid_out_until = now + ahead
            self._operators = resolve_operators(self._shop, self._shop.operators, self._timeline, now, now + ahead)
        taken, free = self._absent | {it.operator for it in self._efforts()}, []
        for operator in self._operators:
            if effort.skill in operator.skills and operator.id not in taken:
                opens = max(advance(it, now, 1) - 1 for it in (operator.breaks, effort.closed))
                self._wake_at(opens)
                free += [operator] * (opens == now)
        return free

    def _efforts(self) -> list[Effort]:
        return [it for machine in self._machines for it in (machine.setting, machine.working) if it]


def _closes_at(breaks: Sequence[Window], now: int) -> int:
    index = bisect_left(breaks, (now,))
    return breaks[index][0] if index < len(breaks) else NEVER
