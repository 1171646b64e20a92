"""One connection to a broker, from connect to loss. Only the thread that opens it touches paho."""

import selectors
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

from replan_adapters.mqtt import packets
from replan_adapters.mqtt.broker import Broker
from replan_adapters.mqtt.packets import Incoming
from replan_adapters.mqtt.terms import NEVER_EXPIRES, Terms
from replan_adapters.mqtt.wire import WiredClient

_UNACKNOWLEDGED_IN = 1000
_FILTERS_AT_ONCE = 8
"""AWS IoT drops a client that puts more into one SUBSCRIBE."""
_TICK = 0.2
_ANSWER_WITHIN = 10.0
# select() fails on a descriptor above 1,023, and a busy board leaves no lower one.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Will(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 1
    retain: bool = True


class RefusedError(Exception):
    """The broker was reached, but did not let us in or did not answer."""

    def __init__(self, why: str, *, reason: str | None = None, maybe_protocol: bool = False) -> None:
        super().__init__(why)
        self.reason, self.maybe_protocol = reason, maybe_protocol


def cause_of(error: Exception) -> str:
    return getattr(error, "verify_message", None) or getattr(error, "strerror", None) or str(error)


class Connection:
    """Nothing that arrives is acknowledged unless `acknowledge` is called."""

    def __init__(self, broker: Broker, client_id: str, *, version_5: bool, persistent: bool = True) -> None:
        self.version_5, self.terms = version_5, Terms()
        self.lost = threading.Event()
        self.why_lost = "the connection was closed"
        self.was_dropped = self.was_taken_over = False
        """By the broker, which is not so when the network fell silent or we left."""
        self.on_message: Callable[[Incoming], None] = lambda _message: None
        self.on_confirmed: Callable[[int, str | None], None] = lambda _mid, _refusal: None
        self.may_read: Callable[[], bool] = lambda: True
        """Asked before each wait. While it says no, what comes stays with the broker."""
        self.after_writing: list[Callable[[], None]] = []
        """Each is called once, when what has been published so far has been given to the socket."""
        self.caught_up_at = self.opened_at = time.monotonic()
        """When there was last nothing more to read."""
        self._broker, self._persistent = broker, persistent
        self._client = client = broker.client(WiredClient, client_id, version_5=version_5, persistent=persistent)
        self._answer: ReasonCode | None = None
        self._granted: dict[int, list[ReasonCode]] = {}
        self._acknowledged: deque[tuple[int, int]] = deque()
        self._unconfirmed: set[int] = set()
        self._wake_up_reader, self._wake_up_writer = socket.socketpair()
        self._selector, self._watched = _Selector(), 0
        self._selector.register(self._wake_up_reader, selectors.EVENT_READ)
        self._woken = self._more_to_read = False
        client.on_connect, client.on_subscribe, client.on_disconnect = self._connected, self._subscribed, self._ended
        client.on_message = self._heard_at_qos_2

    def open(self, keepalive: int, will: Will | None = None) -> None:
        """Raises OSError or RefusedError."""
        client, broker = self._client, self._broker
        if will:
            client.will_set(*will)
        if self.version_5 and self._persistent:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval, properties.ReceiveMaximum = NEVER_EXPIRES, _UNACKNOWLEDGED_IN
            client.connect(broker.host, broker.port, keepalive, clean_start=False, properties=properties)
        else:
            client.connect(broker.host, broker.port, keepalive)
        self.wait(lambda: self._answer is not None, _ANSWER_WITHIN)
        if self._answer is None:
            why = "it closed the connection without an answer" if self.lost.is_set() else "it does not answer in MQTT"
            raise RefusedError(why, maybe_protocol=True)
        if self._answer.is_failure:
            reason = str(self._answer)
            other_protocol = reason == "Unsupported protocol version"
            raise RefusedError(f"it says: {reason}", reason=reason, maybe_protocol=other_protocol)
        self.opened_at = time.monotonic()

    def subscribe(self, filters: Sequence[str], qos: int) -> list[str]:
        """Return those that were not granted, for which the loss of the connection may be the reason."""
        refused: list[str] = []
        for first in range(0, len(filters), _FILTERS_AT_ONCE):
            part = filters[first : first + _FILTERS_AT_ONCE]
            reasons = self._request(part, qos)
            refused += [it for it, reason in zip(part, reasons, strict=False) if reason.is_failure]
            refused += part[len(reasons) :]
            self.terms.at_qos_0 += [it for it, reason in zip(part, reasons, strict=False) if reason.value < qos]
        return refused

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> int | None:
        """The id that `on_confirmed` will get. At QoS 0 there is none."""
        mid, retain = self._client.next_mid() if self.terms.qos else None, retain and self.terms.retains
        self._client.wire.send(packets.publish(topic, payload, mid, retain=retain, version_5=self.version_5))
        if mid is not None:
            self._unconfirmed.add(mid)
        return mid

    def wait(self, condition: Callable[[], object], seconds: float) -> bool:
        """Exchange until it holds. The time in which we read on, or may not read, does not count."""
        while not (condition() or self.lost.is_set()) and seconds > 0:
            began = time.monotonic()
            self.exchange(min(_TICK, seconds))
            seconds -= max(0, self.caught_up_at - began)
        return bool(condition())

    def exchange(self, patience: float = _TICK) -> None:
        """Write what is waiting, then wait a moment for anything to happen and take in what has come."""
        client, wire = self._client, self._client.wire
        reading = self.may_read()
        while self._acknowledged:
            mid, qos = self._acknowledged.popleft()
            wire.send(packets.puback(mid)) if qos == 1 else client.ack(mid, qos)
        if wire.has_output:
            client.note_traffic(heard=False)
        client.loop_misc()
        if client.want_write():
            client.loop_write()
        if client.socket() is None:
            self.lost.set()
            return
        is_answer_due = reading and wire.has_output and len(self._unconfirmed) >= self.terms.receive_maximum
        wire.flush()
        while self.after_writing:
            self.after_writing.pop()()
        if is_answer_due:
            # The broker's window is full. While the loop is busy each system call has to wait for the
            # interpreter, so the answers are there by now, and need not be waited for.
            self._more_to_read = wire.fill()
        if not (is_answer_due and wire.has_input):
            self._wait_and_fill(patience, reading=reading)
        if reading and not self._more_to_read:
            self.caught_up_at = time.monotonic()
        try:
            self._read()
        except ValueError as error:
            self.was_dropped = True
            self.abandon(f"it does not keep to MQTT ({error})")

    def close(self) -> None:
        self.lost.set()
        if self._client.socket():
            self._client.disconnect()
            self._client.loop_write()
        self._selector.close()
        self._wake_up_reader.close()
        self._wake_up_writer.close()

    @property
    def has_output(self) -> bool:
        return bool(self._acknowledged) or self._client.wire.has_output

    def acknowledge(self, mid: int, qos: int) -> None:
        """From any thread, as are `abandon` and `wake`."""
        if not self.lost.is_set():
            self._acknowledged.append((mid, qos))
            self.wake()

    def abandon(self, why: str) -> None:
        self.why_lost = why
        self.lost.set()
        self.wake()

    def wake(self) -> None:
        if not self._woken:
            self._woken = True
            with suppress(OSError):
                self._wake_up_writer.send(b"!")

    def _request(self, filters: Sequence[str], qos: int) -> list[ReasonCode]:
        _, mid = self._client.subscribe([(topic, qos) for topic in filters])
        if not (self.wait(lambda: mid in self._granted, _ANSWER_WITHIN) or self.lost.is_set()):
            self.abandon("it does not answer a subscription")
        return self._granted.pop(mid or 0, [])

    def _wait_and_fill(self, patience: float, *, reading: bool) -> None:
        wire = self._client.wire
        has_input = wire.has_ended or (reading and self._more_to_read)
        self._watch(selectors.EVENT_READ * reading | selectors.EVENT_WRITE * wire.has_output)
        ready = {key.fileobj: events for key, events in self._selector.select(0 if has_input else patience)}
        if self._wake_up_reader in ready:
            self._wake_up_reader.recv(1024)
            self._woken = False
        if reading and (ready.get(wire, 0) & selectors.EVENT_READ or self._more_to_read):
            self._more_to_read = wire.fill()

    def _watch(self, events: int) -> None:
        if events != self._watched:
            if self._watched:
                self._selector.unregister(self._client.wire)
            if events:
                self._selector.register(self._client.wire, events)
            self._watched = events

    def _read(self) -> None:
        """paho gets only whole packets once it is connected, so it never holds the beginning of one."""
        client, wire = self._client, self._client.wire
        while wire.has_input and client.socket():
            if self._answer is not None:
                self._read_traffic()
                if not (wire.has_ended or (wire.has_input and wire.has_packet)):
                    return
            client.loop_read()

    def _read_traffic(self) -> None:
        client, wire = self._client, self._client.wire
        if mids := wire.plain_pubacks():
            client.note_traffic(heard=True)
            self._confirmed(mids, None)
        for first, body in wire.traffic():
            client.note_traffic(heard=True)
            if first == packets.PUBACK:
                mid, refusal = packets.read_puback(body)
                self._confirmed([mid], refusal)
            else:
                self.on_message(packets.read_publish(first, body, version_5=self.version_5))

    def _confirmed(self, mids: Sequence[int], refusal: str | None) -> None:
        for mid in mids:
            if mid in self._unconfirmed:
                self._unconfirmed.remove(mid)
                self.on_confirmed(mid, refusal)

    def _heard_at_qos_2(self, _client: Client, _userdata: Any, it: MQTTMessage) -> None:
        self.on_message(Incoming(it.topic, bytes(it.payload), it.qos, it.retain, it.mid))

    def _connected(self, _client: Client, _userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._answer, self.terms = reason, Terms.announced(flags.session_present, properties)

    def _subscribed(self, _client: Client, _userdata: Any, mid: int, reasons: list[ReasonCode], _: Any) -> None:
        self._granted[mid] = reasons

    def _ended(self, _client: Client, _userdata: Any, flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self.why_lost = f"it says: {reason}"
        if not self.lost.is_set():
            self.was_dropped = reason != "Keep alive timeout"
            self.was_taken_over = reason == "Session taken over"
        self.lost.set()
