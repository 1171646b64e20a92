"""A machine's breaks, over which work pauses, and its outages, which no task may overlap.

Where breaks are meant, the calendar of an operator or a skill may stand for the machine.
"""

from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.tables import Tables


@kernel
def next_break(p: Tables, machine: int, time: int) -> int:
    """The first break that ends after the time."""
    low: int = p.first_break[machine]
    high = p.first_break[machine + 1]
    while low < high:
        middle = (low + high) >> 1
        if p.break_to[middle] > time:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def is_open(p: Tables, machine: int, begin: int, end: int) -> bool:
    pause = next_break(p, machine, begin)
    return bool(pause == p.first_break[machine + 1] or p.break_from[pause] >= end)


@kernel
def next_open(p: Tables, machine: int, time: int) -> int:
    pause = next_break(p, machine, time)
    while pause < p.first_break[machine + 1] and p.break_from[pause] <= time:
        time, pause = p.break_to[pause], pause + 1
    return time


@kernel
def advance(p: Tables, machine: int, time: int, work: int) -> int:
    """When work begun at the time is done."""
    if work == 0 or p.first_break[machine] == p.first_break[machine + 1]:
        return time + work
    pause = next_break(p, machine, time)
    while pause < p.first_break[machine + 1] and p.break_from[pause] < time + work:
        work -= max(0, p.break_from[pause] - time)
        time = p.break_to[pause]
        pause += 1
    return time + work


@kernel
def retreat(p: Tables, machine: int, time: int, work: int) -> int:
    """The latest beginning for work that is to be done by the time."""
    if work == 0 or p.first_break[machine] == p.first_break[machine + 1]:
        return time - work
    pause = min(next_break(p, machine, time), p.first_break[machine + 1] - 1)
    while pause >= p.first_break[machine] and p.break_to[pause] > time - work:
        if p.break_from[pause] < time:
            work -= max(0, time - p.break_to[pause])
            time = p.break_from[pause]
        pause -= 1
    return time - work


@kernel
def open_time(p: Tables, machine: int, begin: int, end: int) -> int:
    total = end - begin
    pause = next_break(p, machine, begin)
    while pause < p.first_break[machine + 1] and p.break_from[pause] < end:
        total -= min(end, p.break_to[pause]) - max(begin, p.break_from[pause])
        pause += 1
    return total


@kernel
def clear_of_outage(p: Tables, machine: int, begin: int, end: int) -> int:
    """`begin`, or the end of the first outage that the span overlaps."""
    outage = p.first_outage[machine]
    while outage < p.first_outage[machine + 1] and p.outage_from[outage] < end:
        if p.outage_to[outage] > begin:
            return int(p.outage_to[outage])
        outage += 1
    return begin
