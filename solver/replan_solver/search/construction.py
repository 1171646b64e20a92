"""First plans, from dispatching with several settings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from replan_solver.kernels.dispatching import Dispatcher, begin_dispatch, dispatch
from replan_solver.search.workers import EFFORT
from replan_solver.stopping import Countdown


class Setting(NamedTuple):
    """Fields of the `Dispatcher`."""

    lots: int = 1
    look_ahead: float = 8.0
    waste_weight: float = 4.0
    lead_time_factor: float = 1.5
    rest_share: float = 0.5


def settings(random: np.random.Generator, most_lots: int) -> Iterator[Setting]:
    while True:
        look_ahead, waste_weight = np.exp(random.uniform((0.5, 0), (4, 3)))
        lots = int(random.integers(1, most_lots + 1))
        yield Setting(lots, look_ahead, waste_weight, random.uniform(1, 3), random.uniform(0, 1))


def build(dispatcher: Dispatcher, setting: Setting, countdown: Countdown | None = None) -> bool:
    """Fill the dispatcher's schedule, unless the time runs out first."""
    for name, value in setting._asdict().items():
        setattr(dispatcher, name, value)
    begin_dispatch(dispatcher)
    while not dispatch(dispatcher, EFFORT):
        if countdown and countdown.interrupted():
            return False
    return True
