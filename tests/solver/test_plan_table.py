"""A plan as columns says what its tasks say."""

import random

from replan_solver.incremental import repair
from replan_solver.plan import queues
from replan_solver.plan_table import PlanTable, table_of
from tests.solver.whole_shop_problems import disturbed_whole_shop, whole_shop_problem


def plans(count=60):
    """Two plans in a row, of whose tasks none has been made."""
    for seed in range(count):
        rng = random.Random(seed)
        problem = whole_shop_problem(rng)
        first = repair(problem, (), freeze_until=0)
        yield rng, first, repair(disturbed_whole_shop(rng, problem), first, freeze_until=0)


def unread(table):
    return PlanTable(table.names, table.columns, table.spans)


def test_tasks_are_the_same_whether_made_singly_together_or_from_a_tuple():
    attended = 0
    for rng, plan, _ in plans():
        tasks, rows = tuple(unread(plan)), rng.sample(range(len(plan)), len(plan) // 2)
        assert plan.tasks_at(rows) == [tasks[row] for row in rows]
        assert (plan[-1], plan[1:3]) == (tasks[-1], tasks[1:3])
        assert plan == tasks == unread(table_of(tasks))
        assert (hash(plan), plan == tasks[1:]) == (hash(tasks), False)
        attended += any(task.attendance for task in tasks)
    assert attended > 10


def test_rows_are_found_by_key():
    for _, before, after in plans():
        rows = {task.key: row for row, task in enumerate(before)}
        assert [before.row_of(task.key) for task in after] == [rows.get(task.key) for task in after]
        assert after.rows_in(before).tolist() == [rows.get(task.key, -1) for task in after]
        assert {before.row_of((task.order, task.lot, "none")) for task in before} == {None}


def test_queues_and_what_is_left_keep_their_order_and_attendance():
    for rng, plan, _ in plans():
        gone = set(rng.sample(range(len(plan)), len(plan) // 3))
        rest = unread(plan).without(gone)
        assert rest == plan.without(gone) == tuple(task for row, task in enumerate(plan) if row not in gone)
        by_machine = {machine: rest.tasks_at(rows.tolist()) for machine, rows in rest.queue_rows.items()}
        assert by_machine == queues(tuple(rest))
        assert rest.places.tolist() == [by_machine[task.machine].index(task) for task in rest]
