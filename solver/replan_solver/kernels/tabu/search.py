"""Tabu search for the makespan: moves of critical tasks, priced from heads and tails without being made.

Moves within a block follow Balas and Vazacopoulos (1998), moves to other machines Mastrolilli and Gambardella (2000).
"""

from replan_solver.kernels.graph import Graph, link_graph, move, path_through, save_graph, time_graph
from replan_solver.kernels.links import setup_between, transfer_to
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.rng import Rng, below
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import NEVER, NONE, Tables

_BANS = 1 << 13
_LOAD_WEIGHT = 0.5
"""How much a tick of added work counts against a move, in ticks of makespan."""


class Tabu(Struct):
    """One thread's tabu search. Put the plan to start from into `best`, call `begin_tabu`, then `tabu_search`."""

    graph: Graph
    rng: Rng
    best: Draft
    """Only its lots, options and sequence are kept current."""
    least_makespan: int
    least_load: int
    iteration: int
    improved_at: int
    prefers_less_load: int
    """Of the moves that shorten their path at all, take the one that saves most work."""

    fixed_until: Ints
    """By task: when it may be moved again."""
    banned_until: Ints
    """By a hash of two tasks that may not come back into that order, or of a task and an option."""
    path: Ints
    length: int
    passed: Ints
    """By machine: the last node that is done before the task of the path which was last tried there."""

    enough: int
    """Paths shorter than this are equally good."""
    score: float
    ties: int
    task: int
    option: int
    before: int

    def __init__(self, tables: Tables, rng: Rng) -> None:
        super().__init__()
        self.graph, self.rng, self.best = Graph(tables), rng, Draft(tables)
        self.fixed_until, self.passed = ints(tables.tasks), ints(tables.machines)
        self.banned_until, self.path = ints(_BANS), ints(tables.tasks + 1)


@inline
def _ban(first: int, second: int) -> int:
    return ((first * 40503 + second) * 2654435761 >> 15) & (_BANS - 1)


@inline
def _consider(t: Tabu, task: int, option: int, before: int, length: int, added: int, banned: bool) -> None:
    score = max(length, t.enough) + _LOAD_WEIGHT * added
    if (banned or t.fixed_until[task] > t.iteration) and length >= t.least_makespan:
        score = 1e18
    if score <= t.score:
        t.ties = t.ties + 1 if score == t.score else 1
        if below(t.rng, t.ties) == 0:
            t.score, t.task, t.option, t.before = score, task, option, before


@inline
def _may_follow(g: Graph, first: int, second: int) -> bool:
    """False only if there is surely no path from the first task to the second."""
    return bool(
        (g.position[first] < g.position[second])
        & (g.end[first] <= g.end[second] - g.work[second])
        & (g.tail[first] - g.work[first] >= g.tail[second])
    ) | (first == second)


@kernel
def _may_pass_assembly(g: Graph, task: int, other: int) -> bool:
    at = g.first_assembly[task]
    while at < g.first_assembly[task + 1] and not _may_follow(g, g.assembly[at], other):
        at += 1
    return bool(at < g.first_assembly[task + 1])


@kernel
def _may_pass_part(g: Graph, task: int, other: int) -> bool:
    at = g.first_part[task]
    while at < g.first_part[task + 1] and not _may_follow(g, other, g.part[at]):
        at += 1
    return bool(at < g.first_part[task + 1])


@inline
def _can_go_behind(g: Graph, task: int, other: int) -> bool:
    """Whether that surely closes no cycle."""
    follower = g.tables.lot_after[task]
    if follower < g.tables.tasks:
        return not _may_follow(g, follower, other)
    return not (g.tables.has_needs and _may_pass_assembly(g, task, other))


@inline
def _can_go_ahead(g: Graph, task: int, other: int) -> bool:
    leader = g.tables.lot_before[task]
    if leader < g.tables.tasks and _may_follow(g, other, leader):
        return False
    return not (g.tables.has_needs and _may_pass_part(g, task, other))


@inline
def _setup(g: Graph, before: int, task: int, option: int) -> int:
    return setup_between(g.tables, before, task, option) if g.has_setups and task < g.tables.tasks else 0


@inline
def _ready(g: Graph, task: int, setup: int) -> int:
    """The earliest start that its lot allows a task which gets this setup on its present machine."""
    p = g.tables
    arrival = g.end[p.lot_before[task]] + g.lag[task] - g.setup[task] * p.setup_needs_part
    return int(max(arrival, g.parts_ready[task]) + setup * p.setup_needs_part)


