"""The agent's side of MQTT. An event is acknowledged only once it is on disk; what goes out is on disk already."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from functools import lru_cache

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from replan_adapters.mqtt.broker import Broker, MqttSettings
from replan_adapters.mqtt.connection import OFFLINE, ONLINE, Connection, Outgoing, RefusedError
from replan_adapters.mqtt.topics import topic_of
from replan_adapters.mqtt.wire import WiredClient
from replan_agent.events.intake import entries_of, unreadable
from replan_agent.events.kinds import PUBLIC, REPORTS_OF_WORK, RETRACTION, Entry
from replan_agent.publishing.messages import Alert, Message
from replan_agent.publishing.publisher import alert_message
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.ports import Listener
from replan_agent.runtime.transaction import TransactionRunner
from replan_agent.store.writing import Transaction
from replan_solver.messages import Text

log = logging.getLogger("replan.mqtt")

Translate = Callable[[str, bytes, float], list[Entry]]
"""From topic, payload and time of arrival to events. It runs on the network's thread."""

_FROM_TERMINALS = frozenset(
    (
        *REPORTS_OF_WORK,
        RETRACTION,
        "quality.measured",
        "rfid.read",
        "machine.down",
        "machine.up",
        "machine.state",
        "machine.counted",
    )
)
_FIRST_RETRY, _LAST_RETRY = 0.2, 3.0
_FLUSH = 3.0
_MOST_UNCONFIRMED = 250_000
"""More than the outbox holds: a broker this far behind is dropped, and caught up from the database."""


