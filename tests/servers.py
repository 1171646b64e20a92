"""Real brokers, the real daemon, and a client that remembers all that it hears."""

import itertools
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import uuid
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

ROOT = Path(__file__).parent.parent
FLEXIBLE_LINE = ROOT / "config/shops/flexible-line.json"
REPLAN = [sys.executable, "-m", "replan_adapters"]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(condition, what="the condition", seconds=30):
    """Poll until `condition()` is true, and return what it gave."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.005)
    return value


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin:/usr/local/sbin")


class _Broker:
    def __init__(self, log: Path):
        self.port, self.process, self.log = free_port(), None, log
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log)
        until(self._is_listening, type(self).__name__)
        return self

    def stop(self, *, kill=False):
        if self.process and self.process.poll() is None:
            self.process.kill() if kill else self.process.terminate()
            self.process.wait()

    def _is_listening(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Mosquitto(_Broker):
    """`config` replaces the lines that follow the listener."""

    def __init__(self, folder: Path, config: str = "allow_anonymous true\nmax_queued_messages 100000\n"):
        if find_mosquitto() is None:
            pytest.skip("Mosquitto is not installed")
        super().__init__(folder / "mosquitto.log")
        self.config = folder / "mosquitto.conf"
        self.command = [find_mosquitto(), "-c", self.config]
        # Started as root it would change to a user who cannot read the test's folder.
        user = "user root\n" if os.geteuid() == 0 else ""
        self.config.write_text(f"{user}set_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{config}")


class Aedes(_Broker):
    """It speaks only MQTT 3.1.1. tests/node/broker.mjs says what `rules` may hold."""

    def __init__(self, folder: Path, **rules):
        if not (shutil.which("node") and (ROOT / "tests/node/node_modules/aedes").is_dir()):
            pytest.skip("aedes is not installed: run npm install in tests/node")
        super().__init__(folder / "aedes.log")
        self._rules = folder / "aedes.json"
        self.command = ["node", ROOT / "tests/node/broker.mjs", str(self.port), self._rules]
        self.set_rules(**rules)

    def set_rules(self, **rules):
        self._rules.with_suffix(".new").write_text(json.dumps(rules))
        self._rules.with_suffix(".new").replace(self._rules)


class Observer:
    """Hears everything under a prefix, and sends events. `prepare` may set up a login on the client."""

    def __init__(self, port: int, prefix: str, prepare=lambda client: None):
        self.prefix, self.heard, self.results = prefix, defaultdict(list), defaultdict(list)
        self._numbers, self._name, subscribed = itertools.count(1), uuid.uuid4().hex[:8], threading.Event()
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_socket_open = lambda _c, _u, sock: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_connect = lambda *_: client.subscribe(f"{prefix}/#", 1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = self._hear
        client.reconnect_delay_set(0.1, 0.5)
        prepare(client)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(20)

    def _hear(self, _client, _userdata, message):
        channel = message.topic.removeprefix(f"{self.prefix}/")
        if not channel.startswith("events"):
            try:
                body = json.loads(message.payload)
            except ValueError:
                body = None
            self.heard[channel].append(body)
            if channel == "results" and body:
                self.results[body["id"]].append(body)

    def last(self, channel):
        return (self.heard.get(channel) or [None])[-1]

    def wait_online(self, seconds=120):
        until(lambda: self.last("status") == {"state": "online"}, "the agent to be online", seconds)
        return self

    def publish(self, payload, channel="events"):
        text = payload if isinstance(payload, bytes) else json.dumps(payload)
        return self.client.publish(f"{self.prefix}/{channel}", text, 1)

    def send(self, type_, **fields):
        """Publish an event and return its result."""
        event = {"id": f"{self._name}-{next(self._numbers)}", "type": type_, **fields}
        before = len(self.results[event["id"]])
        self.publish(event)
        return until(lambda: self.results[event["id"]][before:], f"the result of {event}")[0]

    def do(self, type_, **fields):
        result = self.send(type_, **fields)
        assert result["status"] == "applied", result
        return result

    def lists(self):
        channels = [channel for channel in list(self.heard) if channel.startswith("dispatch/")]
        return {body["machine"]: body for channel in channels if (body := self.last(channel))}

    def tasks(self, machine=None, order=None):
        lists = [body for key, body in self.lists().items() if machine in (None, key)]
        return [task for body in lists for task in body["tasks"] if order in (None, task["order"])]

    def alerts(self, kind):
        return [alert for alert in self.heard["alerts"] if alert["kind"] == kind]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()


class Plant:
    """Starts daemons in this process, through the same function as `replan run`, on one database and prefix."""

    def __init__(self, mosquitto: Mosquitto, folder: Path):
        self.mosquitto, self.folder, self.prefix = mosquitto, folder, f"test/{uuid.uuid4().hex[:8]}"
        self.db, self.daemon, self._stack = folder / "replan.db", None, ExitStack()
        self.floor = Observer(mosquitto.port, self.prefix)

    def start(self, shop=FLEXIBLE_LINE, *, wait=True, **settings) -> Observer:
        """`shop` is a path or a document. No search runs in the background unless `search_time` is given."""
        from replan_adapters.settings import Settings
        from replan_adapters.wiring import running
        from replan_solver.errors import parse

        if isinstance(shop, dict):
            (self.folder / "shop.json").write_text(json.dumps(shop))
            shop = self.folder / "shop.json"
        usual = {"shop": shop, "db": self.db, "broker": self.mosquitto.url, "prefix": self.prefix, "http": "off"}
        quick = {"first_search_time": "0.1s", "search_time": 0, "threads": 1}
        self.daemon = self._stack.enter_context(running(parse(Settings, usual | quick | settings)))
        return self.floor.wait_online() if wait else self.floor

    def stop(self):
        self._stack.close()
        self.daemon = None

    def restart(self, *arguments, **settings) -> Observer:
        self.stop()
        until(lambda: self.floor.last("status") == {"state": "offline"}, "the agent to be offline")
        return self.start(*arguments, **settings)

    def status(self) -> dict:
        return json.loads(replan("status", "--db", self.db, "--json").stdout)


def replan(*arguments, status=0, **options) -> subprocess.CompletedProcess:
    """Run the command as a user would."""
    done = subprocess.run([*REPLAN, *map(str, arguments)], capture_output=True, text=True, timeout=180, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@pytest.fixture(scope="session")
def mosquitto(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker


@pytest.fixture(scope="session")
def aedes(tmp_path_factory):
    with Aedes(tmp_path_factory.mktemp("aedes")) as broker:
        yield broker


@contextmanager
def plant_on(broker, folder: Path):
    folder.mkdir(exist_ok=True)
    plant = Plant(broker, folder)
    with plant.floor:
        try:
            yield plant
        finally:
            plant.stop()


@pytest.fixture
def plant(request, tmp_path):
    """On Mosquitto, unless the test is marked with `on_both_brokers`."""
    with plant_on(request.getfixturevalue(getattr(request, "param", "mosquitto")), tmp_path) as plant:
        yield plant


on_both_brokers = pytest.mark.parametrize("plant", ["mosquitto", "aedes"], indirect=True)
