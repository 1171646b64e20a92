"""Changeover matrices as columns."""

from collections.abc import Hashable, Mapping
from itertools import chain

import numpy as np

from replan_solver.evaluation.arrays import Ints, cached_by_identity, ints, numbers
from replan_solver.evaluation.step_table import StepTable

Matrix = Mapping[str, Mapping[str, int]]


class ChangeoverTable:
    """Families are numbered from 1, and 0 is any that no matrix names."""

    def __init__(self, matrices: tuple[Matrix, ...]) -> None:
        names = dict.fromkeys([None, *(name for matrix in matrices for name in chain(matrix, *matrix.values()))])
        self.families: dict[Hashable, int] = numbers(names)
        size = len(names)
        entries = sorted(
            ((number * size + self.families[before]) * size + self.families[after], time)
            for number, matrix in enumerate(matrices)
            for before, row in matrix.items()
            for after, time in row.items()
        )
        self._keys, self._times = (ints(column) for column in zip((0, 0), *entries, strict=True))

    def times(self, matrix: Ints, before: Ints, after: Ints) -> Ints:
        keys = (matrix * len(self.families) + before) * len(self.families) + after
        place = self._keys.searchsorted(keys, "right") - 1
        return np.where(self._keys[place] == keys, self._times[place], 0)


@cached_by_identity(4)
def changeover_table(*matrices: Matrix) -> ChangeoverTable:
    return ChangeoverTable(matrices)


@cached_by_identity(4)
def families_by_name(changeovers: ChangeoverTable, steps: StepTable) -> Ints:
    """For each name of the steps' table, its number as a family."""
    return ints([changeovers.families.get(name, 0) for name in steps.names])
