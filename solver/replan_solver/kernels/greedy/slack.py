"""For each task and each order, how long the task can wait before the order gets later than is free.

These are the tails by job of Mati, Dauzère-Pérès and Lahlou (2011). They price several delays together without
counting an order twice.
"""

import numpy as np

from replan_solver.kernels.graph import Graph
from replan_solver.kernels.greedy.vectors import CELLS, FULL, LANES, blocks, lanes, least_sums, weighted_excess
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, address_of, ints

_HEAVIEST = 2047
_MOST_LANES = 64


class Slack(Struct):
    """A row has a lane for each order, and counts time in units of `2 ** shift` ticks, about 1/200 of a task."""

    graph: Graph
    weight: Floats
    """By order: the cost of a tick of tardiness."""
    completion: Ints
    width: int
    """Cells in a row."""
    shift: int
    rows: Ints
    """By node. That of a lot's node is 0 for its order, and stands for the lot's end."""
    lane_weight: Ints
    scale: float
    """From a sum over lanes to a cost."""

    def __init__(self, graph: Graph, weight: Floats) -> None:
        super().__init__()
        p = graph.tables
        self.graph, self.weight, self.completion = graph, weight, ints(p.orders)
        count = -(-min(p.orders, _MOST_LANES) // LANES)
        self.width, self.shift = count * CELLS, max(0, p.mean_work.bit_length() - 8)
        self.rows, self.lane_weight = blocks(count * (p.nowhere + 1)), blocks(count)
        lane = _lanes_of(weight, p.due, count * LANES)
        rows = lanes(self.rows).reshape(p.nowhere + 1, -1)
        rows[:] = FULL
        rows[p.tasks + p.machines + np.arange(p.lots), lane[p.order[p.job]]] = 0
        means = np.bincount(lane, weight, count * LANES) / np.maximum(1, np.bincount(lane, minlength=count * LANES))
        unit = (means.max() or 1) / _HEAVIEST
        lanes(self.lane_weight)[:] = np.rint(means / unit)
        self.scale = unit * 2**self.shift


def _lanes_of(weight: Floats, due: Ints, count: int) -> Ints:
    """Where there are too few, orders of like weight share one if their due dates lie far apart."""
    lane = ints(len(weight))
    by_weight = np.argsort(weight, kind="stable")
    if len(weight) <= count:
        return np.arange(len(weight))
    for index, group in enumerate(np.array_split(by_weight, count // 4)):
        lane[group[np.argsort(due[group], kind="stable")]] = 4 * index + np.arange(len(group)) % 4
    return lane


@inline
def _units(slack: Slack, ticks: int, most: int) -> int:
    return max(0, min(ticks >> slack.shift, most))


@kernel
def update_slack(slack: Slack) -> None:
    """For a graph whose ends and completions are current."""
    g, width, rows = slack.graph, slack.width, slack.rows
    p = g.tables
    for position in range(g.count - 1, -1, -1):
        task = g.sequence[position]
        on_machine, in_lot, end = g.after[task], p.lot_after[task], g.end[task]
        machine_gap = _units(slack, g.end[on_machine] - g.work[on_machine] - g.setup[on_machine] - end, FULL)
        needed_at = g.end[in_lot] - g.work[in_lot] - g.lag[in_lot]
        if in_lot == p.nowhere:
            order = p.order[p.job[p.lot[task]]]
            in_lot, needed_at = p.tasks + p.machines + p.lot[task], max(p.due[order], slack.completion[order])
        lot_gap, cell = _units(slack, needed_at - end, FULL), 0
        while cell < width:
            least_sums(
                address_of(rows, task * width + cell),
                address_of(rows, on_machine * width + cell),
                machine_gap,
                address_of(rows, in_lot * width + cell),
                lot_gap,
            )
            cell += CELLS


@inline
def cost_with_delay(slack: Slack, delays: Ints, row: int, earlier: int, node: int, ticks: int) -> float:
    """The cost of the orders' delays in the row `earlier` together with this node's. The delays go into `row`."""
    width, units, total, cell = slack.width, _units(slack, ticks, FULL // 2), 0, 0
    while cell < width:
        total += weighted_excess(
            address_of(delays, row * width + cell),
            address_of(delays, earlier * width + cell),
            units,
            address_of(slack.rows, node * width + cell),
            address_of(slack.lane_weight, cell),
        )
        cell += CELLS
    return float(slack.scale * total)
