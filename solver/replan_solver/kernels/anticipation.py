"""What a plan leaves for disturbances and for orders that have yet to come.

Planned tardiness sees neither that an order which is just in time will often be late, nor that machine time which goes
unused now is lost to later orders. These measures steer a change to a current plan, and are part of no objective.
"""

from replan_solver.kernels.rules.routes import least_work, pieces_of
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.schedule import Schedule, start_of


@inline
def risk_of(s: Schedule, slack: int) -> int:
    """For an order that ends so long before its due date."""
    near = float(min(s.margin, s.margin - slack))
    return int(0.5 * near * near / s.margin) if near > 0 else 0


@kernel
def early_work(s: Schedule) -> int:
    """A tick of work counts in full now, and not at all at the horizon.

    A task counts for its work on the fastest machine, so setups, waits and slower machines all take from the sum.
    """
    p, total = s.tables, 0.0
    until = p.now + s.horizon
    for machine in range(p.machines):
        task = s.after[p.tasks + machine]
        while task < p.tasks and start_of(s, task) < until and not p.unlimited[machine]:
            first, last = float(until - start_of(s, task)), float(max(0, until - s.end[task]))
            density = least_work(s, task) / max(1, s.end[task] - start_of(s, task))
            if p.batch_size[machine]:
                density *= min(1.0, pieces_of(s, task) / p.batch_size[machine])
            total += density * (first * first - last * last)
            task = s.after[task]
    return int(0.5 * total / s.horizon)
