"""Timing a method's drafts on the shared kernel, and keeping the best."""

from replan_solver.kernels.goal import Goal, beats
from replan_solver.kernels.objective import goal_of, schedule_for
from replan_solver.kernels.runtime.jit import entry, kernel
from replan_solver.kernels.runtime.structs import Ints, Struct, ints
from replan_solver.kernels.schedule import MEASURES, Schedule
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.kernels.tables import Tables
from replan_solver.methods.parts_first import PartsFirst, put_parts_first
from replan_solver.problem import Problem


class Evaluator(Struct):
    """One for each thread. Fill `draft` and call `evaluate_draft`; `schedule` then has its times and measures."""

    tables: Tables
    schedule: Schedule
    goal: Goal
    draft: Draft
    """What is evaluated next. Jobs are whole until a method cuts them."""
    next_task: Ints
    """By lot, for a method that fills the draft."""
    parts_first: PartsFirst
    best: Draft
    """Empty until a draft has counted."""
    iterations: int
    limit: int
    """Iterations beyond it do not count, so that a run does not depend on the size of its batches."""

    def __init__(self, problem: Problem, tables: Tables, limit: int) -> None:
        super().__init__()
        self.tables, self.limit, self.next_task = tables, limit, ints(tables.lots)
        self.schedule, self.goal = schedule_for(problem, tables), goal_of(problem, tables, rush_first=True)
        self.draft, self.best = Draft(tables), Draft(tables)
        self.parts_first = PartsFirst(tables)
        self.draft.size[tables.first_lot[:-1]] = tables.quantity


@entry
def begin_draft(evaluator: Evaluator) -> None:
    evaluator.draft.count = 0
    for lot in range(evaluator.tables.lots):
        evaluator.next_task[lot] = evaluator.tables.first_task[lot]


@kernel
def add_task(evaluator: Evaluator, task: int, option: int) -> None:
    draft = evaluator.draft
    draft.sequence[draft.count], draft.option[task] = task, option
    draft.count += 1
    evaluator.next_task[evaluator.tables.lot[task]] = task + 1


@entry
def evaluate_draft(evaluator: Evaluator, counts: bool) -> None:
    """Time the draft. Unless it `counts`, it is not taken for the best."""
    if evaluator.tables.has_needs:
        put_parts_first(evaluator.parts_first, evaluator.draft)
    load(evaluator.schedule, evaluator.draft)
    counts = counts and evaluator.iterations < evaluator.limit
    if counts and (
        not evaluator.best.count or beats(evaluator.goal, evaluator.schedule.measure, evaluator.best.measure)
    ):
        save(evaluator.schedule, evaluator.best)
    evaluator.iterations += 1


@kernel
def record_measures(evaluator: Evaluator, table: Ints, row: int) -> None:
    for measure in range(MEASURES):
        table[row * MEASURES + measure] = evaluator.schedule.measure[measure]
