"""Who runs under a prefix. The agent says so on `P/agent`, and again whenever somebody asks on `P/agent/ping`."""

import secrets
import socket
import time
from pathlib import Path

from pydantic import BaseModel, ValidationError

from replan_adapters.mqtt.probe import Probe
from replan_adapters.mqtt.topics import topic_of

PRESENCE = "agent"
_ANSWER_WITHIN = 3.0
_SUCCESSOR_WAITS = 0.3
"""On the same computer and path, the database's lock has all but proved that the other is dead."""
_PING_BACK_WITHIN = 1.0


class Presence(BaseModel):
    instance: str
    host: str
    database: str
    started: float
    running: bool = True
    """It stays true after a kill, so only an answer proves that the agent lives."""
    time: float = 0
    refused: list[str] = []
    """Some of the topics on which the broker takes nothing from it."""

    @classmethod
    def of_this_agent(cls, database: Path) -> "Presence":
        path = str(database.resolve()).encode(errors="replace").decode()
        return cls(instance=secrets.token_hex(8), host=socket.gethostname(), database=path, started=time.time())

    def __str__(self) -> str:
        return f"on {self.host} with the database {self.database}"


def presence_topics(prefix: str) -> list[str]:
    return [topic_of(prefix, PRESENCE), topic_of(prefix, PRESENCE, "ping")]


def presence_in(payload: bytes | bytearray) -> Presence | None:
    try:
        return Presence.model_validate_json(payload)
    except ValidationError:
        return None


def running_agent(probe: Probe, prefix: str, asker: Presence | None = None) -> Presence | None:
    """One that answers, other than the asker. None too if the ACL does not let us ask."""
    topic, ping = presence_topics(prefix)

    def others(*, retained: bool) -> list[Presence]:
        found = (presence_in(it.payload) for it in probe.heard if it.topic == topic and bool(it.retain) == retained)
        return [it for it in found if it and it.running and not (asker and asker.instance == it.instance)]

    if probe.connection.subscribe([topic, ping], 0):
        return None
    # Once our own ping is back, so is whatever the broker had retained.
    probe.send(ping, b"{}", _PING_BACK_WITHIN)
    for last in others(retained=True):
        succeeds = asker and (asker.host, asker.database) == (last.host, last.database)
        probe.connection.wait(lambda: others(retained=False), _SUCCESSOR_WAITS if succeeds else _ANSWER_WITHIN)
    return next(iter(others(retained=False)), None)
