"""Two agents that share a prefix or a client id."""

import pytest

from replan_solver import InputError
from tests.adapters.mqtt.brokers import ONLINE, OPEN, event_count, plant_with, standing
from tests.faults.kills import AgentProcess
from tests.servers import FLEXIBLE_LINE, Mosquitto, Observer, free_port, on_both_brokers, plant_on, replan, until


def pause(number):
    return {"id": f"e{number}", "type": "order.paused", "order": "TK1"}


@on_both_brokers
@pytest.mark.parametrize("mqtt", [{}, {"client_id": "other"}])
def test_a_second_agent_on_a_prefix_refuses_to_start_and_leaves_the_first_alone(plant, tmp_path, mqtt):
    floor = plant.start()
    with plant_on(plant.mosquitto, tmp_path / "second") as second, pytest.raises(InputError) as refusal:
        second.start(prefix=plant.prefix, mqtt=mqtt)
    assert f"another agent is running under {plant.prefix}" in str(refusal.value)
    assert str(plant.db) in str(refusal.value)
    floor.do("order.paused", order="TK1")
    assert floor.heard["status"][floor.heard["status"].index(ONLINE) :] == [ONLINE]


def test_the_command_refuses_too_and_a_killed_agent_stands_in_no_ones_way(plant, monkeypatch):
    monkeypatch.setattr("replan_adapters.mqtt.presence._ANSWER_WITHIN", 0.5)
    broker = plant.mosquitto
    with AgentProcess(broker, plant.folder, FLEXIBLE_LINE) as first, Observer(broker.port, first.prefix) as floor:
        floor.wait_online()
        where = ("--broker", broker.url, "--prefix", first.prefix, "--db", plant.db, "--http", "off")
        assert "another agent is running" in replan("run", "--shop", FLEXIBLE_LINE, *where, status=2).stderr
        first.kill()
        until(lambda: floor.last("status") != ONLINE)
        plant.start(prefix=first.prefix, wait=False)
        floor.wait_online().do("order.paused", order="TK1")


@pytest.mark.parametrize("mqtt", [{}, {"client_id": "other"}])
def test_of_two_that_came_up_unseen_by_each_other_the_later_stops(plant, tmp_path, monkeypatch, mqtt):
    floor = plant.start()
    with plant_on(plant.mosquitto, tmp_path / "second") as second:
        with monkeypatch.context() as patch:
            patch.setattr("replan_adapters.mqtt.link.running_agent", lambda *_: None)
            patch.setattr("replan_adapters.mqtt.link.MqttLink.check_alone", lambda link: link._asked.wait())
            second.start(prefix=plant.prefix, mqtt=mqtt, wait=False)
        assert second.daemon.ended.wait(30)
        with pytest.raises(InputError, match="another agent"):
            second.daemon.link.check_alone()
    floor.wait_online().do("order.paused", order="TK1")
    assert not plant.daemon.ended.is_set()


@on_both_brokers
def test_a_shared_client_id_is_named_and_no_event_is_dropped(plant, tmp_path, monkeypatch):
    monkeypatch.setattr("replan_adapters.mqtt.link.CLASH_PAUSE", 0.5)
    shared = {"client_id": plant.prefix[-8:]}
    plant.start(mqtt=shared)
    with plant_on(plant.mosquitto, tmp_path / "second") as second:
        second.start(mqtt=shared, wait=False)
        until(lambda: second.floor.lists())
        floors = (plant.floor, second.floor)
        for floor in floors:
            for number in range(15):
                floor.publish(pause(number))
        for floor in floors:
            until(lambda floor=floor: all(floor.results[f"e{n}"] for n in range(15)), "every result")
            assert shared["client_id"] in until(lambda floor=floor: standing(floor, "mqtt.client_id"))
        assert event_count(plant) == event_count(second) == 15


def test_what_an_old_subscription_brings_is_named_in_the_log_and_holds_nothing_up_for_good(plant, monkeypatch, caplog):
    mqtt = {"client_id": plant.prefix[-8:], "protocol": "3.1.1"}
    plant.start(prefix=f"{plant.prefix}-old", mqtt=mqtt, wait=False)
    until(lambda: plant.daemon.link.is_online)
    plant.stop()
    floor = plant.start(mqtt=mqtt)
    for number in range(30):
        floor.client.publish(f"{plant.prefix}-old/events", f'{{"id": "stray{number}"}}', 1)
    assert "-old/events" in until(lambda: standing(floor, "mqtt.client_id"))[mqtt["client_id"]]
    assert "stray0" not in caplog.text
    monkeypatch.setattr("replan_adapters.mqtt.receiving._KEEP_FOREIGN_EVENT", 0)
    floor.do("order.paused", order="TK1")
    until(lambda: all(f'"stray{number}"' in caplog.text for number in range(30)))


def test_asking_for_another_agent_wipes_no_events_where_the_login_is_the_client_id(tmp_path):
    port = free_port()
    broker = Mosquitto(tmp_path, f"{OPEN}listener {port} 127.0.0.1\nuse_username_as_clientid true\n")
    with plant_with(broker, tmp_path) as plant:
        url = f"mqtt://agent@127.0.0.1:{port}"
        floor = plant.start(broker=url)
        plant.stop()
        floor.publish(pause(1)).wait_for_publish()
        plant.start(broker=url)
        until(lambda: floor.results["e1"])
