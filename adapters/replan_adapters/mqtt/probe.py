"""A short connection beside the agent's own, which leaves the agent's session as it is."""

import secrets
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple

from replan_adapters.mqtt.broker import Broker
from replan_adapters.mqtt.connection import Connection, RefusedError
from replan_adapters.mqtt.packets import Incoming

_KEEPALIVE = 10
_CONFIRMED_WITHIN = 10.0


class Outcome(NamedTuple):
    refusal: str | None
    came_back: bool
    seconds: float


class Probe:
    """It asks for a lasting session, and acknowledges nothing in one that was there before.

    Some brokers give every client of one login the same id, and a clean start would then wipe the agent's events.
    """

    def __init__(self, broker: Broker, agent_id: str, *, version_5: bool) -> None:
        self.heard: list[Incoming] = []
        self.is_own_session = False
        self._broker, self._version_5 = broker, version_5
        self._client_id = f"{agent_id[:17]}{secrets.token_hex(3)}"
        self._confirmed: dict[int, str | None] = {}

    def open(self) -> None:
        """Raises OSError or RefusedError."""
        self.connection = connection = Connection(self._broker, self._client_id, version_5=self._version_5)
        connection.on_message, connection.on_confirmed = self._hear, self._confirmed.__setitem__
        self._confirmed.clear()
        connection.open(_KEEPALIVE)

    def reopen(self) -> None:
        before = self.connection
        before.close()
        self.open()
        self.connection.terms.at_qos_0, self.connection.terms.qos = before.terms.at_qos_0, before.terms.qos

    def subscribe(self, topic_filter: str) -> bool:
        """Say whether it was granted. Like `send`, it connects again if the broker has closed the connection."""
        self._mend()
        is_granted = not self.connection.subscribe([topic_filter], 1)
        if topic_filter in self.connection.terms.at_qos_0 and not self._version_5:
            self.connection.terms.qos = 0
        return is_granted

    def send(self, topic: str, payload: bytes, patience: float) -> Outcome:
        """Publish it, not retained, and wait that long after the broker's answer for it to come back."""
        self._mend()
        connection, began, before = self.connection, time.monotonic(), len(self.heard)
        mid = connection.publish(topic, payload)
        if mid is not None and not connection.wait(lambda: mid in self._confirmed, _CONFIRMED_WITHIN):
            return Outcome("it closes the connection" if connection.lost.is_set() else "it does not answer", False, 0)
        if refusal := self._confirmed.get(mid or 0):
            return Outcome(refusal, False, 0)
        came_back = connection.wait(
            lambda: any(it.topic == topic and it.payload == payload and not it.retain for it in self.heard[before:]),
            patience,
        )
        return Outcome(None, came_back, time.monotonic() - began)

    def close(self) -> None:
        self.connection.close()
        if self.is_own_session:
            clean = Connection(self._broker, self._client_id, version_5=self._version_5, persistent=False)
            with closing(clean), suppress(OSError, RefusedError):
                clean.open(_KEEPALIVE)

    def _mend(self) -> None:
        if self.connection.lost.is_set():
            self.reopen()

    def _hear(self, message: Incoming) -> None:
        self.heard.append(message)
        if self.is_own_session:
            self.connection.acknowledge(message.mid, message.qos)


@contextmanager
def probing(broker: Broker, agent_id: str, *, version_5: bool) -> Iterator[Probe]:
    """Raises OSError or RefusedError."""
    with closing(Probe(broker, agent_id, version_5=version_5)) as probe:
        probe.open()
        probe.is_own_session = not probe.connection.terms.session_present
        yield probe
