"""What a task's route means for its times: when its lot arrives, and whether its setup has to wait for that."""

from replan_solver.kernels.runtime.jit import inline
from replan_solver.kernels.schedule import Schedule


@inline
def arrival(s: Schedule, task: int) -> int:
    p = s.tables
    return int(max(s.end[p.lot_before[task]] + s.lag[task] - s.setup[task] * p.setup_needs_part, p.not_before[task]))


@inline
def machine_free(s: Schedule, task: int) -> int:
    """The earliest that the setup can begin, as far as the queue and the lot go."""
    free: int = s.end[s.before[task]]
    return max(free, arrival(s, task)) if s.tables.setup_needs_part else free


@inline
def may_begin(s: Schedule, task: int, time: int) -> bool:
    """A setup that slides to now or later is no longer under way, and waits for what any other does."""
    return bool(time < s.tables.now or time >= machine_free(s, task))
