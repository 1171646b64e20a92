"""`parse` on models of other shapes than the shop's."""

from typing import Annotated, Literal

import pytest
from pydantic import Field, RootModel

from replan_solver.errors import InputError, parse
from replan_solver.shop.schema import Order, Record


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
