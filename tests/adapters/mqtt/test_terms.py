"""What a broker announces or grants is kept to, and a shortfall is an alert."""

from replan_adapters.mqtt.sending import Sender
from replan_agent.store.reading import reading
from tests.adapters.mqtt.brokers import OPEN, announcing, event_count, plant_with, standing
from tests.servers import Aedes, Mosquitto, on_both_brokers, plant_on, until

SESSION_OF_AN_HOUR, NO_WILDCARDS = b"\x11\x00\x00\x0e\x10", b"\x28\x00"


def test_a_lost_session_is_an_alert_whether_the_agent_ran_meanwhile_or_not(tmp_path, monkeypatch):
    with plant_with(Mosquitto(tmp_path), tmp_path) as plant:

        def alerts():
            with reading(plant.db) as reader:
                return [it for (kind, _), it in reader.raised_alerts().items() if kind == "mqtt.session_lost"]

        plant.start()
        plant.restart().do("order.paused", order="TK1")
        assert not alerts()
        plant.mosquitto.stop()
        plant.mosquitto.start()
        assert "may be lost" in until(alerts)[0]
        with monkeypatch.context() as patch:
            patch.setattr("replan_adapters.mqtt.session._LOSS_SHOWN", 0)
            until(lambda: not alerts())
        plant.stop()
        plant.mosquitto.stop()
        plant.mosquitto.start()
        plant.start(wait=False)
        until(alerts)


def test_a_shortened_session_is_an_alert_until_the_broker_is_mended(plant):
    with announcing(plant.mosquitto, SESSION_OF_AN_HOUR) as url:
        floor = plant.start(broker=url)
        assert "only 60 min" in until(lambda: standing(floor, "mqtt.terms"))["session_expiry"]
        plant.restart()
    until(lambda: not standing(floor, "mqtt.terms"))


def test_a_broker_without_wildcards_is_asked_for_none(plant):
    with announcing(plant.mosquitto, NO_WILDCARDS) as url:
        floor = plant.start(broker=url)
        floor.publish({"id": "below", "type": "order.paused", "order": "TK2"}, "events/mes")
        floor.do("order.paused", order="TK1")
        assert until(lambda: standing(floor, "mqtt.terms")).keys() == {"wildcards"}
        assert not floor.results["below"]
        plant.stop()


def test_a_broker_that_has_only_qos_0_is_served_at_that_with_an_alert(tmp_path):
    with plant_with(Mosquitto(tmp_path, f"{OPEN}max_qos 0\n"), tmp_path) as plant:
        floor = plant.start()
        floor.client.publish(f"{plant.prefix}/events", '{"id": "a", "type": "order.paused", "order": "TK1"}')
        until(lambda: floor.results["a"] and not floor.tasks(order="TK1"))
        assert "/events/#" in until(lambda: standing(floor, "mqtt.terms"))["qos"]


def test_a_broker_that_retains_nothing_gets_the_lists_again_and_again(tmp_path, monkeypatch):
    monkeypatch.setattr("replan_adapters.mqtt.service._LISTS_AGAIN", 0.2)
    with plant_with(Mosquitto(tmp_path, f"{OPEN}retain_available false\n"), tmp_path) as plant:
        floor = plant.start()
        assert until(lambda: standing(floor, "mqtt.terms")).keys() == {"retain"}
        until(lambda: len(floor.heard["dispatch/MT1"]) > 2)


def test_the_receive_maximum_and_the_keep_alive_of_the_broker_are_kept_to(tmp_path, monkeypatch):
    in_flight, publish = [], Sender._publish
    monkeypatch.setattr(Sender, "_publish", lambda *it: publish(*it) or in_flight.append(len(it[0].in_flight)))
    with Mosquitto(tmp_path, f"{OPEN}max_inflight_messages 2\nmax_keepalive 60\n") as broker:
        with plant_on(broker, tmp_path) as plant:
            floor = plant.start(mqtt={"keepalive": 600})
            floor.publish([{"id": n, "type": "quality.measured", "machine": "MT1", "good": 1} for n in range(100)])
            until(lambda: len(floor.heard["results"]) == 100)
            assert plant.daemon.link._service.connection._client.keepalive == 60
        assert max(in_flight) == 2


def test_more_than_eight_filters_reach_a_broker_that_takes_eight_at_once(tmp_path):
    with plant_with(Aedes(tmp_path, maxFilters=8), tmp_path) as plant:
        floor = plant.start(rfid=[{"topic": f"readers/{n}", "station": "MT1/entry"} for n in range(20)])
        for number in range(20):
            floor.client.publish(f"readers/{number}", "{", 1)
        until(lambda: len(floor.heard["results"]) == 20)


def test_events_arrive_where_a_wildcard_does_not_take_in_its_parent(tmp_path):
    with plant_with(Aedes(tmp_path, noParents=True), tmp_path) as plant:
        plant.start(mqtt={"subscribe_to_parents": True}).do("order.paused", order="TK1")


@on_both_brokers
def test_a_sound_broker_keeps_events_for_an_absent_agent_and_causes_no_alert(plant):
    floor = plant.start()
    plant.stop()
    events = [{"id": n, "type": "quality.measured", "machine": "MT1", "good": 1} for n in range(300)]
    [floor.publish(event) for event in events][-1].wait_for_publish()
    plant.start()
    until(lambda: all(floor.results[n] for n in range(300)))
    floor.do("machine.removed", machine="MT1")
    until(lambda: not floor.tasks("MT1"))
    assert event_count(plant) == 301
    assert not [it for it in floor.heard["alerts"] if it["kind"].startswith("mqtt.")]
