"""One connection of the agent to its broker, from connect to loss. Only the thread that opens it touches paho."""

import logging
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from replan_adapters.mqtt.broker import Broker
from replan_adapters.mqtt.wire import WiredClient

log = logging.getLogger("replan.mqtt")

OFFLINE, ONLINE = b'{"state":"offline"}', b'{"state":"online"}'
_SESSION_NEVER_EXPIRES = 0xFFFFFFFF
_UNACKNOWLEDGED_IN = 1000
_UNCONFIRMED_OUT = 100
"""Unless the broker asks for fewer. The rest waits with us, as paho has only 65,535 message ids."""
_TICK = 0.2
_ANSWER_WITHIN = 10.0


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False
    outbox_id: int | None = None


class RefusedError(Exception):
    """The broker was reached but did not let us in, or not subscribe."""

    def __init__(self, reason: str, *, maybe_protocol: bool = False) -> None:
        super().__init__(reason)
        self.maybe_protocol = maybe_protocol


class Connection:
    def __init__(
        self,
        client: WiredClient,
        on_message: Callable[["Connection", MQTTMessage], None],
        on_delivered: Callable[[int], None],
    ) -> None:
        self.lost = threading.Event()
        self.why_lost = "the connection was closed"
        self._client, self._on_message, self._on_delivered = client, on_message, on_delivered
        self._answered = False
        self._refusal: RefusedError | None = None
        self._filters: Sequence[str] = ()
        self._waiting: deque[Outgoing] = deque()
        self._sent: dict[int, Outgoing] = {}
        self._acknowledged: deque[MQTTMessage] = deque()
        self._window = _UNCONFIRMED_OUT
        self._wake_up_reader, self._wake_up_writer = socket.socketpair()
        self._rung = self._more_to_read = False
        self._denied: set[str] = set()
        client.max_inflight_messages = 0
        client.on_connect, client.on_subscribe, client.on_disconnect = self._connected, self._subscribed, self._ended
        client.on_message, client.on_publish = self._received, self._confirmed

    def open(self, broker: Broker, filters: Sequence[str], status_topic: str, keepalive: int, version_5: bool) -> None:
        """Return once subscribed. Raises OSError or RefusedError."""
        self._filters = filters
        self._client.will_set(status_topic, OFFLINE, qos=1, retain=True)
        if version_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval, properties.ReceiveMaximum = _SESSION_NEVER_EXPIRES, _UNACKNOWLEDGED_IN
            self._client.connect(broker.host, broker.port, keepalive, clean_start=False, properties=properties)
        else:
            self._client.connect(broker.host, broker.port, keepalive)
        deadline = time.monotonic() + _ANSWER_WITHIN
        while not self._answered:
            if time.monotonic() > deadline:
                raise RefusedError("it does not answer in MQTT", maybe_protocol=True)
            self.exchange()
        if self._refusal:
            raise self._refusal

    def exchange(self) -> None:
        """Write what is waiting, then wait a moment for anything to happen and take in what has come."""
        client, wire = self._client, self._client.wire
        self._rung = False
        while self._acknowledged:
            message = self._acknowledged.popleft()
            client.ack(message.mid, message.qos)
        while self._waiting and len(self._sent) < self._window:
            topic, payload, retained, _ = outgoing = self._waiting.popleft()
            self._sent[client.publish(topic, payload, 1, retained).mid] = outgoing
        client.loop_misc()
        client.loop_write()
        if client.socket() is None:
            return
        wire.flush()
        patience = 0 if wire.has_input or self._more_to_read else _TICK
        watched: list[Any] = [wire, self._wake_up_reader]
        readable, _, _ = select.select(watched, [wire] if wire.has_output else [], [], patience)
        if self._wake_up_reader in readable:
            self._wake_up_reader.recv(1024)
        if wire in readable or self._more_to_read:
            self._more_to_read = wire.fill()
        while wire.has_input and client.socket():
            client.loop_read()

    def close(self) -> None:
        self.lost.set()
        if self._client.socket():
            self._client.disconnect()
            self._client.loop_write()
        self._wake_up_reader.close()
        self._wake_up_writer.close()

    @property
    def unconfirmed(self) -> int:
        return len(self._waiting) + len(self._sent) + len(self._acknowledged)

    def send(self, messages: Sequence[Outgoing]) -> None:
        """From any thread, as is `acknowledge`."""
        if messages and not self.lost.is_set():
            self._waiting.extend(messages)
            self._ring()

    def acknowledge(self, message: MQTTMessage) -> None:
        if not self.lost.is_set():
            self._acknowledged.append(message)
            self._ring()

    def _ring(self) -> None:
        if not self._rung:
            self._rung = True
            with suppress(OSError):
                self._wake_up_writer.send(b"!")

    def _confirmed(self, _client: Client, _userdata: Any, mid: int, reason: ReasonCode, _properties: Any) -> None:
        message = self._sent.pop(mid)
        if reason.is_failure:
            if message.topic not in self._denied:
                self._denied.add(message.topic)
                log.error("The broker refuses what is published on %s: %s. Check its ACL", message.topic, reason)
        elif message.outbox_id is not None:
            self._on_delivered(message.outbox_id)

    def _received(self, _client: Client, _userdata: Any, message: MQTTMessage) -> None:
        try:
            self._on_message(self, message)
        except Exception:
            log.exception("A message could not be taken in; the broker will send it again")

    def _connected(self, client: Client, _userdata: Any, _flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._window = min(self._window, getattr(properties, "ReceiveMaximum", self._window))
        if reason.is_failure:
            self._refuse(f"it says: {reason}", maybe_protocol=reason == "Unsupported protocol version")
        else:
            client.subscribe([(topic, 1) for topic in self._filters])

    def _subscribed(self, _client: Client, _userdata: Any, _mid: int, reasons: list[ReasonCode], _: Any) -> None:
        refused = [topic for topic, reason in zip(self._filters, reasons, strict=False) if reason.is_failure]
        if refused:
            self._refuse(f"it refuses the subscription to {', '.join(refused)}")
        self._answered = True

    def _ended(self, _client: Client, _userdata: Any, flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self.why_lost = f"it says: {reason}"
        self.lost.set()
        self._refuse("it closed the connection without an answer", maybe_protocol=True)

    def _refuse(self, reason: str, *, maybe_protocol: bool = False) -> None:
        if not self._answered:
            self._refusal = RefusedError(reason, maybe_protocol=maybe_protocol)
            self._answered = True
