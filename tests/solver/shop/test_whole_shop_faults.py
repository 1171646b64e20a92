import copy

import pytest

from replan_solver import InputError, parse_shop
from replan_solver.shop.to_problem import problem_of

SHOP = {
    "machines": [{"id": "M"}, {"id": "F", "groups": ["hot"], "batch_size": 4}, {"id": "U", "unlimited": True}],
    "tool_sets": [{"id": "T"}],
    "operators": [{"id": "Ann", "skills": ["setter"], "tags": ["B1"]}, {"id": "Bo"}],
    "materials": [{"id": "steel", "stock": 1, "receipts": [{"id": "R", "time": 5, "quantity": 2}]}],
    "changeovers": [{"on": ["M", "F"], "times": {"P": {"P": 1}, "hard": {"hard": 2}}}],
    "products": [
        {
            "id": "P",
            "operations": [
                {"id": "cut", "time": {"M": 1}, "attend": "setter", "consumes": {"steel": 1}},
                {"id": "bake", "time": {"hot": 0}, "time_per_lot": 9, "recipe": "hard"},
                {"id": "test", "time": {"U": 1}, "inspection": True},
            ],
        }
    ],
    "orders": [
        {"id": "A", "product": "P", "needs": ["B"], "tags": ["L1"]},
        {"id": "B", "product": "P", "needs": {"bake": ["C"]}},
        {"id": "C", "product": "P"},
    ],
}
CUT, BAKE, TEST = (("products", 0, "operations", number) for number in range(3))
AT_CUT, AT_BAKE, AT_TEST = (f"products[0] (P).operations[{it}" for it in ("0] (cut)", "1] (bake)", "2] (test)"))
CIRCLE = "needs: goes in a circle, in which each order needs the next:"

BLOCKING = [
    (("orders", 2), {"needs": "A"}, f"orders[0] (A).{CIRCLE} A, B, C, A"),
    (("orders", 2), {"needs": "C"}, f"orders[2] (C).{CIRCLE} C, C"),
    (("orders", 2), {"needs": {"cut": "b"}}, "orders[2] (C).needs.cut: unknown order 'b'; did you mean 'B'?"),
    (CUT, {"attend": "seter"}, f"{AT_CUT}.attend: no operator has the skill or id 'seter'; did you mean 'setter'?"),
    (CUT, {"attend": {"setup": "Bo", "work": "x"}}, f"{AT_CUT}.attend.work: no operator has the skill or id 'x'"),
    (CUT, {"consumes": {"stel": 1}}, f"{AT_CUT}.consumes: unknown material 'stel'; did you mean 'steel'?"),
    (("orders", 2), {"quantity": 2}, "materials[0] (steel): stock and receipts come to 3, but 4 is needed by A, B, C"),
    (BAKE, {"tool_set": "T"}, f"{AT_BAKE}.tool_set: does not go with F, which is an oven"),
    (BAKE, {"attend": {"setup": "Ann"}}, f"{AT_BAKE}.attend: does not go with F, which is an oven"),
    (TEST, {"tool_set": "T"}, f"{AT_TEST}.tool_set: does not go with U, which is unlimited"),
    (
        ("machines", 1),
        {"unlimited": True},
        "machines[1] (F).batch_size: does not go with unlimited: an oven takes one load at a time",
    ),
    (
        BAKE,
        {"time_per_lot": {"hott": 9}},
        f"{AT_BAKE}.time_per_lot: unknown machine or group 'hott'; did you mean 'hot'?",
    ),
    (
        ("machines", 1),
        {"set_up_for": "Hard"},
        "machines[1] (F).set_up_for: unknown family 'Hard'; did you mean 'hard'?",
    ),
]
MALFORMED = [
    (("orders", 0), {"needs": {"bak": "C"}}, "orders[0] (A).needs.bak: P has no operation 'bak'; did you mean 'bake'?"),
    (("orders", 0), {"needs": {"test": "C"}}, "orders[0] (A).needs.test: is an inspection, which the order skips"),
    (CUT, {"consumes": {"steel": 1e-7}}, f"{AT_CUT}.consumes.steel: 1e-07 is too small to count"),
    (("operators", 1), {"id": "Ann"}, "operators[1] (Ann).id: is already the id of operators[0]"),
    (("operators", 1), {"tags": "B1"}, "operators[1] (Bo).tags: 'B1' is already a tag of operators[0] (Ann)"),
    (("operators", 1), {"tags": "L1"}, "operators[1] (Bo).tags: 'L1' is already a tag of orders[0] (A)"),
    (("operators", 1), {"calendar": "days"}, "operators[1] (Bo).calendar: unknown calendar 'days'"),
    (
        ("materials", 0),
        {"receipts": [{"id": "R", "time": 0, "quantity": 2}] * 2},
        "materials[0] (steel).receipts[1] (R).id: is already the id of receipts[0]",
    ),
    (("materials", 0), {"receipts": [{"time": 0, "quantity": 1e9}] * 1000}, "materials[0] (steel).receipts: come to"),
    (("materials", 0, "receipts", 0), {"quantity": "many"}, "materials[0] (steel).receipts[0] (R).quantity: must be"),
    (("operators", 0), {"skills": [["setter"]]}, "operators[0] (Ann).skills[0]: must be"),
]


