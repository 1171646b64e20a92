"""Iterated greedy (Ruiz and Stützle 2007): take a few lots out, insert each where it costs least, and accept as
annealing does. With due dates the order of whole lots decides, and moves of single tasks seldom change that.
"""

import math

from replan_solver.kernels.graph import Graph, earliest_end, link, link_graph, refresh, save_graph, unlink
from replan_solver.kernels.greedy.insertion import Labels, find_places, refresh_around, take_places
from replan_solver.kernels.greedy.slack import Slack, update_slack
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.rng import Rng, below, fraction
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import NEVER, NONE, Tables

_MOST_LOTS = 4
_RELATED = 0.8
"""The share of further lots that are drawn from the queues of those drawn before."""
_WHOLE, _REACH = 0.6, 4.0
"""The share of moves that take whole lots; and in mean tasks, how far from one time the others reach."""
_NOISE = 1.0
"""A lot's own tardiness counts up to `e ** _NOISE` times too much or too little, so that it tries other places."""
_MARGIN = 8.0


class Greedy(Struct):
    """One thread's search. Put the plan to start from into `best`, and call `greedy_search`."""

    graph: Graph
    slack: Slack
    labels: Labels
    rng: Rng
    best: Draft
    """Only its lots, options and sequence are kept current."""
    least: float
    """Its tardiness, by the weights."""
    temperature: float
    tardiness: float
    energy: float
    """The tardiness with the costs of machine time and completion. Both are of the graph as it was last timed."""
    accepted_energy: float
    accepted_sequence: Ints

    margin: float
    """A lot is inserted only if its estimate leaves the move within this of being accepted."""
    lots: int
    """How many the present move takes tasks from: of each, those from its `first` up to its `last`."""
    first: Ints
    last: Ints
    placed: int
    """How many of them are back."""
    was_option: Ints
    was_before: Ints
    waits: Ints
    """By task: for how many tasks that are not yet timed."""

    def __init__(self, tables: Tables, weight: Floats, rng: Rng) -> None:
        super().__init__()
        self.graph, self.rng, self.best = Graph(tables), rng, Draft(tables)
        self.slack = Slack(self.graph, weight)
        self.labels = Labels(self.slack)
        self.first, self.last = ints(tables.lots), ints(tables.lots)
        self.accepted_sequence, self.was_option, self.was_before = (ints(tables.tasks) for _ in range(3))
        self.margin = _MARGIN * tables.mean_work * weight.mean()
        self.waits = ints(tables.nowhere + 1)


@kernel
def _measure(r: Greedy) -> None:
    g, completion = r.graph, r.slack.completion
    p, tardiness, total, load = g.tables, 0.0, 0, g.load
    for order in range(p.orders):
        completion[order] = 0
    for lot in range(p.lots):
        order = p.order[p.job[lot]]
        completion[order] = max(completion[order], g.end[p.first_task[lot + 1] - 1])
    for order in range(p.orders):
        tardiness += r.slack.weight[order] * max(0, completion[order] - p.due[order])
        total += completion[order]
    for task in range(p.tasks if g.has_setups else 0):
        load += g.setup[task]
    r.tardiness, r.energy = tardiness, tardiness + r.labels.completion_rate * total + r.labels.load_rate * load


@inline
def _reach(r: Greedy, node: int, count: int) -> int:
    """List the node if it waits for nothing more. Others than tasks count down from 0, and so are never listed."""
    r.graph.sequence[count] = node
    r.waits[node] -= 1
    return count + int(r.waits[node] == 0)


@kernel
def _sort_and_time(r: Greedy) -> None:
    g = r.graph
    p, count, done = g.tables, 0, 0
    for lot in range(p.lots):
        count = _reach(r, p.first_task[lot], count)
    for index in range(r.placed, r.lots):
        for task in range(r.first[index], r.last[index]):
            count = _reach(r, task, count)
    for head in range(p.tasks, p.tasks + p.machines):
        count = _reach(r, g.after[head], count)
    while done < count:
        task = g.sequence[done]
        g.end[task], r.waits[task], done = earliest_end(g, task), 2, done + 1
        count = _reach(r, p.lot_after[task], _reach(r, g.after[task], count))
    _measure(r)


@kernel
def _draw_neighbour(r: Greedy) -> int:
    """A node near a task that has been drawn, on a machine that can run that."""
    g, rng = r.graph, r.rng
    p, index = g.tables, below(rng, r.lots)
    node = r.first[index] + below(rng, r.last[index] - r.first[index])
    way = g.before if below(rng, 2) else g.after
    if p.last_option[node] - p.first_option[node] > 1 and below(rng, 2):
        time, option = g.end[node], p.first_option[node] + below(rng, p.last_option[node] - p.first_option[node])
        node = g.after[p.tasks + p.machine[option]]
        while node < p.tasks and g.end[node] < time:
            node = g.after[node]
    node = way[node]
    while below(rng, 3) == 0:
        node = way[node]
    return int(node)


