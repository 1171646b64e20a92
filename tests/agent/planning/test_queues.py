"""Which lists a plan changes, and which of them first."""

from replan_agent.planning.queues import changed_machines
from replan_solver.plan import Task
from replan_solver.plan_table import table_of


def plan(quantity=1, shift=0, **queues):
    return table_of(
        tuple(
            Task(order, 1, "cut", quantity, machine, place + shift, place + shift, place + shift + 1)
            for machine, orders in queues.items()
            for place, order in enumerate(orders)
        )
    )


def test_a_change_at_the_top_comes_first_and_a_shift_in_time_is_none():
    before = plan(A="abc", B="def", C="gh", D="ij", E="k")
    after = plan(shift=5, A="ab", B="dfe", C="gh", D="kij", F="x")
    assert changed_machines(before, after) == ["D", "E", "F", "B", "A"]


def test_another_quantity_is_other_work():
    assert changed_machines(plan(A="a"), plan(2, A="a")) == ["A"]
    assert changed_machines(plan(), plan(A="a")) == changed_machines(plan(A="a"), plan()) == ["A"]
