"""The problems that PyJobShop can express, put to it with its own defaults."""

import math
from itertools import permutations

from replan_solver.plan import Task, queues
from replan_solver.problem import TARDINESS_WEIGHT


def by_pyjobshop(problem, seconds, threads):
    """Its plan, or None if it found none. Building the model is not counted against it."""
    from pyjobshop import Model

    model, grain = Model(), _grain(problem)
    machines = {machine.id: model.add_machine() for machine in problem.machines}
    tasks = []
    for job in problem.jobs:
        due = None if job.due is None else job.due // grain
        order = model.add_job(TARDINESS_WEIGHT[job.priority], job.release // grain, due_date=due)
        for place, step in enumerate(job.steps):
            task = model.add_task(order)
            for name, time in step.times.items():
                model.add_mode(task, machines[name], time * job.quantity // grain)
            if place:
                model.add_end_before_start(tasks[-1][0], task)
            tasks.append((task, job, step))
    for machine in problem.machines:
        able = [(task, step) for task, _, step in tasks if machine.id in step.times] if machine.changeovers else []
        for (first, before), (second, after) in permutations(able, 2):
            if setup := _changeover(machine, before, after):
                model.add_setup_time(machines[machine.id], first, second, setup // grain)
    goal = {"makespan": "weight_makespan", "weighted_tardiness": "weight_total_tardiness"}[problem.objective[0]]
    model.set_objective(**{goal: 1})
    found = model.solve(time_limit=seconds, num_workers=threads, display=False).best.tasks
    return _plan(problem, tasks, found, grain) if found else None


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
            setup = _changeover(machine, steps[before.key], steps[task.key]) if before else 0
            plan.append(task._replace(setup_start=task.start - setup))
    return tuple(plan)