@kernel
def _draw_tasks(r: Greedy) -> None:
    """Whole lots, or their tasks before, after or around one time."""
    g, rng = r.graph, r.rng
    p, wanted = g.tables, 1 + below(rng, _MOST_LOTS)
    task, earliest, latest = below(rng, p.tasks), -NEVER, NEVER
    if fraction(rng) > _WHOLE:
        kind, reach = below(rng, 3), int(_REACH * fraction(rng) * p.mean_work)
        earliest, latest = g.end[task] - reach if kind else -NEVER, g.end[task] + reach if kind != 1 else NEVER
    r.lots = r.placed = 0
    for _ in range(3 * wanted):
        is_new = task < p.tasks
        for index in range(r.lots):
            is_new = is_new and p.lot[r.first[index]] != p.lot[task]
        if is_new:
            first = last = task
            while p.lot_before[first] < p.tasks and g.end[first - 1] >= earliest:
                first -= 1
            while p.lot_after[last] < p.tasks and g.end[last + 1] <= latest:
                last += 1
            r.first[r.lots], r.last[r.lots] = first, last + 1
            r.lots += 1
        if r.lots == wanted:
            return
        task = _draw_neighbour(r) if fraction(rng) < _RELATED else below(rng, p.tasks)


@kernel
def _lift(r: Greedy, index: int, notes_places: bool) -> None:
    """Take a lot's drawn tasks off their machines. They stay in its route, with their least work."""
    g = r.graph
    p = g.tables
    for task in range(r.first[index], r.last[index]):
        unlink(g, task)
        if notes_places:
            r.was_option[task], r.was_before[task] = g.option[task], g.before[task]
        if g.has_setups:
            refresh(g, g.after[task])
        g.before[task] = g.after[task] = p.nowhere
        g.machine[task], g.work[task] = NONE, p.least_unit[task] * g.pieces[task] + p.least_lot_time[task]
        g.setup[task] = g.lag[task] = 0


@kernel
def _take_out(r: Greedy) -> None:
    g = r.graph
    for index in range(r.lots):
        _lift(r, index, True)
    for index in range(g.count):
        task = g.sequence[index] = r.accepted_sequence[index]
        g.end[task] = earliest_end(g, task)
    _measure(r)


@kernel
def _put_back(r: Greedy) -> None:
    """Undo the move, but for the times, which the next one works out anyway."""
    for index in range(r.placed):
        _lift(r, index, False)
    for index in range(r.lots - 1, -1, -1):
        for task in range(r.last[index] - 1, r.first[index] - 1, -1):
            link(r.graph, task, r.was_option[task], r.was_before[task])
        refresh_around(r.graph, r.first[index], r.last[index])


@kernel
def _accept(r: Greedy) -> None:
    g = r.graph
    r.accepted_energy = r.energy
    for index in range(g.count):
        r.accepted_sequence[index] = g.sequence[index]
    if r.tardiness < r.least:
        r.least = r.tardiness
        save_graph(g, r.best)


@kernel
def _try_move(r: Greedy) -> None:
    b, rng = r.labels, r.rng
    limit = r.accepted_energy - r.temperature * math.log(fraction(rng))
    _draw_tasks(r)
    _take_out(r)
    while r.placed < r.lots:
        first, last, b.most_cost = r.first[r.placed], r.last[r.placed], limit - r.energy + r.margin
        update_slack(r.slack)
        label = find_places(b, first, last, math.exp(_NOISE * (2 * fraction(rng) - 1)))
        if label == NONE:
            break
        take_places(b, first, last, label)
        r.placed += 1
        _sort_and_time(r)
    if r.placed == r.lots and r.energy <= limit:
        _accept(r)
    else:
        _put_back(r)


@entry
def greedy_search(r: Greedy, begins: bool, iterations: int, effort: int) -> int:
    """Go on, or begin from `best`. Return how many tasks it placed, within the iterations and the effort."""
    p, done = r.graph.tables, 0
    if begins:
        link_graph(r.graph, r.best)
        for task in range(p.tasks):
            r.waits[task] = 2
        r.lots = r.placed = 0
        _sort_and_time(r)
        r.least = math.inf
        _accept(r)
    while done < iterations and effort > 0:
        _try_move(r)
        done += r.lots * p.tasks // p.lots
        effort -= r.lots * (p.tasks + 50)
    return min(done, iterations)
