"""The search over several rounds, and the terms for whole shops."""

import random
import threading
from dataclasses import replace

import pytest

from replan_solver.evaluation.measures import measure, moved
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import (
    SearchState,
    Terms,
    improve,
    improve_further,
    repair,
    right_shift,
    wide_search,
    worth,
)
from replan_solver.incremental.merging import behind_frozen_work
from replan_solver.incremental.terms import keeps_terms, last_ends, unlimited_machines
from replan_solver.plan import Attendance, Task, queues
from replan_solver.problem import Job, ResolvedMachine, ResolvedOperator
from replan_solver.stopping import Stop
from tests.solver.incremental.test_improve import BRIEFLY, TERMS, in_turn, late_last
from tests.solver.small_floors import end_of, floor, lists, orders, step
from tests.solver.whole_shop_problems import disturbed_whole_shop, whole_shop_problem, with_locks


class CancelAfter(threading.Event):
    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks < 0


def badly_planned():
    """150 tasks, planned against the order of their due dates."""
    rng = random.Random(1)
    routes = [
        tuple(step(name, **{it: rng.randint(10, 60) for it in name}) for name in ("AB", "CD", "EF")) for _ in range(50)
    ]
    problem = floor("ABCDEF", [Job(f"W{at}", route, due=900 - 16 * at) for at, route in enumerate(routes)])
    backwards = replace(problem, jobs=tuple(job._replace(due=900 - job.due) for job in problem.jobs))
    return problem, repair(backwards, (), freeze_until=0)


def all_new(problem, terms=TERMS):
    return terms._replace(max_moved=10, new_orders=frozenset(job.order for job in problem.jobs))


def lateness(problem, plan):
    return measure(problem, plan)["weighted_tardiness"]


def after_two_rounds(problem, current, terms):
    state, stop = SearchState(), Stop(iterations=20_000)
    for seed in range(2):
        state, better, _ = improve_further(state, problem, current, terms, stop, seed=seed)
    return better


def test_work_that_nobody_has_prepared_for_is_planned_anew_and_other_work_is_not():
    problem, current = badly_planned()
    calm = after_two_rounds(problem, current, TERMS._replace(max_moved=10))
    anew = after_two_rounds(problem, current, all_new(problem))
    assert len(moved(current, calm)) <= 10 < 100 < len(moved(current, anew))
    assert lateness(problem, anew) < 0.3 * lateness(problem, calm) < 0.3 * lateness(problem, current)


def test_work_beyond_the_lists_moves_freely():
    problem, current = badly_planned()
    plan = after_two_rounds(problem, current, TERMS._replace(max_moved=4, shown=5))
    shown = {task.key for queue in queues(current).values() for task in queue[:5]}
    changed = set(moved(current, plan))
    assert len(changed & shown) <= 4 < 60 < len(changed)


def test_near_work_has_its_price_even_when_it_is_new():
    problem, current = late_last()
    dear = all_new(problem, TERMS._replace(price=8))
    assert improve(problem, current, dear, BRIEFLY) is not current
    assert improve(problem, current, dear._replace(near_until=2000), BRIEFLY) is current


def test_a_run_that_is_broken_off_goes_on_with_the_new_order_from_where_it_was():
    problem, current = badly_planned()
    stops = (Stop(cancel=CancelAfter(looks)) for looks in range(20, 200, 10))
    rounds = (improve_further(SearchState(), problem, current, all_new(problem), stop) for stop in stops)
    first = next(it for it in rounds if (run := it.state.wide.run) and run.done > run.length / 4)
    run = first.state.wide.run
    assert first.better is None
    assert 0 < run.done < run.length

    later = replace(problem, jobs=(*problem.jobs, problem.jobs[0]._replace(order="U", rush=True)))
    current = repair(later, current, freeze_until=0)
    second = improve_further(first.state, later, current, all_new(later), Stop(iterations=100))
    assert second.state.wide.run == run._replace(done=run.done + 80)
    assert lateness(later, second.state.wide.plan) < 0.5 * lateness(later, current)
    assert end_of(second.state.wide.plan, "U") <= end_of(current, "U")


def test_a_gain_that_was_not_published_outlasts_a_trigger():
    problem, current = late_last()
    found = improve_further(SearchState(), problem, current, TERMS, BRIEFLY)
    later = replace(problem, jobs=(*problem.jobs, Job("N", problem.jobs[0].steps)))
    current = repair(later, current, freeze_until=0)
    assert improve(later, current, TERMS, Stop(iterations=1)) is current
    plan = improve_further(found.state, later, current, TERMS, Stop(iterations=1)).better
    assert (lateness(later, plan), len(plan)) == (0, 6)


