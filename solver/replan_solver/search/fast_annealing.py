"""The kernels that each anneal one kind of shop for one measure, with their settings."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from replan_solver.kernels.greedy.search import Greedy, greedy_search
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.runtime.structs import Floats
from replan_solver.kernels.schedule import SETUP
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.serial.generation import Generator
from replan_solver.kernels.serial.search import Serial, anneal_list
from replan_solver.kernels.single_machine import SingleMachine, anneal_queue
from replan_solver.kernels.tables import Tables
from replan_solver.search.cooling import Cooling
from replan_solver.search.structure import Structure

_GREEDY = Cooling(3.0, 0.4)
"""In mean tasks of tardiness for an order of mean weight."""
_LOAD_RATE, _COMPLETION_RATE = 0.2, 0.005
"""Against tardiness. Machine time saved and orders done early leave room for later moves."""
_GREEDY_SWEEPS = 0.03
"""A run places each task this many times the cube of the number of lots."""
_ONE_MACHINE, _ONE_MACHINE_SWEEPS = Cooling(0.6, 0.1), 40
"""In mean setups of tardiness for all late orders; and iterations in a run for each pair of tasks."""
_SERIAL, _SERIAL_SWEEPS = Cooling(0.15, 0.04), 100
"""In mean tasks of makespan; and iterations in a run for each task."""


class FastAnnealing(NamedTuple):
    """For one thread."""

    state: Greedy | SingleMachine | Serial
    run: Callable[[bool, int, int], int]
    """The kernel's entry, with the state."""
    cooling: Callable[[Draft], Cooling]
    """From the best plan so far: temperatures for a run that is to forget its start."""
    length: int
    """The iterations that make a good run."""


def fast_annealing(structure: Structure, rng: Rng) -> FastAnnealing | None:
    p, weight = structure.tables, structure.tardiness_weight
    if p.operators and structure.pools:
        serial = Serial(Generator(p, *structure.pools), rng)
        cooling = _SERIAL.times(p.mean_work)
        return FastAnnealing(serial, partial(anneal_list, serial), lambda _: cooling, _SERIAL_SWEEPS * p.tasks)
    if weight is None:
        return None
    return _on_one_machine(p, weight, rng) if structure.is_one_queue else _greedy(p, weight, rng)


def _on_one_machine(p: Tables, weight: Floats, rng: Rng) -> FastAnnealing:
    machine = SingleMachine(p, weight, rng)
    machine.load_rate = _LOAD_RATE * float(weight.mean())

    def cooling(best: Draft) -> Cooling:
        """A setup delays all late orders behind it, so their weight sets the scale."""
        machine.best.take(best)
        anneal_queue(machine, True, 0, 0)
        scale = (machine.late_weight[-1] + weight.mean()) * (best.measure[SETUP] / p.tasks + p.mean_work / 20)
        return _ONE_MACHINE.times(scale)

    return FastAnnealing(machine, partial(anneal_queue, machine), cooling, _ONE_MACHINE_SWEEPS * p.tasks**2)


def _greedy(p: Tables, weight: Floats, rng: Rng) -> FastAnnealing:
    greedy, mean = Greedy(p, weight, rng), float(weight.mean())
    greedy.labels.load_rate, greedy.labels.completion_rate = _LOAD_RATE * mean, _COMPLETION_RATE * mean
    cooling, sweeps = _GREEDY.times(p.mean_work * mean), np.clip(_GREEDY_SWEEPS * p.lots**3, 30, 12_000)
    return FastAnnealing(greedy, partial(greedy_search, greedy), lambda _: cooling, int(sweeps * p.tasks))
