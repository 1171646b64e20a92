"""The agent's side of MQTT. An event is acknowledged only once it is on disk; so is the cause of all that goes out."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress

from replan_adapters.mqtt.broker import Broker, MqttSettings
from replan_adapters.mqtt.connection import Connection, RefusedError, Will, cause_of
from replan_adapters.mqtt.presence import Presence, running_agent
from replan_adapters.mqtt.probe import probing
from replan_adapters.mqtt.receiving import Receiver, Translate
from replan_adapters.mqtt.refusals import Outgoing, Refusals
from replan_adapters.mqtt.service import OFFLINE, LinkState, Service
from replan_adapters.mqtt.session import CLASH_PAUSE, Session, client_id_of
from replan_adapters.mqtt.topics import topic_of
from replan_agent.publishing.messages import Alert, Message
from replan_agent.publishing.publisher import alert_message
from replan_agent.runtime.loop import STALLED_AFTER, Agent
from replan_agent.runtime.ports import Listener
from replan_agent.store.writing import Transaction
from replan_solver.errors import InputError
from replan_solver.messages import Text

log = logging.getLogger("replan.mqtt")

_FIRST_RETRY, _LAST_RETRY = 0.2, 3.0
_FLUSH = 3.0
_ASKED_WITHIN = 10.0
_REVIEW_EVERY = 0.1


class MqttLink(Listener):
    def __init__(
        self, agent: Agent, broker: Broker, prefix: str, settings: MqttSettings, *, is_embedded: bool = False
    ) -> None:
        self.broker, self.prefix = broker, prefix
        self.on_giving_way: Callable[[], None] = lambda: None
        """Called if the link ends because another agent has the prefix."""
        self._agent = agent
        session = Session(client_id_of(prefix, settings), is_expected=agent.store.last_seq() > 0)
        presence, receiver = Presence.of_this_agent(agent.store.path), Receiver(agent, prefix)
        self._state = LinkState(
            agent, prefix, settings, is_embedded, presence, session, receiver, Refusals(), Counter()
        )
        self._will = Will(topic_of(prefix, "status"), OFFLINE)
        self._service: Service | None = None
        self._rival: Presence | None = None
        self._has_served, self._must_ask = False, not is_embedded
        self._alerts: dict[tuple[str, str], Text] | None = None
        self._stall: Text | None = None
        self._storage_failed = False
        self._stepped = self._reviewed = time.monotonic()
        self._asked, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)

    @property
    def is_online(self) -> bool:
        """Whether the broker is taking the lists."""
        service = self._service
        is_moving = time.monotonic() - self._stepped < STALLED_AFTER
        return service is not None and service.is_online and not service.connection.lost.is_set() and is_moving

    def route(self, topic_filter: str, translate: Translate) -> None:
        """Call before `start`. A message goes to the last route that matches it."""
        self._state.receiver.route(topic_filter, translate)

    def publish(self, topic: str, payload: bytes) -> None:
        """Send what is not worth storing, if connected."""
        if service := self._service:
            service.sender.send([Outgoing(topic.removeprefix(f"{self.prefix}/"), topic, payload)])

    def start(self) -> None:
        self._thread.start()

    def check_alone(self) -> None:
        """Raises InputError if another agent has the prefix. With the broker away, that shows only later."""
        self._asked.wait(_ASKED_WITHIN)
        if self._rival:
            raise InputError(
                f"prefix: another agent is running under {self.prefix} at {self.broker}, {self._rival}; "
                "stop it, or give this one a prefix of its own"
            )

    def stop(self) -> None:
        service, deadline = self._service, time.monotonic() + _FLUSH
        if service:
            service.announce(running=False)
            while not (service.connection.lost.wait(0.01) or service.is_idle) and time.monotonic() < deadline:
                pass
        self._stopping.set()
        if service := self._service:
            service.connection.abandon("the agent stops")
        self._thread.join(_FLUSH)

    def send_ahead(self, messages: list[Message]) -> None:
        if (service := self._service) and service.is_caught_up:
            for message in messages:
                message.went_ahead = True
            service.sender.send_at_once([*map(self._state.outgoing, messages)])

    def committed(self, transaction: Transaction) -> None:
        if (service := self._service) and service.is_caught_up:
            # While the outbox is being read, later messages wait their turn in it.
            messages = [it for it in transaction.messages if it.retained or service.sender.outbox_after is None]
            service.sender.send([self._state.outgoing(it) for it in messages if not it.went_ahead])

    def readiness(self, ready: bool, why_not: Text | None) -> None:
        if service := self._service:
            service.tell_status()
        if why_not or (ready and self._storage_failed):
            self._alert_past_the_loop(Alert("storage.failed", "agent", why_not or Text("storage.restored"), not ready))
        self._storage_failed = why_not is not None

    def _alert_past_the_loop(self, alert: Alert) -> None:
        """For what keeps the loop from writing to the outbox."""
        if (service := self._service) and service.is_caught_up:
            message = alert_message(self._agent.transactions.planner.floor, alert, self._agent.clock())
            service.sender.send([self._state.outgoing(message)])

    def _keep_connected(self) -> None:
        state, pause, complaint = self._state, _FIRST_RETRY, None
        protocol = str(state.settings.protocol)
        version_5 = protocol != "3.1.1"
        while not self._stopping.is_set():
            try:
                if self._must_give_way(version_5):
                    self.on_giving_way()
                    break
                why = self._serve(version_5)
                pause, complaint = CLASH_PAUSE if state.session.clashes else _FIRST_RETRY, None
            except RefusedError as error:
                why = str(error)
                if self._ask_less(error.reason):
                    continue
                if error.maybe_protocol and protocol == "auto":
                    version_5 = not version_5
                    if not version_5:
                        continue
            except Exception as error:
                why, version_5 = cause_of(error), protocol != "3.1.1"
                self._forget_broker()
            self._asked.set()
            if why != complaint and not self._stopping.is_set():
                log.warning("No connection to the broker at %s: %s. Trying again", self.broker, why)
            complaint = why
            state.receiver.hand_over()
            self._stopping.wait(pause)
            while not (state.receiver.hand_over() or self._stopping.wait(_FIRST_RETRY)):
                pass
            pause = min(2 * pause, _LAST_RETRY)
        state.receiver.end()

    def _must_give_way(self, version_5: bool) -> bool:
        """Asked under another client id, as the agent's own would take the other's events."""
        state, other = self._state, None
        if self._must_ask:
            # A broker may well admit the agent's id alone.
            with suppress(RefusedError), probing(self.broker, state.session.client_id, version_5=version_5) as probe:
                other = running_agent(probe, self.prefix, state.presence)
        if other and (not self._has_served or other.started < state.presence.started):
            self._rival = other
            self._asked.set()
        return self._rival is not None

    def _ask_less(self, refusal: str | None) -> bool:
        """A broker that has no QoS 1 or retains nothing refuses such a will, before it announces its terms."""
        less = {
            "QoS not supported": self._will._replace(qos=0),
            "Retain not supported": self._will._replace(retain=False),
        }
        before, self._will = self._will, less.get(refusal or "", self._will)
        return self._will != before

    def _forget_broker(self) -> None:
        self._will = Will(self._will.topic, self._will.payload)
        self._state.refusals.forget()
        self._state.denied_filters.clear()
        self._state.session.drops = 0

    def _serve(self, version_5: bool) -> str:
        """Hold one connection until it is lost, and say why it was."""
        state = self._state
        denials = state.denied_filters.total()
        with closing(Connection(self.broker, state.session.client_id, version_5=version_5)) as connection:
            self._service = service = Service(state, connection)
            try:
                connection.open(state.settings.keepalive, self._will)
                self._asked.set()
                self._has_served = True
                state.session.opened(connection)
                service.subscribe()
                log.info("Connected to %s with MQTT %s", self.broker, "5" if version_5 else "3.1.1")
                while not (connection.lost.is_set() or self._stopping.is_set()):
                    self._stepped = time.monotonic()
                    service.step()
                    self._review(service)
                    connection.exchange()
            finally:
                self._service = None
        sender = service.sender
        is_ours = connection.was_dropped and state.refusals.explain_drop(sender.in_flight, sender.largest_taken)
        state.session.ended(connection, by_our_message=is_ours or state.denied_filters.total() > denials)
        self._must_ask = not state.is_embedded and (service.has_met_earlier_agent or state.session.drops > 0)
        return connection.why_lost

    def _review(self, service: Service) -> None:
        """Raise and clear the link's alerts."""
        if not service.is_caught_up or self._stepped - self._reviewed < _REVIEW_EVERY:
            return
        self._reviewed, agent = self._stepped, self._agent
        if (stall := agent.stall) != self._stall:
            message = stall or Text("agent.moving_again")
            log.log(logging.ERROR if stall else logging.INFO, "%s", message)
            self._alert_past_the_loop(Alert("agent.stalled", "agent", message, stall is not None))
            self._stall = stall
        if self._alerts is None:
            stored = agent.transactions.publisher.raised.copy()
            self._alerts = {key: message for key, message in stored.items() if key[0].startswith("mqtt.")}
        standing = service.alerts()
        for key in sorted(standing.keys() | self._alerts.keys()):
            # A new connection has yet to show that what was wrong is mended.
            is_known = key in standing or service.sender.lists_are_settled
            if standing.get(key) != self._alerts.get(key) and is_known and agent.has_room:
                agent.notice(*key, standing.get(key))
                self._alerts.pop(key, None)
                self._alerts |= {key: standing[key]} if key in standing else {}
