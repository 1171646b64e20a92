"""A schedule as a graph with heads and tails, for shops in which a task waits only for its machine, lot and parts."""

import numpy as np

from replan_solver.kernels.links import setup_between, transfer_to
from replan_solver.kernels.rules.routes import work_of
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import NEVER, Tables


class Graph(Struct):
    """Tables by node, with the meanings that they have in a `Schedule`."""

    tables: Tables
    has_setups: int
    count: int
    low: int
    high: int
    """Only tasks from the position `low` up to `high` move. Later ends and earlier tails are not kept current."""
    makespan: int
    """Over the paths through those tasks."""
    load: int
    machine_load: Ints
    """By machine."""
    sequence: Ints
    position: Ints
    option: Ints
    machine: Ints
    before: Ints
    after: Ints
    pieces: Ints
    work: Ints
    setup: Ints
    lag: Ints
    end: Ints
    tail: Ints
    """The longest way from the task's start to the end of all work."""
    marked: Ints
    carried: Ints

    first_part: Ints
    """By task: where in `part` the last tasks of the lots are that it needs."""
    part: Ints
    first_assembly: Ints
    """By task: where in `assembly` the tasks are that need the lot which it ends."""
    assembly: Ints
    parts_ready: Ints
    assembly_tail: Ints

    def __init__(self, tables: Tables) -> None:
        super().__init__()
        self.tables = p = tables
        self.has_setups = any(table.any() for table in (p.setup, p.changeovers, p.transfer, p.wait_before))
        for name, (_, hint) in self._hints.items():
            if hint is Ints:
                setattr(self, name, ints(p.nowhere + 1))
        self.parts_ready[:] = -NEVER
        if p.has_needs:
            lots = np.split(p.order_lots, p.first_order_lot[1:-1])
            needing = np.repeat(np.arange(p.tasks), np.diff(p.first_need[: p.tasks + 1]))
            assemblies = np.repeat(needing, np.diff(p.first_order_lot)[p.needed])
            self.part = p.first_task[np.concatenate([lots[order] for order in p.needed]) + 1] - 1
            self.first_part = np.searchsorted(assemblies, np.arange(p.tasks + 1))
            self.assembly = assemblies[np.argsort(self.part, kind="stable")]
            self.first_assembly = np.searchsorted(np.sort(self.part), np.arange(p.tasks + 1))


@kernel
def refresh(g: Graph, task: int) -> None:
    """Take up a change in what comes before the node, on its machine or in its lot."""
    p = g.tables
    if task < p.tasks:
        setup = g.setup[task] = setup_between(p, g.before[task], task, g.option[task])
        g.lag[task] = transfer_to(p, task, g.machine[p.lot_before[task]], g.machine[task]) + setup * p.setup_needs_part


@kernel
def link(g: Graph, task: int, option: int, before: int) -> None:
    after = g.after[before]
    g.option[task], g.machine[task] = option, g.tables.machine[option]
    g.work[task] = work_of(g.tables, option, g.pieces[task])
    g.load += g.work[task]
    g.machine_load[g.machine[task]] += g.work[task]
    g.before[task], g.after[task] = before, after
    g.after[before] = g.before[after] = task


@inline
def unlink(g: Graph, task: int) -> None:
    g.after[g.before[task]], g.before[g.after[task]] = g.after[task], g.before[task]
    g.load -= g.work[task]
    g.machine_load[g.machine[task]] -= g.work[task]


@inline
def earliest_end(g: Graph, task: int) -> int:
    """As far as its machine and its lot go."""
    start = max(g.end[g.before[task]] + g.setup[task], g.end[g.tables.lot_before[task]] + g.lag[task])
    return int(start + g.work[task])


@inline
def _tail(g: Graph, task: int) -> int:
    on_machine, in_lot = g.after[task], g.tables.lot_after[task]
    return int(g.work[task] + max(g.tail[on_machine] + g.setup[on_machine], g.tail[in_lot] + g.lag[in_lot]))


@inline
def path_through(g: Graph, task: int) -> int:
    return int(g.end[task] - g.work[task] + g.tail[task])


