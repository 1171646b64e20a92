"""Operators, materials and parts through restarts, imports and the passing of weeks."""

import pytest

from replan_agent.events.entry import Entry
from replan_agent.floor.event_log import MemoryLog
from replan_agent.planning.planner import new_planner
from replan_agent.planning.problem_builder import build_problem
from replan_agent.policy import Policy
from replan_solver import parse_shop
from replan_solver.problem import AMOUNT
from tests.desk import MONDAY, Desk, shop_of

CUT = {"order": "W", "operation": "cut", "machine": "A"}
STEEL = {
    "id": "steel",
    "stock": 10,
    "receipts": [{"id": "PO1", "time": 500, "quantity": 5}, {"time": 600, "quantity": 7}],
}
ANN = {"id": "ann", "skills": ["hand"]}
DAY = 1440


def shop(steel=STEEL, operators=(ANN,), **more):
    operations = [{"id": "cut", "time": {"cell": 10}, "consumes": {"steel": 1}, "attend": "hand"}]
    return shop_of([{"id": "W", "quantity": 4}], operations=operations, materials=[steel], operators=operators, **more)


def by_restart(desk, steel=STEEL, operator=ANN):
    desk.restart(shop(steel, [operator], name="edited"))


def by_import(desk, steel=STEEL, operator=ANN):
    desk.do("row.imported", material=steel)
    desk.do("row.imported", operator=operator)


def steel_of(desk):
    steel = desk.floor.materials["steel"]
    return steel.stock / AMOUNT, [(it.id, it.amount / AMOUNT) for it in steel.receipts]


@pytest.fixture
def desk():
    desk = Desk(shop())
    desk.do("task.started", **CUT)
    desk.do("material.received", material="steel", quantity=5, receipt="PO1")
    desk.do("material.expected", material="steel", receipt={"id": "PO2", "time": 700, "quantity": 3})
    desk.do("operator.defined", operator={"id": "ann", "skills": ["hand", "setter"]})
    desk.do("operator.absent", operator="ann", until=300, **{"from": 200})
    return desk.at(5)


@pytest.mark.parametrize("take_up", [by_restart, by_import])
def test_a_file_that_has_not_changed_undoes_no_event(desk, take_up):
    take_up(desk)
    assert steel_of(desk) == (11, [(None, 7), ("PO2", 3)])
    assert desk.floor.operators["ann"].spec.skills == ("hand", "setter")


@pytest.mark.parametrize("take_up", [by_restart, by_import])
def test_what_a_file_changes_is_taken_up_and_the_rest_stands(desk, take_up):
    receipts = [STEEL["receipts"][0], {"id": "PO3", "time": 800, "quantity": 9}]
    take_up(desk, STEEL | {"stock": 20, "receipts": receipts}, ANN | {"skills": ["hand", "welder"]})
    desk.at(40).do("task.finished", **CUT)
    assert steel_of(desk) == (20, [("PO2", 3), ("PO3", 9)])
    ann = desk.floor.operators["ann"]
    assert (ann.spec.skills, [it[:2] for it in ann.absences]) == (("hand", "welder"), [(200_000, 300_000)])


def test_an_operator_whom_the_file_drops_is_gone(desk):
    desk.restart(shop(operators=[{"id": "bob", "skills": ["hand"]}]))
    assert [it.operator for task in desk.planner.published.running for it in task.attendance] == ["bob"]


def test_stock_is_right_beyond_the_movements_that_are_kept():
    desk = Desk(shop())
    for minute in range(1, 211):
        desk.clock.now = desk.begins + 60 * minute
        desk.planner.apply(
            Entry({"id": minute, "type": "material.received", "material": "steel", "quantity": 1}, desk.now)
        )
    assert (
        desk.do("material.counted", material="steel", stock=0, time=desk.moment(50.5)).reason.code == "event.superseded"
    )
    assert steel_of(desk)[0] == 220
    desk.do("material.counted", material="steel", stock=0, time=desk.moment(200.5))
    assert steel_of(desk)[0] == 10


def test_a_forgotten_part_counts_as_what_it_was():
    desk = Desk(shop_of())
    for name in ("done", "dropped"):
        desk.do("order.created", order={"id": name, "product": "P"})
    desk.do("task.finished", **CUT | {"order": "done"})
    desk.do("order.cancelled", order="dropped")
    desk.at(8 * DAY).timer("history.trimmed")
    assert not desk.floor.orders
    for name in ("done", "dropped", "unheard of"):
        desk.do("order.created", order={"id": f"on {name}", "product": "P", "needs": [name]})
    blocked = {key: reason.code for key, reason in desk.restart().planner.published.blocked.items()}
    assert blocked == {"on dropped": "blocked.part_cancelled", "on unheard of": "blocked.part_unknown"}


def test_a_part_inherits_priority_and_keeps_its_own_weight():
    orders = [{"id": "screw", "due": 0}, {"id": "hinge", "needs": ["screw"], "weight": 0.5, "due": 0}]
    desk = Desk(shop_of([*orders, {"id": "door", "needs": ["hinge"]}]))
    desk.do("order.changed", order={"id": "door", "priority": "urgent"})
    terms = [(job.priority, job.rush, job.tardiness_weight) for job in desk.planner.problem.jobs]
    assert terms == [(3, True, 1), (3, True, 0.5), (3, True, 10)]
    assert desk.planner.published.measures["weighted_tardiness"] == 10_000 + 0.5 * 20_000
    desk.do("order.paused", order="door")
    assert [(job.priority, job.rush) for job in desk.planner.problem.jobs] == [(1, False)] * 2


def blocked_at_first(orders):
    now = MONDAY.timestamp()
    planner = new_planner(parse_shop(shop_of(orders), live=True), Policy(), now, MemoryLog())
    return build_problem(planner.floor, planner.resolved_shop, 0, {}).blocked


def test_a_circle_in_the_shop_file_blocks_only_its_orders():
    orders = [{"id": "A", "needs": ["B"]}, {"id": "B", "needs": ["A"]}, {"id": "C", "needs": ["C"]}, "D"]
    assert blocked_at_first(orders).keys() == {"A", "B", "C"}


def test_a_long_chain_of_needs_is_blocked_from_its_foot():
    assert len(blocked_at_first([{"id": f"W{n}", "needs": [f"W{n + 1}"]} for n in range(1500)])) == 1500


@pytest.mark.parametrize("take_up", [by_restart, by_import])
def test_a_delivery_that_has_come_is_not_expected_again_when_the_file_moves_it(take_up):
    desk = Desk(shop())
    desk.do("material.received", material="steel", quantity=5, receipt="PO1")
    take_up(desk, STEEL | {"receipts": [{"id": "PO1", "time": 550, "quantity": 5}]})
    assert steel_of(desk) == (15, [])
