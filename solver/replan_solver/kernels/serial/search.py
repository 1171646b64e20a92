"""Annealing on the list of a serial schedule generation. Each accepted move turns the direction of time."""

import math

from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.rng import Rng, below, fraction
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.serial.generation import Generator, assign, generate

_REACH = 3
"""A task moves by up to this many places in the list for each machine."""
_SHIFTS, _LOT_SHARE = 3, 0.2
_NEAR = 0.7
"""In mean tasks: a list that is rejected by less than this gets a second pass."""


class Serial(Struct):
    """One thread's annealing. Put the plan to start from into `best`, which is justified as the search begins."""

    generator: Generator
    rng: Rng
    best: Draft
    """Only its lots, options and sequence are kept current."""
    least: float
    """Its makespan."""
    temperature: float

    forward: int
    """The direction of the next pass."""
    makespan: int
    sequence: Ints
    """As last accepted."""

    def __init__(self, generator: Generator, rng: Rng) -> None:
        super().__init__()
        self.generator, self.rng = generator, rng
        self.best, self.sequence = Draft(generator.tables), ints(generator.tables.tasks)


@kernel
def _shift(s: Generator, at: int, places: int) -> None:
    """Move a task along the list, but past none of its lot."""
    p, task, step = s.tables, s.sequence[at], 1 if places > 0 else -1
    goal = max(0, min(at + places, p.tasks - 1))
    while at != goal and p.lot[s.sequence[at + step]] != p.lot[task]:
        s.sequence[at], at = s.sequence[at + step], at + step
    s.sequence[at] = task


@kernel
def _change_list(a: Serial) -> None:
    s, rng = a.generator, a.rng
    p, reach = s.tables, _REACH * s.tables.machines
    if fraction(rng) < _LOT_SHARE:
        lot, places = below(rng, p.lots), (1 + below(rng, reach)) * (2 * below(rng, 2) - 1)
        for index in range(p.tasks):
            at = index if places < 0 else p.tasks - 1 - index
            if p.lot[s.sequence[at]] == lot:
                _shift(s, at, places)
    else:
        for _ in range(1 + below(rng, _SHIFTS)):
            _shift(s, below(rng, p.tasks), (1 + below(rng, reach)) * (2 * below(rng, 2) - 1))


@kernel
def _accept(a: Serial, makespan: int, forward: bool) -> None:
    """Only a pass against time leaves the list in the order of starts, which a draft needs."""
    s = a.generator
    if makespan < a.least and not forward:
        makespan, forward = generate(s, False), True
    for index in range(s.tables.tasks):
        a.sequence[index] = s.sequence[index]
    a.makespan, a.forward = makespan, forward
    if makespan < a.least:
        a.least = makespan
        for index in range(s.tables.tasks):
            a.best.sequence[index], a.best.option[index] = s.sequence[index], s.option[index]


@kernel
def _try_move(a: Serial) -> None:
    s, rng, forward = a.generator, a.rng, a.forward != 0
    p = s.tables
    task = below(rng, p.tasks)
    was, options = s.option[task], p.last_option[task] - p.first_option[task]
    for index in range(p.tasks):
        s.sequence[index] = a.sequence[index]
    if options > 1 and below(rng, 2):
        assign(s, task, p.first_option[task] + below(rng, options))
    else:
        _change_list(a)
    limit, makespan = a.makespan - a.temperature * math.log(fraction(rng)), generate(s, forward)
    if limit < makespan < limit + _NEAR * p.mean_work:
        forward = not forward
        makespan = generate(s, forward)
    if makespan <= limit:
        _accept(a, makespan, not forward)
    else:
        assign(s, task, was)


@entry
def anneal_list(a: Serial, begins: bool, iterations: int, effort: int) -> int:
    """Go on, or begin from `best`. Return how many moves it tried, within the iterations and the effort."""
    s, done = a.generator, 0
    if begins:
        for task in range(s.tables.tasks):
            s.sequence[task] = a.best.sequence[task]
            assign(s, task, a.best.option[task])
        a.least = math.inf
        _accept(a, generate(s, True), False)
    while done < iterations and effort > 0:
        _try_move(a)
        done, effort = done + 1, effort - 5 * s.tables.tasks
    return done
