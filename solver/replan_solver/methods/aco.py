"""Song and Zhang's nested ant colonies for lot streaming (Computer Integrated Manufacturing Systems 19(7), 2013).

An ant of the first colony forms lots. For each such ant a second colony chooses machines, and for each of its ants a
third finds the sequences.
"""

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from replan_solver.errors import InputError
from replan_solver.kernels.runtime.structs import Floats, Ints, floats, ints
from replan_solver.methods.aco_ants import Colonies, Trail, choose_machines, sequence_lots, tour_portions
from replan_solver.methods.aco_stages import stage_numbers
from replan_solver.methods.parameters import AcoParameters
from replan_solver.methods.partial_schedule import PartialSchedule
from replan_solver.methods.runs import MethodRun, PublishedMethod

_MOST_CELLS = 5_000_000
_ENDLESS = 1 << 62


def aco(parameters: AcoParameters) -> PublishedMethod:
    return PublishedMethod(lambda method_run: _NestedColonies(method_run, parameters).run, parameters)


class _Result(NamedTuple):
    key: tuple[float, ...]
    length: int


def _trail(cells: int, steps: int, beta: float) -> Trail:
    trail = Trail()
    trail.pheromone, trail.path, trail.beta = floats(cells), ints(steps), beta
    return trail


def _places_among_equals(values: Ints) -> Ints:
    """For each value, how often it has come before."""
    order, places = values.argsort(kind="stable"), ints(len(values))
    places[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return places


class _NestedColonies:
    def __init__(self, method_run: MethodRun, parameters: AcoParameters) -> None:
        self.method_run, self.parameters = method_run, parameters
        p = self.tables = method_run.tables
        machine_stage = np.array(stage_numbers(method_run.encoding))
        self.stage = machine_stage[p.machine[p.first_option]]
        if p.tasks * (p.lots + 1) > _MOST_CELLS:
            raise InputError(
                f"aco does not fit this shop: it keeps pheromone for each task and lot, and {p.tasks:,} tasks of "
                f"{p.lots:,} lots are more than {_MOST_CELLS:,} pairs"
            )
        self.portion = self._portions()
        c = self.colonies = Colonies()
        c.evaluator, c.partial, c.rng = method_run.evaluator, PartialSchedule(method_run.evaluator), method_run.rng
        c.alpha, c.greed = parameters.alpha, parameters.greed
        c.place_in_stage, c.stages = _places_among_equals(machine_stage), int(self.stage.max()) + 1
        c.widest_stage = int(c.place_in_stage.max()) + 1
        c.lot_trail = _trail(p.lots**2, p.lots, parameters.lot_beta)
        c.machine_trail = _trail(p.machines * (c.widest_stage + 1), p.tasks, parameters.machine_beta)
        c.sequence_trail = _trail(p.tasks * (p.lots + 1), p.tasks, parameters.sequence_beta)
        c.portion_heuristic, c.tour = self._portion_heuristic().ravel(), ints(p.lots)
        c.first_staged, c.staged, c.capacity_left = ints(c.stages + 1), ints(p.tasks), floats(p.machines)
        c.capacity, able = self._capacities()
        c.first_waiting, c.waiting_count, c.waiting = able.cumsum() - able, ints(p.machines), ints(int(able.sum()))
        c.pheromone, c.heuristic = floats(max(p.lots, c.widest_stage)), floats(max(p.lots, c.widest_stage))

    def _portions(self) -> Ints:
        """1.3: each job in as many equal portions as it may have lots."""
        p = self.tables
        count, quantity, multiple = np.diff(p.first_lot)[p.job], p.quantity[p.job], p.multiple[p.job]
        place, units = np.arange(p.lots) - p.first_lot[p.job], -(-quantity // multiple)
        edges: Ints = np.minimum(quantity, np.stack((place, place + 1)) * units // count * multiple)
        return np.diff(edges, axis=0).ravel()

    def _portion_heuristic(self) -> Floats:
        """One over the changeovers between two portions along the route, plus the longest task of either."""
        p = self.tables
        longest = np.maximum.reduceat(p.least_unit * self.portion[p.lot] + p.least_lot_time, p.first_task[:-1])
        changeovers = p.matrix[p.machine[p.first_option]] + p.family[p.first_task[:-1], None] * p.families
        setups = p.changeovers[changeovers + p.family[: p.tasks]] + p.setup[p.first_option] * (
            p.step[p.first_task[:-1], None] != p.step[p.first_task[p.lot]]
        )
        along_route = np.add.reduceat(setups, p.first_task[:-1], axis=1)
        heuristic: Floats = 1 / np.maximum(1, along_route + np.maximum.outer(longest, longest))
        return heuristic

    def _capacities(self) -> tuple[Floats, Ints]:
        """By machine: its even share of its stage's work at the mean speed, and how many tasks it can run."""
        p = self.tables
        able, stage, work = ints(p.machines), ints(p.machines), floats(int(self.stage.max()) + 1)
        for task in range(p.tasks):
            options = slice(p.first_option[task], p.last_option[task])
            able[p.machine[options]] += 1
            stage[p.machine[options]] = self.stage[task]
            work[self.stage[task]] += p.unit[options].mean() * self.portion[p.lot[task]] + p.lot_time[options].mean()
        return (work / np.maximum(1, np.bincount(stage, able > 0, len(work))))[stage], able

    def run(self) -> None:
        parameters = self.parameters
        self._colony(self.colonies.lot_trail, self._lot_ant, parameters.lot_ants, parameters.generations, _ENDLESS)

    def _lot_ant(self) -> _Result:
        c, parameters = self.colonies, self.parameters
        tour_portions(c)
        self._form_lots()
        return self._colony(c.machine_trail, self._machine_ant, parameters.machine_ants, _ENDLESS, parameters.patience)

    def _machine_ant(self) -> _Result:
        c, parameters = self.colonies, self.parameters
        choose_machines(c)
        ants = parameters.sequence_ants
        return self._colony(c.sequence_trail, self._sequence_ant, ants, _ENDLESS, parameters.patience)

    def _sequence_ant(self) -> _Result:
        length = sequence_lots(self.colonies)
        return _Result(tuple(self.method_run.keys(self.method_run.evaluator.schedule.measure)[0].tolist()), length)

    def _form_lots(self) -> None:
        """Portions of one job that follow each other in the tour become one lot."""
        c, p = self.colonies, self.tables
        sizes, place = c.evaluator.draft.size, ints(p.lots)
        sizes[:] = 0
        for number, (_, neighbours) in enumerate(groupby(c.tour, p.job.__getitem__)):
            portions = list(neighbours)
            sizes[portions[0]], place[portions[0]] = self.portion[portions].sum(), number
        tasks = np.flatnonzero(sizes[p.lot])
        c.staged[: len(tasks)] = tasks[np.lexsort((place[p.lot[tasks]], self.stage[tasks]))]
        c.first_staged[1:] = np.bincount(self.stage[tasks], minlength=c.stages).cumsum()

    def _colony(self, trail: Trail, ant: Callable[[], _Result], ants: int, generations: int, patience: int) -> _Result:
        """2.1: after each generation pheromone fades, and the best ant lays one over the best length on its path."""
        best: _Result | None = None
        trail.pheromone[:], unchanged = 1, 0
        while True:
            tours = []
            for _ in range(ants):
                tours.append((ant(), trail.path[: trail.steps].copy()))
                if over := self.method_run.over():
                    break
            result, path = min(tours, key=lambda tour: tour[0])
            if best is None:
                trail.pheromone[:] = 1 / result.length
            best, unchanged = (result, 0) if best is None or result.key < best.key else (best, unchanged + 1)
            generations -= 1
            if over or not generations or unchanged >= patience:
                return best
            trail.pheromone[:] *= self.parameters.rho
            # A step from one machine to another may be taken many times, and counts each time.
            np.add.at(trail.pheromone, path, 1 / best.length)
