"""Joins this package to the daemon."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from replan_adapters.mqtt.link import MqttLink
from replan_adapters.mqtt.what_if import answer_what_ifs
from replan_adapters.settings import Settings
from replan_adapters.web.address import listen, url_of
from replan_adapters.web.descriptors import SparingListener
from replan_adapters.web.latest import Latest
from replan_adapters.web.roles import Tokens
from replan_adapters.web.views import Views
from replan_adapters.web.what_ifs import WhatIfs
from replan_agent.runtime.loop import Agent

if TYPE_CHECKING:
    from replan_adapters.web.server import Server

log = logging.getLogger("replan.web")

_CAUGHT_UP_WITHIN = 10.0


class Board:
    """The HTTP server and the what-if topic, as one part of the daemon."""

    url: str | None = None
    """Where it listens; None with `--http off`."""

    def __init__(self, agent: Agent, link: MqttLink, settings: Settings) -> None:
        """Before the link connects and the agent has a floor: check settings, add routes and listeners."""
        self._agent, self._latest = agent, Latest(agent)
        self._what_ifs = WhatIfs(agent, self._latest)
        agent.listeners.append(self._latest)
        answer_what_ifs(link, partial(self._what_ifs.ask, language=settings.language))
        self._server = None
        with ExitStack() as stack:
            stack.enter_context(closing(self._what_ifs))
            if settings.http.lower() != "off":
                self._server = self._serve(link, settings, stack)
            self._opened = stack.pop_all()

    @contextmanager
    def running(self) -> Iterator[None]:
        """While the agent's loop runs."""
        with self._opened, ExitStack() as stack:
            # While the disk fails the agent answers nothing, and /healthz is needed most.
            with suppress(TimeoutError):
                self._agent.ask(self._latest.catch_up).result(_CAUGHT_UP_WITHIN)
            if self._server:
                stack.enter_context(self._server.running())
                log.info("The board is at %s", self.url)
            yield

    def _serve(self, link: MqttLink, settings: Settings, stack: ExitStack) -> "Server":
        agent, latest, tokens = self._agent, self._latest, Tokens(settings.web)
        is_default = "http" not in settings.model_fields_set
        bound = listen(settings.http, has_tokens=tokens.are_set, is_default=is_default)
        listener = stack.enter_context(SparingListener(fileno=bound.detach()))
        self.url = url_of(listener, "https" if settings.web.cert_file else "http")

        # Half a second of imports: not with the board off, and not later, when events are being handled.
        from replan_adapters.web.dependencies import Dependencies
        from replan_adapters.web.health import Health
        from replan_adapters.web.heartbeat import Heartbeat
        from replan_adapters.web.metrics import Metrics
        from replan_adapters.web.server import Server

        views = stack.enter_context(closing(Views(agent, latest)))
        health = Health(agent, link, latest, [server.url for server in settings.opcua])
        metrics, heartbeat = (
            Metrics(agent, latest, health),
            Heartbeat(agent, latest, views, health, has_tokens=tokens.are_set),
        )
        agent.listeners.append(metrics)
        return Server(
            Dependencies(agent, latest, views, self._what_ifs, health, metrics, heartbeat, tokens, settings.mapping),
            listener,
            settings.web,
        )
