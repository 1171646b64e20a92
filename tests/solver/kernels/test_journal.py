"""A trial that is too large for the journal is taken back like any other."""

import random
from dataclasses import replace

import pytest

from replan_solver.evaluation.measures import moved
from replan_solver.evaluation.validator import validate
from replan_solver.incremental import Terms, improve, repair, right_shift
from replan_solver.kernels import schedule as m
from replan_solver.kernels.annealing.annealer import Annealer, anneal, refresh_annealer
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.objective import goal_of
from replan_solver.kernels.repair.completing import repaired
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.runtime.structs import ints
from replan_solver.kernels.schedule import Schedule
from replan_solver.kernels.sequence import save
from replan_solver.problem import Job
from replan_solver.stopping import Stop
from tests.solver.live_problems import disturbed, live_problem
from tests.solver.small_floors import floor, step


def with_journal(capacity, function, *arguments, **keywords):
    build = Schedule.__init__

    def build_small(schedule, tables):
        build(schedule, tables)
        schedule.capacity, schedule.journal = capacity, ints(capacity + 2)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Schedule, "__init__", build_small)
        return function(*arguments, **keywords)


@pytest.mark.parametrize("capacity", [0, 150])
def test_a_repair_does_not_depend_on_the_size_of_the_journal(capacity):
    for seed in range(150):
        rng = random.Random(seed)
        problem = live_problem(rng)
        current, problem = repair(problem, (), freeze_until=0), disturbed(rng, problem)
        changes = {key: frozenset({rng.choice(problem.machines).id}) for key in ("unavailable", "restored")}
        changes |= {"expedited": frozenset({rng.choice(problem.jobs).order}), "freeze_until": problem.now + 10}
        plan = with_journal(capacity, repair, problem, current, **changes)
        assert validate(problem, plan) == [], seed
        # With tool sets, estimates also read what earlier trials left behind, so a place may differ.
        assert problem.tool_sets or plan == repair(problem, current, **changes), seed


def test_a_rush_order_whose_insertion_overflows_the_journal_is_cut_and_timed_right():
    route = tuple(step(f"op{number}", **{"ABCD"[number % 4]: 1, "E": 3}) for number in range(150))
    planned_job = Job("W", route[:40], quantity=5)
    current = repair(floor("ABCDE", [planned_job]), (), freeze_until=0)
    problem = floor("ABCDE", [planned_job, Job("rush", route, quantity=8, lots=(1, 2, 3, 4), rush=True)])
    plan = repair(problem, current, freeze_until=0)
    assert validate(problem, plan) == []
    assert plan == with_journal(10**7, repair, problem, current, freeze_until=0)


def test_annealing_never_keeps_a_move_that_it_refused():
    for seed in range(60):
        problem = replace(live_problem(random.Random(seed)), objective=("total_load",), weights=None)
        encoded = EncodedPlan(problem, repair(problem, (), freeze_until=0))
        s = repaired(encoded, problem.now + 20)
        frozen, goal = s.frozen.tolist(), goal_of(problem, s.tables)
        s.capacity, goal.rate[m.TOTAL_LOAD], load = 20, 1, s.measure[m.TOTAL_LOAD]
        annealer = Annealer(s, goal, Rng(seed))
        save(s, annealer.best)
        refresh_annealer(annealer)
        if annealer.proposer.movable_count:
            anneal(annealer, 300, 10**9)
        assert validate(problem, encoded.encoding.plan_of(s)) == [], seed
        assert s.frozen.tolist() == frozen, seed
        assert s.measure[m.TOTAL_LOAD] <= load, seed


def test_improvement_keeps_its_terms_with_a_small_journal():
    improved = 0
    for seed in range(80):
        problem = live_problem(random.Random(seed))
        current, terms = right_shift(problem, ()), Terms(problem.now + 20, 0.02, 0, 4)
        plan = with_journal(40, improve, problem, current, terms, Stop(iterations=300))
        assert validate(problem, plan) == [], seed
        assert len(moved(current, plan)) <= 4, seed
        improved += plan is not current
    assert improved > 15
