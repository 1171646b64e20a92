"""Steps as columns. A live floor's problems share their steps, so the table is kept and only added to."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from replan_solver.evaluation.arrays import Ints, ints, numbers, picked
from replan_solver.problem import ResolvedMachine, Step

_AN_OVEN = ResolvedMachine("", batch_size=1)
_NO_OPTION = np.full((4, 1), -1)
"""It comes first, so that every search finds something."""
_SPARE_STEPS = 2_000
"""So many that no job has are kept, or as many as are in use."""


class StepColumns(NamedTuple):
    """The fields of `Step`, with a name's number in place of the name and 0 for none."""

    operation: Ints
    """Of the product and the operation together."""
    family: Ints
    recipe: Ints
    transfer: Ints
    wait: Ints
    send_ahead: Ints
    setup_skill: Ints
    work_skill: Ints
    materials: Ints
    """How many it consumes."""


class StepTable:
    """It never changes once it is made, so threads may share it."""

    def __init__(self, steps: Sequence[Step] = (), earlier: "StepTable | None" = None) -> None:
        self.steps: list[Step] = [*earlier.steps, *steps] if earlier else list(steps)
        self.step_numbers = numbers(self.steps)
        self.name_numbers: dict[Hashable, int] = dict(earlier.name_numbers) if earlier else {None: 0}
        width = len(StepColumns._fields)
        fields = ints([field for step in steps for field in self._fields(step)]).reshape(-1, width).T
        options = ints([field for step in steps for option in self._options(step) for field in option]).reshape(-1, 4).T
        self._columns: Ints = np.hstack((earlier._columns if earlier else fields[:, :0], fields)).copy()
        self._by_option: Ints = np.hstack((earlier._by_option if earlier else _NO_OPTION, options)).copy()
        operations = ints([self._number(step.operation) for step in steps])
        self.operation_names: Ints = np.append(earlier.operation_names, operations) if earlier else operations
        """By step, the number of its operation's name."""
        self.names = list(self.name_numbers)

    def _number(self, name: Hashable) -> int:
        return self.name_numbers.setdefault(name, len(self.name_numbers))

    def _fields(self, step: Step) -> tuple[int, ...]:
        names = (step.product, step.operation), step.family, step.family_on(_AN_OVEN)
        skills = self._number(step.setup_skill), self._number(step.work_skill)
        return *map(self._number, names), step.transfer, step.wait, step.send_ahead, *skills, len(step.consumes)

    def _options(self, step: Step) -> list[tuple[int, int, int, int]]:
        first = self.step_numbers[step] << 32
        return sorted(
            (first + self._number(name), time, step.lot_times.get(name, 0), step.setups.get(name, 0))
            for name, time in step.times.items()
        )

    def number_of(self, names: Iterable[Hashable]) -> Ints:
        """0 for a name that no step has."""
        return ints(map(self.name_numbers.get, names, repeat(0)))

    def columns(self, step: Ints) -> StepColumns:
        return StepColumns(*self._columns.take(step, axis=1))

    def times(self, step: Ints, machine_name: Ints) -> Ints:
        """Three columns: time per piece, which is -1 where the machine may not run the step; per lot; and setup."""
        keys = (step << 32) + machine_name
        found: Ints = self._by_option.take(self._by_option[0].searchsorted(keys, "right") - 1, axis=1)
        found[1, found[0] != keys] = -1
        return found[1:]


class _Latest:
    table = StepTable()


def numbered_steps(steps: Sequence[Step]) -> tuple[StepTable, Ints]:
    """A table that has these steps, and their numbers in it."""
    table = _Latest.table
    try:
        return table, ints(picked(table.step_numbers, steps))
    except KeyError:
        used = dict.fromkeys(steps)
    if len(table.steps) > 2 * len(used) + _SPARE_STEPS:
        table = StepTable(list(used))
    else:
        table = StepTable([step for step in used if step not in table.step_numbers], table)
    _Latest.table = table
    return table, ints(picked(table.step_numbers, steps))
