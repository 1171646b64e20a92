import copy
import random
from datetime import UTC, datetime

import pytest

from replan_solver import InputError, Shop, parse_shop
from replan_solver.errors import parse
from replan_solver.shop.schema import Machine, Order
from replan_solver.shop.to_problem import problem_of
from tests.random_shops import random_shop

SHOP = {
    "machines": [{"id": "saw"}, {"id": "mill-1", "groups": ["mills"]}],
    "products": [{"id": "cover", "operations": [{"id": "cut", "time": {"saw": 2}}]}],
    "orders": [{"id": "W1", "product": "cover"}],
}
ORDER = SHOP["orders"][0]
CALENDAR = {"id": "days", "shifts": [{"days": "mon", "from": "06:00", "to": "14:00", "breaks": [["9:00", "9:15"]]}]}


def faults_of(document, **options):
    with pytest.raises(InputError) as error:
        parse_shop(document, **options)
    return error.value.faults


def with_operation(**fields):
    return SHOP | {"products": [{"id": "cover", "operations": [{"id": "cut", "time": {"saw": 2}} | fields]}]}


@pytest.mark.parametrize(
    ("key", "given", "meant"),
    [
        ("priority", 3, "urgent"),
        ("priority", "2", "high"),
        ("priority", "Normal", "normal"),
        ("id", 4711, "4711"),
        ("id", " W 1\xa0", "W 1"),
        ("id", "Sa\u0308ge", "S\xe4ge"),
        ("id", "订单/1+#", "订单/1+#"),
        ("quantity", 5.0, 5),
        ("release", 0.1 + 0.2, 0.3),
        ("due", 2026, 2026),
        ("due", "90.5", 90.5),
        ("due", "2026-03-02 06:00z", datetime(2026, 3, 2, 6, tzinfo=UTC)),
        ("due", "2026-03-02", datetime.fromisoformat("2026-03-02T00:00")),
        ("tags", "E280", ("E280",)),
    ],
)
def test_spellings(key, given, meant):
    assert getattr(parse(Order, ORDER | {key: given}), key) == meant


@pytest.mark.parametrize(
    ("key", "given", "fault"),
    [
        ("priority", True, "must be 'normal', 'high' or 'urgent', not true"),
        ("priority", 4, "must be 'normal', 'high' or 'urgent', not 4"),
        ("id", "", "must not be empty"),
        ("id", False, "must be text, not false"),
        ("id", "a\nb", "must not contain the character U+000A"),
        ("id", "\ud800", "must not contain the character U+D800"),
        ("id", "\U0001ffff", "must not contain the character U+1FFFF"),
        ("id", "x" * 201, "must have at most 200 characters"),
        ("quantity", True, "must be a number, not true"),
        ("quantity", 1.5, "must be a whole number, not 1.5"),
        ("quantity", 0, "must be at least 1, not 0"),
        ("quantity", 10**9, "must be at most 100,000,000"),
        ("quantity", 10**400, "must be a number of ordinary size"),
        ("max_lots", 1001, "must be at most 1,000"),
        ("release", 1.2345, "1.2345 has more than three decimals"),
        ("release", float("nan"), "must be a number of ordinary size, not nan"),
        ("due", 1_772_000_000, "1772000000 is too far from the start"),
        ("due", "20260302", "must be a number or a timestamp"),
        ("due", "03/04/2026", "must be a number or a timestamp"),
        ("due", "2026-02-30", "'2026-02-30' is no real date"),
        ("due", "9999-12-31", "the year must be from 1970 to 2150"),
    ],
)
def test_refusals(key, given, fault):
    with pytest.raises(InputError) as error:
        parse(Order, ORDER | {key: given})
    [message] = error.value.faults
    assert message.startswith(f"{key}: {fault}")


def test_the_name_and_the_unit_are_read_kindly():
    shop = parse_shop(SHOP | {"name": "gearbox\ncell\n", "time_unit": "MIN"})
    assert (shop.name, shop.time_unit) == ("gearbox cell", "min")


def test_a_number_is_no_start():
    assert faults_of(SHOP | {"start": 0}) == ["start: must be a timestamp like 2026-03-02T06:00, not 0"]


@pytest.mark.parametrize("window", [[5, 5], ["2026-03-02T07:00", "2026-03-02T06:00"], ["2026-03-02T07:00", 30]])
def test_windows_run_forward(window):
    [fault] = faults_of(SHOP | {"start": "2026-03-02T06:00", "machines": [{"id": "saw", "breaks": [window]}]})
    assert fault.startswith("machines[0] (saw).breaks[0]: must end after it begins")


