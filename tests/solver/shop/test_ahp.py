import random
from dataclasses import replace

import pytest

from replan_solver import InputError, parse_shop
from replan_solver.evaluation.measures import MEASURES
from replan_solver.shop.ahp import Ahp, scales, weighted
from tests.solver.live_problems import live_problem
from tests.solver.published import PAPER_AHP as PAPER

SHOP = {"machines": [{"id": "M"}], "products": [{"id": "P", "operations": [{"id": "cut", "time": {"M": 1}}]}]}


def test_the_papers_matrix_gives_the_papers_weights():
    ahp = Ahp.model_validate(PAPER)
    assert [round(weight, 2) for weight in ahp.weights().values()] == [0.10, 0.64, 0.26]
    assert ahp.consistency_ratio() == pytest.approx(0.0332, abs=1e-4)
    assert ahp.warning() is None


def test_judgements_that_go_in_a_circle_are_warned_of():
    ahp = Ahp.model_validate(PAPER | {"matrix": [[1, 3, "1/3"], [0.33, 1, 3], [3, "1/3", 1]]})
    assert "consistency ratio is 1.14" in ahp.warning()


def test_a_shop_with_judgements_reads_back():
    shop = parse_shop(SHOP | {"ahp": PAPER})
    assert parse_shop(shop.model_dump(mode="json")) == shop


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"matrix": [[1, 5, 3], [5, 1, 3], [3, 3, 1]]}, r"\(idle against makespan\) must be 0.2"),
        ({"matrix": [[1, 1], [1, 1]]}, "3 rows of 3 entries"),
        ({"matrix": [[2, 1, 1], [1, 1, 1], [1, 1, 1]]}, "compares makespan with itself"),
        ({"matrix": [["1/0"]]}, r"ahp.matrix\[0\]\[0\]: must be a number or a fraction"),
        ({"matrix": [[True]]}, "must be a number or a fraction"),
        ({"matrix": [[0]]}, "must be from 1/100 to 100"),
        ({"matrix": [["nan"]]}, "must be from 1/100 to 100"),
        ({"measures": ["idle", "idle", "quality"]}, "'idle' twice"),
        ({"measures": ["makespan", "idel", "quality"]}, "did you mean 'idle'"),
        ({"matrx": []}, "did you mean 'matrix'"),
    ],
)
def test_faulty_judgements(change, fault):
    with pytest.raises(InputError, match=fault):
        parse_shop(SHOP | {"ahp": PAPER | change})


def test_the_choice_scales_each_measure_between_its_worst_and_best():
    plans = [
        {"makespan": 50, "idle": 40, "quality": 0.6},
        {"makespan": 900, "idle": 0, "quality": 0.6},
        {"makespan": 1000, "idle": 4, "quality": 0.8},
    ]
    assert Ahp.model_validate(PAPER).choose(plans) == 2
    assert Ahp.model_validate(PAPER).choose(plans[:1]) == 0


def test_weights_are_positive_for_any_floor_and_do_not_drift_with_the_clock():
    ahp = Ahp.model_validate(PAPER)
    for seed in range(30):
        problem = live_problem(random.Random(seed))
        assert weighted(problem, ahp).weights == weighted(replace(problem, now=99_999), ahp).weights
        for each in (problem, replace(problem, jobs=()), replace(problem, jobs=(), machines=())):
            assert all(scales(each)[name] > 0 for name in MEASURES)
