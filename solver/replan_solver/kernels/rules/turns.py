"""Keeping the turns for operators and material when the list is arranged by time.

A task that takes a gap may start before one that is listed earlier. Listed by their starts, the two would get each
other's operators. So two tasks change places only if that leaves both as they are.
"""

from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.tables import NEVER, NONE, POOLS


@inline
def _periods(s: Schedule) -> int:
    return int(s.tables.tasks // 2 + 16)


@kernel
def forget_turns(s: Schedule) -> None:
    """Before a pass against the order of the list, in which `keep_turn` is called for each task."""
    p, last = s.tables, s.tables.now
    for index in range(POOLS * _periods(s) if p.operators else 0):
        s.period_key[index] = NEVER
    for supply in range(p.first_supply[p.materials]):
        s.supply_key[supply] = NEVER
    for copy in range(p.copies):
        s.copy_key[copy] = NEVER
    for index in range(s.placed):
        last = max(last, s.end[s.sequence[index]])
    s.period = (last - p.now) // _periods(s) + 1


@inline
def _period_of(s: Schedule, time: int) -> int:
    return int(min(max(0, time - s.tables.now) // s.period, _periods(s) - 1))


@kernel
def _pass_operators(s: Schedule, task: int, skill: int, key: int) -> int:
    """Note the key for the time that the task looked at, and return the least that is noted there."""
    if skill != NONE and s.first_span[task] != NONE:
        pool, least = s.tables.skill_pool[skill] * _periods(s), key
        for at in range(pool + _period_of(s, s.looks_from[task]), pool + _period_of(s, s.looks_until[task] - 1) + 1):
            least = min(least, s.period_key[at])
            s.period_key[at] = min(s.period_key[at], key)
        return least
    return key


@kernel
def _pass_material(s: Schedule, task: int, key: int) -> int:
    """Likewise for the receipt that is the last before its start. It stays ahead of those that start after another."""
    p, least = s.tables, key
    for use in range(p.first_use[task], p.last_use[task]):
        supply = p.first_supply[p.material[use] + 1] - 1
        while supply > p.first_supply[p.material[use]] and p.supply_time[supply] > s.start[task]:
            least, supply = min(least, s.supply_key[supply]), supply - 1
        s.supply_key[supply] = min(s.supply_key[supply], key)
    return least


@kernel
def keep_turn(s: Schedule, task: int) -> None:
    """Lower the task's key to that of each later task in the list which it must stay ahead of."""
    p, key = s.tables, s.key[task]
    if p.tool[task] != NONE:
        key = min(key, s.copy_key[s.copy[task]])
    # The first pass finds the key and notes none; the second notes it.
    for noted in range(2):
        given = key if noted else NEVER
        key = min(key, _pass_operators(s, task, p.setup_skill[task], given), _pass_material(s, task, given))
        key = min(key, _pass_operators(s, task, p.work_skill[task], given))
    if p.tool[task] != NONE:
        s.copy_key[s.copy[task]] = key
    s.key[task] = key
