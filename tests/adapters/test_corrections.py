"""Corrections, bookings and lists of orders, through each door of the real daemon."""

import json
import tomllib

from tests.desk import shop_of
from tests.servers import replan, until

TASK = {"order": "W", "operation": "cut", "machine": "A"}
MES = tomllib.loads("""
[[mes]]
topic = "PREFIX/open"
each = "Orders"
type = "order.set"
fields = { order = { id = "No", product = "'P'", quantity = "Qty", due = "timestamp(Due, '%d.%m.%Y')" } }

[[mes]]
topic = "PREFIX/service"
type = "downtime.booked"
fields = { machine = "Asset", from = "Begin", until = "End" }

[[mes]]
topic = "PREFIX/asset"
type = "machine.changed"
fields = { machine = { id = "Asset", quality = "Yield" } }
""")["mes"]


def from_terminal(floor, event_id, type_, **fields):
    floor.publish({"id": event_id, "type": type_, **fields}, "events/terminal/A")
    return until(lambda: floor.results[event_id])[0]["status"]


def test_a_terminal_sets_aside_splits_and_takes_back_only_reports_of_work(plant):
    floor = plant.start(shop_of([{"id": "W", "quantity": 10}, "X"], machines=["A"]))
    floor.do("order.paused", id="hold", order="X")
    assert from_terminal(floor, "a", "task.paused", **TASK, good=4) == "applied"
    assert from_terminal(floor, "b", "lot.split", order="W", quantity=2) == "applied"
    until(lambda: sorted(task["quantity"] for task in floor.tasks()) == [2, 4])
    floor = plant.restart(shop_of([{"id": "W", "quantity": 10}, "X"], machines=["A"]))
    assert from_terminal(floor, "c", "event.retracted", event="hold") == "rejected"
    assert from_terminal(floor, "d", "event.retracted", event="a") == "applied"
    until(lambda: sorted(task["quantity"] for task in floor.tasks()) == [2, 8])
    assert plant.status()["orders"]["X"]["state"] == "paused"


def test_a_mes_that_lists_all_its_orders_changes_only_what_differs(plant):
    rules = [rule | {"topic": rule["topic"].replace("PREFIX", plant.prefix)} for rule in MES]
    floor = plant.start(shop_of(due_time="24:00"), mes=rules)

    def send(topic, message, count):
        before = len(floor.heard["results"])
        floor.publish(message, topic)
        until(lambda: len(floor.heard["results"]) == before + count)
        return {result["status"] for result in floor.heard["results"][before:]}

    def send_list(quantity):
        return send("open", {"Orders": [{"No": 1, "Qty": quantity, "Due": "02.03.2031"}, {"No": 2, "Qty": 1}]}, 2)

    for quantity in (5, 7, 5):
        assert send_list(quantity) == {"applied"}
        until(lambda quantity=quantity: [task["quantity"] for task in floor.tasks(order="1")] == [quantity])
    assert send_list(5) == {"duplicate"}
    assert floor.tasks(order="1")[0]["due"] == "2031-03-03T00:00:00.000+00:00"
    assert send("service", {"Asset": "A", "Begin": 500, "End": 600}, 1) == {"applied"}
    assert send("asset", {"Asset": "A", "Yield": 0.9}, 1) == {"applied"}
    assert plant.status()["machines"]["A"]["quality"] == 0.9


def test_the_command_books_tries_and_retracts(plant):
    floor = plant.start(shop_of(["W"], machines=["A"]))

    def send(*words):
        return json.loads(replan("send", "--broker", plant.mosquitto.url, "--prefix", plant.prefix, *words).stdout)

    first = floor.tasks()[0]["start"]
    send("downtime.booked", "id=service", "machine=A", "from=0", "until=600")
    later = until(lambda: (start := floor.tasks()[0]["start"])[:13] > first[:13] and start)
    tried = send("--dry-run", "event.retracted", "event=service")
    assert tried["measures"]["after"]["makespan"] < 60 < tried["measures"]["before"]["makespan"]
    assert floor.tasks()[0]["start"] == later
    send("event.retracted", "event=service")
    until(lambda: floor.tasks()[0]["start"] < later)
