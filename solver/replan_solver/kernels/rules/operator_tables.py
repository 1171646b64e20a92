"""Operators on the Python side: filling their tables, and between their spans and a plan's attendance."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, repeat

import numpy as np

from replan_solver.kernels.arrays import IdentityCache, array, firsts
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.step_tables import StepTables
from replan_solver.kernels.tables import NONE, POOLS, Tables
from replan_solver.plan_table import PlanTable
from replan_solver.problem import Problem, ResolvedOperator, Window


class _Skills:
    """The skills that these steps need, and who has them."""

    def __init__(self, steps: StepTables, operators: Sequence[ResolvedOperator]) -> None:
        number: dict[str, int] = {}
        self.setup, self.work = (
            array(number.setdefault(name, len(number)) if name else NONE for name in names)
            for names in ([it.setup_skill for it in steps.steps], [it.work_skill for it in steps.steps])
        )
        self.qualified: list[list[int]] = [[] for _ in number]
        for index in sorted(range(len(operators)), key=lambda index: len(operators[index].skills & number.keys())):
            for name in operators[index].skills & number.keys():
                self.qualified[number[name]].append(index)
        if lacking := [name for name, index in number.items() if not self.qualified[index]]:
            raise ValueError(f"no operator has the skill {lacking[0]}")
        self.pool = np.arange(len(operators))
        for indices in self.qualified:
            self.pool[np.isin(self.pool, self.pool[indices])] = self.pool[indices[0]]
        self.pool = np.unique(self.pool, return_inverse=True)[1] % POOLS
        self.skill_pool = self.pool[[indices[0] for indices in self.qualified]]


_skills = IdentityCache[_Skills](8)
_unattended = IdentityCache[tuple[Window, ...]](1024)


def encode_operators(p: Tables, problem: Problem, steps: StepTables, step_of: Ints) -> list[tuple[Window, ...]]:
    """Returns the calendars of the operators and of the skills."""
    operators = problem.operators
    skills = _skills.get((steps,), partial(_Skills, steps, operators), tuple(it.skills for it in operators))
    if not skills.qualified:
        return []
    p.operators, p.setup_skill, p.work_skill = len(operators), skills.setup[step_of], skills.work[step_of]
    p.first_qualified, p.qualified = firsts(array(map(len, skills.qualified))), array(chain(*skills.qualified))
    p.pool, p.skill_pool, p.planned_operator = skills.pool, skills.skill_pool, ints(2 * p.tasks, NONE)
    p.operator_free_at = array(operator.free_at for operator in operators)
    calendars = [operator.breaks for operator in operators]
    # A span ends with its phase or at a break. While a schedule is timed, it still has spans of its last timing.
    own, machines = array(map(len, calendars)), array(len(machine.breaks) for machine in problem.machines)
    p.spans_each = 2 * p.tasks + own.max() + machines.sum()
    p.spans = 2 * (2 * p.tasks + own.sum() + (machines * np.where(p.unlimited, p.operators, 1)).sum())
    teams = [tuple(calendars[index] for index in indices) for indices in skills.qualified]
    return [*calendars, *(_unattended.get(team, partial(_all_closed, team)) for team in teams)]


def _all_closed(calendars: tuple[tuple[Window, ...], ...]) -> tuple[Window, ...]:
    distinct = {id(windows): windows for windows in calendars}.values()
    edges = array(chain.from_iterable(chain.from_iterable(distinct)))
    change = np.resize([1, -1], len(edges))
    order = np.lexsort((change, edges))
    at = np.flatnonzero(change[order].cumsum() == len(distinct))
    return tuple(zip(edges[order[at]].tolist(), edges[order[at + 1]].tolist(), strict=True))


def prefer_planned_operators(p: Tables, problem: Problem, plan: PlanTable, rows: Ints) -> None:
    """Let whoever a plan names keep a task where another would do as well. `rows` has each task's row, or NONE."""
    if not p.operators:
        return
    index = {operator.id: index for index, operator in enumerate(problem.operators)}
    row, operator, is_work = plan.spans[:3]
    phases, first = np.unique(2 * row + is_work, return_index=True)
    begins = ints(2 * len(plan) + 2, NONE)
    begins[phases] = array(map(index.get, plan.names.operators, repeat(NONE)))[operator[first]]
    operators = begins.reshape(-1, 2)[rows].T
    can = np.zeros((len(p.skill_pool) + 1, p.operators + 1), bool)
    can[np.arange(len(p.skill_pool)).repeat(np.diff(p.first_qualified)), p.qualified] = True
    p.planned_operator = np.where(can[np.array([p.setup_skill, p.work_skill]), operators], operators, NONE).T.ravel()


def spans_of(s: Schedule) -> Ints:
    """The attendance of a schedule that has been finished, as `PlanTable` has it for the tasks of its `sequence`."""
    p = s.tables
    if not p.operators:
        return ints(0).reshape(5, 0)
    first = (np.arange(p.operators) * p.spans_each).tolist()
    spans = np.concatenate([s.duties[at : at + count] for at, count in zip(first, s.duty_count.tolist(), strict=True)])
    row = ints(p.tasks)
    row[s.sequence[: s.placed]] = np.arange(s.placed)
    task, since = s.span_task[spans], s.span_from[spans]
    columns = np.array([row[task], s.span_operator[spans], since >= s.start[task], since, s.span_until[spans]])
    return columns[:, np.lexsort((since, columns[0]))]
