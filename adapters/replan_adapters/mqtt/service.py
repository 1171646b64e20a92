"""The agent's work on one connection: subscribe, catch the broker up, and say whether the lists can be trusted."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

from replan_adapters.mqtt.broker import MqttSettings
from replan_adapters.mqtt.connection import Connection, RefusedError
from replan_adapters.mqtt.packets import Incoming
from replan_adapters.mqtt.presence import PRESENCE, Presence, presence_in, presence_topics
from replan_adapters.mqtt.receiving import Receiver
from replan_adapters.mqtt.refusals import Outgoing, Refusals
from replan_adapters.mqtt.sending import LISTS, Sender
from replan_adapters.mqtt.session import Session
from replan_adapters.mqtt.topics import has_wildcard, topic_of, with_parents
from replan_agent.publishing.messages import Message
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.transaction import TransactionRunner
from replan_solver.messages import Text, first_of

log = logging.getLogger("replan.mqtt")

OFFLINE, ONLINE = b'{"state":"offline"}', b'{"state":"online"}'
_OUTBOX_PAGE_BYTES = 4 * 2**20
_LISTS_AGAIN = 60.0
"""Seconds, where the broker retains nothing for a terminal that comes later."""
_RIVAL_GONE_WITHIN = 2.0
_DENIED_AFTER = 2


@dataclass(slots=True)
class LinkState:
    """What outlasts a connection."""

    agent: Agent
    prefix: str
    settings: MqttSettings
    is_embedded: bool
    presence: Presence
    session: Session
    receiver: Receiver
    refusals: Refusals
    denied_filters: Counter[str]
    """How often the broker has closed the connection over each that the agent can do without."""

    def outgoing(self, message: Message) -> Outgoing:
        topic = topic_of(self.prefix, message.channel, message.subject)
        return Outgoing(message.channel, topic, message.payload, message.retained, message.outbox_id)


class Service:
    def __init__(self, state: LinkState, connection: Connection) -> None:
        """Before the connection opens, as the broker sends what it has kept at once."""
        self.connection, self._state = connection, state
        self.sender = Sender(
            connection, state.refusals, state.settings.max_packet_size, state.agent.transactions.delivered.append
        )
        self.is_caught_up = self.is_online = self.has_met_earlier_agent = False
        self._status_lock, self._status = threading.Lock(), b""
        self._asked: Future[None] | None = None
        self._lists_due: float | None = 0.0
        self._rival_gone: float | None = None
        self._outbox_is_due = True
        self._presence_topic, self._ping_topic = presence_topics(state.prefix)
        self._read_back = (*(f"{state.prefix}/{it}/" for it in LISTS), f"{state.prefix}/plan/")
        self._is_subscribed = False
        self.sender.on_outbox_mended = lambda: setattr(self, "_outbox_is_due", True)
        connection.on_message, connection.may_read = self._hear, state.receiver.hand_over
        state.receiver.begin()

    @property
    def is_idle(self) -> bool:
        return not self._is_subscribed or self.sender.is_idle

    def subscribe(self) -> None:
        """Raises RefusedError."""
        state, connection, terms = self._state, self.connection, self.connection.terms
        filters = state.receiver.filters
        if state.settings.subscribe_to_parents or not terms.wildcards:
            filters = with_parents(filters)
        filters = [it for it in filters if terms.wildcards or not has_wildcard(it)]
        if (refused := connection.subscribe(filters, 1)) and not connection.lost.is_set():
            raise RefusedError(f"it refuses the subscription to {', '.join(refused)}")
        if connection.lost.is_set():
            return
        state.session.subscribed()
        # 3.1.1 has no other way to announce a highest QoS.
        if not connection.version_5 and terms.at_qos_0 == filters:
            terms.qos = 0
        if not state.is_embedded:
            for topic in presence_topics(state.prefix):
                self._subscribe_if_allowed(topic)
            if not (connection.version_5 and terms.qos):
                lists = [f"{state.prefix}/{it}/+" for it in LISTS]
                self.sender.reads_back = terms.wildcards and all(map(self._subscribe_if_allowed, lists))
                self.sender.cannot_read_back = not self.sender.reads_back
                # If the plan comes back and a list does not, the fault is not that we may read nothing.
                self._subscribe_if_allowed(topic_of(state.prefix, "plan"))
        self._is_subscribed = True
        self.announce()

    def step(self) -> None:
        state = self._state
        if self._rival_gone and time.monotonic() > self._rival_gone:
            # It may have overwritten anything that is retained.
            self._rival_gone, self._lists_due, self._status = None, 0.0, b""
            self.announce()
        self._catch_up()
        self.sender.write()
        refused = any(it.latest.channel in LISTS for it in state.refusals.topics.values())
        self.is_online = self.sender.lists_are_settled and not refused and not state.session.is_contested
        self.tell_status()

    def tell_status(self) -> None:
        """From any thread."""
        agent = self._state.agent
        with self._status_lock:
            status = ONLINE if self.is_online and not agent.trouble else OFFLINE
            # A healthy agent that reconnects is not offline for the moment that its lists take.
            is_undecided = not (self._status or agent.trouble or self.sender.lists_are_settled)
            if status != self._status and self._is_subscribed and not is_undecided:
                self._status = status
                self.sender.send([Outgoing("status", topic_of(self._state.prefix, "status"), status, retained=True)])
                if status == ONLINE:
                    log.info("Online: events are taken on %s/events", self._state.prefix)

    def announce(self, *, running: bool = True) -> None:
        state = self._state
        if self._is_subscribed and not state.is_embedded:
            refused = sorted(state.refusals.topics.copy())[:5]
            presence = state.presence.model_copy(update={"running": running, "time": time.time(), "refused": refused})
            self.sender.send([Outgoing(PRESENCE, self._presence_topic, presence.model_dump_json().encode(), True)])

    def alerts(self) -> dict[tuple[str, str], Text]:
        state, sender = self._state, self.sender
        alerts = {("mqtt.terms", key): it for key, it in self.connection.terms.shortfalls().items()}
        alerts |= {("mqtt.refused", key): it for key, it in state.refusals.by_channel().items() if key != PRESENCE}
        if sender.cannot_read_back:
            alerts["mqtt.terms", "read_back"] = Text("mqtt.cannot_read_back", topic=f"{state.prefix}/dispatch/+")
        if sender.truncated:
            topics = first_of(sorted(sender.truncated), 3)
            alerts["mqtt.truncated", "agent"] = Text("mqtt.truncated", topics=topics, limit=sender.packet_limit)
        return alerts if state.is_embedded else alerts | state.session.alerts(state.receiver.foreign_topic)

    def _subscribe_if_allowed(self, topic_filter: str) -> bool:
        """An ACL that has only the topics of the floor must do. Each goes alone, so that a refusal spares the rest."""
        state, connection = self._state, self.connection
        if connection.lost.is_set() or state.denied_filters[topic_filter] >= _DENIED_AFTER:
            return False
        is_granted = not connection.subscribe([topic_filter], 0)
        if connection.was_dropped and not is_granted:
            state.denied_filters[topic_filter] += 1
        return is_granted

    def _hear(self, message: Incoming) -> None:
        try:
            topic, receiver = message.topic, self._state.receiver
            if topic == self._ping_topic:
                self.announce()
            elif topic == self._presence_topic:
                self._meet(None if message.retain else presence_in(message.payload))
            elif f"{topic}/".startswith(self._read_back):
                if not message.retain:
                    self.sender.read_back(topic, message.payload)
            # The embedded broker hands out retained messages that nobody here asked for.
            elif receiver.is_routed(topic) or not self._state.is_embedded:
                receiver.take(self.connection, message)
                return
            receiver.pass_over(self.connection, message)
        except Exception:
            log.exception("A message could not be taken in; the broker will send it again")

    def _meet(self, other: Presence | None) -> None:
        """Two agents have come up under one prefix, each while the other could not be asked."""
        own = self._state.presence
        if other is None or not other.running or other.instance == own.instance:
            return
        if other.started < own.started:
            self.has_met_earlier_agent = True
            self.connection.abandon(f"another agent has this prefix, {other}")
        else:
            log.warning("A second agent has come up under this prefix, %s. It is told to stop", other)
            self.announce()
            self._rival_gone = time.monotonic() + _RIVAL_GONE_WITHIN

    def _catch_up(self) -> None:
        """The database is read on the loop's thread, to keep the order of messages."""
        if self._asked and not self._asked.done():
            return
        now, sender = time.monotonic(), self.sender
        lists = self._lists_due is not None and now >= self._lists_due
        after = 0 if self._outbox_is_due else sender.outbox_after if sender.waiting_bytes < 2**20 else None
        if lists:
            self._lists_due = None if self.connection.terms.retains else now + _LISTS_AGAIN
        if lists or after is not None:
            self._outbox_is_due = False
            self._ask(lambda transactions: self._send_stored(transactions, lists, after))

    def _ask(self, question: Callable[[TransactionRunner], None]) -> None:
        def check(answer: Future[None]) -> None:
            if error := answer.exception():
                self.connection.abandon(f"the stored messages could not be read ({error})")
            self.connection.wake()

        self._asked = self._state.agent.ask(question)
        self._asked.add_done_callback(check)

    def _send_stored(self, transactions: TransactionRunner, lists: bool, outbox_after: int | None) -> None:
        """The broker may have lost its retained messages, so all go again."""
        if self.connection.lost.is_set():
            return
        if lists:
            self.sender.send_retained([*map(self._state.outgoing, transactions.store.retained())])
        if outbox_after is not None:
            confirmed = set(transactions.delivered.copy())
            page, self.sender.outbox_after = transactions.store.outbox_page(outbox_after, confirmed, _OUTBOX_PAGE_BYTES)
            self.sender.send([*map(self._state.outgoing, page)])
        self.is_caught_up = True
