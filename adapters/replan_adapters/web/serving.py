"""Joins this package to the daemon."""

from collections.abc import Iterator
from contextlib import contextmanager

from replan_adapters.mqtt.link import MqttLink
from replan_adapters.settings import Settings
from replan_agent.loop import Agent


class Board:
    url: str | None = None
    """Where it listens, once it does."""

    def __init__(self, agent: Agent, link: MqttLink, settings: Settings) -> None:
        """Before the link connects and the agent has a floor: check settings, add routes and listeners."""

    @contextmanager
    def running(self) -> Iterator[None]:
        """While the agent's loop runs."""
        yield
