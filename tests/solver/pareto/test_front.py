import json
import random
from itertools import permutations

import pytest

from replan_solver import check, parse_shop, solve
from replan_solver.evaluation.measures import MEASURES
from replan_solver.pareto.ranking import costs
from replan_solver.solving import solve_front
from tests.outside_checker import outside_checker
from tests.random_shops import WHOLE_SHOP, random_shop
from tests.solver.published import PAPER_AHP, published_shop

# B can take the short order at once but the long one only at 10, so it is idle unless the first waits.
WAITING_PAYS = {
    "machines": [{"id": "A"}, {"id": "B"}],
    "products": [
        {"id": "long", "operations": [{"id": 1, "time": {"A": 10}}, {"id": 2, "time": {"B": 1}}]},
        {"id": "short", "operations": [{"id": 1, "time": {"B": 2}}]},
    ],
    "orders": [{"id": "L", "product": "long"}, {"id": "S", "product": "short", "due": 5}],
    "objective": ["makespan", "idle"],
}


def points(front):
    return [costs(solution.measures, front.measures) for solution in front.solutions]


def assert_none_dominates(front):
    assert not any(all(a <= b for a, b in zip(*pair, strict=True)) for pair in permutations(points(front), 2))


@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_task_is_delayed_on_purpose_where_idle_time_counts(method):
    measures = solve(parse_shop(WAITING_PAYS), method=method, iterations=20_000, threads=1).measures
    assert (measures["makespan"], measures["idle"]) == (11, 0)


def test_the_exact_front_has_every_trade_between_lateness_and_idle_time():
    shop = parse_shop(WAITING_PAYS | {"objective": ["tardiness", "idle"]})
    front = solve_front(shop, method="exact", iterations=200_000, threads=1)
    assert points(front) == [(late, 5 - late) for late in range(6)]
    assert front.complete


def test_the_front_of_the_papers_shop_lies_close_to_the_exact_one(test_data):
    front = solve_front(published_shop("quality-4x8", ahp=PAPER_AHP), iterations=200_000, threads=2)
    exact = json.loads((test_data / "problems/plans/quality-4x8.front.json").read_text())["points"]
    for makespan, idle, quality in exact:
        assert any(m <= makespan + 4 and 1 - loss >= quality - 0.007 and i <= idle + 6 for m, loss, i in points(front))
    assert_none_dominates(front)
    assert front.solutions[front.chosen].measures["idle"] == 0


@pytest.mark.parametrize("method", ["search", "nspso", "ga"])
def test_fronts_of_random_shops_pass_the_independent_checker(test_data, method):
    for seed in range(35):
        rng = random.Random(seed)
        document = random_shop(rng, () if seed < 20 else WHOLE_SHOP) | {"objective": ["idle", *rng.sample(MEASURES, 2)]}
        front = solve_front(parse_shop(document), method=method, iterations=1500, threads=1)
        assert_none_dominates(front)
        for solution in front.solutions:
            assert outside_checker(test_data).check(document, solution.document)[0] == [], seed


def test_a_front_by_iterations_is_repeatable():
    shop = published_shop("quality-4x8")
    assert solve_front(shop, iterations=5000, threads=2) == solve_front(shop, iterations=5000, threads=2)


@pytest.mark.parametrize("change", [{"orders": []}, {"objective": "makespan"}])
def test_with_nothing_to_trade_the_front_is_one_plan(change):
    shop = parse_shop(WAITING_PAYS | change)
    [solution] = solve_front(shop, iterations=100).solutions
    assert check(shop, solution.document).broken == []


def test_judgements_steer_a_single_plan_too():
    plain, judged = (
        solve(published_shop("quality-4x8", ahp=ahp), iterations=50_000, threads=1) for ahp in (None, PAPER_AHP)
    )
    assert judged.measures["idle"] < plain.measures["idle"]
    assert judged.measures["makespan"] > plain.measures["makespan"]
