"""What-ifs over MQTT: a request on `P/whatif`, and an answer with the caller's id on `P/whatif/results`."""

import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from pydantic_core import to_json

from replan_adapters.mqtt.broker import Broker
from replan_adapters.mqtt.client import visiting
from replan_adapters.mqtt.topics import topic_of

if TYPE_CHECKING:
    from replan_adapters.mqtt.link import MqttLink

_REQUESTS, _ANSWERS = "whatif", "whatif/results"


def answer_what_ifs(link: "MqttLink", ask: Callable[[bytes], "Future[dict[str, Any]]"]) -> None:
    """`ask` must return at once, as it runs on the network's thread."""

    def publish(answer: "Future[dict[str, Any]]") -> None:
        if not answer.cancelled():
            link.publish(topic_of(link.prefix, _ANSWERS), to_json(answer.result()))

    def take(_topic: str, payload: bytes, _received: float) -> list[Any]:
        ask(payload).add_done_callback(publish)
        return []

    link.route(topic_of(link.prefix, _REQUESTS), take)


def ask_what_if(broker: Broker, prefix: str, events: Sequence[dict[str, Any]], timeout: float) -> dict[str, Any] | None:
    """The agent's answer, or None if it gives none in time."""
    request_id, deadline = str(uuid.uuid4()), time.monotonic() + timeout
    with visiting(broker, [topic_of(prefix, _ANSWERS)]) as visitor:
        visitor.publish(topic_of(prefix, _REQUESTS), {"id": request_id, "events": events})
        while message := visitor.receive(deadline - time.monotonic()):
            if isinstance(message[1], dict) and message[1].get("id") == request_id:
                return message[1]
    return None
