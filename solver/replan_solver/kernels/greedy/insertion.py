"""The best places for all tasks of a lot, by dynamic programming along its route.

A label is one way to place the tasks so far. After each task, only those are kept that no other beats in both end
and cost.
"""

from replan_solver.kernels.graph import Graph, link, refresh
from replan_solver.kernels.greedy.slack import Slack, cost_with_delay
from replan_solver.kernels.greedy.vectors import CELLS, blocks
from replan_solver.kernels.links import setup_between, transfer_to
from replan_solver.kernels.rules.routes import work_of
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, floats, ints
from replan_solver.kernels.tables import NEVER, NONE

_LABELS = 64
"""The most for one task."""


class Labels(Struct):
    """The settings and scratch space of `find_places`. Label 0 is the lot before the first task to be placed."""

    slack: Slack
    graph: Graph
    load_rate: float
    """The cost of a tick of machine time."""
    completion_rate: float
    most_cost: float

    count: int
    limit: int
    parent: Ints
    option: Ints
    machine: Ints
    follower: Ints
    """The node that the task goes ahead of."""
    end: Ints
    load_cost: Floats
    cost: Floats
    """The load cost and that of the `delays`."""
    delays: Ints
    """A row for each label: by how much it makes each order later."""

    parents: Ints
    """The labels that were kept for the task before, by rising end and falling cost."""
    parent_count: int
    kept: Ints
    kept_count: int
    late_after: int
    """The lot is surely late if this task ends after that."""
    weight: float
    haste: float
    """What ending a tick later counts in the choice between the labels of one place."""

    def __init__(self, slack: Slack) -> None:
        super().__init__()
        self.slack, self.graph = slack, slack.graph
        room = slack.graph.tables.longest_route * _LABELS + 2
        self.parent, self.option, self.machine, self.follower, self.end = (ints(room) for _ in range(5))
        self.load_cost, self.cost, self.delays = floats(room), floats(room), blocks(room * slack.width // CELLS)
        self.parents, self.kept = ints(_LABELS + 1), ints(_LABELS + 1)


@inline
def _is_beaten(b: Labels, end: int, cost: float) -> bool:
    at = b.kept_count
    while at and b.end[b.kept[at - 1]] > end:
        at -= 1
    return bool(at and b.cost[b.kept[at - 1]] <= cost)


@inline
def _keep_last(b: Labels) -> None:
    """Add the label numbered `count`, and drop those that it beats."""
    label, count = b.count, 0
    for index in range(b.kept_count):
        other = b.kept[count] = b.kept[index]
        count += (b.end[other] < b.end[label]) | (b.cost[other] < b.cost[label])
    b.kept_count, b.count = count + 1, label + 1
    while count and b.end[b.kept[count - 1]] > b.end[label]:
        b.kept[count], count = b.kept[count - 1], count - 1
    b.kept[count] = label


@inline
def _try_place(b: Labels, task: int, option: int, work: int, follower: int, first: int) -> None:
    """Make a label of the best of the parents from `first` on."""
    g, label = b.graph, b.count
    p, before, machine = g.tables, g.before[follower], g.tables.machine[option]
    setup = next_setup = 0
    if g.has_setups:
        setup = setup_between(p, before, task, option)
        if follower < p.tasks:
            next_setup = setup_between(p, task, follower, g.option[follower])
    load_cost = b.load_rate * (work + setup + next_setup - g.setup[follower])
    free, needed_at = g.end[before] + setup, g.end[follower] - g.work[follower] - next_setup
    # A follower that ends after the lot arrives cannot lead to one of its earlier tasks, so no cycle is closed.
    limit, least, parent = g.end[follower] if follower < p.tasks else NEVER, 1e300, NONE
    for index in range(first, b.parent_count):
        other = b.parents[index]
        ready = b.end[other]
        if ready >= limit:
            break
        if g.has_setups:
            ready += transfer_to(p, task, b.machine[other], machine) + setup * p.setup_needs_part
        end = max(free, ready) + work
        cost = b.load_cost[other] + load_cost
        cost += cost_with_delay(b.slack, b.delays, label, other, follower, end - needed_at)
        score = cost + b.haste * end
        if score < least and cost + b.weight * max(0, end - b.late_after) <= b.most_cost:
            least, parent, b.end[label], b.cost[label] = score, other, end, cost
    if parent != NONE and not _is_beaten(b, b.end[label], b.cost[label]):
        cost_with_delay(b.slack, b.delays, label, parent, follower, b.end[label] - needed_at)
        b.parent[label], b.option[label], b.machine[label], b.follower[label] = parent, option, machine, follower
        b.load_cost[label] = b.load_cost[parent] + load_cost
        _keep_last(b)


@kernel
def _try_machine(b: Labels, task: int, option: int, successor: int) -> None:
    g = b.graph
    p, last = g.tables, b.parent_count - 1
    head, work, first = p.tasks + p.machine[option], work_of(p, option, g.pieces[task]), 0
    follower, least_cost = g.after[head], b.cost[b.parents[last]] + b.load_rate * work
    horizon = g.end[successor] if successor < p.tasks else NEVER
    while follower != head and g.end[follower] <= b.end[b.parents[0]]:
        if follower == successor or g.end[follower] - g.work[follower] >= horizon:
            return
        follower = g.after[follower]
    while b.count < b.limit:
        free = g.end[g.before[follower]]
        while first < last and b.end[b.parents[first + 1]] <= free:
            first += 1
        too_late = least_cost + b.weight * max(0, free + work - b.late_after) > b.most_cost
        if too_late or _is_beaten(b, free + work, least_cost):
            return
        _try_place(b, task, option, work, follower, first)
        # What starts before the lot's next placed task ends cannot wait for that, so no cycle is closed.
        if follower in (head, successor) or g.end[follower] - g.work[follower] >= horizon:
            return
        follower = g.after[follower]


@kernel
def find_places(b: Labels, first: int, last: int, bias: float) -> int:
    """For the tasks of a lot from `first` up to `last`, which are on no machine. The slack must be current.

    The lot's own tardiness counts `bias` times. Returns the last task's label, or NONE if all cost too much.
    """
    g = b.graph
    p, leader, successor = g.tables, g.tables.lot_before[first], g.tables.lot_after[last - 1]
    lot = p.lot[first]
    order = p.order[p.job[lot]]
    b.weight, b.late_after = b.slack.weight[order], max(p.due[order], b.slack.completion[order])
    b.haste = bias * (b.weight + b.completion_rate)
    for task in range(first, p.first_task[lot + 1]):
        b.late_after -= g.work[task]
    b.end[0], b.machine[0], b.kept[0], b.kept_count, b.count = g.end[leader], g.machine[leader], 0, 1, 1
    for task in range(first, last):
        for index in range(b.kept_count):
            b.parents[index] = b.kept[index]
        b.parent_count, b.kept_count, b.limit = b.kept_count, 0, b.count + _LABELS
        b.late_after += g.work[task]
        for option in range(p.first_option[task], p.last_option[task]):
            _try_machine(b, task, option, successor)
        if not b.kept_count:
            return NONE
    best, least = NONE, 1e300
    for index in range(b.kept_count):
        label = b.kept[index]
        own = b.weight * max(0, b.end[label] - b.late_after)
        if successor < p.tasks:
            ready = b.end[label] + transfer_to(p, successor, b.machine[label], g.machine[successor])
            delay = ready + g.setup[successor] * p.setup_needs_part + g.work[successor] - g.end[successor]
            own = cost_with_delay(b.slack, b.delays, b.count, label, successor, delay)
            own += b.load_cost[label] - b.cost[label]
        score = b.cost[label] + bias * own + b.completion_rate * b.end[label]
        if score < least:
            best, least = label, score
    return best


@kernel
def refresh_around(g: Graph, first: int, last: int) -> None:
    """After the tasks of a lot from `first` up to `last` were linked."""
    if g.has_setups:
        for task in range(first, last):
            refresh(g, task)
            refresh(g, g.after[task])
        refresh(g, g.tables.lot_after[last - 1])


@kernel
def take_places(b: Labels, first: int, last: int, label: int) -> None:
    """Link the tasks as the label has them. The graph is left to be timed."""
    g = b.graph
    for task in range(last - 1, first - 1, -1):
        before = g.before[b.follower[label]]
        while task < before < last:
            before = g.before[before]
        link(g, task, b.option[label], before)
        label = b.parent[label]
    refresh_around(g, first, last)
