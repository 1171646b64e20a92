"""Joins this package to the daemon."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from paho.mqtt.client import topic_matches_sub

from replan_adapters.mqtt.link import MqttLink
from replan_adapters.settings import Settings
from replan_adapters.sources.mes.mapping import MesMessages
from replan_adapters.sources.mes.settings import IGNORE
from replan_adapters.sources.opcua.reporting import release_unwatched
from replan_adapters.sources.rfid.messages import ReaderMessages
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.floor.rfid import station_named
from replan_agent.floor.state import Floor
from replan_agent.runtime.loop import Agent
from replan_solver.errors import InputError, shown

log = logging.getLogger("replan.sources")

_OWN_TOPICS = ("events", "results", "plan", "alerts", "status", "dispatch/+", "quality/+", "time_use/+")


class Sources:
    """All configured sources, as one part of the daemon."""

    def __init__(self, agent: Agent, link: MqttLink, settings: Settings) -> None:
        """Before the link connects and the agent has a floor: check settings, add routes and listeners."""
        _check_topics(settings)
        self._agent, self._settings = agent, settings
        visits = Visits(_absence(agent))
        agent.listeners.append(visits)
        for reader in settings.rfid:
            link.route(reader.topic, ReaderMessages(reader, visits).translate)
        mes = MesMessages(settings.mes)
        for number, rule in enumerate(settings.mes):
            link.route(rule.topic, mes.translate)
            if rule.type != IGNORE and not {"id", "time"} & rule.fields.keys():
                log.warning("mes[%d] maps no id: a message that equals an earlier one counts as a duplicate", number)
        self._servers = None
        if settings.opcua:
            from replan_adapters.sources.opcua.servers import Servers

            self._servers = Servers(agent, settings.opcua, visits)
            agent.listeners.append(self._servers)

    @contextmanager
    def running(self) -> Iterator[None]:
        """While the agent's loop runs."""
        floor = self._agent.ask(lambda transactions: transactions.planner.floor.copy()).result()
        _warn_of_unknown_stations(floor, self._settings)
        if released := release_unwatched(floor, {server.url for server in self._settings.opcua}, self._agent.clock()):
            self._agent.submit(released)
        if self._servers is None:
            yield
        else:
            with self._servers.running(floor):
                yield


def _absence(agent: Agent) -> tuple[float, float] | None:
    last = agent.store.db.execute("SELECT received FROM events ORDER BY seq DESC LIMIT 1").fetchall()
    return (last[0][0], agent.clock()) if last else None


def _check_topics(settings: Settings) -> None:
    topics = [(f"rfid[{number}]", it.topic) for number, it in enumerate(settings.rfid)]
    for number, rule in enumerate(settings.mes):
        for place, topic in topics[: len(settings.rfid)]:
            if _overlap(rule.topic, topic):
                raise InputError(f"mes[{number}].topic: {shown(rule.topic)} overlaps {place}.topic")
        topics.append((f"mes[{number}]", rule.topic))
    for place, topic in topics:
        for own in (f"{settings.prefix}/{name}" for name in _OWN_TOPICS):
            if _overlap(topic, own):
                raise InputError(f"{place}.topic: {shown(topic)} takes in the agent's own topic {own}")


def _overlap(one: str, other: str) -> bool:
    """Whether some topic matches both filters."""
    ones, others = one.split("/"), other.split("/")
    shorter, longer = sorted((ones, others), key=len)
    both = [b if a in "+#" else a for a, b in zip(shorter, longer, strict=False)] + longer[len(shorter) :]
    topic = "/".join(level.replace("+", "x") for level in both if level != "#")
    return topic_matches_sub(one, topic) and topic_matches_sub(other, topic)


def _warn_of_unknown_stations(floor: Floor, settings: Settings) -> None:
    names = {name for it in (*settings.rfid, *settings.opcua) for name in (it.station, *it.stations.values()) if name}
    for name in sorted(names):
        if station_named(floor, name) is None:
            log.warning("Station %s is neither in [[stations]] nor a machine with /entry, /exit or /badge", shown(name))
