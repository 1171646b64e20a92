"""Filling the tables of machines: their calendars, and what decides a setup."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from itertools import chain, repeat
from operator import attrgetter

import numpy as np

from replan_solver.kernels.arrays import IdentityCache, array, firsts
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.step_tables import StepTables
from replan_solver.kernels.tables import NONE, PPM, Tables
from replan_solver.problem import Problem, ResolvedMachine, Window

QUALITY_NOISE = 0.03
"""Machines whose yields differ by less are alike for a current plan."""

_Matrix = Mapping[str, Mapping[str, int]]
_fields = attrgetter("free_at", "unlimited", "batch_size", "priority_order", "quality", "unavailable")
_changeovers = IdentityCache["_Changeovers"](8)
_named = IdentityCache[frozenset[str]](8)
_times = IdentityCache[Ints](4)
_recipes = IdentityCache[Ints](8)
_windows = IdentityCache[tuple[Ints, Ints, Ints]](16)


def encode_machines(p: Tables, problem: Problem, steps: StepTables, step_of: Ints) -> None:
    """All but breaks and setups under way. `step_of` indexes `steps` by task."""
    machines = problem.machines
    free_at, unlimited, batch_size, priority_order, qualities, outages = (
        zip(*map(_fields, machines), strict=True) if machines else [()] * 6
    )
    p.free_at = np.maximum(array(free_at), problem.now)
    p.unlimited, p.batch_size = array(unlimited), array(batch_size)
    p.has_unlimited, p.has_ovens = any(unlimited), any(batch_size)
    p.priority_order = array(priority_order)
    if p.has_unlimited or p.has_ovens:
        p.priority_order *= p.unlimited + p.batch_size == 0
    p.first_outage, p.outage_from, p.outage_to = encode_windows(outages)
    p.loss, p.shortfall = _losses(steps, qualities)
    _encode_setups(p, machines, steps, step_of)


@lru_cache(8)
def _losses(steps: StepTables, qualities: tuple[float, ...]) -> tuple[Ints, Ints]:
    """By machine, and the shortfall by option."""
    by_machine = array(round((1 - quality) * PPM) for quality in qualities)
    loss = by_machine[steps.machine]
    return by_machine, np.maximum(0, loss - steps.least(loss).repeat(steps.options) - round(QUALITY_NOISE * PPM))


def encode_windows(calendars: Sequence[tuple[Window, ...]]) -> tuple[Ints, Ints, Ints]:
    """Where each calendar's windows begin in the other two, and their edges."""

    def make() -> tuple[Ints, Ints, Ints]:
        shared = {id(windows): windows for windows in calendars}
        arrays = {key: array(chain.from_iterable(windows)) for key, windows in shared.items()}
        flat = np.concatenate([ints(0), *(arrays[id(windows)] for windows in calendars)])
        return firsts(array(map(len, calendars))), flat[0::2].copy(), flat[1::2].copy()

    return _windows.get(tuple(calendars), make)


def _encode_setups(p: Tables, machines: Sequence[ResolvedMachine], steps: StepTables, step_of: Ints) -> None:
    """For tasks, and for what each machine ran last."""
    previous = [machine.previous for machine in machines]
    kinds = array(steps.kind_index.get(it[:2], NONE) if it else NONE for it in previous)
    p.step = np.concatenate((steps.kind[step_of], kinds))
    matrices = {id(it.changeovers): it.changeovers for it in machines if it.changeovers and not it.unlimited}
    sources = tuple(matrices.values())
    last = [it.family if it else "" for it in previous]
    oven = next((machine for machine in machines if machine.batch_size), None)
    p.recipe = _recipes.get((steps,), partial(_number_recipes, steps, oven))[step_of] if oven else ints(0)
    if not sources:
        p.family = p.oven_family = ints(p.tasks + p.machines)
        p.families, p.matrix, p.changeovers = 1, ints(p.machines), ints(1)
        return
    make = partial(_Changeovers, sources, steps, oven)
    tables = _changeovers.get((steps, *sources), make, oven is None)
    if not tables.number.keys() >= (others := tables.named.intersection(last)):
        tables = _changeovers.get((steps, *sources), partial(make, others), (oven is None, others))
    ran = array(map(tables.number.get, last, repeat(0)))
    p.family = np.concatenate((tables.family[step_of], ran))
    p.oven_family = np.concatenate((tables.oven_family[step_of], ran)) if oven else p.family
    p.families, p.changeovers = len(tables.number) + 1, tables.times
    begins = {key: place * p.families**2 for place, key in enumerate(matrices, 1)}
    p.matrix = array(0 if machine.unlimited else begins.get(id(machine.changeovers), 0) for machine in machines)


def _number_recipes(steps: StepTables, oven: ResolvedMachine) -> Ints:
    number: dict[str, int] = {}
    return array(number.setdefault(step.family_on(oven), len(number)) for step in steps.steps)


class _Changeovers:
    """The matrices for the families of these steps and some `others`. One that no matrix names is family 0."""

    def __init__(
        self,
        matrices: tuple[_Matrix, ...],
        steps: StepTables,
        oven: ResolvedMachine | None,
        others: frozenset[str] = frozenset(),
    ) -> None:
        self.named = _named.get(
            matrices, lambda: frozenset[str]().union(*matrices, *chain(*(it.values() for it in matrices)))
        )
        families = [step.family for step in steps.steps]
        recipes = [step.family_on(oven) for step in steps.steps] if oven else []
        names = tuple(sorted(self.named.intersection((*families, *recipes, *others))))
        self.number = {name: index for index, name in enumerate(names, 1)}
        self.family, self.oven_family = (array(map(self.number.get, it, repeat(0))) for it in (families, recipes))
        self.times = _times.get(matrices, partial(_dense, matrices, names), names)


def _dense(matrices: Sequence[_Matrix], families: tuple[str, ...]) -> Ints:
    """A matrix of no changeovers and then these, each with a first row and column for no family."""
    dense = np.zeros((len(matrices) + 1, len(families) + 1, len(families) + 1), np.int64)
    for place, matrix in enumerate(matrices, 1):
        for row, family in enumerate(families, 1):
            if times := matrix.get(family):
                dense[place, row, 1:] = list(map(times.get, families, repeat(0)))
    return dense.ravel()