def test_schema_and_reference_faults_come_together():
    document = with_operation(time={"saww": 2, "mills": -1}, tool_set="T") | {
        "machines": [*SHOP["machines"], {"id": "saw", "quality": 95, "calendar": "day"}],
        "calendars": [CALENDAR],
        "changeovers": [{"on": ["mill"], "times": {"Cover": {"later": 1}}}],
        "orders": [ORDER | {"prioritty": 2, "pin": {"cutt": "saw"}}, {"id": "W2", "product": "covr"}, {"id": "W3"}],
        "objective": ["makespam"],
    }
    cut = "products[0] (cover).operations[0] (cut)"
    assert faults_of(document) == [
        "machines[2] (saw).quality: must be at most 1, not 95",
        f"{cut}.time.mills: must be at least 0, not -1",
        "orders[0] (W1).prioritty: unknown key; did you mean 'priority'?",
        "orders[2] (W3).product: is missing",
        "objective[0]: unknown measure 'makespam'; did you mean 'makespan'?",
        "machines[2] (saw).id: is already the id of machines[0]",
        "machines[2] (saw).calendar: unknown calendar 'day'; did you mean 'days'?",
        f"{cut}.tool_set: unknown tool set 'T'",
        f"{cut}.time: unknown machine or group 'saww'; did you mean 'saw'?",
        "changeovers[0].on: unknown machine or group 'mill'; did you mean 'mills'?",
        "changeovers[0].times: unknown family 'Cover'; did you mean 'cover'?",
        "orders[0] (W1).pin.cutt: cover has no operation 'cutt'; did you mean 'cut'?",
        "orders[1] (W2).product: unknown product 'covr'; did you mean 'cover'?",
    ]


def test_a_pin_that_no_machine_satisfies():
    assert faults_of(SHOP | {"orders": [ORDER | {"pin": {"cut": "mills"}}]}) == [
        "orders[0] (W1).pin.cut: mills cannot run this operation; it runs on saw"
    ]


def test_an_order_needs_a_route():
    assert faults_of(with_operation(inspection=True)) == [
        "orders[0] (W1).inspect: must be true, as cover has only inspection operations"
    ]


def test_a_live_shop_may_name_machines_to_come_if_each_operation_has_one():
    document = with_operation(time={"saw": 2, "lasers": 1}, setup={"lasers": 5})
    assert len(faults_of(document)) == 2
    assert parse_shop(document, live=True).products[0].operations[0].time == {"saw": 2, "lasers": 1}
    assert "unknown machine or group 'lasers'" in faults_of(with_operation(time={"lasers": 1}), live=True)[0]


def test_the_whole_shop_is_limited():
    orders = [ORDER | {"id": number, "quantity": 1_000_000, "max_lots": 1000} for number in range(501)]
    assert faults_of(SHOP | {"orders": orders}) == [
        "orders: may be cut into 501,000 tasks; the limit is 500,000",
        "orders: may make 1,002,000,000 min of work and setup; the limit is 500,000,000",
    ]


def test_id_wins_over_group_and_groups_count_in_the_machines_order():
    document = with_operation(time={"old": 3, "mills": 2, "B": 1}) | {
        "machines": [{"id": name, "groups": ["mills", "old"]} for name in "AB"],
        "changeovers": [{"on": ["old"], "times": {"cover": {"cover": 1}}}, {"on": "B", "times": {}}],
    }
    problem = problem_of(parse_shop(document))
    assert problem.jobs[0].steps[0].times == {"A": 2000, "B": 1000}
    assert [machine.changeovers for machine in problem.machines] == [{"cover": {"cover": 1000}}, {}]


def test_shops_come_back_from_json_unchanged():
    dated = {"start": "2026-03-02T06:00+01:00", "calendars": [CALENDAR | {"holidays": ["2026-04-03"]}]}
    for seed in range(50):
        shop = parse_shop(random_shop(random.Random(seed)) | dated)
        assert parse_shop(shop.model_dump(mode="json")) == shop == Shop.model_validate_json(shop.model_dump_json())
    machine = parse(Machine, {"id": "007", "breaks": [["2026-03-02T06:00", 20_000_000]]})
    assert parse(Machine, machine.model_dump(mode="json")) == machine


def test_no_damage_to_a_document_gives_anything_but_faults():
    junk = [None, True, -1, 1e30, "", "x", "2026-03-02", [], [[]], [None], {}, {"id": []}, {1: 2}, [1, 2], [{"a": 1}]]
    refused = 0
    for seed in range(1500):
        rng = random.Random(seed)
        document = random_shop(rng) | {"start": "2026-03-02T06:00", "calendars": [copy.deepcopy(CALENDAR)]}
        for _ in range(rng.randint(1, 3)):
            holder, key = rng.choice(list(slots(document)))
            holder[key] = copy.deepcopy(rng.choice(junk))
        try:
            problem_of(parse_shop(document), 0)
        except InputError:
            refused += 1
    assert refused > 1000


def slots(holder):
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from slots(holder[key])
