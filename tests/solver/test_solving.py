import random
import re
import threading
from pathlib import Path

import pytest

from replan_solver import InputError, NoPlanError, check, parse_shop, solve, solving
from replan_solver.plan import SearchResult
from tests.outside_checker import outside_checker
from tests.random_shops import random_shop

MONDAYS = {
    "time_unit": "h",
    "start": "2026-01-05T08:00",
    "calendars": [{"id": "mondays", "shifts": [{"days": "mon", "from": "08:00", "to": "16:00"}]}],
    "machines": [{"id": "M", "calendar": "mondays"}],
    "products": [{"id": "P", "operations": [{"id": "cut", "time": {"M": 8}}]}],
    "orders": [{"id": "W", "product": "P"}],
}


def test_plans_for_random_shops_pass_the_independent_checker(test_data):
    for seed in range(60):
        document = random_shop(random.Random(seed))
        solution = solve(parse_shop(document), iterations=200, seed=seed, threads=1)
        broken, measures = outside_checker(test_data).check(document, solution.document)
        assert broken == [], seed
        assert (solution.bound or 0) <= measures["makespan"], seed


def test_a_shop_without_orders_has_an_empty_plan():
    solution = solve(parse_shop(MONDAYS | {"orders": []}))
    assert (solution.document["tasks"], solution.measures["makespan"]) == ([], 0)


def test_calendars_are_laid_out_as_far_as_the_plan_reaches():
    shop = parse_shop(MONDAYS | {"orders": [{"id": "W", "product": "P", "quantity": 150}]})
    solution = solve(shop, iterations=10)
    assert solution.measures["makespan"] == 149 * 7 * 24 + 8
    assert check(shop, solution.document).broken == []


def test_a_plan_beyond_the_reach_of_calendars_is_refused():
    with pytest.raises(InputError, match="more than 3,660 days ahead"):
        solve(parse_shop(MONDAYS | {"orders": [{"id": "W", "product": "P", "quantity": 600}]}), iterations=10)


def test_calendars_need_a_start():
    with pytest.raises(InputError, match="start: is missing"):
        solve(parse_shop(MONDAYS | {"start": None}), iterations=10)


def test_a_cancelled_search_still_gives_a_plan():
    shop, cancel = parse_shop(random_shop(random.Random(3))), threading.Event()
    cancel.set()
    assert check(shop, solve(shop, seconds=3600, cancel=cancel).document).broken == []


def test_progress_is_in_the_shops_unit():
    heard = []
    solve(parse_shop(MONDAYS), iterations=10, on_progress=lambda seconds, measures: heard.append(measures["makespan"]))
    assert heard[-1] == 8


def test_an_invalid_plan_never_leaves(monkeypatch):
    monkeypatch.setattr(solving, "load_method", lambda *_: lambda *_, **__: SearchResult((), None, False, 0))
    with pytest.raises(NoPlanError, match="W: is not planned"):
        solve(parse_shop(MONDAYS))


@pytest.mark.parametrize(
    "option", [{"seconds": -1}, {"seconds": float("nan")}, {"threads": 0}, {"seed": -1}, {"method": "serch"}]
)
def test_faulty_options(option):
    with pytest.raises(InputError):
        solve(parse_shop(MONDAYS), **option)


def test_the_example_in_the_manual_runs():
    manual = (Path(__file__).parents[2] / "docs" / "guides" / "solving.md").read_text(encoding="utf-8")
    [example] = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    exec(example, {})


def welding_shop(welders_hours, **order):
    def calendar(name, start, end):
        return {"id": name, "shifts": [{"days": "mon-sun", "start": start, "end": end}]}

    return parse_shop(
        {
            "time_unit": "h",
            "start": "2026-03-02T00:00",
            "calendars": [calendar("machine", "06:00", "14:00"), calendar("welder", *welders_hours)],
            "machines": [{"id": "M", "calendar": "machine"}],
            "operators": [{"id": "Ann", "calendar": "welder"}],
            "products": [{"id": "P", "operations": [{"id": "weld", "time": {"M": 1}, "attend": "Ann", "wait": 5}]}],
            "orders": [{"id": "W", "product": "P"} | order],
        }
    )


def test_operators_calendars_hold_as_far_as_the_plan_reaches_and_the_last_wait_makes_late():
    shop = welding_shop(("13:00", "21:00"), quantity=200, due=199 * 24 + 14)
    solution = solve(shop, iterations=10, threads=1)
    assert solution.late == {"W": 5}
    assert check(shop, solution.document).broken == []


def test_an_operation_whose_operators_never_meet_its_machine_is_named():
    with pytest.raises(InputError) as error:
        solve(welding_shop(("14:00", "22:00")), iterations=10, threads=1)
    assert error.value.faults == [
        "products[0] (P).operations[0] (weld).attend: "
        "no operator for 'Ann' is ever there while a machine for it is open"
    ]
