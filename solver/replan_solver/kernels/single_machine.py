"""Annealing for the tardiness of one machine with setups, on which all orders wait from the start.

A move exchanges two runs of tasks, of which one may be empty. It shifts whole runs in time, so the weight of their late
orders gives a lower bound on its cost at once, and that rejects most moves.
"""

import math

from replan_solver.kernels.links import setup_between
from replan_solver.kernels.rules.routes import work_of
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.rng import Rng, below, fraction
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct, floats, ints
from replan_solver.kernels.sequence import Draft
from replan_solver.kernels.tables import Tables

_LONGEST_RUN = 12


class SingleMachine(Struct):
    """One thread's annealing, for orders of one task. Tables by place have the machine's past at 0."""

    tables: Tables
    rng: Rng
    best: Draft
    """Only its sequence is kept current."""
    least: float
    """Its tardiness, by the weights."""
    temperature: float
    load_rate: float
    """The cost of a tick of setup."""

    weight: Floats
    """By task, as is `due`."""
    due: Ints
    time: Ints
    """From the end of one task to the end of the next. The number `tasks` stands for the start and for the end."""

    task: Ints
    """By place, as are the rest."""
    end: Ints
    lateness: Floats
    place_weight: Floats
    late_weight: Floats
    """Of the places before this one, as is `tardiness`."""
    tardiness: Floats
    spare: Ints

    def __init__(self, tables: Tables, weight: Floats, rng: Rng) -> None:
        super().__init__()
        self.tables = p = tables
        self.rng, self.best, order = rng, Draft(p), p.order[p.job[p.lot]]
        self.weight, self.due = weight[order], p.due[order]
        self.time = ints((p.tasks + 1) ** 2)
        self.task, self.end, self.spare = ints(p.tasks + 2, p.tasks), ints(p.tasks + 2), ints(p.tasks + 2)
        self.lateness, self.place_weight, self.late_weight, self.tardiness = (floats(p.tasks + 2) for _ in range(4))
        _fill_times(self)


@entry
def _fill_times(m: SingleMachine) -> None:
    p = m.tables
    m.end[0] = p.free_at[p.machine[0]]
    for task in range(p.tasks):
        option = p.first_option[task]
        work = work_of(p, option, p.quantity[p.job[p.lot[task]]] - p.through[task])
        for before in range(p.tasks + 1):
            node = before if before < p.tasks else p.tasks + p.machine[option]
            m.time[before * (p.tasks + 1) + task] = setup_between(p, node, task, option) + work


@inline
def _time(m: SingleMachine, before: int, place: int) -> int:
    return int(m.time[m.task[before] * (m.tables.tasks + 1) + m.task[place]])


@kernel
def _time_from(m: SingleMachine, first: int) -> None:
    count = m.tables.tasks
    end, late_weight, tardiness = m.end[first - 1], m.late_weight[first], m.tardiness[first]
    for place in range(first, count + 1):
        task = m.task[place]
        end += _time(m, place - 1, place)
        lateness, weight = float(end - m.due[task]), m.weight[task]
        m.end[place], m.lateness[place], m.place_weight[place] = end, lateness, weight
        late_weight += weight * (lateness > 0)
        tardiness += weight * max(0.0, lateness)
        m.late_weight[place + 1], m.tardiness[place + 1] = late_weight, tardiness
    m.end[count + 1] = end
    if tardiness < m.least:
        m.least = tardiness
        for place in range(count):
            m.best.sequence[place] = m.task[place + 1]


@inline
def _shift(m: SingleMachine, before: int, shift: int, place: int) -> int:
    """Of a run that begins at the place, if it follows another place that is shifted so."""
    return int(m.end[before] + shift + _time(m, before, place) - m.end[place])


@inline
def _least_cost(m: SingleMachine, first: int, last: int, shift: int) -> float:
    return float((m.late_weight[last] - m.late_weight[first]) * shift)


@kernel
def _room_left(m: SingleMachine, first: int, last: int, shift: int, room: float) -> float:
    """Take off what shifting the run costs beyond `_least_cost`, or enough of it to leave less than 0."""
    while first < last and room >= 0:
        lateness = m.lateness[first]
        room -= m.place_weight[first] * max(0.0, -lateness - shift if lateness > 0 else lateness + shift)
        first += 1
    return room


@inline
def _try_exchange(m: SingleMachine, a: int, b: int, c: int, d: int, room: float) -> bool:
    """Of the runs from `a` up to `b` and from `c` up to `d`, neither empty, if that costs no more than the room."""
    count = m.tables.tasks
    second = between = _shift(m, a - 1, 0, c)
    if b < c:
        between = _shift(m, d - 1, second, b)
    first = _shift(m, c - 1 if b < c else d - 1, between, a)
    rest = _shift(m, b - 1, first, d)
    room -= _least_cost(m, a, b, first) + _least_cost(m, b, c, between) + _least_cost(m, c, d, second)
    room -= _least_cost(m, d, count + 1, rest) + m.load_rate * rest
    if room < 0:
        return False
    room = _room_left(m, c, d, second, _room_left(m, a, b, first, room))
    if _room_left(m, d, count + 1, rest, _room_left(m, b, c, between, room)) < 0:
        return False
    for place in range(a, d):
        m.spare[place] = m.task[place]
    place = a
    for begin, end in ((c, d), (b, c), (a, b)):
        for old in range(begin, end):
            m.task[place], place = m.spare[old], place + 1
    _time_from(m, a)
    return True


@inline
def _try_run(m: SingleMachine) -> None:
    """Put a run into the first other place that will do, or exchange it for the run of a given length there."""
    rng, count = m.rng, m.tables.tasks
    one, other, room = 1 + below(rng, count), below(rng, count + 1), -m.temperature * math.log(fraction(rng))
    one_end = min(one + 1 + below(rng, 1 + below(rng, _LONGEST_RUN)), count + 1)
    length = 1 + below(rng, 1 + below(rng, _LONGEST_RUN)) if below(rng, 2) else 0
    for _ in range(count + 1):
        other = other + 1 if other <= count else 1
        if other < one:
            a, b, c, d = other, other + length if length else one, one, one_end
        else:
            a, b, c, d = one, one_end, other if length else one_end, other + length
        if b <= c < d <= count + 1 and _try_exchange(m, a, b, c, d, room):
            return


@entry
def anneal_queue(m: SingleMachine, begins: bool, iterations: int, effort: int) -> int:
    """Go on, or begin from `best`. Return how many runs it tried to move, within the iterations and the effort."""
    count, done = m.tables.tasks, 0
    if begins:
        for place in range(count):
            m.task[place + 1] = m.best.sequence[place]
        m.least = math.inf
        _time_from(m, 1)
    while done < iterations and effort > 0:
        _try_run(m)
        done, effort = done + 1, effort - count
    return done
