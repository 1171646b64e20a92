"""Lists that leave before their plan is stored."""

import json
import sqlite3

import pytest

from replan_agent.events.entry import Entry
from replan_agent.runtime.transaction import Delivery
from replan_agent.store.reading import reading
from replan_agent.store.writing import Store
from replan_solver.stopping import Stop
from tests.desk import Desk, shop_of

URGENT = {"id": "u", "type": "order.created", "order": {"id": "U", "product": "P", "priority": "urgent"}}


def desk_that_sends_ahead(seen):
    """For each list it notes what another process can read at that moment."""

    def send_ahead(messages):
        with reading(desk.path) as reader:
            floor, version = reader.state().floor, reader.state().published.version
        seen.extend((json.loads(it.payload), floor, version) for it in messages)

    desk = Desk(shop_of([f"W{number}" for number in range(6)]))
    desk.transactions.send_ahead = send_ahead
    return desk


def take(desk, event):
    return desk.transactions.take([Delivery([Entry(event, desk.now)], None, desk.clock.tick())])


def orders_in(document):
    return [task["order"] for task in document["tasks"]]


def stored_lists(desk):
    return {it.subject: json.loads(it.payload) for it in desk.store.retained() if it.channel == "dispatch"}


def break_next_commit(monkeypatch):
    def fail(*_):
        monkeypatch.undo()
        raise sqlite3.OperationalError("disk I/O error")

    monkeypatch.setattr(Store, "commit", fail)


def test_a_list_leaves_after_its_event_is_stored_and_before_its_plan_and_is_stored_with_it():
    desk = desk_that_sends_ahead(seen := [])
    transaction = take(desk, URGENT)
    document, floor, version = seen[0]
    assert "U" in orders_in(document) and "U" in floor.orders and version == document["plan_version"] - 1
    assert stored_lists(desk)[document["machine"]] == document
    channels = [it.channel for it in transaction.messages]
    assert (channels[0], channels[-2:]) == ("dispatch", ["plan", "results"])
    assert [entry.id for entry in transaction.entries] == ["u"]
    assert (desk.store.event_count(), len(desk.store.outbox_page(0, (), 10**6)[0])) == (1, 1)


def test_the_sizes_of_lots_are_stored_before_a_list_shows_them():
    desk = desk_that_sends_ahead(seen := [])
    planner = desk.planner
    planner.repair = lambda now: planner.plan_afresh(now, planner.pending_repair.reason, Stop(iterations=2000))
    take(desk, URGENT | {"order": URGENT["order"] | {"quantity": 10, "max_lots": 2}})
    document, floor, _ = seen[0]
    shown = {task["lot"]: task["quantity"] for task in document["tasks"] if task["order"] == "U"}
    assert len(floor.orders["U"].cut) == 2 and shown.items() <= floor.orders["U"].cut.items()


def test_after_a_kill_the_event_is_answered_and_planned(monkeypatch):
    desk = desk_that_sends_ahead([])
    break_next_commit(monkeypatch)
    with pytest.raises(sqlite3.OperationalError):
        take(desk, URGENT)
    desk.restart(killed=True)
    assert desk.tasks(order="U") and desk.lists == stored_lists(desk)
    assert [json.loads(it.payload) for it in desk.store.outbox_page(0, (), 10**6)[0]] == [
        {"id": "u", "status": "applied"}
    ]


@pytest.mark.parametrize("is_tried_again", [True, False])
def test_a_failed_transaction_leaves_no_trace_and_what_went_ahead_is_stored_or_corrected(monkeypatch, is_tried_again):
    desk = desk_that_sends_ahead(seen := [])
    break_next_commit(monkeypatch)
    with pytest.raises(sqlite3.OperationalError):
        take(desk, URGENT)
    desk.transactions.reload()
    assert (desk.store.event_count(), desk.store.was_created("U"), "U" in desk.floor.orders) == (0, False, False)
    transaction = take(desk, URGENT) if is_tried_again else desk.transactions.take([])
    sent = {it.subject: json.loads(it.payload) for it in transaction.messages if it.channel == "dispatch"}
    machine = seen[0][0]["machine"]
    assert sent[machine] == stored_lists(desk)[machine] and ("U" in orders_in(sent[machine])) == is_tried_again
    results = [json.loads(it.payload)["status"] for it in desk.store.outbox_page(0, (), 10**6)[0]]
    assert results == ["applied"] * is_tried_again
