import random
from dataclasses import replace

import pytest

from replan_solver.evaluation.validator import validate
from replan_solver.incremental import repair
from replan_solver.problem import Job, Supply
from tests.solver.live_problems import live_problem
from tests.solver.small_floors import end_of, floor, lists, orders, step
from tests.solver.whole_shop_problems import whole_shop_problem, with_locks


def repaired(problem, current=()):
    plan = repair(problem, current, freeze_until=problem.now + 10)
    assert validate(problem, plan) == []
    return plan


@pytest.mark.parametrize("draw", [live_problem, whole_shop_problem])
def test_no_new_order_moves_a_lock(draw):
    for seed in range(100):
        rng = random.Random(seed)
        problem = draw(rng, 10)
        plan = repaired(problem)
        problem, starts = with_locks(rng, problem, plan, rng.randint(1, 3))
        for number in range(3):
            job = rng.choice(problem.jobs)._replace(order=f"N{number}", locked_starts=(), rush=rng.random() < 0.6)
            more = Supply(problem.now + 200, 1000)
            materials = {name: (*supplies, more) for name, supplies in problem.materials.items()}
            problem = replace(problem, jobs=(*problem.jobs, job._replace(needs=())), materials=materials)
            plan = repaired(problem, plan)
            assert {task.key: task.start for task in plan if task.key in starts} == starts, seed


def test_an_urgent_order_goes_first_and_other_work_goes_behind_the_lock():
    cut = step(A=10)
    jobs = [*orders(5, cut), Job("L", (cut,), locked_starts=(50,))]
    plan = repaired(floor("A", jobs))
    plan = repaired(floor("A", [*jobs, Job("U", (cut,), rush=True)]), plan)
    assert (end_of(plan, "U"), end_of(plan, "L"), max(task.end for task in plan)) == (10, 60, 70)


def test_the_lot_of_a_locked_task_gets_through_the_queue_before_it():
    route = (step("cut", A=10), step("drill", B=10))
    jobs = [*orders(5, step(A=10), due=50), Job("L", route)]
    plan = repaired(floor("AB", jobs))
    assert end_of(plan, "L") == 70
    plan = repaired(floor("AB", [*jobs[:-1], Job("L", route, locked_starts=(None, 30))]), plan)
    assert (end_of(plan, "L"), lists(plan)["A"].index("L")) == (40, 2)


def test_a_lock_far_ahead_holds_up_no_queue():
    jobs = orders(3, step(A=10))
    plan = repaired(floor("A", jobs))
    first = next(job for job in jobs if job.order == lists(plan)["A"][0])
    plan = repaired(floor("A", [job._replace(locked_starts=(500,)) if job is first else job for job in jobs]), plan)
    assert sorted(task.start for task in plan) == [0, 10, 500]


def test_work_that_runs_late_gives_way_to_a_lock():
    cut = step(A=10)
    jobs = [*orders(2, cut), Job("L", (cut,), locked_starts=(20,))]
    plan = repaired(floor("A", jobs))
    plan = repaired(floor("A", jobs, now=4), plan)
    assert sorted((task.start, task.order == "L") for task in plan) == [(4, False), (20, True), (30, False)]


def test_a_lock_out_of_reach_starts_as_soon_as_it_can():
    jobs = [*orders(3, step(A=10), due=30), Job("L", (step("cut", A=10), step("drill", B=10)), locked_starts=(None, 5))]
    assert end_of(repaired(floor("AB", jobs)), "L") == 20
