"""The problems that PyJobShop can express, put to it with its own defaults."""

import math
from itertools import permutations

from replan_solver.plan import Attendance, Task, queues


def by_pyjobshop(problem, seconds, threads):
    """Its plan, or None if it found none. Building the model is not counted against it.

    Operators must all be alike, and are one renewable resource.
    """
    from pyjobshop import Model

    model, grain = Model(), _grain(problem)
    machines = {machine.id: model.add_machine() for machine in problem.machines}
    pool = model.add_renewable(len(problem.operators)) if problem.operators else None
    tasks = []
    for job in problem.jobs:
        due = None if job.due is None else job.due // grain
        order = model.add_job(round(job.tardiness_weight), job.release // grain, due_date=due)
        for place, step in enumerate(job.steps):
            task = model.add_task(order)
            for name, time in step.times.items():
                needed = ([machines[name], pool], [0, 1]) if step.work_skill else (machines[name], None)
                model.add_mode(task, needed[0], time * job.quantity // grain, needed[1])
            if place:
                model.add_end_before_start(tasks[-1][0], task)
            tasks.append((task, job, step))
    _add_needs(model, tasks)
    for machine in problem.machines:
        if machine.changeovers:
            _add_changeovers(model, machines[machine.id], machine, tasks, grain)
    goal = {"makespan": "weight_makespan", "weighted_tardiness": "weight_total_tardiness"}[problem.objective[0]]
    model.set_objective(**{goal: 1})
    found = model.solve(time_limit=seconds, num_workers=threads, display=False).best.tasks
    return _attended(problem, _plan(problem, tasks, found[: len(tasks)], grain)) if found else None


def _add_needs(model, tasks):
    last = {job.order: task for task, job, _ in tasks}
    for task, job, step in tasks:
        for order in job.needs[job.steps.index(step)] if job.needs else ():
            model.add_end_before_start(last[order], task)


def _add_changeovers(model, resource, machine, tasks, grain):
    able = [(task, step) for task, _, step in tasks if machine.id in step.times]
    pairs = list(permutations(able, 2))
    if machine.previous:
        # It has no initial state, so a task without work stands for that.
        past = model.add_task(latest_start=0)
        model.add_mode(past, resource, 0)
        pairs += [((past, machine.previous), each) for each in able]
    for (first, before), (second, after) in pairs:
        if setup := _changeover(machine, before, after):
            model.add_setup_time(resource, first, second, setup // grain)


def _grain(problem):
    """The largest unit in which all times are whole, since CP-SAT is faster with small numbers."""
    times = [time for job in problem.jobs for step in job.steps for time in step.times.values()]
    times += [time for machine in problem.machines for row in machine.changeovers.values() for time in row.values()]
    return math.gcd(*times, *(job.release for job in problem.jobs), *(job.due or 0 for job in problem.jobs))


def _changeover(machine, before, after):
    return machine.changeovers.get(before.family, {}).get(after.family, 0)


def _plan(problem, tasks, found, grain):
    steps, rows = {}, []
    for (_, job, step), placed in zip(tasks, found, strict=True):
        steps[job.order, 1, step.operation] = step
        machine, start = problem.machines[placed.resources[0]].id, placed.start * grain
        rows.append(Task(job.order, 1, step.operation, job.quantity, machine, start, start, placed.end * grain))
    by_machine, plan = queues(tuple(rows)), []
    for machine in problem.machines:
        queue = by_machine.get(machine.id, [])
        for before, task in zip([None, *queue], queue, strict=False):
            last = steps[before.key] if before else machine.previous
            setup = _changeover(machine, last, steps[task.key]) if last else 0
            plan.append(task._replace(setup_start=task.start - setup))
    return tuple(plan)


def _attended(problem, plan):
    """In the order of starts, each attended task gets whoever has been free longest."""
    attended = {(job.order, step.operation) for job in problem.jobs for step in job.steps if step.work_skill}
    free, rows = dict.fromkeys((operator.id for operator in problem.operators), 0), []
    for task in sorted(plan, key=lambda task: task.start):
        if (task.order, task.operation) in attended:
            operator = min(free, key=free.get)
            free[operator] = task.end
            task = task._replace(attendance=(Attendance(operator, "work", task.start, task.end),))
        rows.append(task)
    return tuple(rows)
