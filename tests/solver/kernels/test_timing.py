"""What the kernels keep up to date move by move equals what they work out from nothing."""

import random

import pytest

from replan_solver.evaluation.measures import measure
from replan_solver.evaluation.validator import validate
from replan_solver.kernels import schedule as m
from replan_solver.kernels.annealing.annealer import Annealer, anneal, refresh_annealer
from replan_solver.kernels.encoded_plan import EncodedPlan
from replan_solver.kernels.encoding import Encoding
from replan_solver.kernels.objective import goal_of, named, schedule_for
from replan_solver.kernels.repair.completing import repaired
from replan_solver.kernels.runtime.rng import Rng
from replan_solver.kernels.sequence import Draft, load, save
from replan_solver.kernels.tables import NEVER
from replan_solver.kernels.tabu.search import Tabu, begin_tabu, tabu_search
from tests.solver.live_problems import live_problem, without_tools_and_windows
from tests.solver.whole_shop_problems import whole_shop_problem


@pytest.mark.parametrize(("draw", "most_jobs", "seeds"), [(live_problem, 12, 150), (whole_shop_problem, 10, 120)])
def test_timing_only_what_changed_gives_the_same_as_timing_all_and_as_the_validator(draw, most_jobs, seeds):
    for seed in range(seeds):
        problem = draw(random.Random(seed), most_jobs)
        encoded = EncodedPlan(problem, ())
        s = repaired(encoded)
        goal, draft, fresh = goal_of(problem, s.tables), Draft(s.tables), schedule_for(problem, s.tables)
        goal.rate[[m.COMPLETION, m.SETUP]] = 1
        s.limit[:], fresh.horizon = NEVER, s.horizon
        annealer = Annealer(s, goal, Rng(seed))
        annealer.temperature = 20
        refresh_annealer(annealer)
        for _ in range(30):
            anneal(annealer, 7, 10**9)
            save(s, draft)
            load(fresh, draft)
            tasks = draft.sequence[: draft.count]
            assert fresh.end[tasks].tolist() == s.end[tasks].tolist(), seed
            assert fresh.measure.tolist() == s.measure.tolist(), seed
        plan = encoded.encoding.plan_of(s)
        assert validate(problem, plan) == [], seed
        expected = {name: measure(problem, plan)[name] for name in problem.objective}
        assert named(s.tables, s.measure, problem.objective) == pytest.approx(expected), seed


def test_the_tabu_search_and_the_timing_kernel_agree():
    for seed in range(100):
        problem = without_tools_and_windows(live_problem(random.Random(seed), most_jobs=12))
        s = repaired(EncodedPlan(problem, ()))
        tabu, first = Tabu(s.tables, Rng(seed)), s.measure[m.MAKESPAN]
        save(s, tabu.best)
        begin_tabu(tabu)
        tabu_search(tabu, 300, 300, 0, 10**9)
        load(s, tabu.best)
        assert s.measure[m.MAKESPAN] == tabu.least_makespan <= first, seed


def test_a_draft_as_the_manual_builds_it():
    for seed in range(50):
        problem = live_problem(random.Random(seed))
        encoding = Encoding(problem)
        tables = encoding.tables
        schedule, draft = schedule_for(problem, tables), Draft(tables)
        draft.size[tables.first_lot[:-1]] = tables.quantity
        draft.option[:] = tables.first_option
        draft.sequence[: tables.tasks] = range(tables.tasks)
        draft.count = tables.tasks
        load(schedule, draft)
        plan = encoding.plan_of(schedule)
        assert validate(problem, plan) == [], seed
        expected = {name: measure(problem, plan)[name] for name in problem.objective}
        assert named(tables, schedule.measure, problem.objective) == pytest.approx(expected), seed