def changed(path, fields):
    shop = part = copy.deepcopy(SHOP)
    for key in path:
        part = part[key]
    part.update(fields)
    return shop


def faults_of(shop, **options):
    with pytest.raises(InputError) as error:
        parse_shop(shop, **options)
    return error.value.faults


@pytest.mark.parametrize(("path", "fields", "fault"), BLOCKING)
def test_what_a_live_floor_goes_on_with_is_a_fault_for_one_plan(path, fields, fault):
    assert faults_of(changed(path, fields)) == [fault]
    assert len(parse_shop(changed(path, fields), live=True).orders) == 3


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("path", "fields", "beginning"), MALFORMED)
def test_what_is_malformed_is_one_fault_anywhere(path, fields, beginning, live):
    (fault,) = faults_of(changed(path, fields), live=live)
    assert fault.startswith(beginning)


def test_a_machine_whose_rules_do_not_combine_with_an_operations_gets_none_of_its_work():
    shop = parse_shop(changed(BAKE, {"time": {"M": 1, "F": 1, "U": 1}, "tool_set": "T"}), live=True)
    assert list(problem_of(shop).jobs[0].steps[1].times) == ["M"]


def test_long_chains_of_needs_are_followed_and_each_circle_is_named():
    def chain(name, count, last):
        needs = [*(f"{name}{number}" for number in range(1, count)), last]
        return [{"id": f"{name}{number}", "product": "P", "needs": part} for number, part in enumerate(needs)]

    shop = changed(CUT, {"consumes": {}})
    assert len(parse_shop(shop | {"orders": chain("W", 3000, [])}).orders) == 3000
    assert sorted(faults_of(shop | {"orders": chain("W", 3000, "W0") + chain("X", 2, "X0")})) == [
        f"orders[0] (W0).{CIRCLE} W0, W1, W2, W3, W4, W5, W6, W7, W8, W9 and 2991 more",
        f"orders[3000] (X0).{CIRCLE} X0, X1, X0",
    ]


def test_fillings_waits_and_weights_count_toward_the_limits():
    shop = changed(CUT, {"consumes": {}, "time": {"M": 0}})
    too_large = "orders[0] (W).quantity: makes more than 30,000,000 time units of work in one order"
    assert faults_of(shop | {"orders": [{"id": "W", "product": "P", "quantity": 20_000_000}]}) == [too_large]
    cooling = changed(CUT, {"consumes": {}, "wait": 10_000_000})
    assert faults_of(cooling | {"orders": [{"id": "W", "product": "P", "quantity": 4, "max_lots": 4}]}) == [too_large]
    heavy = [{"id": f"W{number}", "product": "P", "weight": 1000} for number in range(1001)]
    assert faults_of(shop | {"orders": heavy}) == ["orders: have weights of 1,001,000 in all; the limit is 1,000,000"]
