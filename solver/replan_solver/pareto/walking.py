"""Annealing over lots, machines, sequence and the times at which machines begin.

Idle time runs from a machine's first task to its last, so only the first is worth delaying. A machine is held back by
telling the timing kernel that it comes free later, which keeps every rule without a second way of timing.
"""

import math

from replan_solver.kernels.links import transfer_to
from replan_solver.kernels.rules.assemblies import order_of
from replan_solver.kernels.rules.resources import full_setup
from replan_solver.kernels.rules.windows import retreat
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.rng import Rng, below, fraction
from replan_solver.kernels.runtime.structs import Floats, Ints, Struct
from replan_solver.kernels.schedule import IDLE, MAKESPAN, MEASURES, Schedule
from replan_solver.kernels.sequence import Draft, load
from replan_solver.kernels.tables import Tables
from replan_solver.pareto.archive import Archive, offer


class Walker(Struct):
    """One thread's walk, which offers every plan that it times to its archive. Set `genes`, then `begin_walk`."""

    schedule: Schedule
    """On tables of its own, whose `free_at` is changed."""
    draft: Draft
    archive: Archive
    rng: Rng
    free_at: Ints
    keeps_due_dates: int
    keeps_flow: int

    genes: Ints
    """The draft's tables and `hold`, one after another. Its sequence has the tasks of unused lots too."""
    hold: Ints
    """By machine: no setup begins earlier."""
    accepted: Ints
    energy: float
    rate: Floats

    own_hold: Ints
    latest: Ints
    """By machine: the latest that it can begin without making any machine end later."""
    lot_limit: Ints


@kernel
def _time(w: Walker) -> float:
    p, energy = w.schedule.tables, 0.0
    for machine in range(p.machines):
        p.free_at[machine] = max(w.free_at[machine], w.hold[machine])
    load(w.schedule, w.draft)
    offer(w.archive, w.schedule.measure, w.genes)
    for measure in range(MEASURES):
        energy += w.rate[measure] * w.schedule.measure[measure]
    return energy


@kernel
def _deadline(w: Walker, lot: int) -> int:
    """The latest end of a lot that costs nothing."""
    s, p = w.schedule, w.schedule.tables
    job = p.job[lot]
    order = p.order[job]
    if p.rush[job]:
        return int(s.end[p.first_task[lot + 1] - 1])
    limit = s.measure[MAKESPAN]
    is_part = p.has_needs and p.first_dependent[order] < p.first_dependent[order + 1]
    if is_part or (w.keeps_flow and p.priority[order] > 1):
        limit = s.completion[order]
    elif w.keeps_due_dates:
        limit = min(limit, max(s.completion[order], p.due[order]))
    return int(limit - p.last_wait[lot])


@kernel
def _find_latest(w: Walker) -> None:
    """Push every task but each machine's last as late as it goes. Resources and outages are left to timing."""
    s, p = w.schedule, w.schedule.tables
    for machine in range(p.machines):
        w.latest[machine] = s.end[s.before[p.tasks + machine]]
    for lot in range(p.lots):
        w.lot_limit[lot] = _deadline(w, lot)
    for index in range(p.tasks):
        task = w.draft.sequence[p.tasks - 1 - index]
        machine, lot = s.machine[task], p.lot[task]
        if s.size[lot]:
            end = w.lot_limit[lot] if p.unlimited[machine] else min(w.latest[machine], w.lot_limit[lot])
            start = retreat(p, machine, end, s.work[task])
            begin = retreat(p, machine, start, full_setup(s, task))
            # An unlimited machine is never idle, so it is not held back.
            w.latest[machine] = 0 if p.unlimited[machine] else begin
            needed = begin if p.setup_needs_part else start
            w.lot_limit[lot] = needed - transfer_to(p, task, s.machine[p.lot_before[task]], machine)


@kernel
def _judge(w: Walker) -> float:
    """The energy of the genes as they are, or with the machines held back where that is better."""
    energy, machines = _time(w), w.schedule.tables.machines
    if w.schedule.counts_idle and w.schedule.measure[IDLE]:
        _find_latest(w)
        for machine in range(machines):
            w.own_hold[machine], w.hold[machine] = w.hold[machine], w.latest[machine]
        energy = min(energy, _time(w))
        for machine in range(machines):
            w.hold[machine] = w.own_hold[machine]
    return energy


