"""`parse` on models of other shapes than the shop's."""

import json
from typing import Annotated, Literal

import pytest
from pydantic import Field, RootModel

from replan_solver.errors import InputError, nearest, parse
from replan_solver.messages import as_text
from replan_solver.shop.cross_checks import order_faults, size_faults
from replan_solver.shop.schema import Order, Product, Record


class Created(Record):
    type: Literal["order.created"]
    order: Order


class Down(Record):
    type: Literal["machine.down"]
    reason: str | int | list[int] = ""


class Event(RootModel[Annotated[Created | Down, Field(discriminator="type")]]):
    pass


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        ([], "must be keys with values, not an empty list"),
        ({}, "'type' is missing"),
        ({"type": "order.crated"}, "unknown type 'order.crated'; did you mean 'order.created'?"),
        ({"type": "machine.down", "reasn": ""}, "reasn: unknown key; did you mean 'reason'?"),
        ({"type": "machine.down", "order": ""}, "order: unknown key; the keys are type, reason"),
        (
            {"type": "machine.down", "reason": None},
            "reason: must be text or a whole number or a list, not an empty value",
        ),
        ({"type": "machine.down", "reason": [1, "x"]}, "reason[1]: must be a whole number, not 'x'"),
        (
            {"type": "order.created", "order": {"id": "W", "product": "P", "du": 1}},
            "order.du: unknown key; did you mean 'due'?",
        ),
    ],
)
def test_one_plain_fault_for_one_mistake(data, fault):
    with pytest.raises(InputError) as error:
        parse(Event, data)
    assert error.value.faults == [fault]


def test_a_flood_of_faults_is_cut_short_in_print_only():
    error = InputError(f"fault {number}" for number in range(250))
    assert len(error.faults) == 250
    assert str(error).endswith("fault 99\nand 150 more")


def only_fault(data):
    with pytest.raises(InputError) as caught:
        parse(Event, data)
    (fault,) = caught.value.faults
    return as_text(json.loads(json.dumps(fault.as_data())))


@pytest.mark.parametrize(
    ("fields", "code", "chinese"),
    [
        ({"quantity": []}, "input.not_a_number", "order.quantity：应为数字，不能是 空列表"),
        ({"quantity": 0}, "input.bound.at_least", "order.quantity：应不小于 1，不能是 0"),
        ({"quantiti": 1}, "input.unknown_key", "order.quantiti：没有这个字段；是否指 'quantity'？"),
        ({"product": " "}, "input.empty", "order.product：不能为空"),
    ],
)
def test_a_fault_keeps_its_code_and_place_through_pydantic_and_json(fields, code, chinese):
    fault = only_fault({"type": "order.created", "order": {"id": "W1", "product": "P"} | fields})
    assert (fault.code, fault.params["place"]) == (code, f"order.{next(iter(fields))}")
    assert fault.in_language("zh") == chinese


def test_what_the_members_of_a_union_expect_is_translated():
    fault = only_fault({"type": "machine.down", "reason": None})
    assert fault.in_language("zh") == "reason：应为 文本 或 整数 或 列表，不能是 空值"


def test_the_places_of_cross_checks_are_relative():
    product = Product(id="P", operations=[{"id": "drill", "time": {"M": 1}}])
    (fault,) = order_faults(Order(id="W1", product="P", pin={"dril": "M"}), product)
    assert fault.at("order") == "order.pin.dril: P has no operation 'dril'; did you mean 'drill'?"
    assert [(it.code, it.params["place"]) for it in size_faults([(10**7, 0)], "h")] == [
        ("input.too_many_tasks", "orders")
    ]


def test_the_nearest_name_ignores_case_and_may_be_none():
    assert (nearest("LATHE", ["mill", "lathe1"]), nearest("oven", ["mill"])) == ("lathe1", None)
