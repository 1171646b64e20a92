"""The tables that depend only on which steps and machines there are. They outlast most events."""

from functools import lru_cache
from itertools import chain, repeat
from operator import attrgetter

import numpy as np

from replan_solver.kernels.arrays import array, firsts
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.problem import Step


class StepTables:
    """Arrays by step, and from `machine` on by option. Nobody may change them."""

    def __init__(self, steps: tuple[Step, ...], machine_ids: tuple[str, ...]) -> None:
        self.steps, self.number = steps, dict(zip(steps, range(len(steps)), strict=True))
        self.transfer, self.wait, self.send_ahead = (
            array(map(attrgetter(name), steps)) for name in ("transfer", "wait", "send_ahead")
        )
        self.sends_ahead = bool(self.send_ahead.any())
        self.operations = list(dict.fromkeys(step.operation for step in steps))
        self.operation_index = {name: index for index, name in enumerate(self.operations)}
        self.operation = array(self.operation_index[step.operation] for step in steps)
        self.kind_index: dict[tuple[str, str], int] = {}
        self.kind = array(self.kind_index.setdefault((it.product, it.operation), len(self.kind_index)) for it in steps)
        """Equal for the same operation of the same product."""
        self._encode_options({name: index for index, name in enumerate(machine_ids)})

    def _encode_options(self, index: dict[str, int]) -> None:
        times = [step.times for step in self.steps]
        if not index.keys() >= set(chain.from_iterable(times)):
            times = [{name: time for name, time in table.items() if name in index} for table in times]
        self.options = array(map(len, times))
        if not self.options.all():
            step = self.steps[int(self.options.argmin())]
            raise ValueError(f"no machine can run operation {step.operation} of {step.product}")
        self.first_option = firsts(self.options)

        def by_option(name: str) -> Ints:
            tables = map(attrgetter(name), self.steps)
            return array(
                chain.from_iterable(map(it.get, names, repeat(0)) for it, names in zip(tables, times, strict=True))
            )

        self.machine = array(map(index.__getitem__, chain.from_iterable(times)))
        self.unit = array(chain.from_iterable(table.values() for table in times))
        self.setup = by_option("setups")
        self.lot_time = by_option("lot_times") if any(it.lot_times for it in self.steps) else ints(len(self.unit))
        self.least_unit, self.least_lot_time = self.least(self.unit), self.least(self.lot_time)

    def least(self, by_option: Ints) -> Ints:
        """By step."""
        return np.minimum.reduceat(by_option, self.first_option[:-1]) if self.steps else ints(0)


step_tables = lru_cache(maxsize=8)(StepTables)
