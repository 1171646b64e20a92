"""The chain of causes behind a late or blocked order."""

from pathlib import Path

import pytest

from replan_adapters.files.documents import read_document
from replan_agent.publishing.why_late import why_late
from tests.desk import Desk, shop_of

SHOPS = Path(__file__).parents[3] / "config/shops"
WITH_TOOL = [{"id": "cut", "time": {"cell": 10}, "tool_set": "TS"}]


def told(desk, order):
    return [link["text"] for link in why_late(desk.planner, order, desk.now)["chain"]]


def test_an_order_on_time_has_no_chain():
    answer = why_late((desk := Desk(shop_of([{"id": "W1", "due": 10}]))).planner, "W1", desk.now)
    assert (answer["chain"], answer["late_by"], desk.minute(answer["end"])) == ([], 0, 10)


def test_a_queue_names_who_is_ahead_and_the_machine_that_is_down():
    desk = Desk(shop_of([{"id": "W1", "quantity": 4}]))
    desk.report("started", desk.tasks()[0], machine="A")
    desk.do("machine.down", machine="B", until=desk.moment(480), reason="spindle")
    desk.do("order.created", order={"id": "W2", "product": "P", "due": 30})
    assert told(desk, "W2") == [
        "Operation cut waits 40 min for A, behind W1",
        "B, which could run operation cut, is down until 14:00 (spindle)",
        "Operation cut takes 10 min on A",
    ]
    link = why_late(desk.planner, "W2", desk.now)["chain"][0]
    assert (link["kind"], link["duration"], link["behind"], link["machine"]) == ("queue", 40, ["W1"], "A")


def test_waiting_for_a_tool_set_names_its_holder():
    shop = shop_of([{"id": "W1", "quantity": 4}], operations=WITH_TOOL, tool_sets=[{"id": "TS"}])
    desk = Desk(shop)
    desk.report("started", desk.tasks()[0], machine="A")
    desk.do("order.created", order={"id": "W2", "product": "P", "due": 30, "pin": {"cut": "B"}})
    assert told(desk, "W2")[0] == "Operation cut waits 40 min for TS on B, behind W1"


def test_a_tool_set_that_is_away():
    desk = Desk(shop_of([{"id": "W1", "due": 30}], machines="A", operations=WITH_TOOL, tool_sets=[{"id": "TS"}]))
    desk.do("tool.unavailable", tool_set="TS", until=desk.moment(60))
    assert told(desk, "W1")[0] == "Operation cut waits 60 min on A for TS, which is unavailable until 07:00"


def test_waiting_for_the_changer():
    orders = [{"id": name, "due": 0, "pin": {"cut": name[1]}} for name in ("WA", "WB")]
    tools = {"tool_sets": [{"id": "TS", "copies": 2}], "tool_change": {"time": 5, "changers": 1}}
    desk = Desk(shop_of(orders, operations=WITH_TOOL, **tools))
    first, second = (task["order"] for task in sorted(desk.tasks(), key=lambda task: task["start"]))
    assert told(desk, second)[0] == f"Operation cut waits 5 min for the tool changer on {second[1]}, behind {first}"


def test_release_downtime_and_breaks():
    machine = {"id": "A", "groups": ["cell"], "unavailable": [[25, 60]], "breaks": [[65, 80]]}
    desk = Desk(shop_of([{"id": "W1", "release": 20, "due": 40}], machines=[machine]))
    assert told(desk, "W1") == [
        "It is not released until 06:20, 20 min from now",
        "Operation cut waits 40 min for A, which has planned downtime until 07:00",
        "Operation cut loses 15 min to breaks and closed time on A",
        "Operation cut takes 10 min on A",
    ]


def test_a_breakdown_in_the_middle_and_what_remains_of_it_when_done():
    desk = Desk(shop_of([{"id": "W1", "due": 15}], machines="A"))
    task = desk.tasks()[0]
    desk.report("started", task)
    desk.at(5).do("machine.down", machine="A", until=desk.moment(35), reason="belt")
    assert told(desk, "W1")[:2] == [
        "Operation cut was interrupted on A",
        "Operation cut waits 30 min for A, which is down until 06:35 (belt)",
    ]
    desk.at(35).report("started", task)
    desk.at(45).report("finished", task)
    assert "Operation cut waited 30 min before it began on A" in told(desk, "W1")


def test_scrap_is_named():
    desk = Desk(shop_of([{"id": "W1", "quantity": 3, "due": 30}], machines="A"))
    desk.report("started", task := desk.tasks()[0])
    desk.at(30).report("finished", task, good=1, scrap=2)
    assert told(desk, "W1")[0] == "Lot 2 makes up for 2 scrapped or missing pieces"


def test_blocked_orders_name_what_is_missing():
    desk = Desk(shop_of(["W1"], operations=WITH_TOOL, tool_sets=[{"id": "TS"}]))
    desk.do("machine.down", machine="A", reason="belt")
    desk.do("machine.down", machine="B")
    desk.do("tool.unavailable", tool_set="TS")
    assert told(desk, "W1") == [
        "It is blocked: no machine can run cut: A is down, B is down",
        "A, which could run operation cut, is down (belt)",
        "B, which could run operation cut, is down",
        "Tool set TS is unavailable",
    ]


