"""Secondary resources in the model: copies of tool sets, and changers. The rest of the model only asks here."""

from collections import defaultdict
from collections.abc import Callable

from ortools.sat.python.cp_model import IntervalVar, IntVar

from replan_solver.exact.variables import Amount, Option, TaskVars, Variables, total
from replan_solver.plan import Task
from replan_solver.problem import Problem, Step


def needs_resource(step: Step) -> bool:
    return bool(step.tool_set)


def may_set_up_early(problem: Problem, step: Step) -> bool:
    """Only a change that needs a changer can gain from being done before its task is due to start."""
    return bool(step.tool_set) and problem.changers is not None


def longest_resource_setup(problem: Problem, step: Step) -> int:
    return problem.tool_change_time if step.tool_set else 0


def resource_free_times(problem: Problem) -> list[int]:
    return [copy.free_at for copies in problem.tool_sets.values() for copy in copies]


def read_resources(option: Option, task: Task, value: Callable[[IntVar], int]) -> Task:
    """The task of a chosen option, with what the solution says of its resources."""
    return task._replace(tool_change=bool(option.task.step.tool_set and value(option.changes)))


def resource_hints(option: Option, task: Task) -> list[tuple[IntVar, int]]:
    """The reverse of `read_resources`."""
    return [(option.changes, int(task.tool_change))] if option.task.step.tool_set else []


def resource_setups(v: Variables, option: Option) -> list[Amount]:
    """What resources add to the setup of an option whose `after` is filled. To be asked once for each."""
    if not (tool_set := option.task.step.tool_set):
        return []
    option.changes = _tool_change(v, option, tool_set)
    return [unattended_setup(v, option)]


def unattended_setup(v: Variables, option: Option) -> Amount:
    """The part of its setup that comes first and needs nobody."""
    return v.problem.tool_change_time * option.changes if option.task.step.tool_set else 0


def _tool_change(v: Variables, option: Option, tool_set: str) -> IntVar:
    changes = v.flag()
    spared = [follows for before, follows in option.after.items() if before and before.task.step.tool_set == tool_set]
    if any(copy.mounted_on == option.machine.id for copy in v.problem.tool_sets[tool_set]):
        option.claims = v.flag()
        v.model.add_bool_and(option.after[None], ~changes).only_enforce_if(option.claims)
        spared.append(option.claims)
    v.model.add_implication(changes, option.chosen)
    v.model.add_bool_or(changes, ~option.chosen, *spared)
    return changes


def add_resources(v: Variables) -> None:
    """The capacities, once every machine's queue is in the model."""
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
    """A task that changes no tools holds its copy from when the task before it ends."""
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
