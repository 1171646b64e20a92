"""What comes in. A message is acknowledged once its events are on disk, or once the log has named it."""

import logging
import re
import time
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from paho.mqtt.client import topic_matches_sub

from replan_adapters.mqtt.connection import Connection
from replan_adapters.mqtt.packets import Incoming
from replan_agent.events.entry import Entry
from replan_agent.events.intake import entries_of, unreadable
from replan_agent.events.kinds import PUBLIC, REPORTS_OF_WORK, RETRACTION
from replan_agent.runtime.loop import Agent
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
_MOST_WAITING_BYTES = 32 * 2**20
_BYTES_AROUND = 300
_KEEP_STRAY, _KEEP_FOREIGN_EVENT = 5.0, 60.0
"""Seconds of a connection in which another client with our id would have come back for its messages."""
_ID = re.compile(rb'"id"\s*:\s*("[^"]{0,200}"|\d{1,30})')


class _Arrival(NamedTuple):
    connection: Connection
    mid: int
    qos: int
    topic: str
    payload: bytes
    received: float


class Receiver:
    """Only the network's thread uses it, once the routes are set. It never waits for the agent."""

    def __init__(self, agent: Agent, prefix: str) -> None:
        self.foreign_topic: str | None = None
        """On which this connection has brought events for an agent under another prefix."""
        self._agent, self._prefix = agent, prefix
        self._routes: list[tuple[str, Translate]] = []
        self._route_of = lru_cache(maxsize=4096)(self._find_route)
        self._name_once = lru_cache(maxsize=4096)(_name_topic)
        self._waiting: deque[_Arrival] = deque()
        self._waiting_bytes = 0
        self._strays: list[tuple[_Arrival, str | None]] = []
        self.route(f"{prefix}/events/#", self._events)

    @property
    def filters(self) -> list[str]:
        return list(dict.fromkeys(topic for topic, _ in self._routes))

    def route(self, topic_filter: str, translate: Translate) -> None:
        self._routes.insert(0, (topic_filter, translate))

    def is_routed(self, topic: str) -> bool:
        return self._route_of(topic) is not None

    def begin(self) -> None:
        """For a new connection, on which the broker sends again what was not acknowledged."""
        self.foreign_topic, self._strays = None, []

    def take(self, connection: Connection, message: Incoming) -> None:
        topic, payload = message.topic, message.payload
        arrival = _Arrival(connection, message.mid, message.qos, topic, payload, self._agent.clock())
        # An empty payload is how somebody clears a retained message.
        if not payload or self.is_routed(topic):
            self._queue(arrival)
            return
        ids = None
        if "/events/" in f"{topic}/":
            self.foreign_topic = self.foreign_topic or topic
            ids = b", ".join(_ID.findall(payload)[:100]).decode(errors="replace") or "none"
        if message.qos:
            self._strays.append((arrival._replace(payload=b""), ids))
        else:
            self._name(topic, ids)

    def pass_over(self, connection: Connection, message: Incoming) -> None:
        """For what the link has dealt with itself."""
        if message.qos:
            self._queue(_Arrival(connection, message.mid, message.qos, message.topic, b"", 0))

    def hand_over(self) -> bool:
        """Give the agent what it has room for, and say whether more may be read."""
        if self._strays:
            self._release_strays()
        while self._waiting and self._agent.has_room:
            self._submit(self._waiting.popleft())
        return self._waiting_bytes < _MOST_WAITING_BYTES

    def end(self) -> None:
        for arrival in self._waiting:
            if not arrival.qos:
                log.warning("A message on %s is lost: it came at QoS 0, and had not been handled yet", arrival.topic)

    def _queue(self, arrival: _Arrival) -> None:
        self._waiting.append(arrival)
        self._waiting_bytes += len(arrival.payload) + _BYTES_AROUND

    def _submit(self, arrival: _Arrival) -> None:
        connection, mid, qos, topic, payload, received = arrival
        self._waiting_bytes -= len(payload) + _BYTES_AROUND
        entries = []
        if payload and (translate := self._route_of(topic)):
            try:
                entries = translate(topic, payload, received)
            except Exception as error:
                log.exception("A message on %s could not be translated; it is kept as rejected", topic)
                entries = [unreadable(payload, received, Text("message.failed", error=type(error).__name__))]
        # Even a message that comes to nothing goes through the loop, as acknowledgements must keep their order.
        self._agent.submit(entries, lambda _: connection.acknowledge(mid, qos), len(payload))

    def _release_strays(self) -> None:
        """They would fill the broker's window of unacknowledged messages, and hold up our own for good."""
        connection = self._strays[0][0].connection
        lasted = 0 if connection.lost.is_set() else time.monotonic() - connection.opened_at
        kept = []
        for arrival, ids in self._strays:
            if lasted < (_KEEP_FOREIGN_EVENT if ids else _KEEP_STRAY):
                kept.append((arrival, ids))
            else:
                self._name(arrival.topic, ids)
                self._queue(arrival)
        self._strays = kept

    def _name(self, topic: str, ids: str | None) -> None:
        if ids:
            log.warning("Events on %s are not for this agent, and are dropped. Their ids: %s", topic, ids)
        else:
            self._name_once(topic)

    def _find_route(self, topic: str) -> Translate | None:
        return next((translate for wanted, translate in self._routes if topic_matches_sub(wanted, topic)), None)

    def _events(self, topic: str, payload: bytes, received: float) -> list[Entry]:
        entries = entries_of(payload, received)
        # A broker's ACL sees topics, not payloads: this is what lets it confine a terminal to reporting work.
        if f"{topic}/".startswith(f"{self._prefix}/events/terminal/"):
            for entry in entries:
                entry.may_retract = _FROM_TERMINALS
                if entry.type in PUBLIC and entry.type not in _FROM_TERMINALS:
                    entry.unfit = Text("event.not_from_terminal", place="type", type=entry.type)
        return entries


def _name_topic(topic: str) -> None:
    log.warning("Messages on %s are dropped: the broker's session has the subscription, but no setting names it", topic)