@pytest.mark.parametrize("name", ["plant-1000-full.json", "flexible-line.json", "pcb.json", "whole-shop.yaml"])
def test_every_minute_until_the_end_has_a_named_cause(name):
    shop = read_document(SHOPS / name) | {"time_zone": "UTC"}
    shop["orders"] = [order | {"due": 1} for order in shop["orders"][:80]]
    desk = Desk(shop)
    desk.do("machine.down", machine=shop["machines"][0]["id"], until=desk.moment(90))
    assert len(desk.planner.published.late) == len(shop["orders"])
    for order, by in desk.planner.published.late.items():
        answer = why_late(desk.planner, order, desk.now)
        assert answer["late_by"] == pytest.approx(by / 1000)
        assert sum(link.get("duration", 0) for link in answer["chain"]) == pytest.approx(answer["late_by"] + 1)
        assert "wait" not in [link["kind"] for link in answer["chain"]], answer


def kinds(desk, order):
    return [(link["kind"], link.get("duration")) for link in why_late(desk.planner, order, desk.now)["chain"]]


def route(first=None, second=None):
    return [{"id": "cut", "time": {"A": 10}} | (first or {}), {"id": "weld", "time": {"B": 10}} | (second or {})]


def test_waiting_for_somebody_who_is_away_and_then_busy():
    orders = [{"id": name, "due": 0, "pin": {"cut": name[1]}} for name in ("WA", "WB")]
    operators = [{"id": "ann", "skills": ["fitter"], "breaks": [[0, 30]]}]
    desk = Desk(
        shop_of(orders, operations=[{"id": "cut", "time": {"cell": 10}, "attend": "fitter"}], operators=operators)
    )
    first, second = (task["order"] for task in sorted(desk.tasks(), key=lambda task: task["end"]))
    assert told(desk, second) == [
        f"Operation cut waits 30 min on {second[1]} while nobody (fitter) is at work",
        f"Operation cut waits 10 min on {second[1]} for somebody (fitter), behind {first}",
        f"Operation cut takes 10 min on {second[1]}",
    ]
    desk.do("operator.absent", operator="ann")
    assert told(desk, second)[1:] == ["Nobody who can attend operation cut (fitter) is there"]


def test_a_part_is_followed_into_its_own_order_and_its_material():
    shop = shop_of(["part", {"id": "W", "product": "Q", "needs": ["part"], "due": 0}])
    cut, weld = route({"consumes": {"rod": 1}, "wait": 5})
    shop["products"] = [{"id": "P", "operations": [cut]}, {"id": "Q", "operations": [weld]}]
    desk = Desk(shop | {"materials": [{"id": "rod", "receipts": [{"id": "R", "time": 20, "quantity": 1}]}]})
    link, _ = why_late(desk.planner, "W", desk.now)["chain"]
    assert link["text"] == "Operation weld waits 35 min for order part, which is not complete until 06:35"
    assert [it["text"] for it in link["chain"]] == [
        "Operation cut waits 20 min for rod, of which there is not enough until 06:20",
        "Operation cut takes 10 min on A",
        "The pieces rest for 5 min after operation cut",
    ]
    desk.do("material.expected", material="rod", receipt={"id": "R", "time": 20, "quantity": 0})
    link = why_late(desk.planner, "W", desk.now)["chain"][1]
    assert link["text"] == "Operation weld needs order part, which is blocked"
    assert link["chain"][1]["text"] == "No stock or receipt of rod is left for operation cut"


def test_the_lots_of_a_load_and_those_outside_are_no_queue():
    orders = [{"id": "W1", "due": 0}, {"id": "W2", "due": 0, "release": 5}]
    bake = [{"id": "bake", "time": {"M": 0}, "time_per_lot": 60}]
    oven = Desk(shop_of(orders, machines=[{"id": "M", "batch_size": 2}], operations=bake))
    assert told(oven, "W1")[0] == "Operation bake waits 5 min for the rest of its load in M: W2"
    outside = Desk(shop_of(orders, machines=[{"id": "M", "unlimited": True}], operations=bake))
    assert kinds(oven, "W2") == kinds(outside, "W2") == [("release", 5), ("work", 60)]


@pytest.mark.parametrize(
    ("weld", "expected"),
    [(2, [("work", 40), ("wait_after", 3), ("last_pieces", 2)]), (20, [("work", 10), ("wait_after", 3), ("work", 80)])],
)
def test_a_send_ahead_is_held_up_by_the_slower_of_its_two_operations(weld, expected):
    operations = route({"send_ahead": 1, "wait": 3}, {"time": {"B": weld}})
    assert kinds(Desk(shop_of([{"id": "W", "quantity": 4, "due": 0}], operations=operations)), "W") == expected


def test_a_lock_is_named():
    desk = Desk(shop_of([{"id": "W", "due": 30}]))
    desk.do("task.locked", order="W", operation="cut", machine="B", start=desk.moment(60))
    assert told(desk, "W")[0] == "Operation cut waits 60 min, as it is locked on B at 07:00"


def test_material_that_went_to_others_because_an_order_is_blocked_is_no_cause():
    orders = ["part", {"id": "W", "product": "Q", "needs": ["part"], "due": 0}, {"id": "other", "product": "Q"}]
    shop = shop_of(orders, materials=[{"id": "kit", "stock": 1, "receipts": [{"id": "R", "time": 50, "quantity": 1}]}])
    shop["products"].append({"id": "Q", "operations": [{"id": "weld", "time": {"B": 5}, "consumes": {"kit": 1}}]})
    desk = Desk(shop)
    desk.do("order.paused", order="part")
    desk.do("material.expected", material="kit", receipt={"id": "R", "time": 50, "quantity": 0})
    causes = told(desk, "W")
    assert any("needs order part" in it for it in causes)
    assert not any("kit" in it for it in causes)
