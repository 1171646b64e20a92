"""What the threads of one search share: how plans compare, when one is proven best, and who is told."""

import threading
from collections.abc import Callable

import numpy as np

from replan_solver.evaluation.bounds import Bounds
from replan_solver.kernels import schedule as m
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.objective import INDEX, LATENESS, goal_of, levels, named
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.tables import NEVER, Tables
from replan_solver.search.structure import Structure
from replan_solver.stopping import Countdown

OnProgress = Callable[[float, dict[str, float]], None]


def _varying_measures(p: Tables) -> list[int]:
    constant: set[int] = set()
    if p.due.min() >= NEVER // 4:
        constant.update(LATENESS)
    if p.priority.max() == 1:
        constant.add(m.PRIORITY_FLOW)
    if p.priority.min() == p.priority.max():
        constant.add(m.INVERSIONS)
    if p.loss.min() == p.loss.max():
        constant.add(m.LOSS)
    return [measure for measure in range(m.MEASURES) if measure not in constant]


class SearchSetup:
    """Made once for a search, and safe to use from all of its threads. A `measure` is a schedule's table of them."""

    def __init__(self, encoding: Encoding, countdown: Countdown, on_progress: OnProgress | None) -> None:
        self.encoding = encoding
        self._countdown, self._on_progress = countdown, on_progress
        p = encoding.tables
        ranked = levels(goal_of(encoding.problem, p, rush_first=True), p)
        self.levels = [rates for rates in ranked if rates[_varying_measures(p)].any()]
        """The rates of what is compared, the most important first, without what is the same in every plan."""
        self.structure = Structure(p, self.levels)
        self._rates = np.array(self.levels).reshape(-1, m.MEASURES)
        self.bounds = Bounds(encoding.problem)
        self._floor = self.key(self._least_measures())
        self._told: tuple[float, ...] | None = None
        self._lock = threading.Lock()

    def _least_measures(self) -> Ints:
        p, least = self.encoding.tables, ints(m.MEASURES)
        for name in {*self.encoding.problem.objective, *(self.encoding.problem.weights or ())}:
            least[INDEX[name]] = self.bounds.of(name)
        firsts, step = np.unique(p.first_option, return_inverse=True)
        whole = p.first_lot[p.job[p.lot]] == p.lot
        pieces = (p.quantity[p.job[p.lot]] - p.through) * whole
        least[m.LOSS] = np.minimum.reduceat(p.loss[p.machine], firsts)[step] @ pieces
        return least

    def key(self, measure: Ints) -> tuple[float, ...]:
        """Smaller is better."""
        return tuple((self._rates @ measure).tolist())

    def open_level(self, measure: Ints) -> int:
        """The first level that is above its bound; one past the last if the plan is proven best."""
        pairs = enumerate(zip(self.key(measure), self._floor, strict=True))
        return next((level for level, (value, floor) in pairs if value > floor), len(self.levels))

    def is_proven(self, measure: Ints) -> bool:
        return self.open_level(measure) == len(self.levels)

    def report_progress(self, measure: Ints, final: bool = False) -> None:
        if self._on_progress is None:
            return
        with self._lock:
            if self._told is None or self.key(measure) < self._told or (final and self.key(measure) != self._told):
                self._told = self.key(measure)
                measures = named(self.encoding.tables, measure, self.encoding.problem.objective)
                self._on_progress(self._countdown.elapsed(), measures)
