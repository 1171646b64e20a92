"""What moves and searches may ask about secondary resources: all that a task needs besides its machine.

They ask here and name no kind of resource, so that another kind leaves them as they are.
"""

from replan_solver.kernels.rules.changers import delay_changes, postpone_changes
from replan_solver.kernels.rules.tools import rewind_tools
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import address_of
from replan_solver.kernels.schedule import Schedule, write
from replan_solver.kernels.tables import NEVER, NONE, Tables


@inline
def needs_resource(p: Tables, task: int) -> bool:
    return bool(p.tool[task] != NONE)


@inline
def takes_resource(s: Schedule, task: int) -> bool:
    """Whether the task, as last timed, takes one when its setup begins. If not, it goes on with what is there."""
    return bool(s.changes[task] != 0)


@inline
def full_setup(s: Schedule, task: int) -> int:
    """The task's setup as last timed, with what its resources add."""
    return int(s.setup[task] + s.changes[task] * s.tables.change_time)


@inline
def _expects_change(p: Tables, before: int, task: int) -> bool:
    return bool(p.tool[task] != NONE and p.tool[task] != p.tool[before])


@inline
def expected_resource_setup(p: Tables, before: int, task: int) -> int:
    """An estimate of what resources add to the task's setup after that node."""
    return int(p.change_time) if _expects_change(p, before, task) else 0


@inline
def expected_resources_free(s: Schedule, before: int, task: int) -> int:
    """An estimate of when the task could take its resources, after that node and behind all that has been timed."""
    p = s.tables
    if not _expects_change(p, before, task):
        return -NEVER
    free = NEVER
    for copy in range(p.first_copy[p.tool[task]], p.first_copy[p.tool[task] + 1]):
        free = min(free, s.copy_free_at[copy])
    return free


@inline
def return_resources(s: Schedule, task: int) -> None:
    """For a task that is being unplaced."""
    if s.tables.tool[task] != NONE:
        write(s, address_of(s.changes, task), 0)


@kernel
def clear_resources(s: Schedule) -> None:
    """For a schedule that has just been emptied."""
    for task in range(s.tables.tasks):
        s.changes[task] = 0
    rewind_tools(s, 0)


@inline
def delay_early_setups(s: Schedule) -> None:
    """Timing begins a setup early if it competes for a resource. Begin those as late as their turns allow."""
    if s.tables.changers:
        delay_changes(s)


@inline
def postpone_early_setups(s: Schedule) -> None:
    """As `delay_early_setups`, but past one another too. It is slower, and meant for a finished plan."""
    if s.tables.changers:
        postpone_changes(s)
