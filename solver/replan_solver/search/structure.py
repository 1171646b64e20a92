"""Which of the faster kernels can plan a shop. Each knows only a few rules and one measure."""

from functools import cached_property

import numpy as np

from replan_solver.kernels import schedule as m
from replan_solver.kernels.objective import LATENESS
from replan_solver.kernels.runtime.structs import Floats, Ints
from replan_solver.kernels.serial.pools import pools_of
from replan_solver.kernels.tables import NEVER, OPERATOR, Tables

_MOST_TASKS = 3000
"""A move of the iterated greedy search times all tasks, so beyond this the annealer gets further."""
_LONGEST_QUEUE = 1000
"""The kernel for one machine has a table of all pairs of tasks."""


class Structure:
    """`levels` are the rates of what plans are compared by, the most important first."""

    def __init__(self, tables: Tables, levels: list[Floats]) -> None:
        self.tables = tables
        self._rates = levels[0] if levels else np.zeros(m.MEASURES)
        self._measures = set(np.flatnonzero(self._rates).tolist())

    @cached_property
    def _is_plain_but_for_operators(self) -> bool:
        p = self.tables
        if p.irregular.any() or p.ends_off_machines or p.ahead.any() or (p.uses & ~OPERATOR).any():
            return False
        return bool(np.maximum(p.not_before, p.locked_start).max() == -NEVER)

    @cached_property
    def suits_tabu_search(self) -> bool:
        return self._measures == {m.MAKESPAN} and self._is_plain_but_for_operators and not self.tables.operators

    @cached_property
    def pools(self) -> tuple[Ints, Ints] | None:
        """As `pools_of`, if the shop suits serial schedule generation."""
        p = self.tables
        if self._measures != {m.MAKESPAN} or not self._is_plain_but_for_operators:
            return None
        return None if p.has_needs or p.lots > p.jobs or p.setup.any() or p.changeovers.any() else pools_of(p)

    @cached_property
    def tardiness_weight(self) -> Floats | None:
        """By order, if the shop suits the iterated greedy search."""
        p = self.tables
        if not self._measures or not self._measures <= set(LATENESS) or p.lots > p.jobs or p.tasks > _MOST_TASKS:
            return None
        if p.irregular.any() or p.irregular_task.any() or p.ends_off_machines:
            return None
        weight: Floats = self._rates[m.TARDINESS] + self._rates[m.WEIGHTED_TARDINESS] * p.weight
        return weight if weight.any() else None

    @cached_property
    def is_one_queue(self) -> bool:
        """Whether each order is one task, and all wait for the same machine by the time it is free."""
        p = self.tables
        if p.tasks != p.orders or p.tasks > _LONGEST_QUEUE or np.ptp(p.machine):
            return False
        moves = (p.stands_at >= 0) & (p.stands_at != p.machine[0])
        return bool((p.release + p.wait_before + p.transfer * moves).max() <= p.free_at[p.machine[0]])
