"""Tries the broker under a client id of its own, and retains nothing."""

import secrets
import time
from collections.abc import Iterator
from contextlib import ExitStack

from pydantic_core import to_json

from replan_adapters.doctor.access import check_access
from replan_adapters.doctor.findings import Finding
from replan_adapters.mqtt.broker import Broker
from replan_adapters.mqtt.connection import RefusedError, cause_of
from replan_adapters.mqtt.fitting import packet_size
from replan_adapters.mqtt.presence import PRESENCE, Presence, presence_topics, running_agent
from replan_adapters.mqtt.probe import Probe, probing
from replan_adapters.mqtt.session import client_id_of
from replan_adapters.mqtt.topics import topic_of
from replan_adapters.settings import Settings
from replan_agent.events.intake import MAX_PAYLOAD_BYTES

_SIZES = (2**10, 2**12, 2**14, 2**16, 2**17, 2**18, 2**20, MAX_PAYLOAD_BYTES)
_ENOUGH_FOR_LISTS = 2**16
_BACK_WITHIN = 2.0
_CLOCKS_APART = 5.0


def check_broker(broker: Broker, settings: Settings, machines: list[str], operators: list[str]) -> Iterator[Finding]:
    with ExitStack() as stack:
        try:
            probe = _log_in(broker, settings, stack)
        except (OSError, RefusedError) as error:
            yield "failed", f"No connection to {broker}: {cause_of(error)}. {_advice(error, settings)}"
            return
        yield "ok", f"Logged in at {broker} with MQTT {'5' if probe.connection.version_5 else '3.1.1'}"
        if not probe.is_own_session:
            yield "warning", "The broker gives each client of this login the agent's session, so no more is tried"
            return
        try:
            yield from _check_connection(probe, settings, machines, operators)
        except (OSError, RefusedError) as error:
            yield "failed", f"The connection was lost, and could not be made again: {cause_of(error)}"


def _log_in(broker: Broker, settings: Settings, stack: ExitStack) -> Probe:
    protocol, agent_id = str(settings.mqtt.protocol), client_id_of(settings.prefix, settings.mqtt)
    try:
        return stack.enter_context(probing(broker, agent_id, version_5=protocol != "3.1.1"))
    except RefusedError as error:
        if not (error.maybe_protocol and protocol == "auto"):
            raise
    return stack.enter_context(probing(broker, agent_id, version_5=False))


def _advice(error: Exception, settings: Settings) -> str:
    if hasattr(error, "verify_message"):
        return "Check mqtt.ca_file, and that the broker's certificate holds the name in `broker`"
    if not isinstance(error, RefusedError):
        return "Check `broker`, that the broker runs, and the firewall"
    if error.maybe_protocol:
        return "Check the scheme and port in `broker`, mqtt.protocol and the client certificate"
    start = client_id_of(settings.prefix, settings.mqtt)[:17]
    return f"Check mqtt.username and its password, and that the login may use client ids that begin with {start}"


def _check_connection(probe: Probe, settings: Settings, machines: list[str], operators: list[str]) -> Iterator[Finding]:
    agent = running_agent(probe, settings.prefix)
    if agent:
        yield from _check_agent(agent, settings)
    topic = topic_of(settings.prefix, PRESENCE, f"doctor-{secrets.token_hex(4)}")
    is_subscribed = probe.subscribe(topic)
    trip = probe.send(topic, b"{}", _BACK_WITHIN)
    if is_subscribed and trip.came_back:
        yield "ok", f"A message goes there and back in {1000 * trip.seconds:.0f} ms"
        yield _check_packet_size(probe, topic, settings.mqtt.max_packet_size)
    else:
        own = presence_topics(settings.prefix)[0]
        yield "warning", f"Let the login read and write {own} and {own}/+, or a second agent on the prefix goes unseen"
    yield from check_access(probe, settings, machines, operators, agent, max(0.3, 5 * trip.seconds * trip.came_back))
    terms = probe.connection.terms
    yield from (("failed" if key == "qos" else "warning", it) for key, it in terms.shortfalls().items())
    probe.reopen()
    if probe.connection.terms.session_present:
        yield "ok", "The broker keeps the session of a client that is away"
    else:
        yield "failed", "The broker keeps no session, so events are lost while the agent is away; turn sessions on"


def _check_agent(agent: Presence, settings: Settings) -> Iterator[Finding]:
    own = Presence.of_this_agent(settings.db)
    if (agent.host, agent.database) == (own.host, own.database):
        yield "ok", f"The agent is running under {settings.prefix}"
    else:
        yield "warning", f"An agent is running under {settings.prefix}, {agent}; a second one would refuse to start"
    if abs(apart := agent.time - time.time()) > _CLOCKS_APART:
        yield "warning", f"Its clock is {abs(apart):,.0f} s off this computer's; put both on NTP"


def _check_packet_size(probe: Probe, topic: str, setting: int | None) -> Finding:
    announced = probe.connection.terms.packet_limit
    stated, largest = min(filter(None, (announced, setting, MAX_PAYLOAD_BYTES))), 0
    for size in [*(it for it in _SIZES if it < stated), stated]:
        padding = size - packet_size(topic, to_json({"padding": ""}))
        if not probe.send(topic, to_json({"padding": " " * padding}), _BACK_WITHIN).came_back:
            cure = f"set mqtt.max_packet_size = {largest}, or to the limit itself" if largest else "raise its limit"
            return "failed", f"The broker passes on no packet of {size:,} bytes, and announces no such limit; {cure}"
        largest = size
    if largest < _ENOUGH_FOR_LISTS:
        return "warning", f"Packets are limited to {largest:,} bytes, so long lists will be cut; raise the limit"
    remark = "; what the agent sends is cut to that, and senders must keep to it" * (largest < MAX_PAYLOAD_BYTES)
    return "ok", f"Packets of {largest:,} bytes go through{remark}"