@kernel
def _time_with_needs(g: Graph, first: int, last: int) -> None:
    """The tasks of unused lots have no end and no tail."""
    waits = g.tables.setup_needs_part
    for position in range(first, g.high):
        task, ready = g.sequence[position], -NEVER
        at = g.first_part[task]
        while at < g.first_part[task + 1]:
            ready, at = max(ready, g.end[g.part[at]]), at + 1
        g.parts_ready[task] = ready
        g.end[task] = max(earliest_end(g, task), ready + g.setup[task] * waits + g.work[task])
    for position in range(last, g.low - 1, -1):
        task, tail = g.sequence[position], 0
        at = g.first_assembly[task]
        while at < g.first_assembly[task + 1]:
            tail, at = max(tail, g.tail[g.assembly[at]] + g.setup[g.assembly[at]] * waits), at + 1
        g.assembly_tail[task] = tail
        g.tail[task] = max(_tail(g, task), tail + g.work[task])


@kernel
def time_graph(g: Graph, first: int, last: int) -> None:
    """Ends from the position `first` on, and tails up to `last`."""
    p = g.tables
    if p.has_needs:
        _time_with_needs(g, first, last)
    else:
        for position in range(first, g.high):
            g.end[g.sequence[position]] = earliest_end(g, g.sequence[position])
        for position in range(last, g.low - 1, -1):
            g.tail[g.sequence[position]] = _tail(g, g.sequence[position])
    makespan = 0
    if g.high - g.low < g.count:
        for position in range(g.low, g.high):
            makespan = max(makespan, path_through(g, g.sequence[position]))
    else:
        for head in range(p.tasks, p.tasks + p.machines):
            makespan = max(makespan, g.end[g.before[head]] if g.before[head] != head else 0)
    g.makespan = makespan


@kernel
def link_graph(g: Graph, draft: Draft) -> None:
    """It is left to be timed."""
    p = g.tables
    for machine in range(p.machines):
        head = p.tasks + machine
        g.before[head] = g.after[head] = head
        g.end[head], g.machine_load[machine] = p.free_at[machine], 0
    for lot in range(p.lots):
        g.end[p.tasks + p.machines + lot] = p.release[lot]
        g.machine[p.tasks + p.machines + lot] = p.stands_at[lot]
    for task in range(p.tasks):
        g.end[task] = g.tail[task] = -NEVER
    g.count = g.load = 0
    for index in range(draft.count):
        task = draft.sequence[index]
        if draft.size[p.lot[task]]:
            g.sequence[g.count], g.position[task] = task, g.count
            g.count += 1
            g.pieces[task] = draft.size[p.lot[task]] - p.through[task]
            link(g, task, draft.option[task], g.before[p.tasks + p.machine[draft.option[task]]])
            refresh(g, task)
    g.low, g.high = 0, g.count


@kernel
def save_graph(g: Graph, draft: Draft) -> None:
    """Only options and sequence, since no search on a graph changes lots."""
    for index in range(g.low, g.high):
        task = draft.sequence[index] = g.sequence[index]
        draft.option[task] = g.option[task]
    draft.count = g.count


@kernel
def _is_tied(g: Graph, task: int, first: Ints, others: Ints) -> bool:
    at = first[task]
    while at < first[task + 1] and not g.marked[others[at]]:
        at += 1
    return bool(at < first[task + 1])


@kernel
def _carry(g: Graph, task: int, goal: int, step: int, on_machine: Ints, in_lot: Ints) -> None:
    """Move the task just past the position `goal`, with the tasks on the way that are tied to it."""
    first, others = (g.first_part, g.part) if step > 0 else (g.first_assembly, g.assembly)
    g.marked[task], g.carried[0] = 1, task
    carried, free = 1, g.position[task]
    position = free
    while position != goal:
        position += step
        other = g.sequence[position]
        tied = g.marked[on_machine[other]] | g.marked[in_lot[other]]
        if tied or (g.tables.has_needs and _is_tied(g, other, first, others)):
            g.marked[other], g.carried[carried] = 1, other
            carried += 1
        else:
            g.sequence[free], g.position[other] = other, free
            free += step
    for index in range(carried):
        other = g.carried[index]
        g.sequence[free], g.position[other], g.marked[other] = other, free, 0
        free += step


@kernel
def move(g: Graph, task: int, option: int, before: int) -> None:
    """Put the task after that node, which must close no cycle."""
    p, left = g.tables, g.after[task]
    unlink(g, task)
    link(g, task, option, before)
    after, first, last = g.after[task], g.position[task], g.position[task]
    if before < p.tasks and g.position[before] > last:
        last = g.position[before]
        _carry(g, task, last, 1, g.before, p.lot_before)
    elif after < p.tasks and g.position[after] < first:
        first = g.position[after]
        _carry(g, task, first, -1, g.after, p.lot_after)
    if g.has_setups:
        for node in (task, left, after, p.lot_after[task]):
            refresh(g, node)
            last = max(last, g.position[node])
    time_graph(g, first, min(last, g.high - 1))
