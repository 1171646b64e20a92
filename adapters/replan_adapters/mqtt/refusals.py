"""What the broker does not take. It outlasts a connection, as many brokers refuse a message by closing it."""

import logging
import time
from dataclasses import dataclass

from replan_adapters.mqtt.broker import LEAST_PACKET_LIMIT
from replan_adapters.mqtt.presence import PRESENCE
from replan_solver.messages import Text

log = logging.getLogger("replan.mqtt")

_RETRY = 2.0
_RETRY_AT_A_COST, _LAST_RETRY_AT_A_COST = 5.0, 30.0
"""Seconds between tries that may cost the connection."""


@dataclass(slots=True)
class Outgoing:
    channel: str
    topic: str
    payload: bytes
    retained: bool = False
    outbox_id: int | None = None


@dataclass(slots=True)
class Sent:
    message: Outgoing
    size: int
    """Of the packet, after any cut."""


@dataclass(slots=True)
class Refusal:
    latest: Outgoing
    reason: Text
    closes: bool


class Refusals:
    """Only the network's thread uses it."""

    def __init__(self) -> None:
        self.topics: dict[str, Refusal] = {}
        self.packet_limit: int | None = None
        """One that the broker has not announced, but keeps to."""
        self.one_at_a_time = False
        """So that a lost connection shows which message is at fault."""
        self._proven_limit: int | None = None
        self._suspect: tuple[str, int | None] | None = None
        self._next_retry, self._costly_tries = 0.0, 0

    def hold_back(self, message: Outgoing) -> bool:
        """A refused topic is tried only now and then, with its latest message."""
        if refusal := self.topics.get(message.topic):
            refusal.latest = message
        return refusal is not None

    def refuse(self, message: Outgoing, reason: Text, *, closes: bool = False) -> None:
        if message.topic in self.topics:
            return
        if not any(it.latest.channel == message.channel for it in self.topics.values()):
            log.error("The broker refuses what is published on %s: %s. Check its ACL", message.topic, reason)
        self.topics[message.topic] = Refusal(message, reason, closes)
        self._next_retry = time.monotonic() + (_RETRY_AT_A_COST if closes else _RETRY)

    def taken(self, message: Outgoing) -> Outgoing | None:
        """If its topic was refused until now, return the latest message for that topic."""
        if self._suspect and self._suspect == (message.topic, message.outbox_id):
            self._suspect, self._proven_limit = None, self.packet_limit
        if (refusal := self.topics.pop(message.topic, None)) is None:
            return None
        self._next_retry, self._costly_tries = 0.0, 0
        return refusal.latest

    def due(self) -> list[Outgoing]:
        """The messages to try again now. Of those that close the connection, each has its turn.

        The agent's presence is not worth a connection.
        """
        if not self.topics or time.monotonic() < self._next_retry:
            return []
        closing = next((key for key, it in self.topics.items() if it.closes and it.latest.channel != PRESENCE), None)
        pause = min(_RETRY_AT_A_COST * (1 + self._costly_tries), _LAST_RETRY_AT_A_COST) if closing else _RETRY
        self._next_retry = time.monotonic() + pause
        if closing:
            self._costly_tries += 1
            self.topics[closing] = self.topics.pop(closing)
            self.one_at_a_time = True
        return [it.latest for topic, it in self.topics.items() if topic == closing or not it.closes]

    def explain_drop(self, in_flight: list[Sent], largest_taken: int) -> bool:
        """Learn from a connection that the broker closed, and say whether a message of ours was the cause."""
        self.one_at_a_time = bool(in_flight)
        if len(in_flight) != 1:
            return False
        message, size = in_flight[0].message, in_flight[0].size
        if message.topic in self.topics:
            return True
        # Once may be chance, unless it is so with the like topic of another machine.
        like_another = any(it.closes and it.latest.channel == message.channel for it in self.topics.values())
        before, self._suspect = self._suspect, (message.topic, message.outbox_id)
        if before != self._suspect and not like_another:
            self.packet_limit = self._proven_limit
            return False
        if size > max(largest_taken, LEAST_PACKET_LIMIT) and not like_another:
            # Limits are mostly powers of two.
            self.packet_limit = max(largest_taken, 2 ** ((size - 1).bit_length() - 1))
        else:
            self._suspect, self.packet_limit = None, self._proven_limit
            self.refuse(message, Text("mqtt.closes"), closes=True)
        return True

    def forget(self) -> None:
        """A broker that has been away may be back with other settings."""
        self.packet_limit = self._proven_limit = self._suspect = None
        self.topics = {topic: it for topic, it in self.topics.items() if it.latest.channel != PRESENCE}
        self._next_retry = 0.0

    def by_channel(self) -> dict[str, Text]:
        first = {it.latest.channel: (topic, it) for topic, it in sorted(self.topics.items(), reverse=True)}
        return {key: Text("mqtt.refused", topic=topic, cause=it.reason) for key, (topic, it) in first.items()}