@inline
def _lot_tail(g: Graph, task: int) -> int:
    follower = g.tables.lot_after[task]
    return int(max(g.tail[follower] + g.lag[follower], g.assembly_tail[task]))


@kernel
def _later(t: Tabu, task: int, block_end: int, anywhere: bool) -> None:
    """Try the task behind each of the next ones up to the end of its block."""
    g = t.graph
    option, previous, other = g.option[task], g.before[task], g.after[task]
    end, longest, banned, rest = g.end[previous], 0, False, g.work[task] + _lot_tail(g, task)
    while _can_go_behind(g, task, other):
        setup = _setup(g, previous, other, g.option[other])
        end = max(end + setup, _ready(g, other, setup)) + g.work[other]
        longest = max(longest, end + _lot_tail(g, other))
        if end + rest > t.score:
            return
        banned |= t.banned_until[_ban(other, task)] > t.iteration
        after = g.after[other]
        if anywhere or other == block_end:
            setup = _setup(g, other, task, option)
            tail = max(_lot_tail(g, task), g.tail[after] + _setup(g, task, after, g.option[after]))
            length = max(end + setup, _ready(g, task, setup)) + g.work[task] + tail
            _consider(t, task, option, other, max(longest, length), 0, banned)
        if other == block_end:
            return
        previous, other = other, after


@kernel
def _earlier(t: Tabu, task: int, block_start: int, anywhere: bool) -> None:
    g = t.graph
    option, following, other = g.option[task], g.after[task], g.before[task]
    tail, longest, banned, done = g.tail[following], 0, False, _ready(g, task, 0) + g.work[task]
    while _can_go_ahead(g, task, other):
        tail = max(tail + _setup(g, other, following, g.option[following]), _lot_tail(g, other)) + g.work[other]
        longest = max(longest, _ready(g, other, g.setup[other]) + tail)
        if done + tail > t.score:
            return
        banned |= t.banned_until[_ban(task, other)] > t.iteration
        before = g.before[other]
        if anywhere or other == block_start:
            setup = _setup(g, before, task, option)
            rest = max(_lot_tail(g, task), tail + _setup(g, task, other, g.option[other]))
            length = max(g.end[before] + setup, _ready(g, task, setup)) + g.work[task] + rest
            _consider(t, task, option, before, max(longest, length), 0, banned)
        if other == block_start:
            return
        following, other = other, before


@kernel
def _elsewhere(t: Tabu, task: int, option: int) -> None:
    """Try the task on another machine, in the places between what is done before it arrives and what can wait."""
    g = t.graph
    p = g.tables
    machine, leader, follower = p.machine[option], p.lot_before[task], p.lot_after[task]
    head, work = p.tasks + machine, p.unit[option] * g.pieces[task]
    ready, tail, added = g.end[leader], g.tail[follower], work - g.work[task]
    if g.end[head] + g.machine_load[machine] + work + _LOAD_WEIGHT * (added - g.setup[task]) > t.score:
        return
    if g.has_setups:
        ready += transfer_to(p, task, g.machine[leader], machine)
        if follower < p.tasks:
            tail += transfer_to(p, follower, machine, g.machine[follower]) + g.setup[follower] * p.setup_needs_part
    ready, tail = max(ready, g.parts_ready[task]), max(tail, g.assembly_tail[task])
    if ready + work + tail + _LOAD_WEIGHT * added > t.score:
        return
    banned = t.banned_until[_ban(task, p.tasks + option)] > t.iteration
    before = t.passed[machine]
    while before != head and (g.end[before] > ready or g.tail[before] <= tail):
        before = g.before[before]
    t.passed[machine], after = before, g.after[before]
    while before == head or g.position[before] < g.high:
        setup, next_setup = _setup(g, before, task, option), _setup(g, task, after, g.option[after])
        start = max(g.end[before] + setup, ready + setup * p.setup_needs_part)
        length, more = start + work + max(tail, g.tail[after] + next_setup), added + setup - g.setup[task]
        if max(length, t.enough) + _LOAD_WEIGHT * more <= t.score:
            if before != head and not _can_go_behind(g, task, before):
                return
            if after == head or (g.position[after] >= g.low and _can_go_ahead(g, task, after)):
                _consider(t, task, option, before, length, more, banned)
        if after == head or g.tail[after] <= tail:
            return
        before, after = after, g.after[after]


