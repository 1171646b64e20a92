"""A due date without a time of day, and the shop's `due_time`."""

import copy
import pickle
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import pytest
from pydantic import TypeAdapter

from replan_solver import InputError, Shop, check, parse_shop
from replan_solver.shop.fields import is_date_only
from replan_solver.shop.schema import Order
from replan_solver.shop.to_problem import due_tick, problem_of, timeline_of

MIDNIGHT = datetime.fromisoformat("2026-03-02T00:00")


@dataclass
class Stored:
    order: Order


def shop_with(due, **fields):
    return parse_shop(
        {
            "start": "2026-03-02T06:00",
            "machines": [{"id": "saw"}],
            "products": [{"id": "bar", "operations": [{"id": "cut", "time": {"saw": 60}}]}],
            "orders": [{"id": "W1", "product": "bar", "due": due}],
        }
        | fields
    )


@pytest.mark.parametrize(
    ("due", "due_time", "minutes"),
    [
        ("2026-03-02", None, -360),
        ("2026-03-02", "00:00", -360),
        ("2026-03-02", "24:00", 1080),
        (" 2026-03-02 ", " 24:00:00", 1080),
        (date(2026, 3, 2), time(16), 600),
        ("2026-03-02", "6:30:30", 30.5),
        ("2026-03-02T00:00", "24:00", -360),
        ("2026-03-02T00:00Z", "24:00", -360),
        (MIDNIGHT, "24:00", -360),
        (90, "24:00", 90),
    ],
)
def test_only_a_date_alone_takes_the_due_time(due, due_time, minutes):
    assert problem_of(shop_with(due, due_time=due_time)).jobs[0].due == minutes * 1000


@pytest.mark.parametrize(
    ("zone", "day", "due_time", "moment"),
    [
        ("Europe/Berlin", "2026-03-29", "24:00", "2026-03-30T00:00:00+02:00"),
        ("Europe/Berlin", "2026-03-29", "02:30", "2026-03-29T03:00:00+02:00"),
        ("Europe/Berlin", "2026-10-25", "16:00", "2026-10-25T16:00:00+01:00"),
        ("Europe/Berlin", "2026-10-25", "02:30", "2026-10-25T02:30:00+02:00"),
        ("America/Santiago", "2026-09-05", "24:00", "2026-09-06T01:00:00-03:00"),
        ("America/Santiago", "2026-04-04", "24:00", "2026-04-05T00:00:00-04:00"),
    ],
)
def test_the_due_time_follows_the_wall_clock(zone, day, due_time, moment):
    shop = shop_with(day, due_time=due_time, time_zone=zone)
    timeline = timeline_of(shop)
    assert timeline.moment(due_tick(shop, shop.orders[0], timeline)).isoformat() == moment


@pytest.mark.parametrize("given", ["24:01", "25:00", "16", "16:00+01:00", "", 960, 0, 16.0, True, ["16:00"]])
def test_what_is_no_due_time(given):
    with pytest.raises(InputError, match='due_time: must be a time of day from "00:00" to "24:00", in quotes, not'):
        shop_with(None, due_time=given)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("due", ["2026-03-02", "2026-03-02T00:00:00", "2026-03-02T00:00:00Z", 90.5, None])
def test_a_due_date_is_stored_as_it_was_given(due):
    [order], adapter = shop_with(due).orders, TypeAdapter(Stored)
    for again in (
        Order.model_validate(order.model_dump(mode="json")),
        Order.model_validate(order.model_dump()),
        Order.model_validate(dict(order)),
        Order.model_validate_json(order.model_dump_json()),
        adapter.validate_json(adapter.dump_json(Stored(order))).order,
        copy.deepcopy(order),
        pickle.loads(pickle.dumps(order)),
    ):
        assert (again, again.model_dump(mode="json")["due"]) == (order, due)


def test_a_date_alone_is_a_datetime_but_makes_another_order():
    [order], [at_midnight] = shop_with("2026-03-02").orders, shop_with(MIDNIGHT).orders
    assert order.due == MIDNIGHT
    assert order != at_midnight
    assert is_date_only(shop_with(order.due + timedelta(days=1)).orders[0].due)
    for timed in (order.due + timedelta(hours=8), order.due.replace(hour=8), order.due.replace(tzinfo=UTC)):
        assert shop_with(timed).orders == shop_with(timed.isoformat()).orders


@pytest.mark.parametrize("due_time", [None, "00:00", "16:00", "24:00"])
def test_a_dump_states_the_due_time_only_if_the_shop_did(due_time):
    shop = shop_with(None, **({"due_time": due_time} if due_time else {}))
    assert parse_shop(shop.model_dump()).due_time == due_time
    assert Shop.model_validate_json(shop.model_dump_json()).due_time == due_time


def test_a_plan_is_judged_by_the_due_time():
    task = {"order": "W1", "lot": 1, "operation": "cut", "quantity": 1, "machine": "saw"}
    plan = {"tasks": [task | {"setup_start": 0, "start": 0, "end": 60}]}
    shops = [shop_with("2026-03-02", due_time=due_time) for due_time in (None, "06:45", "24:00")]
    assert [check(shop, plan).measures["tardiness"] for shop in shops] == [420, 15, 0]
