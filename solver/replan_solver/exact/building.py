"""Putting the model together, if it is of a size that can be solved."""

from collections import Counter
from collections.abc import Callable, Collection

from replan_solver.exact.materials import add_materials
from replan_solver.exact.operators import add_operators
from replan_solver.exact.queues import add_queue, counts_inversions, sequence_matters
from replan_solver.exact.resources import add_resources
from replan_solver.exact.routes import add_route
from replan_solver.exact.scope import check_size
from replan_solver.exact.variables import Variables, lot_numbers
from replan_solver.problem import Problem, Step

_PER_OPTION = 10
"""What a task on a machine weighs in the model, beside one pair of tasks."""


def check_fits(problem: Problem, horizon: int, measures: Collection[str]) -> None:
    """Refuse a shop that is too large, naming the rule that makes it so."""
    steps: dict[str, Counter[Step]] = {machine.id: Counter() for machine in problem.machines}
    for job in problem.jobs:
        lots = len(lot_numbers(problem, job)[0])
        for step in job.steps:
            for name in step.times.keys() & steps.keys():
                steps[name][step] += lots
    needs: Counter[str] = Counter()
    for machine in problem.machines:
        tasks = steps[machine.id].total()
        needs["the choice of machines"] += _PER_OPTION * tasks
        needs["breaks and calendars"] += (
            6 * tasks * sum(problem.now < end and at < horizon for at, end in machine.breaks)
        )
        if sequence_matters(machine, steps[machine.id]):
            needs["setups and tool changes that depend on the sequence"] += tasks**2
        if machine.batch_size:
            needs["batch_size"] += 3 * tasks**2
        if "priority_inversions" in measures and counts_inversions(machine):
            needs["priority_inversions"] += tasks**2 // 3
    for job in problem.jobs if problem.operators else ():
        phases = sum(bool(step.setup_skill) + bool(step.work_skill) for step in job.steps)
        needs["attend"] += _PER_OPTION * phases * len(job.lots) * len(problem.operators)
    check_size(needs)


def build(problem: Problem, horizon: int, check_stop: Callable[[], None]) -> Variables:
    """`check_stop` is called often, and may raise to end the work."""
    v = Variables(problem, horizon)
    for job in problem.jobs:
        check_stop()
        v.add_job(job)
    for lot in v.lots:
        check_stop()
        add_route(v, lot)
    for machine in problem.machines:
        if v.queues[machine.id]:
            add_queue(v, machine, check_stop)
    add_resources(v)
    add_operators(v)
    add_materials(v)
    return v
