"""Li's genetic algorithm for a flexible job shop with setups and lot splitting (thesis, 2021, chapter 4).

A run cuts the orders at random and evolves a population on those lots. The first layer of a chromosome lists lots, a
lot's nth mention being its nth operation. The second has a machine under each, which moves with it.
"""

import numpy as np

from replan_solver.kernels.links import option_on
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.rng import Rng, below, fraction
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, ints
from replan_solver.kernels.schedule import MEASURES
from replan_solver.kernels.tables import NONE
from replan_solver.methods.evaluator import Evaluator, add_task, begin_draft, evaluate_draft, record_measures
from replan_solver.methods.parameters import GaParameters
from replan_solver.methods.runs import MethodRun, PublishedMethod, check_population, order_by


def ga(parameters: GaParameters) -> PublishedMethod:
    return PublishedMethod(lambda method_run: _Evolution(method_run, parameters).run, parameters)


def split(random: np.random.Generator, quantity: int, multiple: int, most: int) -> list[int]:
    """4.1: a random number of lots, each of a random size that leaves something for those after it.

    The thesis names no distribution. Sizes scatter around an even cut, as those of its table 4.2 do.
    """
    portions = -(-quantity // multiple)
    sizes: list[int] = []
    for later in range(int(random.integers(min(most, portions))), 0, -1):
        taken = 1 + int(random.binomial(portions - later - 1, 1 / (later + 1)))
        sizes.append(taken * multiple)
        portions -= taken
    return [*sizes, quantity - sum(sizes)]


class Population(Struct):
    """Chromosomes, each a row of `length` genes in both layers."""

    evaluator: Evaluator
    rng: Rng
    length: int
    lot: Ints
    machine: Ints
    measures: Ints
    count: int
    rows: Ints
    """The chromosomes to make or to try."""
    parents: Ints
    """Beside `rows`; each two are a pair."""
    crossover: float
    mutation: float
    in_first_set: Ints


@kernel
def _copy_gene(b: Population, to: int, source: int) -> None:
    b.lot[to], b.machine[to] = b.lot[source], b.machine[source]


@kernel
def _swap_genes(b: Population, one: int, other: int) -> None:
    b.lot[one], b.lot[other] = b.lot[other], b.lot[one]
    b.machine[one], b.machine[other] = b.machine[other], b.machine[one]


@kernel
def _ipox(b: Population, child: int, parent: int, mate: int, kept_set: int) -> None:
    """4.2.3: one set of jobs keeps its places in the parent, and the others fill the gaps in the mate's order."""
    job, source = b.evaluator.tables.job, mate * b.length
    for place in range(b.length):
        if b.in_first_set[job[b.lot[parent * b.length + place]]] == kept_set:
            _copy_gene(b, child * b.length + place, parent * b.length + place)
        else:
            while b.in_first_set[job[b.lot[source]]] == kept_set:
                source += 1
            _copy_gene(b, child * b.length + place, source)
            source += 1


@kernel
def _mutate(b: Population, row: int) -> None:
    """4.2.4: turn a stretch round, then move one gene to another place."""
    first = row * b.length
    one, other = first + below(b.rng, b.length), first + below(b.rng, b.length)
    for offset in range((abs(one - other) + 1) // 2):
        _swap_genes(b, min(one, other) + offset, max(one, other) - offset)
    place, target = first + below(b.rng, b.length), first + below(b.rng, b.length)
    while place != target:
        towards = place + 1 if place < target else place - 1
        _swap_genes(b, place, towards)
        place = towards


@entry
def breed(b: Population) -> None:
    for index in range(b.count):
        second = index & 1
        if not second:
            crosses = fraction(b.rng) < b.crossover
            for job in range(b.evaluator.tables.jobs):
                b.in_first_set[job] = below(b.rng, 2)
        parent = b.parents[index]
        _ipox(b, b.rows[index], parent, b.parents[index ^ 1] if crosses else parent, 1 - second)
        if fraction(b.rng) < b.mutation:
            _mutate(b, b.rows[index])


@entry
def _evaluate_rows(b: Population) -> None:
    """A gene whose machine cannot run the operation that it now stands for gets another at random."""
    evaluator, p = b.evaluator, b.evaluator.tables
    for index in range(b.count):
        begin_draft(evaluator)
        for gene in range(b.rows[index] * b.length, (b.rows[index] + 1) * b.length):
            task = evaluator.next_task[b.lot[gene]]
            option = option_on(p, task, b.machine[gene])
            if option == NONE:
                option = p.first_option[task] + below(b.rng, p.last_option[task] - p.first_option[task])
                b.machine[gene] = p.machine[option]
            add_task(evaluator, task, option)
        evaluate_draft(evaluator, True)
        record_measures(evaluator, b.measures, b.rows[index])


class _Evolution:
    def __init__(self, method_run: MethodRun, parameters: GaParameters) -> None:
        self.method_run, self.parameters, self.random = method_run, parameters, method_run.random
        p, size = method_run.tables, parameters.population
        check_population("ga", size, p.tasks)
        b = self.population = Population()
        b.evaluator, b.rng, b.crossover, b.mutation = (
            method_run.evaluator,
            method_run.rng,
            parameters.crossover,
            parameters.mutation,
        )
        b.lot, b.machine, b.measures = ints(2 * size * p.tasks), ints(2 * size * p.tasks), ints(2 * size * MEASURES)
        b.rows, b.parents, b.in_first_set = ints(size), ints(size + 1), ints(p.jobs)

    def run(self) -> None:
        b, size = self.population, self.parameters.population
        children = max(1, round(self.parameters.generation_gap * size))
        living, spare = np.arange(size), size + np.arange(children)
        self.populate()
        for _ in range(self.parameters.generations):
            if self.method_run.over():
                return
            keys = self.method_run.keys(b.measures)
            living = living[order_by(keys[living])]
            b.parents[:] = living[self.roulette(keys[living], size + 1)]
            b.count, b.rows[:children] = children, spare
            breed(b)
            _evaluate_rows(b)
            living[-children:], spare = spare, living[-children:].copy()

    def roulette(self, keys: Floats, count: int) -> Ints:
        """4.2.2: a slice is one over the makespan; here over the first level on which the sorted rows differ."""
        cost = keys[:, (keys[0] != keys[-1]).argmax()]
        wheel = (1 / (cost if cost[0] > 0 else cost + self.method_run.tables.mean_work)).cumsum()
        drawn: Ints = np.searchsorted(wheel[:-1], wheel[-1] * self.random.random(count))
        return drawn

    def populate(self) -> None:
        b, p, size = self.population, self.method_run.tables, self.parameters.population
        sizes, most = b.evaluator.draft.size, np.diff(p.first_lot)
        for job in np.flatnonzero(most > 1):
            cut = split(self.random, int(p.quantity[job]), int(p.multiple[job]), int(most[job]))
            sizes[p.first_lot[job] : p.first_lot[job + 1]] = cut + [0] * (most[job] - len(cut))
        genes = p.lot[sizes[p.lot] > 0]
        b.length, b.count, b.rows[:], b.machine[:] = len(genes), size, np.arange(size), NONE
        b.lot[: size * len(genes)] = self.random.permuted(np.tile(genes, (size, 1)), axis=1).ravel()
        _evaluate_rows(b)
