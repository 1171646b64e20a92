"""A short-lived client, for those who talk to an agent."""

import queue
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, topic_matches_sub
from pydantic_core import from_json, to_json

from replan_adapters.mqtt.broker import Broker
from replan_adapters.mqtt.connection import cause_of
from replan_adapters.mqtt.topics import topic_of
from replan_solver.errors import InputError

_ANSWER_WITHIN = 10.0
_EVENTS_IN_MESSAGE = 200


class Visitor:
    """Raises InputError when the broker cannot be reached, refuses, or goes away."""

    def __init__(self, broker: Broker, filters: Sequence[str]) -> None:
        self._broker, self._filters = broker, filters
        self._inbox: queue.SimpleQueue[MQTTMessage | str] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        # Every broker speaks 3.1.1, and nothing of version 5 is needed here.
        self._client = client = broker.client(Client, f"replan{uuid.uuid4().hex[:16]}", version_5=False)
        client.on_connect, client.on_subscribe, client.on_disconnect = self._connected, self._subscribed, self._ended
        client.on_message = lambda _client, _userdata, message: self._inbox.put(message)

    def open(self) -> None:
        try:
            self._client.connect(self._broker.host, self._broker.port)
            self._client.loop_start()
            refusal = self._answers.get(timeout=_ANSWER_WITHIN)
        except OSError as error:
            hint = "; is it running? An embedded one runs only with `replan run`"
            refusal = cause_of(error) + hint * isinstance(error, ConnectionRefusedError)
        except queue.Empty:
            refusal = "it does not answer in MQTT"
        if refusal:
            raise InputError(f"no connection to the broker at {self._broker}: {refusal}")

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic: str, body: object) -> None:
        self._client.publish(topic, body if isinstance(body, bytes) else to_json(body), qos=1)

    def receive(self, timeout: float | None) -> tuple[str, Any] | None:
        """The next topic and its JSON, or None when the time is up. Anything else on the topics is passed over."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            try:
                message = self._inbox.get(timeout=None if deadline is None else max(0, deadline - time.monotonic()))
            except queue.Empty:
                return None
            if isinstance(message, str):
                raise InputError(f"the broker at {self._broker} {message}")
            # The embedded broker also hands out retained messages that nobody here asked for.
            if any(topic_matches_sub(wanted, message.topic) for wanted in self._filters):
                try:
                    return message.topic, from_json(message.payload)
                except ValueError:
                    continue

    def _connected(self, client: Client, _userdata: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._answers.put(f"it says: {reason}")
        else:
            client.subscribe([(topic, 1) for topic in self._filters])

    def _subscribed(self, _client: Client, _userdata: Any, _mid: int, reasons: list[Any], _properties: Any) -> None:
        self._answers.put("it refuses the subscription" if any(reason.is_failure for reason in reasons) else None)

    def _ended(self, *_: Any) -> None:
        self._answers.put("it closed the connection")
        self._inbox.put("closed the connection")


@contextmanager
def visiting(broker: Broker, filters: Sequence[str]) -> Iterator[Visitor]:
    visitor = Visitor(broker, filters)
    try:
        visitor.open()
        yield visitor
    finally:
        visitor.close()


def send_events(broker: Broker, prefix: str, events: Sequence[dict[str, Any]], timeout: float) -> list[dict[str, Any]]:
    """Publish events that have ids, and return the results that come with no silence longer than `timeout`."""
    awaited = [str(event["id"]) for event in events]
    results: list[dict[str, Any]] = []
    with visiting(broker, [topic_of(prefix, "results")]) as visitor:
        for first in range(0, len(events), _EVENTS_IN_MESSAGE):
            part = events[first : first + _EVENTS_IN_MESSAGE]
            visitor.publish(topic_of(prefix, "events"), part[0] if len(part) == 1 else part)
        deadline = time.monotonic() + timeout
        while awaited and (message := visitor.receive(deadline - time.monotonic())):
            if isinstance(message[1], dict) and str(message[1].get("id")) in awaited:
                awaited.remove(str(message[1]["id"]))
                results.append(message[1])
                deadline = time.monotonic() + timeout
    return results