class MqttLink(Listener):
    def __init__(self, agent: Agent, broker: Broker, prefix: str, settings: MqttSettings) -> None:
        self.broker, self.prefix = broker, prefix
        self._agent, self._settings = agent, settings
        self._routes: list[tuple[str, Translate]] = []
        self._route_of = lru_cache(maxsize=4096)(self._find_route)
        self._connection: Connection | None = None
        self._caught_up: Connection | None = None
        self._storage_failed = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)
        self.route(f"{prefix}/events/#", self._events)

    @property
    def is_online(self) -> bool:
        return self._caught_up is not None and not self._caught_up.lost.is_set()

    def route(self, topic_filter: str, translate: Translate) -> None:
        """Call before `start`. A message goes to the last route that matches it."""
        self._routes.insert(0, (topic_filter, translate))

    def publish(self, topic: str, payload: bytes) -> None:
        """Send what is not worth storing, if connected."""
        if connection := self._connection:
            connection.send([Outgoing(topic, payload)])

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        connection, deadline = self._connection, time.monotonic() + _FLUSH
        while connection and connection.unconfirmed and time.monotonic() < deadline and not connection.lost.wait(0.01):
            pass
        self._stopping.set()
        if connection:
            connection.lost.set()
        self._thread.join(_FLUSH)

    def committed(self, transaction: Transaction) -> None:
        if connection := self._caught_up:
            connection.send([self._outgoing(message) for message in transaction.messages])
            if connection.unconfirmed > _MOST_UNCONFIRMED:
                connection.why_lost = "it confirms nothing"
                connection.lost.set()

    def readiness(self, ready: bool, why_not: Text | None) -> None:
        if connection := self._caught_up:
            connection.send([self._status(ready)])
            # This alert cannot go through the outbox, which is in the database.
            if why_not or (ready and self._storage_failed):
                alert = Alert("storage.failed", "agent", why_not or Text("storage.restored"), not ready)
                connection.send(
                    [self._outgoing(alert_message(self._agent.transactions.planner.floor, alert, self._agent.clock()))]
                )
        self._storage_failed = why_not is not None

    def _keep_connected(self) -> None:
        protocol, pause, complaint = str(self._settings.protocol), _FIRST_RETRY, None
        version_5 = protocol != "3.1.1"
        while not self._stopping.is_set():
            try:
                why = self._serve(version_5)
                pause, complaint = _FIRST_RETRY, None
            except RefusedError as error:
                why = str(error)
                if error.maybe_protocol and protocol == "auto":
                    version_5 = not version_5
                    if not version_5:
                        continue
            except Exception as error:
                why = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or str(error)
                version_5 = protocol != "3.1.1"
            if why != complaint and not self._stopping.is_set():
                log.warning("No connection to the broker at %s: %s. Trying again", self.broker, why)
            complaint = why
            self._stopping.wait(pause)
            pause = min(2 * pause, _LAST_RETRY)

    def _serve(self, version_5: bool) -> str:
        """Hold one connection until it is lost, and say why it was."""
        # The broker keeps events for an absent client only under the same id, of at most 23 letters and digits.
        client_id = self._settings.client_id or f"replan{hashlib.sha256(self.prefix.encode()).hexdigest()[:16]}"
        client = self.broker.client(WiredClient, client_id, version_5=version_5, persistent=True)
        connection = Connection(client, self._take_in, self._agent.transactions.delivered.append)
        try:
            filters = list(dict.fromkeys(topic for topic, _ in self._routes))
            connection.open(self.broker, filters, topic_of(self.prefix, "status"), self._settings.keepalive, version_5)
            log.info("Connected to %s with MQTT %s", self.broker, "5" if version_5 else "3.1.1")
            self._connection = connection
            connection.send([self._status(False)] if not self._agent.ready else [])
            catching_up = self._agent.ask(lambda transactions: self._catch_up(transactions, connection))
            catching_up.add_done_callback(lambda done: connection.lost.set() if done.exception() else None)
            while not (connection.lost.is_set() or self._stopping.is_set()):
                connection.exchange()
            return connection.why_lost
        finally:
            self._connection = None
            connection.close()

    def _catch_up(self, transactions: TransactionRunner, connection: Connection) -> None:
        """The broker may have lost its retained messages, so all go again: on the loop's thread, to keep order."""
        confirmed = set(transactions.delivered.copy())
        stored = transactions.store.retained() + [
            it for it in transactions.store.outbox() if it.outbox_id not in confirmed
        ]
        connection.send([*map(self._outgoing, stored), self._status(True)])
        self._caught_up = connection
        log.info("Online: events are taken on %s/events", self.prefix)

    def _take_in(self, connection: Connection, message: MQTTMessage) -> None:
        topic, payload, received, entries = message.topic, bytes(message.payload), self._agent.clock(), []
        translate = self._route_of(topic)
        # An empty payload is how somebody clears a retained message.
        if translate and payload:
            try:
                entries = translate(topic, payload, received)
            except Exception as error:
                log.exception("A message on %s could not be translated; it is kept as rejected", topic)
                entries = [unreadable(payload, received, Text("message.failed", error=type(error).__name__))]
        # Even a message that comes to nothing goes through the loop, as acknowledgements must keep their order.
        self._agent.submit(entries, lambda _: connection.acknowledge(message))

    def _find_route(self, topic: str) -> Translate | None:
        return next((translate for wanted, translate in self._routes if topic_matches_sub(wanted, topic)), None)

    def _events(self, topic: str, payload: bytes, received: float) -> list[Entry]:
        entries = entries_of(payload, received)
        # A broker's ACL sees topics, not payloads: this is what lets it confine a terminal to reporting work.
        if f"{topic}/".startswith(f"{self.prefix}/events/terminal/"):
            for entry in entries:
                entry.may_retract = _FROM_TERMINALS
                if entry.type in PUBLIC and entry.type not in _FROM_TERMINALS:
                    entry.unfit = Text("event.not_from_terminal", place="type", type=entry.type)
        return entries

    def _outgoing(self, message: Message) -> Outgoing:
        topic = topic_of(self.prefix, message.channel, message.subject)
        return Outgoing(topic, message.payload, message.retained, message.outbox_id)

    def _status(self, online: bool) -> Outgoing:
        return Outgoing(topic_of(self.prefix, "status"), ONLINE if online else OFFLINE, retained=True)
