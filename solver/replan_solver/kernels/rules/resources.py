"""What moves and searches may ask about secondary resources: all that a task needs besides its machine.

They ask here and name no kind of resource, so that another kind leaves them as they are. All kinds go to tasks in the
order of the list: timing `rewind`s them to where a change begins, and each task that it passes holds what it got.
"""

from replan_solver.kernels.rules.changers import delay_changes, postpone_changes
from replan_solver.kernels.rules.materials import consume, count_demand, covered_at
from replan_solver.kernels.rules.operators import (
    book_operators,
    clear_operators,
    expected_operator_free,
    release_operators,
)
from replan_solver.kernels.rules.ovens import consume_for_load, is_in_oven
from replan_solver.kernels.rules.tools import hold_tool, return_tools
from replan_solver.kernels.rules.windows import advance
from replan_solver.kernels.runtime.jit import entry, inline, kernel
from replan_solver.kernels.runtime.structs import address_of, lowest_bit
from replan_solver.kernels.schedule import Schedule, write
from replan_solver.kernels.tables import MATERIAL, NEVER, NONE, OPERATOR, TOOL, Tables


@inline
def needs_resource(p: Tables, task: int) -> bool:
    return bool(p.has_resources != 0 and p.uses[task] != 0)


@inline
def may_reserve(p: Tables, task: int) -> bool:
    """Whether it needs a resource that can stay on a machine from one task to the next."""
    return bool(p.tool[task] != NONE)


@inline
def hold_resources(s: Schedule, task: int) -> None:
    """Book what a task got that has been timed, unless it is in an oven."""
    uses = s.tables.uses[task]
    if uses & TOOL:
        hold_tool(s, task)
    if uses & OPERATOR:
        book_operators(s, task)
    if uses & MATERIAL:
        consume(s, task)


@entry
def rewind(s: Schedule, slot: int) -> None:
    """Put all resources as they are before that slot."""
    p = s.tables
    return_tools(s)
    for operator in range(p.operators):
        s.duty_count[operator] = 0
    for material in range(p.materials):
        s.consumed[material] = 0
    for index in range((slot >> 6) + 1):
        word = s.resource_slots[index]
        while word and (index << 6) + lowest_bit(word) < slot:
            task = s.listed[(index << 6) + lowest_bit(word)]
            if not p.keeps_turns:
                hold_tool(s, task)
            elif is_in_oven(s, task):
                consume_for_load(s, task)
            else:
                hold_resources(s, task)
            word &= word - 1
            s.effort += 1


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


@kernel
def expected_resources_free(s: Schedule, before: int, task: int, setup: int, time: int) -> int:
    """An estimate of when from that time on the setup can begin, after that node and behind all that has been timed."""
    p = s.tables
    if _expects_change(p, before, task):
        free = NEVER
        for copy in range(p.first_copy[p.tool[task]], p.first_copy[p.tool[task] + 1]):
            free = min(free, s.copy_free_at[copy])
        time = max(time, free)
    if p.uses[task] & OPERATOR:
        if setup and p.setup_skill[task] != NONE:
            time = expected_operator_free(s, p.setup_skill[task], time)
        if p.work_skill[task] != NONE:
            time = expected_operator_free(s, p.work_skill[task], time + setup) - setup
    return time


@inline
def material_behind_timed(s: Schedule, task: int) -> int:
    """When there is material for the task, behind all that has been timed."""
    return covered_at(s, task, s.consumed) if s.tables.materials and s.tables.uses[task] & MATERIAL else -NEVER


@inline
def material_for_insertion(s: Schedule, task: int, comes_last: bool) -> int:
    """When there is material for an unplaced task, behind all placed tasks or ahead of them."""
    if not s.tables.materials:
        return -NEVER
    return covered_at(s, task, s.demand) if comes_last else covered_at(s, task, s.nothing)


@inline
def material_as_timed(s: Schedule, task: int) -> int:
    return int(s.covered_at[task]) if s.tables.materials and s.tables.uses[task] & MATERIAL else -NEVER


@kernel
def expected_end(p: Tables, task: int, machine: int, begin: int, setup: int, work: int) -> int:
    """An estimate that knows when the machine and those who could attend are closed, but not who is busy."""
    if not p.uses[task] & OPERATOR:
        return advance(p, machine, begin, setup + work)
    skills, start = p.machines + p.operators, advance(p, machine, begin, setup)
    if p.setup_skill[task] != NONE:
        start = max(start, advance(p, skills + p.setup_skill[task], begin, setup))
    end = advance(p, machine, start, work)
    return end if p.work_skill[task] == NONE else max(end, advance(p, skills + p.work_skill[task], start, work))


@inline
def ask_for_resources(s: Schedule, task: int) -> None:
    """For a task that is being placed."""
    if s.tables.materials and s.tables.uses[task] & MATERIAL:
        count_demand(s, task, 1)


@kernel
def return_resources(s: Schedule, task: int) -> None:
    """For a task that is being unplaced."""
    uses = s.tables.uses[task]
    if uses & TOOL:
        write(s, address_of(s.changes, task), 0)
    if uses & OPERATOR:
        release_operators(s, task)
    if uses & MATERIAL:
        count_demand(s, task, -1)


@kernel
def clear_resources(s: Schedule) -> None:
    """For a schedule that has just been emptied."""
    for task in range(s.tables.tasks):
        s.changes[task] = 0
    for material in range(s.tables.materials):
        s.demand[material] = 0
    if s.tables.operators:
        clear_operators(s)
    rewind(s, 0)


@inline
def delay_early_setups(s: Schedule) -> None:
    """Timing begins a setup early if it competes for a changer. Begin those as late as their turns allow."""
    if s.tables.changers:
        rewind(s, s.top + 1)
        delay_changes(s)


@inline
def postpone_early_setups(s: Schedule) -> None:
    """As `delay_early_setups`, but past one another too. It is slower, and meant for a finished plan."""
    if s.tables.changers:
        rewind(s, s.top + 1)
        postpone_changes(s)
