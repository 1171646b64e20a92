"""Material goes to tasks in the order of the list. Each waits for the receipt that covers it and all before it."""

from replan_solver.kernels.rules.routes import pieces_of
from replan_solver.kernels.runtime.jit import kernel
from replan_solver.kernels.runtime.structs import Ints, address_of
from replan_solver.kernels.schedule import Schedule, write
from replan_solver.kernels.tables import NEVER


@kernel
def covered_at(s: Schedule, task: int, taken: Ints) -> int:
    """When there is material for the task, if others have `taken` so much of each."""
    p, time = s.tables, -NEVER
    for use in range(p.first_use[task], p.last_use[task]):
        material = p.material[use]
        supply, needed = p.first_supply[material], taken[material] + p.amount[use] * pieces_of(s, task)
        while supply + 1 < p.first_supply[material + 1] and p.supplied[supply] < needed:
            supply += 1
        time = max(time, p.supply_time[supply])
    return time


@kernel
def consume(s: Schedule, task: int) -> None:
    p = s.tables
    for use in range(p.first_use[task], p.last_use[task]):
        s.consumed[p.material[use]] += p.amount[use] * pieces_of(s, task)


@kernel
def count_demand(s: Schedule, task: int, sign: int) -> None:
    """For a task that is placed or unplaced."""
    p = s.tables
    for use in range(p.first_use[task], p.last_use[task]):
        demand = s.demand[p.material[use]] + sign * p.amount[use] * pieces_of(s, task)
        write(s, address_of(s.demand, p.material[use]), demand)
