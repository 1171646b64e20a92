"""Faults put into a daemon that runs in this process."""

import threading

import pytest

from replan_adapters.mqtt.connection import Connection
from replan_agent.floor import apply
from replan_agent.planning import planner
from replan_agent.planning.improvement import Improvement
from replan_agent.publishing.publisher import Publisher
from replan_agent.runtime import background_search
from replan_agent.runtime.clock import Clock
from tests.faults.kills import lists_match_the_store
from tests.servers import until


def fail(*_, **__):
    raise RuntimeError("put in by the test")


def urgent(floor, name):
    floor.do("order.created", order={"id": name, "product": "P1", "priority": "urgent"})
    return until(lambda: floor.tasks(order=name))


def test_a_search_that_raises_is_reported_and_repairs_go_on(plant, monkeypatch):
    floor = plant.start(search_time="0.01s")
    with monkeypatch.context() as patch:
        patch.setattr(Improvement, "run", fail)
        urgent(floor, "U1")
        assert "put in by the test" in until(lambda: floor.alerts("search.failed"))[0]["message"]
    urgent(floor, "U2")
    until(lambda: floor.alerts("search.failed")[-1]["state"] == "cleared")


def test_searches_that_hang_hold_nothing_up_and_do_not_pile_up(plant, monkeypatch):
    release, begun = threading.Event(), []
    monkeypatch.setattr(background_search, "_GRACE", 0.1)
    monkeypatch.setattr(Improvement, "run", lambda *_: begun.append(1) or (release.wait() and None))
    floor = plant.start(search_time="0.01s")
    urgent(floor, "U0")
    assert "did not end" in until(lambda: floor.alerts("search.failed"))[0]["message"]
    urgent(floor, "U1")
    until(lambda: len(begun) == 2)
    for number in range(2, 6):
        urgent(floor, f"U{number}")
    plant.stop()
    release.set()
    assert len(begun) == 2


def test_an_invalid_repair_is_never_published(plant, monkeypatch):
    floor = plant.start()
    monkeypatch.setattr(planner, "repair", lambda _problem, published, **_: published)
    floor.do("machine.removed", machine="MT2")
    until(lambda: floor.last("plan")["plan_version"] == 2)
    assert (floor.tasks("MT2"), len(floor.tasks())) == ([], 25)


def test_events_are_still_taken_when_no_plan_can_be_made(plant, monkeypatch):
    floor = plant.start()
    monkeypatch.setattr("replan_agent.runtime.transaction._RETRY_PLANNING", 0.05)
    with monkeypatch.context() as patch:
        patch.setattr("replan_agent.planning.plan_making.validate", lambda *_: ["put in by the test"])
        floor.do("order.paused", order="TK1")
        until(lambda: floor.alerts("plan.failed"))
        floor.do("order.paused", order="TK2")
    until(lambda: floor.alerts("plan.failed")[-1]["state"] == "cleared")
    assert not floor.tasks(order="TK1") + floor.tasks(order="TK2")


def test_an_event_on_which_a_handler_fails_is_rejected_and_leaves_no_trace(plant, monkeypatch):
    def half_done(change, event):
        change.floor.orders[event.order].cancelled = True
        fail()

    floor = plant.start()
    monkeypatch.setitem(apply._HANDLERS, "order.cancelled", half_done)
    floor.publish(
        [{"id": name, "type": f"order.{name}", "order": "TK1"} for name in ("paused", "cancelled", "resumed")]
    )
    until(lambda: floor.results["resumed"])
    assert [result["status"] for result in floor.heard["results"]] == ["applied", "rejected", "applied"]
    assert plant.status()["orders"]["TK1"]["state"] == "planned"


def test_an_event_whose_effect_cannot_be_announced_does_not_stop_the_agent(plant, monkeypatch):
    floor, publish_changes = plant.start(), Publisher.publish_changes
    monkeypatch.setattr(
        Publisher, "publish_changes", lambda *it: fail() if "bad" in it[1].floor.orders else publish_changes(*it)
    )
    names = ("before", "bad", "after")
    floor.publish([{"id": name, "type": "order.created", "order": {"id": name, "product": "P1"}} for name in names])
    until(lambda: floor.tasks(order="after"))
    assert until(lambda: floor.results["after"]) and floor.tasks(order="before")
    assert [floor.results[name][0]["status"] for name in names] == ["applied", "rejected", "applied"]


@pytest.mark.parametrize(
    ("pragma", "mended"), [("query_only = ON", "query_only = OFF"), ("max_page_count = 1", "max_page_count = 1000000")]
)
def test_events_wait_out_a_database_that_is_read_only_or_full(plant, pragma, mended):
    floor, db = plant.start(), plant.daemon.agent.store.db
    plant.daemon.agent.ask(lambda _: db.execute(f"PRAGMA {pragma}").fetchall()).result()
    floor.publish({"id": "waits", "type": "order.paused", "order": "TK1", "padding": "x" * 500_000})
    until(lambda: floor.alerts("storage.failed"))
    assert not floor.results["waits"]
    db.execute(f"PRAGMA {mended}").fetchall()
    assert until(lambda: floor.results["waits"])[0]["status"] == "applied"
    until(lambda: lists_match_the_store(plant.mosquitto.port, plant.prefix, plant.db))


def test_a_removed_machine_is_cleared_from_the_broker_in_the_end_and_a_clock_may_jump(plant, monkeypatch):
    floor, agent, usual = plant.start(), plant.daemon.agent, Clock.__call__
    floor.do("machine.removed", machine="MT1")
    first = until(lambda: floor.last("plan")["blocked"] and floor.tasks("MT2")[0])
    monkeypatch.setattr(Clock, "__call__", lambda clock: usual(clock) + 2 * 86400)
    until(lambda: floor.tasks("MT2")[0]["start"][:10] > first["start"][:10])
    agent.submit_internal("history.trimmed")
    until(lambda: "MT1" not in floor.lists())
    monkeypatch.undo()
    until(lambda: "clock was set back" in floor.last("plan")["reason"])
    urgent(floor, "U")


def test_an_event_that_was_stored_but_not_acknowledged_comes_again_and_counts_once(plant, monkeypatch):
    floor = plant.start()
    with monkeypatch.context() as patch:
        patch.setattr(Connection, "acknowledge", lambda *_: None)
        floor.do("order.created", id="twice", order={"id": "N", "product": "P1"})
        plant.stop()
    plant.start()
    until(lambda: floor.results["twice"][-1]["status"] == "duplicate")
    assert (plant.status()["events"], len(floor.tasks(order="N"))) == (1, 1)
