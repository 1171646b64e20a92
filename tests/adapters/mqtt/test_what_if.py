"""What-ifs over a real broker, with the board off."""

import json
import threading

from replan_adapters.web.what_ifs import MOST_AT_ONCE
from tests.servers import on_both_brokers, replan, until

RUSH = {"type": "order.created", "order": {"id": "U1", "product": "P5", "priority": "urgent"}}


def ask(floor, payload):
    before = len(floor.heard["whatif/results"])
    floor.publish(payload, "whatif")
    return until(lambda: floor.heard["whatif/results"][before:], "the answer")[0]


@on_both_brokers
def test_the_answer_has_the_callers_id_and_nothing_changes(plant):
    floor = plant.start()
    answer = ask(floor, {"id": "q1", "events": [RUSH | {"id": "e1"}]})
    assert (answer["id"], answer["status"], answer["orders"][0]["order"]) == ("q1", "answered", "U1")
    assert ask(floor, RUSH | {"id": 7})["id"] == 7
    assert ask(floor, {"search": True, "events": [RUSH]})["orders"][0]["state"] == "planned"
    assert ask(floor, {"search": 1, "events": [RUSH]})["status"] == "rejected"
    assert ask(floor, {"id": "q2", "events": []})["id"] == "q2"
    assert "not JSON" in ask(floor, b"{")["reason"]
    assert (floor.last("plan")["plan_version"], floor.heard["results"]) == (1, [])

    floor.do("order.created", id="e1", order=RUSH["order"])
    assert ask(floor, RUSH | {"id": "e1"})["results"] == [{"id": "e1", "status": "duplicate"}]


def test_slow_what_ifs_are_bounded_and_hold_up_no_event(plant, monkeypatch):
    floor, gate = plant.start(), threading.Event()
    monkeypatch.setattr("replan_adapters.web.what_ifs.try_events", lambda *_: gate.wait(30) and {})
    for number in range(MOST_AT_ONCE):
        floor.publish(RUSH | {"id": f"q{number}"}, "whatif")
    assert ask(floor, RUSH | {"id": "one more"})["status"] == "busy"
    floor.do("machine.down", machine="MT1")
    until(lambda: not floor.tasks("MT1"), "the repair")
    gate.set()
    until(lambda: len(floor.heard["whatif/results"]) == MOST_AT_ONCE + 1, "the answers")


def test_dry_run(plant):
    floor = plant.start()
    where = ("--dry-run", "--broker", plant.mosquitto.url, "--prefix", plant.prefix)
    answer = json.loads(replan("send", "machine.down", "machine=MT1", *where).stdout)
    assert {it["order"] for it in answer["turn_blocked"]} == {"TK3", "TK13"}
    assert "did you mean" in replan("send", "machine.down", "machine=MT11", *where, status=2).stdout
    assert floor.tasks("MT1")
    assert "no answer" in replan("send", "machine.up", *where, "--prefix", "none", "--timeout", "0.2", status=1).stderr