def test_it_comes_to_rest(monkeypatch):
    monkeypatch.setattr(wide_search, "_MOST_ITERATIONS", 10_000)
    (problem, current), state, gains = badly_planned(), SearchState(goes_on=True), 0
    for seed in range(60):
        state, better, _ = improve_further(
            state, problem, current, all_new(problem), Stop(iterations=10_000), seed=seed
        )
        current, gains = better or current, gains + bool(better)
        if not state.goes_on:
            break
    assert (state.goes_on, gains > 1) == (False, True)


@pytest.mark.parametrize("is_wide", [False, True])
def test_on_random_whole_shops_every_round_keeps_the_terms(is_wide, monkeypatch):
    monkeypatch.setattr(wide_search, "_FEWEST_TASKS", 3 if is_wide else 1000)
    monkeypatch.setattr(wide_search, "_DISPATCHES", 3)
    improved = 0
    for seed in range(25):
        rng, state = random.Random(seed), SearchState()
        unlocked = whole_shop_problem(rng)
        current = right_shift(unlocked, ())
        for turn in range(3):
            current = repair(unlocked, current, freeze_until=0)
            problem, locks = with_locks(rng, unlocked, current, 1)
            current = repair(problem, current, freeze_until=0)
            promised = last_ends(current, {problem.jobs[0].order})
            terms = all_new(problem, Terms(problem.now + 10, 0.02, problem.now + 30, promised=promised))
            stop = Stop(iterations=300, cancel=CancelAfter(rng.choice([30, 10**6])))
            state, plan, _ = improve_further(state, problem, current, terms, stop, seed=turn, threads=1 + seed % 2)
            if plan:
                improved, starts = improved + 1, {task.key: task.start for task in current}
                frozen = {task.key for task in current if task.setup_start < terms.freeze_until}
                assert validate(problem, plan) == [], seed
                assert not frozen & {*moved(current, plan, unlimited_machines(problem))}, seed
                assert all(task.start <= starts[task.key] for task in plan if task.key in locks), seed
                assert all(end_of(plan, order) <= end for order, end in promised.items()), seed
            unlocked = disturbed_whole_shop(rng, unlocked)
    assert improved > 10


def test_a_promised_order_gets_no_later_than_promised():
    cut = step(A=100)
    problem = floor("A", [Job("promised", (cut,), due=1000), *orders(3, cut, due=0)])
    current = in_turn("A", [job.order for job in problem.jobs])
    free = improve(problem, current, TERMS, BRIEFLY)
    terms = TERMS._replace(promised={"promised": 200})
    assert (end_of(free, "promised"), end_of(improve(problem, current, terms, BRIEFLY), "promised")) == (400, 200)
    assert not worth(problem, current, free, terms)


def test_no_gain_pays_for_delaying_a_locked_task():
    cut = step(A=100)
    problem = floor("A", [Job("locked", (cut,), locked_starts=(0,)), Job("late", (cut,), due=0, priority=3)])
    current = in_turn("A", ["locked", "late"])
    assert lists(improve(problem, current, TERMS, BRIEFLY)) == {"A": ["locked", "late"]}
    assert not worth(problem, current, in_turn("A", ["late", "locked"]), TERMS)


def test_an_unlimited_machine_has_no_queue_to_freeze():
    cut = step(A=100)
    before, after = in_turn("A", ["W0", "W1"]), in_turn("A", ["W1", "W0"])
    kept = [
        keeps_terms(
            floor([ResolvedMachine("A", unlimited=it)], orders(2, cut)), before, after, TERMS._replace(freeze_until=1)
        )
        for it in (True, False)
    ]
    assert kept == [True, False]


def attended(order, machine, start, operator):
    return Task(
        order,
        1,
        "cut",
        1,
        machine,
        start,
        start,
        start + 100,
        False,
        (Attendance(operator, "work", start, start + 100),),
    )


def two_fitters():
    cut = replace(step(A=100, B=100), work_skill="fitter")
    operators = tuple(ResolvedOperator(name, frozenset({name, "fitter"})) for name in ("Li", "Wu"))
    return floor("AB", orders(2, cut, due=100), operators=operators, objective=("tardiness",))


def test_handing_near_work_to_another_operator_costs_a_move():
    problem, terms = two_fitters(), TERMS._replace(price=1, near_until=10**6)
    before = attended("W0", "A", 0, "Li"), attended("W1", "A", 100, "Li")
    assert worth(problem, before, (attended("W0", "A", 0, "Li"), attended("W1", "B", 0, "Wu")), terms)
    assert not worth(problem, before, (attended("W0", "A", 0, "Wu"), attended("W1", "B", 0, "Li")), terms)


def test_work_that_is_put_behind_the_frozen_tasks_loses_its_attendance():
    current = attended("W0", "A", 0, "Li"), attended("W1", "A", 100, "Li")
    other = attended("W1", "A", 0, "Wu"), attended("W0", "A", 100, "Wu")
    merged = behind_frozen_work(two_fitters(), current, other, TERMS._replace(freeze_until=1))
    assert merged == (current[0], current[1]._replace(attendance=()))