@kernel
def _find_path(t: Tabu) -> None:
    """One of the critical paths, from its end."""
    g = t.graph
    p, task, ties = g.tables, NONE, 0
    if g.high - g.low < g.count:
        position = g.high - 1
        while path_through(g, g.sequence[position]) < g.makespan:
            position -= 1
        task = g.sequence[position]
    for head in range(p.tasks, p.tasks + p.machines if task == NONE else 0):
        if g.before[head] != head and g.end[g.before[head]] == g.makespan:
            ties += 1
            task = g.before[head] if below(t.rng, ties) == 0 else task
    t.length = 0
    while task < p.tasks and g.position[task] >= g.low:
        t.path[t.length] = task
        t.length += 1
        on_machine, in_lot = g.before[task], p.lot_before[task]
        ready = g.end[in_lot] + g.lag[task]
        at, waits = g.first_part[task], g.setup[task] * p.setup_needs_part
        while p.has_needs and at < g.first_part[task + 1]:
            lead = g.end[g.part[at]] + waits - ready
            if lead > 0 or (lead == 0 and below(t.rng, 2)):
                in_lot, ready = g.part[at], ready + lead
            at += 1
        lead = g.end[on_machine] + g.setup[task] - ready
        task = on_machine if lead > 0 or (lead == 0 and below(t.rng, 2)) else in_lot


@kernel
def _choose(t: Tabu) -> None:
    g = t.graph
    p, last = g.tables, 0
    t.score, t.task = 1e19, NONE
    t.enough = g.makespan - p.mean_work // 20 if t.prefers_less_load else 0
    while last < t.length:
        first = last
        while first + 1 < t.length and t.path[first + 1] == g.before[t.path[first]]:
            first += 1
        for index in range(last, first + 1):
            anywhere = not last < index < first or g.has_setups != 0
            if index > last:
                _later(t, t.path[index], t.path[last], anywhere)
            if index < first:
                _earlier(t, t.path[index], t.path[first], anywhere)
        last = first + 1
    for machine in range(p.machines):
        t.passed[machine] = g.before[p.tasks + machine]
    for index in range(t.length):
        task = t.path[index]
        for option in range(p.first_option[task], p.last_option[task]):
            if option != g.option[task]:
                _elsewhere(t, task, option)


@kernel
def _forbid_return(t: Tabu) -> None:
    g, task = t.graph, t.task
    until = t.iteration + 2 + below(t.rng, 6)
    t.fixed_until[task] = t.iteration + 1 + t.length // 5 + below(t.rng, 1 + t.length // 3)
    if t.option != g.option[task]:
        t.banned_until[_ban(task, g.tables.tasks + g.option[task])] = until + 8
    elif t.before < g.tables.tasks and g.position[t.before] > g.position[task]:
        other = task
        while other != t.before:
            other = g.after[other]
            t.banned_until[_ban(task, other)] = until
    else:
        other = g.before[task]
        while other != t.before:
            t.banned_until[_ban(other, task)] = until
            other = g.before[other]


@kernel
def _note_best(t: Tabu) -> None:
    g = t.graph
    if g.makespan < t.least_makespan or (g.makespan == t.least_makespan and g.load < t.least_load):
        t.least_makespan, t.least_load, t.improved_at = g.makespan, g.load, t.iteration
        save_graph(g, t.best)


@entry
def begin_tabu(t: Tabu) -> None:
    """Start from `best`."""
    link_graph(t.graph, t.best)
    time_graph(t.graph, 0, t.graph.count - 1)
    t.least_makespan = NEVER
    t.iteration += t.graph.count + 20
    _note_best(t)


@entry
def tabu_search(t: Tabu, iterations: int, patience: int, bound: int, effort: int) -> int:
    """Make up to that many moves, within the effort, and return how many.

    It makes none once the makespan is at the bound or has not fallen for `patience` moves.
    """
    g, done = t.graph, 0
    time_graph(g, g.high, g.low - 1)
    while done < iterations and effort > 0 and t.iteration - t.improved_at < patience and t.least_makespan > bound:
        done += 1
        t.iteration += 1
        _find_path(t)
        _choose(t)
        effort -= ((g.high - g.low) >> 1) + 16 * t.length
        if t.task != NONE:
            _forbid_return(t)
            move(g, t.task, t.option, t.before)
            _note_best(t)
    return done
