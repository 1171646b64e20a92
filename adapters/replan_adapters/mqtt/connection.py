"""One connection of the agent to its broker, from connect to loss."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from replan_adapters.mqtt.broker import Broker

log = logging.getLogger("replan.mqtt")

OFFLINE, ONLINE = b'{"state":"offline"}', b'{"state":"online"}'
_SESSION_NEVER_EXPIRES = 0xFFFFFFFF
_UNACKNOWLEDGED_IN = 1000
_HANDED_TO_PAHO = 200
"""The rest waits with us, as paho has only 65,535 message ids and no other limit."""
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
        client: Client,
        on_message: Callable[["Connection", MQTTMessage], None],
        on_delivered: Callable[[int], None],
    ) -> None:
        self.lost = threading.Event()
        self.why_lost = "the connection was closed"
        self._client, self._on_message, self._on_delivered = client, on_message, on_delivered
        self._answered = threading.Event()
        self._refusal: RefusedError | None = None
        self._filters: Sequence[str] = ()
        self._waiting: deque[Outgoing] = deque()
        self._sent: dict[int, Outgoing] = {}
        self._confirmations: deque[tuple[int, ReasonCode]] = deque()
        self._pumping = threading.Lock()
        self._denied: set[str] = set()
        # An exception in a callback would end paho's thread while it still looks connected.
        client.suppress_exceptions = True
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
        self._client.loop_start()
        if not self._answered.wait(_ANSWER_WITHIN):
            raise RefusedError("it does not answer in MQTT", maybe_protocol=True)
        if self._refusal:
            raise self._refusal

    def close(self) -> None:
        self.lost.set()
        self._client.disconnect()
        self._client.loop_stop()

    @property
    def unconfirmed(self) -> int:
        return len(self._waiting) + len(self._sent)

    def send(self, messages: Sequence[Outgoing]) -> None:
        self._waiting.extend(messages)
        self._pump()

    def acknowledge(self, message: MQTTMessage) -> None:
        if not self.lost.is_set():
            self._client.ack(message.mid, message.qos)

    def _pump(self) -> None:
        """Whichever thread gets here first does the work. None waits, since paho calls back with its own lock held."""
        while self._confirmations or (self._waiting and len(self._sent) < _HANDED_TO_PAHO and not self.lost.is_set()):
            if not self._pumping.acquire(blocking=False):
                return
            try:
                while self._confirmations:
                    self._settle(*self._confirmations.popleft())
                while self._waiting and len(self._sent) < _HANDED_TO_PAHO:
                    message = self._waiting.popleft()
                    self._sent[self._client.publish(message.topic, message.payload, 1, message.retained).mid] = message
            finally:
                self._pumping.release()

    def _settle(self, mid: int, reason: ReasonCode) -> None:
        message = self._sent.pop(mid)
        if reason.is_failure:
            if message.topic not in self._denied:
                self._denied.add(message.topic)
                log.error("The broker refuses what is published on %s: %s. Check its ACL", message.topic, reason)
        elif message.outbox_id is not None:
            self._on_delivered(message.outbox_id)

    def _confirmed(self, _client: Client, _userdata: Any, mid: int, reason: ReasonCode, _properties: Any) -> None:
        self._confirmations.append((mid, reason))
        self._pump()

    def _received(self, _client: Client, _userdata: Any, message: MQTTMessage) -> None:
        try:
            self._on_message(self, message)
        except Exception:
            log.exception("A message could not be taken in; the broker will send it again")

    def _connected(self, client: Client, _userdata: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self._refuse(f"it says: {reason}", maybe_protocol=reason == "Unsupported protocol version")
        else:
            client.subscribe([(topic, 1) for topic in self._filters])

    def _subscribed(self, _client: Client, _userdata: Any, _mid: int, reasons: list[ReasonCode], _: Any) -> None:
        refused = [topic for topic, reason in zip(self._filters, reasons, strict=False) if reason.is_failure]
        if refused:
            self._refuse(f"it refuses the subscription to {', '.join(refused)}")
        self._answered.set()

    def _ended(self, _client: Client, _userdata: Any, flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self.why_lost = f"it says: {reason}"
        self.lost.set()
        self._refuse("it closed the connection without an answer", maybe_protocol=True)

    def _refuse(self, reason: str, *, maybe_protocol: bool = False) -> None:
        if not self._answered.is_set():
            self._refusal = RefusedError(reason, maybe_protocol=maybe_protocol)
            self._answered.set()
