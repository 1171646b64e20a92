"""For pricing an insertion: when a task would get its resource, and who would then have to wait for it."""

from replan_solver.kernels.rules.resources import full_setup
from replan_solver.kernels.runtime.jit import inline, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints, lowest_bit
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.tables import NEVER, NONE, Tables


class ResourceUsers(Struct):
    """The timed tasks that compete with one that is to be inserted. `list_users` fills it for that task."""

    schedule: Schedule
    tasks: Ints
    """As they are listed."""
    count: int
    next_user: int
    """Who needs the resource that `resource_ready` last chose after the inserted task, or NONE."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__()
        self.schedule, self.tasks = schedule, ints(schedule.tables.tasks + 1)


@kernel
def list_users(users: ResourceUsers, task: int) -> None:
    s, count = users.schedule, 0
    p = s.tables
    tool, lot = p.tool[task], p.lot[task]
    for index in range((s.top >> 6) + 1):
        word = s.resource_slots[index]
        while word:
            user = users.tasks[count] = s.listed[(index << 6) + lowest_bit(word)]
            count += p.tool[user] == tool and not (s.is_touched[user] and p.lot[user] == lot)
            word &= word - 1
    users.count = count


@inline
def needs_resource_at(s: Schedule, task: int) -> int:
    return int(s.start[task] - full_setup(s, task))


@inline
def resource_first_free(p: Tables, task: int) -> int:
    """For a task that goes ahead of all other users."""
    return int(p.copy_free_at[p.first_copy[p.tool[task]]])


@kernel
def resource_ready(users: ResourceUsers, task: int, before: int, time: int) -> int:
    """When a copy is free for the task, if it follows that node and asks at that time."""
    s, tasks = users.schedule, users.tasks
    p, low, high = s.tables, 0, users.count
    while low < high:
        middle = (low + high) >> 1
        if needs_resource_at(s, tasks[middle]) < time:
            low = middle + 1
        else:
            high = middle
    tool, chosen, soonest = p.tool[task], s.copy[before], time
    if p.tool[before] != tool:
        soonest = NEVER
        for copy in range(p.first_copy[tool], p.first_copy[tool + 1]):
            free, at = p.copy_free_at[copy], low - 1
            while at >= 0 and s.copy[tasks[at]] != copy:
                at -= 1
            if at >= 0:
                holder = tasks[at]
                while p.tool[s.after[holder]] == tool and not s.changes[s.after[holder]]:
                    holder = s.after[holder]
                free = s.end[holder]
            if free < soonest:
                chosen, soonest = copy, free
    while low < users.count and not (s.copy[tasks[low]] == chosen and s.changes[tasks[low]]):
        low += 1
    users.next_user = tasks[low] if low < users.count else NONE
    return soonest
