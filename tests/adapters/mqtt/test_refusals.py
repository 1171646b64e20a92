"""An ACL that denies the agent something, and is mended."""

import pytest

from tests.adapters.mqtt.brokers import BOARD, OFFLINE, ONLINE, MosquittoWithAcl, health, plant_with, standing
from tests.faults.kills import lists_match_the_store
from tests.servers import Aedes, until

ALL = "readwrite test/#"


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("replan_adapters.mqtt.refusals._RETRY", 0.2)
    monkeypatch.setattr("replan_adapters.mqtt.refusals._RETRY_AT_A_COST", 1.0)
    monkeypatch.setattr("replan_adapters.mqtt.sending._READ_BACK_WITHIN", 1.0)


@pytest.fixture(params=["5", "3.1.1", "aedes"])
def guarded(request, tmp_path):
    """A plant, its settings, and a function that denies one channel or none. Each broker refuses in its own way."""
    broker = Aedes(tmp_path) if request.param == "aedes" else MosquittoWithAcl(tmp_path, ALL)

    def deny(channel):
        if request.param == "aedes":
            broker.set_rules(denied=channel and f"/{channel}".removesuffix("+"))
        else:
            broker.allow(ALL, *[f"deny test/+/{channel}"] * bool(channel))

    with plant_with(broker, tmp_path) as plant:
        yield plant, BOARD | {"mqtt": {"protocol": "5" if request.param == "5" else "3.1.1"}}, deny


def test_denied_lists_are_an_alert_and_503_and_are_sent_once_the_acl_is_mended(guarded):
    plant, settings, deny = guarded
    floor = plant.start(**settings)
    deny("dispatch/+")
    floor.do("machine.removed", machine="MT1")
    assert "/dispatch/" in until(lambda: standing(floor, "mqtt.refused"))["dispatch"]
    until(lambda: floor.last("status") == OFFLINE)
    assert health(plant) == 503
    floor.do("order.paused", order="TK2")
    assert floor.tasks("MT1")

    deny(None)
    until(lambda: not standing(floor, "mqtt.refused") and health(plant) == 200 and floor.last("status") == ONLINE)
    until(lambda: lists_match_the_store(plant.mosquitto.port, plant.prefix, plant.db))
    assert not floor.tasks("MT1") + floor.tasks(order="TK2")
    assert not floor.alerts("mqtt.client_id") + floor.alerts("mqtt.truncated")


def test_one_denied_list_keeps_the_agent_offline_from_the_start_and_holds_up_no_other(guarded):
    plant, settings, deny = guarded
    deny("dispatch/MT2")
    floor = plant.start(wait=False, **settings)
    assert "/dispatch/MT2" in until(lambda: standing(floor, "mqtt.refused"))["dispatch"]
    until(lambda: {"MT1", "MT3", "MT4"} <= floor.lists().keys())
    assert (health(plant), ONLINE in floor.heard["status"]) == (503, False)


@pytest.mark.parametrize("guarded", ["5", "aedes"], indirect=True)
def test_denied_results_wait_in_the_outbox_and_hold_up_no_list(guarded):
    plant, settings, deny = guarded
    floor = plant.start(**settings)
    deny("results")
    floor.publish([{"id": n, "type": "order.paused", "order": f"TK{n}"} for n in (1, 2, 3)])
    until(lambda: "results" in standing(floor, "mqtt.refused") and not floor.tasks(order="TK3"))
    deny(None)
    until(lambda: all(floor.results[n] for n in (1, 2, 3)) and not standing(floor, "mqtt.refused"))


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_an_acl_with_only_the_topics_of_the_floor_will_do(tmp_path, protocol):
    written = [f"write test/+/{it}" for it in ("dispatch/+", "plan", "results", "alerts", "status")]
    with plant_with(MosquittoWithAcl(tmp_path, "read test/+/events/#", *written), tmp_path) as plant:
        floor = plant.start(mqtt={"protocol": protocol}, **BOARD)
        floor.do("order.paused", order="TK1")
        assert health(plant) == 200
        if protocol == "3.1.1":
            assert "cannot be told" in until(lambda: standing(floor, "mqtt.terms"))["read_back"]


def test_a_broker_may_close_the_connection_over_the_topics_that_the_agent_can_do_without(tmp_path):
    with plant_with(Aedes(tmp_path, denied="/agent", unreadable="/agent|/dispatch"), tmp_path) as plant:
        floor = plant.start()
        floor.do("order.paused", order="TK1")
        until(lambda: not floor.tasks(order="TK1"))
        refusals = plant.daemon.link._state.refusals
        refusals._next_retry = 0
        assert (list(refusals.topics), refusals.due()) == ([f"{plant.prefix}/agent"], [])
        assert not floor.alerts("mqtt.refused") + floor.alerts("mqtt.client_id")
