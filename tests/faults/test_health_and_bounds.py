"""Healthy means true lists, and no sender or browser can take all the memory or descriptors."""

import resource
import socket
import threading
from contextlib import ExitStack

import pytest

from replan_adapters.mqtt import receiving, service
from tests.adapters.mqtt.brokers import BOARD, OFFLINE, ONLINE, health, standing
from tests.faults.kills import AgentProcess
from tests.servers import FLEXIBLE_LINE, Mosquitto, Observer, free_port, on_both_brokers, until


def hold_the_loop(plant):
    """Until the event that is returned is set."""
    held, release = threading.Event(), threading.Event()
    plant.daemon.agent.ask(lambda _: held.set() or release.wait(60))
    assert held.wait(30)
    return release


def test_a_stalled_loop_is_offline_and_503_until_it_moves(plant, monkeypatch):
    floor = plant.start(**BOARD)
    release = hold_the_loop(plant)
    with monkeypatch.context() as patch:
        patch.setattr("replan_agent.runtime.loop.STALLED_AFTER", 0.1)
        until(lambda: floor.last("status") == OFFLINE and standing(floor, "agent.stalled"))
        assert health(plant) == 503
    release.set()
    until(lambda: floor.last("status") == ONLINE and not standing(floor, "agent.stalled"))
    assert health(plant) == 200


def test_a_translation_that_hangs_is_503(plant, monkeypatch):
    floor, release = plant.start(**BOARD), threading.Event()
    monkeypatch.setattr(receiving, "entries_of", lambda *_: release.wait(60) and [])
    monkeypatch.setattr("replan_adapters.mqtt.link.STALLED_AFTER", 0.5)
    floor.publish({})
    until(lambda: health(plant) == 503)
    release.set()
    until(lambda: health(plant) == 200)


def test_no_valid_plan_is_offline_and_503_until_there_is_one(plant, monkeypatch):
    floor = plant.start(**BOARD)
    monkeypatch.setattr("replan_agent.runtime.transaction._RETRY_PLANNING", 0.05)
    with monkeypatch.context() as patch:
        patch.setattr("replan_agent.planning.plan_making.validate", lambda *_: ["put in by the test"])
        floor.do("order.paused", order="TK1")
        until(lambda: floor.last("status") == OFFLINE)
        assert health(plant) == 503
    floor.wait_online()
    assert health(plant) == 200


@on_both_brokers
def test_large_messages_stay_with_the_broker_while_the_loop_is_busy(plant, monkeypatch):
    monkeypatch.setattr(receiving, "_MOST_WAITING_BYTES", 2**20)
    floor, agent = plant.start(), plant.daemon.agent
    receiver, release = plant.daemon.link._state.receiver, hold_the_loop(plant)
    events = [{"id": n, "type": "machine.up", "machine": "MT1", "source": "x" * 2**20} for n in range(16)]
    for event in events:
        floor.publish(event)
    until(lambda: receiver._waiting_bytes > 2**20 and not agent.has_room)
    stepped = plant.daemon.link._stepped
    until(lambda: plant.daemon.link._stepped > stepped + 0.5, "the link to go on without reading")
    assert agent.backlog <= 5
    assert len(receiver._waiting) <= 4
    release.set()
    until(lambda: all(floor.results[n] for n in range(16)))


def test_a_long_outbox_is_sent_in_pages_and_in_order(plant, monkeypatch):
    monkeypatch.setattr(service, "_OUTBOX_PAGE_BYTES", 1000)
    floor = plant.start()
    with monkeypatch.context() as patch:
        patch.setattr("replan_adapters.mqtt.link.MqttLink.committed", lambda *_: None)
        floor.publish([{"id": n, "type": "machine.up", "machine": "MT1"} for n in range(500)])
        until(lambda: plant.daemon.agent.ask(lambda it: it.store.event_count()).result() == 500)
        plant.stop()
    floor.publish({"id": 500, "type": "machine.up", "machine": "MT1"})
    plant.start()
    until(lambda: floor.results[500])
    assert [it["id"] for it in floor.heard["results"]] == list(range(501))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit another process's descriptors")
def test_the_broker_is_reached_again_with_1100_connections_to_the_board(tmp_path):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 4096), hard))
    port, broker = free_port(), Mosquitto(tmp_path)
    agent = AgentProcess(broker, tmp_path, FLEXIBLE_LINE, http=f"127.0.0.1:{port}")
    with broker, agent:
        until(lambda: "The board is at" in agent.log.read_text(), seconds=120)
        # Descriptors that select() cannot take, and then none to spare.
        for limit in (4096, 1024):
            resource.prlimit(agent.process.pid, resource.RLIMIT_NOFILE, (limit, hard))
            with ExitStack() as stack:
                # The observer's client needs low descriptors for itself.
                reserved = [socket.socket() for _ in range(10)]
                for _ in range(1100):
                    last = stack.enter_context(socket.create_connection(("127.0.0.1", port), 30))
                if limit == 1024:
                    assert last.recv(1) == b""
                else:
                    last.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
                    assert last.recv(4) == b"HTTP"
                for each in reserved:
                    each.close()
                broker.stop(kill=True)
                broker.start()
                with Observer(broker.port, agent.prefix) as floor:
                    floor.wait_online(30).do("machine.up", machine="MT1")
    assert "Traceback" not in agent.log.read_text()
