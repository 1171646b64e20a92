import random
from dataclasses import replace

import pytest

from replan_solver.evaluation.measures import measure
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import repair, right_shift
from replan_solver.kernels.repair import completing
from replan_solver.plan import Task, queues
from replan_solver.problem import Job, ResolvedMachine
from tests.solver.live_problems import disturbed, live_problem
from tests.solver.small_floors import floor, lists, orders, step


def shifted(problem, current=()):
    plan = right_shift(problem, current)
    assert validate(problem, plan) == []
    return plan


def can_stay(problem, current, lots):
    """Each lot's tasks up to the first that is missing, may not have its machine, or began before the one ahead."""
    stood = {task.key: task for task in current}
    for job in problem.jobs:
        for lot in (lot for lot in job.lots if (job.order, lot) in lots):
            start = 0
            for each in job.steps:
                task = stood.get((job.order, lot, each.operation))
                if task is None or task.machine not in each.times or task.start < start:
                    break
                start = task.start
                yield task.key


@pytest.mark.parametrize("batch", range(2))
def test_what_can_stay_heads_its_queue_in_its_old_order(batch):
    for seed in range(150 * batch, 150 * batch + 150):
        rng = random.Random(seed)
        problem = live_problem(rng)
        current = repair(problem, (), freeze_until=0)
        assert sorted(shifted(problem, current)) == sorted(current), seed
        for _ in range(2):
            problem = disturbed(rng, problem)
            plan = shifted(problem, current)
            stays, after = set(can_stay(problem, current, {task[:2] for task in plan})), queues(plan)
            for machine, queue in queues(current).items():
                kept = [task.key for task in queue if task.key in stays]
                assert [task.key for task in after.get(machine, [])[: len(kept)]] == kept, seed
            current = plan


def test_lots_keep_their_numbers_and_sizes():
    problem = floor("A", [Job("W", (step(A=1),), quantity=10, lots=(1, 2, 3, 4))])
    current = (Task("W", 4, "cut", 6, "A", 0, 0, 6), Task("W", 2, "cut", 4, "A", 6, 6, 10))
    assert [task[1:4:2] for task in shifted(replace(problem, now=7), current)] == [(4, 6), (2, 4)]


def test_the_work_of_a_removed_machine_and_the_rest_of_its_lot_go_last():
    pack = step("pack", C=3)
    current = repair(floor("ABC", [Job("lost", (step(A=1), pack)), *orders(2, step(B=10), pack)]), (), freeze_until=0)
    assert lists(current)["C"][0] == "lost"
    plan = shifted(floor("BC", [Job("lost", (step(B=1), pack)), *orders(2, step(B=10), pack)]), current)
    assert lists(plan) == {machine: [*lists(current)["B"], "lost"] for machine in "BC"}


@pytest.mark.parametrize(
    "late",
    [
        ResolvedMachine("A", free_at=50),
        ResolvedMachine("A", breaks=((3, 50),)),
        ResolvedMachine("A", unavailable=((3, 50),)),
    ],
)
def test_new_work_goes_to_the_machine_that_ends_it_first(late):
    assert lists(shifted(floor([late, ResolvedMachine("B")], orders(1, step(A=5, B=20))))) == {"B": ["W0"]}


def test_new_work_queues_by_urgency():
    terms = {"plain": {}, "due": {"due": 9}, "high": {"priority": 2}, "rush": {"rush": True}}
    problem = floor("A", [Job(name, (step(A=5),), **fields) for name, fields in terms.items()])
    assert lists(shifted(problem))["A"] == ["rush", "high", "due", "plain"]


def test_machines_do_not_wait_for_one_lot_after_another():
    there, back = (step("cut", A=5), step("mill", B=5)), (step("mill", B=5), step("cut", A=5))
    problem = floor("AB", [Job(f"W{number}", back if number % 2 else there) for number in range(20)])
    assert measure(problem, shifted(problem))["makespan"] == 100


def test_it_works_where_repair_does_not(monkeypatch):
    problem = floor("A", orders(2, step(A=5)))
    monkeypatch.setattr(completing, "reinsert", None)
    with pytest.raises(TypeError):
        repair(problem, (), freeze_until=0)
    assert len(shifted(problem)) == 2


def test_nothing_to_plan():
    assert shifted(floor("", []), (Task("gone", 1, "cut", 1, "A", 0, 0, 1),)) == ()
