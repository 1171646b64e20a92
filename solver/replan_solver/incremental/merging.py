"""Putting another plan behind the part of the current plan that has to stay."""

from collections import defaultdict
from itertools import pairwise

from replan_solver.incremental.terms import Terms, frozen_tasks, locked_tasks, rush_orders
from replan_solver.plan import Plan, Task, TaskKey, queues
from replan_solver.problem import Problem


def behind_frozen_work(problem: Problem, current: Plan, other: Plan, terms: Terms) -> Plan:
    """A stale plan, for `repair`: the frozen tasks as `current` has them, and then the rest as `other` has it."""
    return _behind(current, _with_all_ahead(problem, current, frozen_tasks(current, terms)), other, terms)


def behind_held_work(problem: Problem, current: Plan, other: Plan, terms: Terms) -> Plan:
    """The same, where rush tasks, locked tasks and promised orders stay too."""
    return _behind(current, held_work(problem, current, terms), other, terms)


def held_work(problem: Problem, current: Plan, terms: Terms) -> set[TaskKey]:
    """The tasks that may not be delayed, and all that they wait for."""
    orders, locked = rush_orders(problem) | terms.promised.keys(), locked_tasks(problem)
    held = [task for task in current if task.order in orders or task[:3] in locked] if orders or locked else ()
    return _with_all_ahead(problem, current, (*frozen_tasks(current, terms), *held))


def _with_all_ahead(problem: Problem, plan: Plan, tasks: Plan) -> set[TaskKey]:
    """With the tasks that they wait for, however indirectly: in queues, in lots, and as parts."""
    latest = max((task.start for task in tasks), default=0)
    plan = tuple(task for task in plan if task.start <= latest)
    ahead: dict[TaskKey, list[Task]] = defaultdict(list)
    by_machine, lots = queues(plan), defaultdict[tuple[str, int], list[Task]](list)
    for task in sorted(plan, key=lambda task: task.start):
        lots[task[:2]].append(task)
    lines = [by_machine.get(machine.id, []) for machine in problem.machines if not machine.unlimited]
    for line in (*lines, *lots.values()):
        for first, second in pairwise(line):
            ahead[second[:3]].append(first)
    last_tasks = defaultdict[str, list[Task]](list)
    for (order, _), lot in lots.items():
        last_tasks[order].append(lot[-1])
    for job in problem.jobs:
        for step, parts in zip(job.steps, job.needs, strict=False):
            for number in job.lots if parts else ():
                ahead[job.order, number, step.operation] += [task for part in parts for task in last_tasks[part]]
    found, pending = set[TaskKey](), list(tasks)
    while pending:
        if (key := pending.pop()[:3]) not in found:
            found.add(key)
            pending += ahead[key]
    return found


def _behind(current: Plan, staying: set[TaskKey], other: Plan, terms: Terms) -> Plan:
    first = [task for task in current if task[:3] in staying]
    orders = {task.order for task in first}
    old, new = ({(*task[:2], task.quantity) for task in plan if task.order in orders} for plan in (current, other))
    # Lots that are cut otherwise do not fit together, so such an order stays whole.
    cut_otherwise = {lot[0] for lot in old ^ new}
    rest = [task for task in other if task.order not in cut_otherwise]
    rest += [task for task in current if task.order in cut_otherwise]
    rest = [task for task in rest if task[:3] not in staying]
    free = max([terms.freeze_until, *(task.end for task in first)])
    delay = max(0, free - min((task.setup_start for task in rest), default=free))
    later = (
        task._replace(
            setup_start=task.setup_start + delay, start=task.start + delay, end=task.end + delay, attendance=()
        )
        for task in rest
    )
    return (*first, *later)
