import random
from dataclasses import replace

import pytest

from replan_solver.evaluation.measures import measure, moved
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import repair
from replan_solver.kernels import schedule as m
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.repair import completing
from replan_solver.problem import Job, ResolvedMachine
from tests.solver.live_problems import live_problem
from tests.solver.small_floors import floor, lists, orders, step


def repaired(problem, current=()):
    plan = repair(problem, current, freeze_until=0)
    assert validate(problem, plan) == []
    return plan


def measures(problem):
    return completing.repaired(EncodedPlan(problem, ())).measure


@pytest.mark.parametrize(("due", "risk"), [(1400, 0), (1300, 0), (1200, 25), (1100, 100), (1050, 100)])
def test_risk_rises_ever_faster_up_to_the_due_date(due, risk):
    assert measures(floor("A", orders(1, step(A=100), release=1000, due=due)))[m.RISK] == risk


@pytest.mark.parametrize(
    ("fields", "work"), [({"due": 800}, 93), ({"due": 800, "release": 400}, 43), ({"due": 5000}, 0), ({}, 0)]
)
def test_work_counts_the_more_the_sooner_it_is_done_if_due_dates_press(fields, work):
    assert measures(floor("A", orders(1, step(A=100), **fields)))[m.EARLY_WORK] == -work


@pytest.mark.parametrize(("due", "used"), [(700, {"good", "poor"}), (5000, {"good"})])
def test_no_machine_is_left_idle_for_a_lower_measure_while_due_dates_press(due, used):
    machines = [ResolvedMachine("good"), ResolvedMachine("poor", quality=0.95)]
    assert set(lists(repaired(floor(machines, orders(4, step(good=100, poor=100), due=due))))) == used


def test_new_orders_are_placed_better_together_than_one_by_one(monkeypatch):
    def tardiness():
        total = 0
        for seed in range(20):
            rng = random.Random(seed)
            routes = [
                tuple(step(name, **{name: rng.randint(10, 99)}) for name in rng.sample("ABC", 3)) for _ in range(6)
            ]
            problem = floor("ABC", [Job(f"W{at}", route, due=300) for at, route in enumerate(routes)])
            total += measure(problem, repaired(problem))["weighted_tardiness"]
        return total

    together = tardiness()
    monkeypatch.setattr(completing, "refine", lambda *_: None)
    assert together < 0.9 * tardiness()


def test_placing_new_orders_moves_nothing_else_and_delays_no_rush_task():
    for seed in range(200):
        problem = live_problem(random.Random(seed))
        new = {job.order for job in problem.jobs[::2]} - {job.order for job in problem.jobs if job.rush}
        before = replace(problem, jobs=tuple(job for job in problem.jobs if job.order not in new))
        current = repaired(before)
        plan = repaired(problem, current)
        assert moved(current, plan) == [], seed
        ends, rush = {task.key: task.end for task in plan}, {job.order for job in problem.jobs if job.rush}
        assert all(ends[task.key] <= task.end for task in current if task.order in rush), seed


def test_a_rush_order_does_not_wait_for_the_search_among_new_orders(monkeypatch):
    monkeypatch.setattr(completing, "refine", lambda *_: pytest.fail("searched"))
    cut = step(A=10)
    assert lists(repaired(floor("A", [*orders(2, cut), Job("rush", (cut,), rush=True)])))["A"][0] == "rush"
