"""What goes out on one connection: within the broker's terms, and followed until it is known to have been taken."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from replan_adapters.mqtt.connection import Connection
from replan_adapters.mqtt.fitting import fitted, packet_size
from replan_adapters.mqtt.refusals import Outgoing, Refusals, Sent
from replan_solver.messages import Text

log = logging.getLogger("replan.mqtt")

LISTS = ("dispatch", "operators")
"""The channels that people work by."""
_IN_FLIGHT = 100
"""Unless the broker asks for fewer. The rest waits with us, as there are only 65,535 message ids."""
_IN_FLIGHT_BYTES = 4 * 2**20
_MOST_WAITING_BYTES = 128 * 2**20
"""A broker that is this far behind is dropped, and caught up from the database."""
_ALONE_AT_MOST = 1000
_READ_BACK_WITHIN = 3.0
_WRITTEN_WITHIN = 0.005


@dataclass(slots=True)
class _Awaited:
    message: Outgoing
    payload: bytes
    since: float


class Sender:
    """Any thread may `send`. The rest belongs to the network's."""

    def __init__(
        self, connection: Connection, refusals: Refusals, packet_limit: int | None, delivered: Callable[[int], None]
    ) -> None:
        self.reads_back = False
        """Where no refusal is reported, a list counts as taken once the broker has passed it on to us."""
        self.cannot_read_back = False
        self.outbox_after: int | None = None
        """Set while the outbox holds more to send, after this id."""
        self.truncated: set[str] = set()
        """The retained topics that do not hold all that they should."""
        self.largest_taken = self.waiting_bytes = 0
        self._connection, self._refusals, self._delivered = connection, refusals, delivered
        self._set_limit = packet_limit
        self._lock = threading.Lock()
        self._waiting: deque[Outgoing] = deque()
        self._hurried: deque[threading.Event] = deque()
        self._retries: deque[Outgoing] = deque()
        self._in_flight: dict[int, Sent] = {}
        self._awaited: dict[str, _Awaited] = {}
        self._first_lists: set[str] | None = None
        self._in_flight_bytes = self._sent_alone = 0
        self._has_read_back = False
        self.on_outbox_mended: Callable[[], None] = lambda: None
        connection.on_confirmed = self._confirmed

    @property
    def packet_limit(self) -> int | None:
        limits = (self._set_limit, self._connection.terms.packet_limit, self._refusals.packet_limit)
        return min(filter(None, limits)) if any(limits) else None

    @property
    def in_flight(self) -> list[Sent]:
        return list(self._in_flight.values())

    @property
    def is_idle(self) -> bool:
        return not (self._waiting or self._in_flight or self._connection.has_output)

    @property
    def lists_are_settled(self) -> bool:
        """Whether each list that stood at the start has been taken or refused."""
        return self._first_lists is not None and not self._first_lists

    def send_retained(self, messages: Sequence[Outgoing]) -> None:
        if self._first_lists is None:
            self._first_lists = {it.topic for it in messages if it.channel in LISTS}
        self.send(messages)

    def send(self, messages: Sequence[Outgoing]) -> None:
        if messages and not self._connection.lost.is_set():
            with self._lock:
                self.waiting_bytes += sum(map(_weight, messages))
            self._waiting.extend(messages)
            if self.waiting_bytes > _MOST_WAITING_BYTES:
                self._connection.abandon("it confirms too little")
            self._connection.wake()

    def send_at_once(self, messages: Sequence[Outgoing]) -> None:
        """Wait a moment for the network's thread, which could otherwise not get the interpreter."""
        written = threading.Event()
        self.send(messages)
        self._hurried.append(written)
        self._connection.wake()
        written.wait(_WRITTEN_WITHIN)

    def write(self) -> None:
        refusals, taken = self._refusals, 0
        while self._hurried:
            self._connection.after_writing.append(self._hurried.popleft().set)
        if self._awaited:
            self._give_up_reading_back()
        if refusals.topics and not self._retries:
            self._retries.extend(refusals.due())
        if refusals.one_at_a_time and (
            self._sent_alone > _ALONE_AT_MOST or (self.lists_are_settled and self.is_idle and not self._retries)
        ):
            refusals.one_at_a_time, self._sent_alone = False, 0
        window = 1 if refusals.one_at_a_time else min(_IN_FLIGHT, self._connection.terms.receive_maximum)
        if not self._connection.terms.qos and not self._connection.has_output:
            self._in_flight_bytes = 0
        limit = self.packet_limit
        while len(self._in_flight) < window and self._in_flight_bytes < _IN_FLIGHT_BYTES:
            if self._retries:
                if refusal := refusals.topics.get(self._retries.popleft().topic):
                    self._publish(refusal.latest, limit)
            elif self._waiting:
                message = self._waiting.popleft()
                taken += _weight(message)
                if refusals.topics and refusals.hold_back(message):
                    self._settle(message)
                else:
                    self._publish(message, limit)
            else:
                break
        with self._lock:
            self.waiting_bytes -= taken

    def read_back(self, topic: str, payload: bytes) -> None:
        self._has_read_back, self.cannot_read_back = True, False
        if awaited := self._awaited.get(topic):
            awaited.since = time.monotonic()
            if awaited.payload == payload:
                self._taken(self._awaited.pop(topic).message)

    def _publish(self, message: Outgoing, limit: int | None) -> None:
        topic, payload = message.topic, message.payload
        size = packet_size(topic, payload)
        if limit is not None and size > limit:
            if (cut := fitted(topic, payload, limit)) is None:
                self._refuse(message, Text("mqtt.too_large", limit=limit))
                return
            if topic not in self.truncated:
                log.warning("A message of %d bytes on %s is cut to the limit of %d", len(payload), topic, limit)
            payload, size = cut, packet_size(topic, cut)
        sent = Sent(message, size)
        if self._is_read_back(message):
            since = self._awaited[topic].since if topic in self._awaited else time.monotonic()
            self._awaited[topic] = _Awaited(message, payload, since)
        self._in_flight_bytes += sent.size
        self._sent_alone += self._refusals.one_at_a_time
        if (mid := self._connection.publish(topic, payload, retain=message.retained)) is not None:
            self._in_flight[mid] = sent
            return
        self._note_cut(sent)
        if not self._is_read_back(message):
            self._taken(message)

    def _note_cut(self, sent: Sent) -> None:
        """Only once the broker has it: a limit may be a guess at why it closed the connection."""
        message = sent.message
        if message.retained and sent.size < packet_size(message.topic, message.payload):
            self.truncated.add(message.topic)
        elif self.truncated:
            self.truncated.discard(message.topic)

    def _confirmed(self, mid: int, refusal: str | None) -> None:
        sent = self._in_flight.pop(mid)
        message, size = sent.message, sent.size
        self._in_flight_bytes -= size
        if refusal:
            # A later message on its topic may be under way, and the next try must not undo that one.
            later = [it.message for it in self._in_flight.values() if it.message.topic == message.topic]
            self._refuse((message, *later)[-1], Text("verbatim", text=refusal))
            return
        if size > self.largest_taken:
            self.largest_taken = size
        if message.retained or self.truncated:
            self._note_cut(sent)
        if not self._is_read_back(message):
            self._taken(message)
        elif (awaited := self._awaited.get(message.topic)) and awaited.message is message:
            awaited.since = time.monotonic()

    def _give_up_reading_back(self) -> None:
        overdue = self._connection.caught_up_at - _READ_BACK_WITHIN
        for topic in [topic for topic, it in self._awaited.items() if it.since < overdue]:
            if any(it.message.topic == topic for it in self._in_flight.values()):
                continue
            message = self._awaited.pop(topic).message
            if self._has_read_back:
                self._refuse(message, Text("mqtt.not_passed_on"))
            else:
                # A login that may only write there is no fault of the lists.
                self.cannot_read_back = True
                self._taken(message)

    def _is_read_back(self, message: Outgoing) -> bool:
        return self.reads_back and message.channel in LISTS

    def _refuse(self, message: Outgoing, reason: Text) -> None:
        self._refusals.refuse(message, reason)
        self._settle(message)

    def _taken(self, message: Outgoing) -> None:
        if message.outbox_id is not None:
            self._delivered(message.outbox_id)
        if latest := self._refusals.taken(message):
            log.info("The broker takes what is published on %s again", message.topic)
            if not message.retained:
                self.on_outbox_mended()
            elif latest is not message:
                # Ahead of the queue, where there can only be later ones.
                with self._lock:
                    self.waiting_bytes += _weight(latest)
                self._waiting.appendleft(latest)
        self._settle(message)

    def _settle(self, message: Outgoing) -> None:
        if self._first_lists:
            self._first_lists.discard(message.topic)


def _weight(message: Outgoing) -> int:
    """Its bytes in memory, with those of the objects around the payload."""
    return len(message.payload) + 300
