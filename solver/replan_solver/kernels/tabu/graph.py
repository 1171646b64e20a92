"""A schedule as a graph with heads and tails, for shops in which a task waits only for its machine and its lot."""

from replan_solver.kernels.links import setup_between, transfer_to
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import Tables


class Graph(Struct):
    """Tables by node, with the meanings that they have in a `Schedule`."""

    tables: Tables
    has_setups: int
    count: int
    makespan: int
    load: int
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

    def __init__(self, tables: Tables) -> None:
        super().__init__()
        self.tables = tables
        self.has_setups = bool(tables.setup.any() or tables.changeovers.any() or tables.transfer.any())
        for name, (_, hint) in self._hints.items():
            if hint is Ints:
                setattr(self, name, ints(tables.nowhere + 1))


@inline
def _refresh(g: Graph, task: int) -> None:
    p = g.tables
    if task < p.tasks:
        setup = g.setup[task] = setup_between(p, g.before[task], task, g.option[task])
        g.lag[task] = transfer_to(p, task, g.machine[p.lot_before[task]], g.machine[task]) + setup * p.setup_needs_part


@inline
def _link(g: Graph, task: int, option: int, before: int) -> None:
    after = g.after[before]
    g.option[task], g.machine[task] = option, g.tables.machine[option]
    g.work[task] = g.tables.unit[option] * g.pieces[task]
    g.load += g.work[task]
    g.before[task], g.after[task] = before, after
    g.after[before] = g.before[after] = task


@kernel
def _time(g: Graph, first: int, last: int) -> None:
    """Ends from the position `first` on, and tails up to `last`."""
    p = g.tables
    for position in range(first, g.count):
        task = g.sequence[position]
        start = max(g.end[g.before[task]] + g.setup[task], g.end[p.lot_before[task]] + g.lag[task])
        g.end[task] = start + g.work[task]
    for position in range(last, -1, -1):
        task = g.sequence[position]
        on_machine, in_lot = g.after[task], p.lot_after[task]
        g.tail[task] = g.work[task] + max(g.tail[on_machine] + g.setup[on_machine], g.tail[in_lot] + g.lag[in_lot])
    makespan = 0
    for head in range(p.tasks, p.tasks + p.machines):
        makespan = max(makespan, g.end[g.before[head]] if g.before[head] != head else 0)
    g.makespan = makespan


@kernel
def load_graph(g: Graph, draft: Draft) -> None:
    p = g.tables
    for machine in range(p.machines):
        head = p.tasks + machine
        g.before[head] = g.after[head] = head
        g.end[head] = p.free_at[machine]
    for lot in range(p.lots):
        g.end[p.tasks + p.machines + lot] = p.release[lot]
        g.machine[p.tasks + p.machines + lot] = p.stands_at[lot]
    g.count = g.load = 0
    for index in range(draft.count):
        task = draft.sequence[index]
        if draft.size[p.lot[task]]:
            g.sequence[g.count], g.position[task] = task, g.count
            g.count += 1
            g.pieces[task] = draft.size[p.lot[task]] - p.through[task]
            _link(g, task, draft.option[task], g.before[p.tasks + p.machine[draft.option[task]]])
            _refresh(g, task)
    _time(g, 0, g.count - 1)


@kernel
def _carry(g: Graph, task: int, goal: int, step: int, on_machine: Ints, in_lot: Ints) -> None:
    """Move the task just past the position `goal`, with the tasks on the way that are tied to it."""
    g.marked[task], g.carried[0] = 1, task
    carried, free = 1, g.position[task]
    position = free
    while position != goal:
        position += step
        other = g.sequence[position]
        if g.marked[on_machine[other]] or g.marked[in_lot[other]]:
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
    g.after[g.before[task]], g.before[left] = left, g.before[task]
    g.load -= g.work[task]
    _link(g, task, option, before)
    after, first, last = g.after[task], g.position[task], g.position[task]
    if before < p.tasks and g.position[before] > last:
        last = g.position[before]
        _carry(g, task, last, 1, g.before, p.lot_before)
    elif after < p.tasks and g.position[after] < first:
        first = g.position[after]
        _carry(g, task, first, -1, g.after, p.lot_after)
    if g.has_setups:
        for node in (task, left, after, p.lot_after[task]):
            _refresh(g, node)
            last = max(last, g.position[node])
    _time(g, first, last)
