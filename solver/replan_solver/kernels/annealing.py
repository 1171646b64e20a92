"""Simulated annealing over machines, sequence and lots, for every rule and every objective."""

import math

from replan_solver.kernels.dice import Dice, below, fraction
from replan_solver.kernels.goal import Goal, allowed, beats, energy
from replan_solver.kernels.insertion import Inserter, insert_lot
from replan_solver.kernels.jit import entry, kernel
from replan_solver.kernels.links import node_before
from replan_solver.kernels.lots import forget_end, lift_from
from replan_solver.kernels.moves import exchange, exchange_lots, is_loose, pass_turn, recut, relocate
from replan_solver.kernels.pressure import Pressure, press
from replan_solver.kernels.schedule import MOVED, Schedule, keep, start_of, take_back
from replan_solver.kernels.sequence import Draft, save, settle, slot_at
from replan_solver.kernels.structs import Ints, Struct, ints
from replan_solver.kernels.tables import NONE
from replan_solver.kernels.timing import retime


class Annealer(Struct):
    schedule: Schedule
    goal: Goal
    pressure: Pressure
    inserter: Inserter
    dice: Dice
    best: Draft
    bests: int
    """How often `best` was replaced."""
    temperature: float
    energy: float
    settled_at: int
    accepted: int
    """Moves since the schedule was settled."""
    loose: Ints
    """The tasks that may move, the ones whose delay costs first."""
    loose_count: int
    pressed_count: int

    def __init__(self, schedule: Schedule, goal: Goal, dice: Dice) -> None:
        super().__init__()
        self.schedule, self.goal, self.dice = schedule, goal, dice
        self.pressure = Pressure(schedule, goal)
        self.inserter = Inserter(self.pressure)
        self.best, self.loose = Draft(schedule.tables), ints(schedule.tables.tasks + 1)


@kernel
def _note_best(a: Annealer) -> None:
    s = a.schedule
    if beats(a.goal, s.measure, a.best.measure) and allowed(a.goal, s.measure):
        save(s, a.best)
        a.bests += 1


@entry
def take_stock(a: Annealer) -> None:
    """Settle the schedule and see what is pressing. Needed after the schedule or the goal was changed."""
    s = a.schedule
    _note_best(a)
    settle(s)
    press(a.pressure)
    count = 0
    for pressed in range(2):
        a.pressed_count = count
        for index in range(s.placed):
            task = a.loose[count] = s.sequence[index]
            count += not s.frozen[task] and (a.pressure.flow[task] < 0.5) == pressed
    a.loose_count, a.accepted, a.settled_at = count, 0, s.effort
    a.energy = energy(a.goal, s.measure)


@kernel
def _step_along(s: Schedule, node: int, steps: int) -> int:
    """The node that many places later in the queue, or earlier, but not round its ends."""
    while steps > 0 and s.after[node] < s.tables.tasks:
        node, steps = s.after[node], steps - 1
    while steps < 0 and node < s.tables.tasks:
        node, steps = s.before[node], steps + 1
    return node


@kernel
def _distance(dice: Dice) -> int:
    """Mostly 1 or 2 either way, now and then far."""
    distance = min(int(fraction(dice) ** -0.8), 1000)
    return distance if below(dice, 2) else -distance


@kernel
def _shift(a: Annealer, task: int, swaps: bool) -> bool:
    s, dice = a.schedule, a.dice
    p = s.tables
    option = p.first_option[task] + below(dice, p.last_option[task] - p.first_option[task])
    distance = _distance(dice)
    if option == s.option[task]:
        node = _step_along(s, task, distance if distance > 0 or swaps else distance - 1)
    else:
        node = node_before(s, p.machine[option], s.slot[task])
        node = _step_along(s, node, distance if distance > 0 else distance + 1)
    if swaps:
        return node < p.tasks and exchange(s, task, node)
    return node != task and node != s.before[task] and relocate(s, task, option, node)


@kernel
def _rebuild(a: Annealer, task: int) -> bool:
    """Take out the task's lot, or the rest of it, and insert it again."""
    s, dice, ins = a.schedule, a.dice, a.inserter
    p = s.tables
    lot = p.lot[task]
    if is_loose(s, lot) and below(dice, 3):
        task = p.first_task[lot]
    not_before = start_of(s, task) + _distance(dice) * p.mean_work if below(dice, 2) else 0
    for other in range(task, p.first_task[lot + 1]):
        if s.frozen[other]:
            return False
    lift_from(s, task)
    forget_end(s, lot)
    retime(s)
    ins.caution, ins.stretch = math.exp(4 * fraction(dice) - 2.5), 1 + fraction(dice)
    ins.haste, ins.reach = math.exp(4 * fraction(dice) - 4), 12
    insert_lot(ins, lot, not_before)
    return True


@kernel
def _like_task(a: Annealer, task: int) -> int:
    """A task of the same step in a nearby place, or the task itself."""
    s, dice = a.schedule, a.dice
    p = s.tables
    option = p.first_option[task] + below(dice, p.last_option[task] - p.first_option[task])
    node, forward = node_before(s, p.machine[option], slot_at(s, start_of(s, task))), below(dice, 2)
    for _ in range(16):
        if node < p.tasks and node != task and p.step[node] == p.step[task]:
            return node
        node = s.after[node] if forward else s.before[node]
    return task


@kernel
def _propose(a: Annealer) -> bool:
    s, dice = a.schedule, a.dice
    p = s.tables
    task = a.loose[below(dice, a.pressed_count if a.pressed_count and below(dice, 2) else a.loose_count)]
    if not s.slot[task]:
        return False
    job, kind = p.job[p.lot[task]], below(dice, 100)
    if p.first_lot[job + 1] - p.first_lot[job] > 1 and below(dice, 8) == 0:
        return recut(s, dice, p.lot[task])
    if p.tool[task] != NONE and below(dice, 6) == 0:
        return pass_turn(s, dice, task)
    if kind < 6:
        return _rebuild(a, task)
    if kind < 12:
        if below(dice, 2) and is_loose(s, p.lot[task]):
            task = p.first_task[p.lot[task]]
        return exchange_lots(s, task, _like_task(a, task))
    return _shift(a, task, kind < 35)


@kernel
def _discard(s: Schedule) -> None:
    for index in range(s.touches):
        s.is_touched[s.touched[index]] = 0
    s.touches = 0
    take_back(s)


@kernel
def _try_move(a: Annealer) -> None:
    s, goal = a.schedule, a.goal
    if not _propose(a) or (goal.pays and s.measure[MOVED] > goal.max_moved):
        _discard(s)
        return
    retime(s)
    proposed = energy(goal, s.measure)
    if proposed > a.energy - a.temperature * math.log(fraction(a.dice)) or not allowed(goal, s.measure):
        take_back(s)
        return
    keep(s)
    a.energy = proposed
    a.accepted += 1
    if s.placed < 400:
        _note_best(a)


@entry
def anneal(a: Annealer, iterations: int, effort: int) -> int:
    """Try that many moves, or fewer if they take more than the effort, and return how many."""
    s = a.schedule
    done, pause_at = 0, s.effort + effort
    while done < iterations and s.effort < pause_at:
        done += 1
        s.effort += 10
        _try_move(a)
        if a.accepted and (s.effort - a.settled_at > 40 * s.placed or s.top > 5 * s.tables.tasks + 16):
            take_stock(a)
    return done
