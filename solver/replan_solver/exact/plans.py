"""Between plans and the model's values."""

from collections import defaultdict
from itertools import pairwise

from ortools.sat.python.cp_model import CpModel, CpSolver, CpSolverSolutionCallback, IntVar

from replan_solver.exact.operators import read_attendance
from replan_solver.exact.resources import read_resources, resource_hints
from replan_solver.exact.variables import Variables, lot_numbers
from replan_solver.plan import Plan, Task, TaskKey, queues


def read_plan(v: Variables, solution: CpSolver | CpSolverSolutionCallback) -> Plan:
    value, rows = solution.value, []
    for name, queue in v.queues.items():
        for option in queue:
            if value(option.chosen):
                task = option.task
                times = value(task.setup_start), value(task.start), value(task.end)
                place = 0 if option.place is None else value(option.place)
                planned = Task(*task.key, value(option.pieces), name, *times, attendance=read_attendance(task, value))
                rows.append((times[1:], place, read_resources(option, planned, value)))
    return tuple(task for _, _, task in sorted(rows))


def hint_plan(v: Variables, model: CpModel, plan: Plan) -> None:
    """Hint the plan's decisions in this copy of the model."""
    plan = _renumbered(v, plan)
    tasks = {task.key: task for task in plan}
    before = {task.key: first.key for queue in queues(plan).values() for first, task in pairwise(queue)}
    hints: dict[int, tuple[IntVar, int]] = {}

    def hint(variable: IntVar, value: int) -> None:
        hints[variable.index] = (variable, value)

    for variables in v.tasks:
        task = tasks.get(variables.key)
        if isinstance(variables.lot.size, IntVar):
            hint(variables.lot.size, task.quantity if task else 0)
        if task:
            hint(variables.end, task.end)
        for name, option in variables.options.items():
            hint(option.chosen, int(task is not None and task.machine == name))
            if task and task.machine == name:
                for variable, value in resource_hints(option, task):
                    hint(variable, value)
                # The plan does not say which task leads a load.
                for other, follows in () if option.machine.batch_size else option.after.items():
                    hint(follows, int(before.get(task.key) == (other.task.key if other else None)))
    model.proto.clear_solution_hint()
    for variable, value in hints.values():
        model.add_hint(variable, value)


def _renumbered(v: Variables, plan: Plan) -> Plan:
    """The model has the larger of alike lots first."""
    sizes: dict[TaskKey, int] = defaultdict(int, {task.key: task.quantity for task in plan})
    numbers: dict[tuple[str, int], int] = {}
    for job in v.problem.jobs:
        usable, alike = lot_numbers(v.problem, job)
        by_size = sorted(job.lots, key=lambda lot: -sizes[job.order, lot, job.steps[-1].operation])
        numbers |= {(job.order, old): new for old, new in zip(by_size, usable, strict=False) if alike}
    return tuple(task._replace(lot=numbers.get(task[:2], task.lot)) for task in plan)
