"""First plans, from dispatching with several settings and from a list."""

from typing import NamedTuple

import numpy as np

from replan_solver.kernels.dispatching import Dispatcher, begin_dispatch, dispatch
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.serial.generation import Generator
from replan_solver.kernels.serial.search import Serial, anneal_list
from replan_solver.search.workers import EFFORT
from replan_solver.stopping import Countdown


class Setting(NamedTuple):
    """Fields of the `Dispatcher`."""

    lots: int = 1
    look_ahead: float = 8.0
    waste_weight: float = 4.0
    lead_time_factor: float = 1.5
    rest_share: float = 0.5


def random_setting(random: np.random.Generator, most_lots: int) -> Setting:
    look_ahead, waste_weight = np.exp(random.uniform((0.5, 0), (4, 3)))
    lots = int(random.integers(1, most_lots + 1))
    return Setting(lots, look_ahead, waste_weight, random.uniform(1, 3), random.uniform(0, 1))


def varied(setting: Setting, random: np.random.Generator, most_lots: int) -> Setting:
    """One nearby."""
    look_ahead, waste_weight, lead_time_factor = np.exp(random.normal(0, (0.5, 0.35, 0.15))) * setting[1:4]
    lots = setting.lots if random.random() < 0.7 else int(random.integers(1, most_lots + 1))
    rest_share = min(1.0, abs(setting.rest_share + random.normal(0, 0.15)))
    return Setting(lots, look_ahead, waste_weight, max(1.0, lead_time_factor), rest_share)


def build(dispatcher: Dispatcher, setting: Setting, countdown: Countdown | None = None) -> bool:
    """Fill the dispatcher's schedule, unless the time runs out first."""
    for name, value in setting._asdict().items():
        setattr(dispatcher, name, value)
    begin_dispatch(dispatcher)
    while not dispatch(dispatcher, EFFORT):
        if countdown and countdown.interrupted():
            return False
    return True


def evenly_paced(generator: Generator, start: Draft, rng: Rng) -> Draft:
    """On the machines of `start`, tasks in the order of how far through its lot's work the middle of each lies.

    Unlike dispatching, this lets a machine wait for a task, which counts where routes are as long as the plan.
    """
    p, serial = generator.tables, Serial(generator, rng)
    work, firsts = p.least_unit * p.quantity[p.job[p.lot]] + p.least_lot_time + 1, p.first_task[:-1]
    before = np.cumsum(work) - work
    share = (before - before[firsts][p.lot] + work / 2) / np.add.reduceat(work, firsts)[p.lot]
    serial.best.take(start)
    serial.best.sequence[: p.tasks] = np.argsort(share, kind="stable")
    for _ in range(3):
        anneal_list(serial, True, 0, 0)
    return serial.best
