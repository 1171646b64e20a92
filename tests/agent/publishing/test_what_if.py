"""Events tried on a copy of the floor."""

import json

import pytest

from replan_agent.publishing.what_if import Search, read_question, try_events
from replan_solver.errors import InputError
from replan_solver.stopping import Stop
from tests.desk import Desk, shop_of
from tests.servers import FLEXIBLE_LINE, ROOT

RUSH = {"type": "order.created", "order": {"id": "U", "product": "P", "priority": "urgent", "quantity": 3}}


def what_if(desk, *events):
    entries = read_question(list(events)).entries(desk.now)
    return try_events(desk.planner.fork(desk.now), entries, desk.now)


def test_it_promises_a_finish_and_names_who_pays():
    desk = Desk(shop_of([{"id": "W1", "due": 5}, {"id": "W2", "due": 25, "release": 10}], machines="A"))
    before = desk.state()
    answer = what_if(desk, RUSH)
    assert [(it["order"], desk.minute(it["end"])) for it in answer["orders"]] == [("U", 30)]
    assert [(it["order"], it["late_by"]) for it in answer["turn_late"]] == [("W2", 25)]
    assert [(it["order"], it["was_late_by"], it["late_by"]) for it in answer["later"]] == [("W1", 5, 35)]
    assert answer["moves"] == {"waiting": 2, "moved": 0, "to_other_machine": 0, "delayed": 2}
    assert desk.state() == before


def test_applying_gives_what_was_promised():
    desk = Desk(json.loads(FLEXIBLE_LINE.read_text()))
    down = {"type": "machine.down", "machine": "MT2"}
    rush = RUSH | {"order": RUSH["order"] | {"product": "P5"}}
    for event in (down, rush):
        answer = what_if(desk, event)
        desk.do(event["type"], **{key: value for key, value in event.items() if key != "type"})
        assert answer["measures"]["after"] == desk.state()["measures"]
        assert answer["moves"]["moved"] == desk.state()["measures"]["moved"]
    assert answer["orders"][0]["end"] == desk.order("U")["end"]


def test_a_searched_promise_is_what_the_floor_gets():
    desk = Desk(json.loads((ROOT / "config/shops/plant-200.json").read_text()))
    order = {"id": "U", "product": "P5", "quantity": 5, "due": 600}
    plain = what_if(desk, event := {"type": "order.created", "order": order})
    question = read_question(event | {"search": True})
    search = Search(Stop(iterations=20_000), desk.planner.expect)
    answer = try_events(desk.planner.fork(desk.now), question.entries(desk.now), desk.now, search=search)
    assert question.search
    assert answer["measures"]["after"]["weighted_tardiness"] < plain["measures"]["after"]["weighted_tardiness"]
    desk.do("order.created", order=order)
    assert answer["orders"][0]["end"] == desk.order("U")["end"]
    assert answer["measures"]["after"]["weighted_tardiness"] == desk.state()["measures"]["weighted_tardiness"]
    with pytest.raises(InputError, match="search: must be true or false"):
        read_question({"events": [event], "search": "yes"})


def test_a_promise_includes_the_last_wait():
    desk = Desk(shop_of(operations=[{"id": "paint", "time": {"cell": 10}, "wait": 45}]))
    assert desk.minute(what_if(desk, RUSH)["orders"][0]["end"]) == 75


def test_blocked_and_relieved_orders():
    desk = Desk(shop_of([{"id": "W1", "due": 10}, {"id": "W2", "due": 10}], machines="A"))
    assert len(what_if(desk, {"type": "machine.down", "machine": "A"})["turn_blocked"]) == 2
    first, second = desk.orders_on("A")
    answer = what_if(desk, {"type": "order.paused", "order": first})
    assert (answer["turn_on_time"], answer["orders"][0]["end"]) == ([second], None)
    assert what_if(desk, {"type": "order.cancelled", "order": second})["turn_on_time"] == []


def test_drift_is_not_blamed_on_the_events():
    desk = Desk(shop_of([{"id": "W1", "due": 10}])).at(0.5)
    assert not desk.planner.published.late
    assert what_if(desk, {"type": "quality.measured", "machine": "A", "good": 1})["turn_late"] == []


def test_results_are_those_that_sending_would_give():
    desk = Desk(shop_of(["W1"]))
    pause = {"type": "order.paused", "order": "W1"}
    events = [pause | {"id": "old"}, RUSH | {"id": "new"}, pause | {"id": "new"}, pause | {"order": "W9"}, 7]
    desk.do("machine.state", id="old", machine="A", state="idle")
    results = what_if(desk, *events)["results"]
    assert [result["status"] for result in results] == ["duplicate", "applied", "duplicate", "rejected", "rejected"]


@pytest.mark.parametrize("document", [[], {"events": []}, {"events": "all"}, 3, None, [RUSH] * 1001])
def test_what_is_no_question_is_refused(document):
    with pytest.raises(InputError, match="what-if holds"):
        read_question(document)
