"""Brokers with the limits and habits of hosted ones."""

import signal
import socket
import threading
from contextlib import contextmanager, suppress

import httpx

from replan_agent.store.reading import reading
from tests.servers import Mosquitto, plant_on, until

# With the default queue, a burst of alerts makes Mosquitto drop messages for the observer.
OPEN = "allow_anonymous true\nmax_queued_messages 100000\n"
ONLINE, OFFLINE = {"state": "online"}, {"state": "offline"}
BOARD = {"http": "127.0.0.1:0"}


@contextmanager
def plant_with(broker, folder):
    with broker, plant_on(broker, folder) as plant:
        yield plant


def health(plant):
    return httpx.get(f"{plant.daemon.board.url}/healthz", trust_env=False).status_code


def event_count(plant):
    with reading(plant.db) as reader:
        return reader.event_count()


def standing(floor, kind):
    """The messages of the alerts that stand, by subject."""
    last = {alert["subject"]: alert for alert in floor.alerts(kind)}
    return {subject: alert["message"] for subject, alert in last.items() if alert["state"] == "raised"}


class MosquittoWithAcl(Mosquitto):
    """Anonymous clients may do anything, and the user `agent` what `allow` says."""

    def __init__(self, folder, *rules):
        self._acl = folder / "acl"
        super().__init__(folder, f"{OPEN}acl_file {self._acl}\n")
        self.allow(*rules)
        self.url = self.url.replace("//", "//agent@")

    def allow(self, *rules):
        self._acl.write_text("topic readwrite #\nuser agent\n" + "".join(f"topic {rule}\n" for rule in rules))
        if self.process:
            before = self.log.read_text().count("Reloading")
            self.process.send_signal(signal.SIGHUP)
            until(lambda: self.log.read_text().count("Reloading") > before)


@contextmanager
def announcing(broker, properties: bytes):
    """The URL of a relay that adds to the CONNACK of MQTT 5 what Mosquitto has no setting for."""

    def relay(source, target, *, is_answer):
        with suppress(OSError):
            if is_answer and len(head := source.recv(2, socket.MSG_WAITALL)) == 2:
                body = source.recv(head[1], socket.MSG_WAITALL)
                if len(body) > 2:
                    body = body[:2] + bytes([body[2] + len(properties)]) + body[3:] + properties
                target.sendall(bytes([head[0], len(body)]) + body)
            while data := source.recv(65536):
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_WR)

    def serve(client):
        with client, socket.create_connection(("127.0.0.1", broker.port)) as server:
            back = threading.Thread(target=relay, args=(server, client), kwargs={"is_answer": True}, daemon=True)
            back.start()
            relay(client, server, is_answer=False)
            back.join()

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"mqtt://127.0.0.1:{listener.getsockname()[1]}"
        with suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)