@kernel
def _must_follow(p: Tables, task: int, other: int) -> bool:
    """For a task that is listed after the other."""
    if p.has_needs:
        for need in range(p.first_need[task], p.first_need[task + 1]):
            if p.needed[need] == order_of(p, other):
                return True
    return bool(p.lot[task] == p.lot[other])


@kernel
def _shift(w: Walker, place: int) -> None:
    """Move the task at this place by a random way, as far as its route and its assembly let it."""
    p, sequence = w.schedule.tables, w.draft.sequence
    task, step = sequence[place], 2 * below(w.rng, 2) - 1
    for _ in range(1 + int(p.tasks * fraction(w.rng) ** 2)):
        if not 0 <= place + step < p.tasks:
            break
        other = sequence[place + step]
        if _must_follow(p, other, task) if step > 0 else _must_follow(p, task, other):
            break
        sequence[place] = other
        place += step
    sequence[place] = task


@kernel
def _recut(w: Walker, lot: int) -> None:
    """Give whole multiples, or all of the lot, to another of its job."""
    p, size, job = w.schedule.tables, w.draft.size, w.schedule.tables.job[lot]
    other = p.first_lot[job] + below(w.rng, p.first_lot[job + 1] - p.first_lot[job])
    pieces = min(size[lot], p.multiple[job] * (1 + below(w.rng, 1 + size[lot] // p.multiple[job])))
    size[lot] -= pieces
    size[other] += pieces


@kernel
def _change_hold(w: Walker, machine: int) -> None:
    """Let it or all begin when they can, or hold it back for some of the idle time that was last seen."""
    kind, idle = below(w.rng, 4), w.schedule.measure[IDLE]
    if kind == 0:
        for other in range(w.schedule.tables.machines):
            w.hold[other] = 0
    elif kind == 1:
        w.hold[machine] = 0
    else:
        w.hold[machine] = w.latest[machine] + _gap(w, machine, idle if kind == 2 else 0)


@kernel
def _gap(w: Walker, machine: int, most: int) -> int:
    """The machine's waits in the last timing, summed until they pass `most`."""
    s, p, total = w.schedule, w.schedule.tables, 0
    task = s.after[p.tasks + machine]
    while task < p.tasks and s.after[task] < p.tasks and total <= most:
        follower = s.after[task]
        busy = s.work[follower] + full_setup(s, follower)
        total += s.end[follower] - s.end[task] - busy
        task = follower
    return total


@kernel
def _move(w: Walker) -> None:
    p, place = w.schedule.tables, below(w.rng, w.schedule.tables.tasks)
    while not w.draft.size[p.lot[w.draft.sequence[place]]]:
        place = below(w.rng, p.tasks)
    task, kind = w.draft.sequence[place], fraction(w.rng)
    job = p.job[p.lot[task]]
    if kind < 0.12 and w.schedule.counts_idle:
        _change_hold(w, p.machine[w.draft.option[task]])
    elif kind > 0.85 and p.first_lot[job + 1] - p.first_lot[job] > 1:
        _recut(w, p.lot[task])
    else:
        w.draft.unreserved[task] = 0
        if below(w.rng, 2):
            w.draft.option[task] = p.first_option[task] + below(w.rng, p.last_option[task] - p.first_option[task])
        if p.batch_size[p.machine[w.draft.option[task]]]:
            w.draft.waited_for[task] = below(w.rng, 2)
        if below(w.rng, 4):
            _shift(w, place)


@entry
def begin_walk(w: Walker) -> None:
    """From the genes as they are."""
    w.energy = _judge(w)
    for index in range(w.archive.width):
        w.accepted[index] = w.genes[index]


@entry
def walk(w: Walker, steps: int, temperature: float) -> None:
    for _ in range(steps):
        _move(w)
        if below(w.rng, 4) == 0:
            _move(w)
        energy = _judge(w)
        if energy <= w.energy - temperature * math.log(fraction(w.rng)):
            w.energy = energy
            for index in range(w.archive.width):
                w.accepted[index] = w.genes[index]
        else:
            for index in range(w.archive.width):
                w.genes[index] = w.accepted[index]
