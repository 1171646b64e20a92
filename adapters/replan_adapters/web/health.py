"""Whether the agent and its links are well."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from replan_adapters.mqtt.link import MqttLink
from replan_adapters.web.latest import Latest
from replan_agent.runtime.loop import Agent
from replan_solver.messages import Text

_LOGIN = re.compile(r"(?<=//)[^/]*@")


class Link(NamedTuple):
    kind: str
    name: str
    up: bool


class Health:
    def __init__(self, agent: Agent, link: MqttLink, latest: Latest, opcua_urls: Sequence[str]) -> None:
        self._agent, self._link, self._latest, self._opcua_urls = agent, link, latest, opcua_urls

    def links(self) -> list[Link]:
        lost = {subject for kind, subject in self._latest.alerts if kind == "opcua.link"}
        servers = [Link("opcua", name, not {url, name} & lost) for url in self._opcua_urls for name in [_named(url)]]
        return [Link("mqtt", str(self._link.broker), self._link.is_online), *servers]

    def trouble(self) -> Text | None:
        """Why the plan and the lists may be out of date."""
        return self._agent.trouble

    def document(self) -> dict[str, Any]:
        """Anybody may read it, so it names nothing."""
        agent, broker = self.trouble() is None, self._link.is_online
        return {"status": "ok" if agent and broker else "failing", "agent": agent, "broker": broker}


def _named(url: str) -> str:
    return _LOGIN.sub("", url)
