import random
import threading
from dataclasses import replace

import pytest

from replan_solver.evaluation.measures import measure, moved
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import Terms, improve, repair, right_shift, worth
from replan_solver.plan import Task
from replan_solver.problem import Job, ResolvedMachine, Step
from replan_solver.stopping import Stop
from tests.solver.live_problems import ends_of_queues, live_problem
from tests.solver.small_floors import end_of, floor, lists, orders, step

TERMS = Terms(freeze_until=0, price=0.2, near_until=0, max_moved=None)
BRIEFLY = Stop(iterations=3000)


def in_turn(machine, names, work=100):
    return tuple(Task(name, 1, "cut", 1, machine, *[at * work] * 2, (at + 1) * work) for at, name in enumerate(names))


def late_last():
    """The last of five orders is 300 late, and would be in time as the first or second."""
    cut = step(A=100)
    problem = floor("A", [*orders(4, cut, due=1000), Job("late", (cut,), due=200)])
    return problem, in_turn("A", [job.order for job in problem.jobs])


def test_random_floors_get_valid_plans_that_keep_the_terms():
    improved = 0
    for seed in range(200):
        rng = random.Random(seed)
        problem = live_problem(rng)
        current = repair(problem, (), freeze_until=0)
        terms = Terms(problem.now + 10, 0.02, problem.now + 60, rng.choice([None, 4]))
        plan = improve(problem, current, terms, Stop(iterations=500), seed=seed, threads=1 + seed % 2)
        assert validate(problem, plan) == [], seed
        if plan is not current:
            improved += 1
            changed = set(moved(current, plan))
            assert len(changed) <= (terms.max_moved or len(plan)), seed
            assert not changed & {task.key for task in current if task.setup_start < terms.freeze_until}, seed
    assert improved > 40


def test_it_makes_the_one_move_that_matters():
    problem, current = late_last()
    plan = improve(problem, current, TERMS, BRIEFLY)
    assert measure(problem, plan)["weighted_tardiness"] == 0
    assert len(moved(current, plan)) == 2


@pytest.mark.parametrize(
    "terms",
    [TERMS._replace(price=8), TERMS._replace(max_moved=1), TERMS._replace(price=2.8, near_until=10**6)],
    ids=["price", "cap", "nearness"],
)
def test_terms_can_forbid_it(terms):
    problem, current = late_last()
    assert improve(problem, current, terms, BRIEFLY) is current
    better = improve(problem, current, TERMS, BRIEFLY)
    assert worth(problem, current, better, TERMS._replace(price=2.8))
    assert not worth(problem, current, better, terms)


def test_nothing_gets_ahead_of_frozen_tasks():
    problem, current = late_last()
    frozen = TERMS._replace(freeze_until=150)
    assert lists(improve(problem, current, frozen, BRIEFLY))["A"].index("late") == 2
    assert not worth(problem, current, improve(problem, current, TERMS, BRIEFLY), frozen)


def test_work_that_an_urgent_order_displaced_may_change_its_turn():
    black, white, grey = (Step(family, "paint", family, {"A": 4}) for family in ("black", "white", "grey"))
    jobs = [Job("K", (black,), rush=True), Job("W", (white,), due=60), Job("G", (grey,), due=90)]
    problem = floor([ResolvedMachine("A", changeovers={"black": {"white": 240}, "grey": {"white": 1}})], jobs)
    times = {"K": (0, 0, 4), "W": (4, 244, 248), "G": (248, 248, 252)}
    current = tuple(Task(order, 1, "paint", 1, "A", *each) for order, each in times.items())
    frozen = TERMS._replace(freeze_until=300, near_until=900)
    thawed = frozen._replace(unfrozen=frozenset({("W", 1, "paint"), ("G", 1, "paint"), ("gone", 1, "paint")}))
    assert improve(problem, current, frozen, BRIEFLY) is current
    plan = improve(problem, current, thawed, BRIEFLY)
    assert [(task.order, task.end) for task in plan] == [("K", 4), ("G", 8), ("W", 13)]
    assert worth(problem, current, plan, thawed)
    assert not worth(problem, current, plan, frozen)


def test_on_random_floors_only_the_unfrozen_tasks_move():
    improved = 0
    for seed in range(150):
        rng = random.Random(seed)
        problem = live_problem(rng)
        current = right_shift(problem, ())
        terms = Terms(10**6, 0.02, 0, unfrozen=ends_of_queues(rng, current))
        plan = improve(problem, current, terms, Stop(iterations=500), seed=seed)
        assert validate(problem, plan) == [], seed
        assert set(moved(current, plan)) <= terms.unfrozen, seed
        improved += plan is not current
    assert improved > 20


def test_a_rush_order_is_not_delayed_for_any_gain():
    cut = step(A=100)
    problem = floor("A", [Job("rush", (cut,), rush=True), Job("late", (cut,), due=0, priority=3)])
    current, swapped = in_turn("A", ["rush", "late"]), in_turn("A", ["late", "rush"])
    assert end_of(improve(problem, current, TERMS, BRIEFLY), "rush") == 100
    assert not worth(problem, current, swapped, TERMS)


@pytest.mark.parametrize(("quality", "due", "left"), [(0.88, 5000, 0), (0.96, 5000, 4), (0.88, 400, 4)])
def test_work_leaves_a_much_worse_machine_where_nothing_gets_late(quality, due, left):
    jobs = orders(8, step(A=100, B=100), due=due)
    problem = floor([ResolvedMachine("A", quality), ResolvedMachine("B", 0.98)], jobs)
    names = [job.order for job in jobs]
    plan = improve(problem, in_turn("A", names[:4]) + in_turn("B", names[4:]), TERMS._replace(near_until=400), BRIEFLY)
    assert len(lists(plan).get("A", [])) == left


def test_a_gain_does_not_pay_if_a_higher_measure_loses():
    cut = step(A=100)
    problem = floor("A", [Job("due", (cut,), due=199), Job("urgent", (cut,), priority=3)])
    before, after = in_turn("A", ["due", "urgent"]), in_turn("A", ["urgent", "due"])
    assert not worth(problem, before, after, TERMS)
    assert worth(replace(problem, objective=("priority_flow", "tardiness")), before, after, TERMS)


def test_it_is_repeatable_and_can_be_cancelled():
    problem = live_problem(random.Random(5), most_jobs=40)
    current, cancel = repair(problem, (), freeze_until=0), threading.Event()
    first, second = (improve(problem, current, TERMS, BRIEFLY, seed=3, threads=2) for _ in range(2))
    assert first == second
    cancel.set()
    assert improve(problem, current, TERMS, Stop(cancel=cancel)) is current
