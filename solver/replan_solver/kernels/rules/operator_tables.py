"""Operators on the Python side: filling their tables, and between their spans and a plan's attendance."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, repeat

import numpy as np

from replan_solver.kernels.arrays import IdentityCache, array, firsts
from replan_solver.kernels.runtime.structs import Ints, ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.step_tables import StepTables
from replan_solver.kernels.tables import NONE, POOLS, Tables
from replan_solver.plan import Attendance
from replan_solver.problem import Problem, ResolvedOperator, Window

_PHASES = np.array(["setup", "work"], object)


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


def prefer_planned_operators(p: Tables, problem: Problem, names: Sequence[str], planned: Ints) -> None:
    """Let whoever a plan names keep a task where another would do as well. `planned` is by phase and task."""
    if not p.operators:
        return
    index = {operator.id: index for index, operator in enumerate(problem.operators)}
    operators = array([*map(index.get, names, repeat(NONE)), NONE])[planned]
    can = np.zeros((len(p.skill_pool) + 1, p.operators + 1), bool)
    can[np.arange(len(p.skill_pool)).repeat(np.diff(p.first_qualified)), p.qualified] = True
    p.planned_operator = np.where(can[np.array([p.setup_skill, p.work_skill]), operators], operators, NONE).T.ravel()


def attendance_of(s: Schedule, problem: Problem, tasks: Ints) -> tuple[Iterable[tuple[Attendance, ...]], Ints]:
    """For these tasks, which are all that a timed schedule has; and by phase and task, who begins it."""
    p = s.tables
    first_operators = ints(2 * p.tasks, NONE).reshape(2, -1)
    if not p.operators:
        return repeat((), len(tasks)), first_operators[:, : len(tasks)]
    first = np.arange(p.operators) * p.spans_each
    spans = np.concatenate([s.duties[at : at + count] for at, count in zip(first, s.duty_count, strict=True)])
    spans = spans[np.lexsort((s.span_from[spans], s.slot[s.span_task[spans]]))]
    task, operator, since = s.span_task[spans], s.span_operator[spans], s.span_from[spans]
    phase = (since >= s.start[task]).astype(np.int64)
    begins = np.diff(2 * task + phase, prepend=NONE) != 0
    first_operators[phase[begins], task[begins]] = operator[begins]
    columns = (
        np.array([it.id for it in problem.operators], object)[operator],
        _PHASES[phase],
        since,
        s.span_until[spans],
    )
    rows = tuple(map(tuple.__new__, repeat(Attendance), zip(*(it.tolist() for it in columns), strict=True)))
    edges = firsts(np.bincount(task, minlength=p.tasks)[tasks]).tolist()
    return map(rows.__getitem__, map(slice, edges, edges[1:])), first_operators[:, tasks]
