"""Mosquitto with the shipped config, ACL and secrets, and real agents on it."""

import json
import os
import re
import socket
import ssl
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from replan_adapters.mqtt.broker import MqttSettings, broker_at
from replan_adapters.mqtt.client import visiting
from replan_adapters.settings import load_settings
from replan_solver import InputError
from tests.servers import FLEXIBLE_LINE, REPLAN, ROOT, Mosquitto, Observer, find_mosquitto, free_port, replan, until

DEPLOY = ROOT / "deploy"
AREAS = ("milling", "turning", "assembly")
ONLINE = {"state": "online"}


def make_secrets(folder, *words, status=0):
    done = subprocess.run([DEPLOY / "make-secrets", *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr


class Site:
    """The shipped files, changed only in their paths and ports, and with areas added as the docs say."""

    def __init__(self, folder):
        self.folder, self.secrets, self.certificate_port = folder, folder / "secrets", free_port()
        make_secrets(folder, "init", "broker.example")
        make_secrets(folder, "certificate", "agent-assembly")
        acl = shipped = (DEPLOY / "mosquitto/acl").read_text()
        for area in AREAS:
            acl += re.sub("(?m)^user .*", rf"\g<0>-{area}", shipped).replace(" replan/", f" {area}/")
            make_secrets(folder, "area", area)
        (self.secrets / "acl").write_text(acl)
        self.broker = Mosquitto(folder)
        config = re.sub("/etc/mosquitto(/certs)?", str(self.secrets), (DEPLOY / "mosquitto/mosquitto.conf").read_text())
        for usual, port in ((8883, self.broker.port), (8884, self.certificate_port)):
            config = config.replace(f"listener {usual}", f"listener {port} 127.0.0.1")
        self.broker.config.write_text(f"{'user root' * (os.geteuid() == 0)}\npersistence_location {folder}/\n{config}")
        self.url = f"mqtts://127.0.0.1:{self.broker.port}"

    def password(self, user):
        return (self.secrets / f"{user}.password").read_text().strip()

    def login(self, user):
        return {
            "username": user,
            "password_file": self.secrets / f"{user}.password",
            "ca_file": self.secrets / "ca.pem",
        }

    def observer(self, user, prefix="replan"):
        def prepare(client):
            client.tls_set(str(self.secrets / "ca.pem"))
            client.username_pw_set(user, self.password(user))

        return Observer(self.broker.port, prefix, prepare)

    @contextmanager
    def agent(self, folder, prefix, url, **mqtt):
        """Yields its log, in which no secret may end up."""
        log, shop = folder / f"{prefix}.log", ["--shop", FLEXIBLE_LINE, "--db", folder / f"{prefix}.db"]
        flags = ["--prefix", prefix, "--http", "off", "--threads", "1", "--log-level", "debug"]
        variables = {f"REPLAN_MQTT_{key.upper()}": str(value) for key, value in mqtt.items()}
        variables |= {"REPLAN_BROKER": url, "REPLAN_FIRST_SEARCH_TIME": "0.1s", "REPLAN_SEARCH_TIME": "0"}
        with log.open("ab") as file:
            process = subprocess.Popen([*REPLAN, "run", *shop, *flags], stderr=file, env=os.environ | variables)
        try:
            yield log
        finally:
            process.terminate()
            process.wait()
        written = log.read_text() + self.broker.log.read_text()
        assert "Traceback" not in written
        assert not [file for file in self.secrets.glob("*.password") if self.password(file.stem) in written]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if find_mosquitto() is None:
        pytest.skip("Mosquitto is not installed")
    site = Site(tmp_path_factory.mktemp("site"))
    with site.broker:
        yield site


def test_terminals_only_read_lists_and_report_work(site, tmp_path):
    with (
        site.agent(tmp_path, "replan", site.url, **site.login("agent")) as log,
        site.observer("mes") as mes,
        site.observer("terminal") as terminal,
    ):
        terminal.wait_online()
        mes.do("order.created", order={"id": "U1", "product": "P5", "priority": "urgent"})
        task = until(lambda: terminal.tasks(order="U1"), "the order on a list")[0]
        cancel = {"type": "order.cancelled", "order": "U1"}
        terminal.publish({"id": "direct", **cancel})
        terminal.publish({"id": "posing", **cancel}, "events/mes")
        for client in (terminal, mes):
            for channel in ("dispatch/forged", "results", "status"):
                client.publish({"id": "forged"}, channel)
        terminal.publish({"id": "confined", **cancel}, "events/terminal/7")
        report = {key: task[key] for key in ("order", "operation", "machine")}
        terminal.publish({"id": "work", "type": "task.started", **report}, "events/terminal/7")
        until(lambda: terminal.results["work"] and mes.results["work"], "the result of the report")
        mes.do("order.paused", order="U1")

        assert terminal.results["work"][0]["status"] == "applied"
        assert "a terminal may report work" in terminal.results["confined"][0]["reason"]
        assert not any(mes.results[name] for name in ("direct", "posing", "forged"))
        assert "dispatch/forged" not in mes.heard
        assert {"id": "forged"} not in mes.heard["status"]
        assert {channel.partition("/")[0] for channel in terminal.heard} == {"dispatch", "status", "results"}
        assert mes.last("plan")
    assert "Check its ACL" not in log.read_text()


def test_events_wait_for_an_absent_agent_through_a_restart_of_the_broker(site, tmp_path):
    def agent():
        return site.agent(tmp_path, "replan", site.url, client_id="waiting", **site.login("agent"))

    with site.observer("mes") as mes:
        with agent():
            mes.wait_online()
        # More than Mosquitto keeps by default.
        events = [{"id": f"q{n}", "type": "quality.measured", "machine": "MT1", "good": 1} for n in range(1500)]
        [mes.publish(event) for event in events][-1].wait_for_publish(30)
    site.broker.stop()
    site.broker.start()
    with site.observer("mes") as mes, agent():
        until(lambda: all(mes.results[event["id"]] for event in events), "every result", 120)
    assert {mes.results[event["id"]][0]["status"] for event in events} == {"applied"}


def test_three_agents_share_a_broker_each_with_its_own_kind_of_login(site, tmp_path):
    authority = {"ca_file": site.secrets / "ca.pem"}
    key, key_password = tmp_path / "locked.key", site.secrets / "agent-assembly.password"
    lock = ["pkey", "-in", site.secrets / "agent-assembly.key", "-aes256", "-passout", f"file:{key_password}"]
    subprocess.run(["openssl", *lock, "-out", key], check=True)
    certificate = {"cert_file": site.secrets / "agent-assembly.pem", "key_file": key, "key_password_file": key_password}
    logins = {
        "milling": (site.url, site.login("agent-milling")),
        "turning": (site.url.replace("//", f"//agent-turning:{site.password('agent-turning')}@"), authority),
        "assembly": (f"mqtts://127.0.0.1:{site.certificate_port}", authority | certificate),
    }
    with ExitStack() as stack:
        for area, (url, login) in logins.items():
            stack.enter_context(site.agent(tmp_path, area, url, **login))
        floors = {area: stack.enter_context(site.observer(f"mes-{area}", area)).wait_online() for area in AREAS}
        stranger = stack.enter_context(site.observer("mes-milling", "turning"))
        stranger.publish({"id": "foreign", "type": "machine.down", "machine": "MT1"}).wait_for_publish(30)
        for area, floor in floors.items():
            floor.publish({"id": "same", "type": "order.created", "order": {"id": area, "product": "P5"}})
        for area, floor in floors.items():
            until(lambda area=area, floor=floor: floor.tasks(order=area) and floor.results["same"], f"{area}'s order")
            assert [result["status"] for result in floor.results["same"]] == ["applied"]
            assert {task["order"] for task in floor.tasks()} & set(AREAS) == {area}
            assert floor.heard["status"].count(ONLINE) == 1
        assert not floors["turning"].results["foreign"]
        assert not stranger.heard


def test_an_agent_refuses_a_broker_that_it_does_not_trust(site, tmp_path):
    make_secrets(tmp_path, "init", "other.example")
    login = site.login("agent") | {"ca_file": tmp_path / "secrets/ca.pem", "client_id": "doubting"}
    with site.agent(tmp_path, "replan", site.url, **login) as log:
        until(lambda: re.search("No connection to the broker .*certificate", log.read_text()), "the refusal", 120)
    assert "doubting" not in site.broker.log.read_text()


def test_a_trusted_broker_under_another_name_is_refused(site):
    tls = broker_at(site.url, MqttSettings(**site.login("agent"))).tls
    with socket.create_connection(("127.0.0.1", site.broker.port)) as connection:
        tls.wrap_socket(connection, server_hostname="broker.example").close()
    refusal = pytest.raises(ssl.SSLCertVerificationError, match="Hostname mismatch")
    with socket.create_connection(("127.0.0.1", site.broker.port)) as connection, refusal:
        tls.wrap_socket(connection, server_hostname="other.example")


def test_the_broker_refuses_strangers(site, tmp_path):
    make_secrets(tmp_path, "init", "other.example")
    make_secrets(tmp_path, "certificate", "agent")
    authority, with_certificates = {"ca_file": site.secrets / "ca.pem"}, f"mqtts://127.0.0.1:{site.certificate_port}"
    foreign = {"cert_file": tmp_path / "secrets/agent.pem", "key_file": tmp_path / "secrets/agent.key"}
    for url, login, reason in (
        (site.url, authority, "Not authorized"),
        (site.url, authority | {"username": "agent", "password": "wrong"}, "Not authorized"),
        (site.url.replace("mqtts", "mqtt"), {}, "no connection"),
        (with_certificates, site.login("agent"), "no connection"),
        (with_certificates, authority | foreign, "no connection"),
    ):
        with pytest.raises(InputError, match=reason), visiting(broker_at(url, MqttSettings(**login)), ["replan/#"]):
            pass


def test_each_area_gets_a_client_id_of_its_own(site):
    assert len({file.read_text() for file in site.secrets.glob("agent*.env")}) == 1 + len(AREAS)


def test_the_doctor_finds_no_fault_with_the_shipped_broker(site, tmp_path):
    variables = {f"REPLAN_MQTT_{key.upper()}": str(value) for key, value in site.login("agent").items()}
    where = ("--broker", site.url, "--shop", FLEXIBLE_LINE, "--db", tmp_path / "replan.db")
    said = replan("doctor", *where, env=os.environ | variables).stdout
    assert "warning" not in said.partition("Clock")[0].partition("Broker")[2]


def test_make_secrets_replaces_nothing(site):
    before = {file: file.read_bytes() for file in site.secrets.iterdir()}
    for words in (["init", "a"], ["password", "agent"], ["area", "milling"], ["certificate", "ca"]):
        assert "exists already" in make_secrets(site.folder, *words, status=2)
    assert "may hold only" in make_secrets(site.folder, "password", "../a:b", status=2)
    assert {file: file.read_bytes() for file in site.secrets.iterdir()} == before
    assert site.secrets.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.toml", 'mqtt = "mqtts://agent:7531@host"'),
        ("a.toml", 'broker = "mqtts://agent:7531/x@host"'),
        ("a.toml", "[mqtt]\npassword = 7531"),
        ("a.toml", '[mqtt]\npasword = "7531"'),
        ("a.yaml", "mqtt:\n  password: *7531"),
        ("a.yaml", "mqtt:\n  password: !7531"),
        ("a.json", json.dumps({"mqtt": {"password": ["7531"]}})),
    ],
)
def test_a_faulty_config_does_not_quote_a_secret(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError) as error:
        settings = load_settings(tmp_path / name, {}, {})
        broker_at(settings.broker.get_secret_value(), settings.mqtt)
    assert "7531" not in str(error.value).replace(str(tmp_path), "")


def test_a_password_file_may_come_from_windows(tmp_path):
    (tmp_path / "password").write_bytes("pä ss\r\n".encode("utf-16"))
    assert broker_at("host", MqttSettings(username="a", password_file=tmp_path / "password")).password == "pä ss"
