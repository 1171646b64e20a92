"""Real processes that die, and a disk that fails."""

import json
import resource

import pytest

from tests.faults.kills import AgentProcess, lists_match_the_store, outcome, run_with_kills, workload
from tests.servers import FLEXIBLE_LINE, Mosquitto, Observer, until

SHOP = json.loads(FLEXIBLE_LINE.read_text())


def test_kills_under_load_lose_nothing_and_double_nothing(mosquitto, tmp_path):
    events = workload(SHOP, 1200, seed=1)
    undisturbed, killed = (run_with_kills(mosquitto, tmp_path, FLEXIBLE_LINE, events, kills, 1) for kills in (0, 5))
    assert [event_id for event_id, _ in killed["state"]["log"]] == [event["id"] for event in events]
    assert killed["state"] == undisturbed["state"]


def test_a_broker_that_is_absent_at_start_then_killed_gets_all_lists_again(tmp_path):
    broker = Mosquitto(tmp_path)
    with AgentProcess(broker, tmp_path, FLEXIBLE_LINE) as agent:
        until(lambda: "No connection to the broker" in agent.log.read_text(), seconds=120)
        with broker, Observer(broker.port, agent.prefix) as floor:
            floor.wait_online().do("machine.removed", machine="MT1")
            broker.stop(kill=True)
            broker.start()
            until(lambda: lists_match_the_store(broker.port, agent.prefix, agent.db))
        with broker, Observer(broker.port, agent.prefix) as floor:
            floor.wait_online().do("order.paused", order="TK1")
            assert floor.lists()["MT1"]["state"] == "removed"
        assert "Traceback" not in agent.log.read_text()


def test_an_agent_that_is_killed_shows_as_offline(mosquitto, tmp_path):
    with AgentProcess(mosquitto, tmp_path, FLEXIBLE_LINE) as agent, Observer(mosquitto.port, agent.prefix) as floor:
        floor.wait_online()
        agent.kill()
        until(lambda: floor.last("status") == {"state": "offline"})


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit another process's files")
def test_events_wait_out_a_disk_that_takes_no_writes(mosquitto, tmp_path):
    events = workload(SHOP, 200, seed=2)
    with AgentProcess(mosquitto, tmp_path, FLEXIBLE_LINE) as agent, Observer(mosquitto.port, agent.prefix) as floor:
        floor.wait_online()
        usual = resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
        for event in events:
            floor.publish(event)
        assert "cannot be written" in until(lambda: floor.alerts("storage.failed"))[0]["message"]
        assert (floor.last("status"), floor.heard["results"]) == ({"state": "offline"}, [])
        resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, usual)
        until(lambda: len(floor.heard["results"]) == len(events))
        until(lambda: lists_match_the_store(mosquitto.port, agent.prefix, agent.db))
        assert [alert["state"] for alert in floor.alerts("storage.failed")] == ["raised", "cleared"]
        assert "duplicate" not in {result["status"] for result in floor.heard["results"]}
        assert outcome(agent.db) == run_with_kills(mosquitto, tmp_path, FLEXIBLE_LINE, events, 0, 0)["state"]
