"""What is too large for the broker is cut, says so, and holds nothing up."""

import json
import random

import pytest

from replan_adapters.mqtt.fitting import fitted, packet_size
from tests.adapters.mqtt.brokers import OPEN, plant_with, standing
from tests.desk import shop_of
from tests.servers import Aedes, Mosquitto, until

LIMIT = 128 * 1024
WAYS = {
    "announced": (lambda folder: Mosquitto(folder, f"{OPEN}max_packet_size {LIMIT}\n"), {}),
    "set": (
        lambda folder: Mosquitto(folder, f"{OPEN}message_size_limit {LIMIT}\n"),
        {"protocol": "3.1.1", "max_packet_size": LIMIT},
    ),
    "noticed": (lambda folder: Mosquitto(folder, f"{OPEN}max_packet_size {LIMIT}\n"), {"protocol": "3.1.1"}),
    "noticed on MQTT 5": (lambda folder: Mosquitto(folder, f"{OPEN}message_size_limit {LIMIT}\n"), {}),
    "noticed on aedes": (lambda folder: Aedes(folder, maxPayload=LIMIT), {}),
}


@pytest.mark.parametrize("way", WAYS)
def test_1500_late_orders_stop_no_results(tmp_path, way):
    broker, mqtt = WAYS[way]
    shop = shop_of([])
    shop["orders"] = [{"id": f"W{n}", "product": shop["products"][0]["id"], "due": 1} for n in range(1500)]
    with plant_with(broker(tmp_path), tmp_path) as plant:
        floor = plant.start(shop, mqtt=mqtt)
        plan = until(lambda: floor.last("plan"))
        assert len(plan["late"]) > 1000
        assert len(plan["late"]) + plan["truncated"]["late"] == 1500
        floor.do("order.paused", order="W1")
        assert "131,072 bytes" in until(lambda: standing(floor, "mqtt.truncated"))["agent"]
        assert not floor.alerts("mqtt.refused") + floor.alerts("mqtt.client_id")


@pytest.mark.parametrize("way", ["announced", "noticed"])
def test_an_id_just_under_the_limit_is_cut_in_its_result_and_leaves_the_outbox(tmp_path, way):
    broker, mqtt = WAYS[way]
    with plant_with(broker(tmp_path), tmp_path) as plant:
        floor = plant.start(mqtt=mqtt)
        floor.publish({"id": "x" * (LIMIT - 50)})
        floor.do("order.paused", order="TK1")
        result = floor.heard["results"][0]
        assert result["status"] == "rejected"
        assert result["id"] == "x" * (LIMIT - 50 - result["truncated"]["id"]) + "…"
        until(
            lambda: not plant.daemon.agent.ask(lambda it: it.store.outbox_page(0, (), 1)[0]).result(), "an empty outbox"
        )


def test_a_cut_payload_fits_keeps_its_first_items_and_counts_the_rest():
    rng = random.Random(1)
    for _ in range(200):
        tasks = [{"order": "铣" * rng.randint(1, 40), "lot": n} for n in range(rng.randint(0, 200))]
        reason, limit = 'é"' * rng.choice([5, 3000]), rng.randint(1024, 9000)
        whole = {"machine": "M", "reason": reason, "code": "verbatim", "params": {"text": reason}, "tasks": tasks}
        payload = json.dumps(whole, ensure_ascii=False, separators=(",", ":")).encode()
        cut = fitted("a/dispatch/M", payload, limit)
        assert packet_size("a/dispatch/M", cut) <= limit
        document = json.loads(cut)
        lost = document.get("truncated", {})
        assert bool(lost) == (packet_size("a/dispatch/M", payload) > limit)
        assert document["tasks"] == tasks[: len(tasks) - lost.get("tasks", 0)]
        assert document["tasks"] or not tasks
        assert document["reason"].rstrip("…") == reason[: len(reason) - lost.get("reason", 0)]
        assert ("code" in document) == ("params" in document) == ("params" not in lost)
    assert fitted("a" * 2000, b"{}", 1024) is None
