"""`replan doctor`, on sound and faulty installations."""

import shutil
import time
from types import SimpleNamespace

import pytest

from replan_adapters.cli import main
from tests.adapters.mqtt.brokers import ONLINE, OPEN, MosquittoWithAcl, event_count
from tests.opcua_servers import PLC, Control
from tests.servers import FLEXIBLE_LINE, Aedes, Mosquitto, Observer, free_port, on_both_brokers, until


@pytest.fixture
def doctor(tmp_path, capsys):
    """Returns the findings that are not ok."""

    def run(url, more="", *, status, prefix="replan"):
        config = tmp_path / "replan.toml"
        config.write_text(f'shop = "{FLEXIBLE_LINE}"\nprefix = "{prefix}"\nbroker = "{url}"\n{more}')
        given = main(["doctor", str(config), "--db", str(tmp_path / "replan.db"), "--timeout", "2"])
        said = capsys.readouterr().out
        assert given == status, said
        return "\n".join(line for line in said.splitlines() if line.startswith(("  failed", "  warning")))

    return run


@on_both_brokers
def test_it_disturbs_neither_a_running_agent_nor_what_waits_for_an_absent_one(plant, doctor):
    def retained():
        with Observer(plant.mosquitto.port, plant.prefix) as late:
            until(lambda: late.lists() == floor.lists() and late.last("plan") and late.last("status"))
            return late.lists(), late.last("plan"), [it for it in late.heard if "doctor" in it]

    floor = plant.start()
    before, heard = retained(), {key: len(floor.heard[key]) for key in ("status", "plan", "dispatch/MT1")}
    doctor(plant.mosquitto.url, prefix=plant.prefix, status=0)
    assert {key: len(floor.heard[key]) for key in heard} == heard
    assert (retained(), event_count(plant)) == (before, 0)

    plant.stop()
    until(lambda: floor.last("status") != ONLINE)
    floor.publish({"id": "waits", "type": "order.paused", "order": "TK1"}).wait_for_publish()
    doctor(plant.mosquitto.url, prefix=plant.prefix, status=0)
    assert retained() == before
    plant.start()
    assert until(lambda: floor.results["waits"])[0]["status"] == "applied"
    assert event_count(plant) == 1


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_it_names_the_topics_that_the_acl_denies(tmp_path, doctor, protocol):
    rules = ("readwrite replan/#", "deny replan/dispatch/MT2", "deny replan/results")
    with MosquittoWithAcl(tmp_path, *rules) as broker:
        said = doctor(broker.url, f'[mqtt]\nprotocol = "{protocol}"', status=1)
    assert "published on replan/results, replan/dispatch/MT2 (" in said


def test_it_goes_on_where_the_broker_closes_the_connection(tmp_path, doctor):
    with Aedes(tmp_path, denied="/dispatch/MT1", maxPayload=2**17, noParents=True) as broker:
        said = doctor(broker.url, status=1)
        assert "published on replan/dispatch/MT1 (it closes the connection)" in said
        assert "set mqtt.max_packet_size = 131072" in said
        assert "set mqtt.subscribe_to_parents = true" in said
        broker.set_rules(maxPayload=2**17, noParents=True)
        doctor(broker.url, "[mqtt]\nmax_packet_size = 131072\nsubscribe_to_parents = true", status=0)


@pytest.mark.parametrize(
    ("config", "status", "finding"),
    [
        ("allow_anonymous false\n", 1, "Not authorized. Check mqtt.username"),
        (f"{OPEN}max_qos 0\n", 1, "only QoS 0"),
        (f"{OPEN}retain_available false\n", 0, "retains no messages"),
        (f"{OPEN}max_packet_size 5000\n", 0, "limited to 5,000 bytes"),
    ],
)
def test_it_says_what_to_change_in_the_broker(tmp_path, doctor, config, status, finding):
    with Mosquitto(tmp_path, config) as broker:
        assert finding in doctor(broker.url, status=status)


def test_it_finds_an_absent_broker_a_full_disk_and_a_damaged_database(tmp_path, doctor, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e6))
    (tmp_path / "replan.db").write_text("no database" * 100)
    said = doctor(f"mqtt://agent:7531x@127.0.0.1:{free_port()}", status=1)
    assert all(it in said for it in ("Connection refused", "Only 5 MB", "damaged"))
    assert "7531x" not in said
    doctor("http://127.0.0.1", status=2)


def test_it_finds_a_clock_that_is_behind_the_database(plant, doctor, monkeypatch):
    plant.start()
    plant.stop()
    monkeypatch.setattr("replan_adapters.doctor.clock.time", SimpleNamespace(time=lambda: time.time() - 7200))
    assert "120 min from now" in doctor(plant.mosquitto.url, prefix=plant.prefix, status=1)


def test_it_tries_each_opc_ua_server_and_node(mosquitto, doctor):
    absent = f'[[opcua]]\nurl = "opc.tcp://127.0.0.1:{free_port()}"\n'
    with Control() as control:
        control.add("PLC")
        control.add("PLC/Good", 0)
        signals = [
            f'{{signal = "good", machine = "MT{n}", node = "nsu={PLC};s=PLC/{name}"}}'
            for n, name in ((1, "Good"), (2, "Gone"))
        ]
        said = doctor(
            mosquitto.url, f'{absent}[[opcua]]\nurl = "{control.url}"\nsignals = [{", ".join(signals)}]', status=1
        )
    assert "Connection refused; check `url`" in said
    assert "Gone is BadNodeIdUnknown" in said
    assert "Good" not in said
