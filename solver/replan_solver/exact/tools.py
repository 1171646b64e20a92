"""The rules between machines: copies of tool sets, and changers."""

from collections import defaultdict

from ortools.sat.python.cp_model import IntervalVar

from replan_solver.exact.variables import TaskVars, Variables, total


def add_tools(v: Variables) -> None:
    users: dict[str, list[TaskVars]] = defaultdict(list)
    for task in v.tasks:
        if task.step.tool_set:
            users[task.step.tool_set].append(task)
    for name, tasks in users.items():
        holds = [_hold(v, task) for task in tasks] + _still_taken(v, name, tasks)
        v.model.add_cumulative(holds, [1] * len(holds), len(v.problem.tool_sets[name]))
    if v.problem.changers is not None and v.problem.tool_change_time:
        changes = [_change(v, task) for tasks in users.values() for task in tasks]
        v.model.add_cumulative(changes, [1] * len(changes), v.problem.changers)


def _hold(v: Variables, task: TaskVars) -> IntervalVar:
    """A task that changes no tools holds its copy from when the task before it lets go."""
    since, size = v.moment(), task.lot.size
    v.model.add(since <= task.held_from)
    for option in task.options.values():
        v.model.add(since == task.held_from).only_enforce_if(option.changes)
        if option.claims is not None:
            v.model.add(since == v.problem.now).only_enforce_if(option.claims)
        for before, follows in option.after.items():
            if before and before.task.step.tool_set == task.step.tool_set:
                v.model.add(since == before.task.end).only_enforce_if(follows, ~option.changes)
    least = min(option.unit for option in task.options.values()) * (size - task.through if isinstance(size, int) else 1)
    return v.model.new_optional_interval_var(since, v.span(least), task.end, task.lot.used, "")


def _still_taken(v: Variables, tool_set: str, tasks: list[TaskVars]) -> list[IntervalVar]:
    """Each copy until it comes free, unless the first task on its machine goes on with it."""
    now, intervals, seen = v.problem.now, [], set()
    for copy in sorted(v.problem.tool_sets[tool_set], key=lambda copy: copy.free_at):
        mount = None if copy.mounted_on in seen else copy.mounted_on
        seen.add(mount)
        claims = {
            task: claim for task in tasks if mount in task.options and (claim := task.options[mount].claims) is not None
        }
        for task, claim in claims.items():
            v.model.add(task.start >= copy.free_at).only_enforce_if(claim)
        if copy.free_at > now:
            unclaimed = v.flag()
            v.model.add_exactly_one(unclaimed, *claims.values())
            intervals.append(v.model.new_optional_fixed_size_interval_var(now, copy.free_at - now, unclaimed, ""))
    return intervals


def _change(v: Variables, task: TaskVars) -> IntervalVar:
    time, changes = v.problem.tool_change_time, v.flag()
    options = task.options.values()
    v.model.add(changes == total(option.changes for option in options))
    if task.held_from is task.setup_start and not any(v.breaks_of(option.machine) for option in options):
        return v.model.new_optional_fixed_size_interval_var(task.setup_start, time, changes, "")
    done = v.moment()
    for option in options:
        lasts = v.open_time(option.machine, done) - v.open_time(option.machine, task.setup_start)
        v.model.add(lasts >= time).only_enforce_if(option.changes)
    return v.model.new_optional_interval_var(task.held_from, v.span(), done, changes, "")
