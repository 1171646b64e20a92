"""The small message that tells an open page the time, the links' health, and whether it has something to fetch."""

import asyncio
import contextlib
import time
import uuid
from datetime import timezone
from typing import Any

from pydantic_core import to_json
from starlette.websockets import WebSocket, WebSocketDisconnect

from replan_adapters.web.health import Health
from replan_adapters.web.latest import Latest
from replan_adapters.web.views import Views
from replan_agent.runtime.loop import Agent

_LOOK_EVERY = 0.05
_BEAT = 2.0
"""Seconds between messages when nothing changes. A page that misses three calls itself stale."""
_MOST_PAGES = 1000


class Heartbeat:
    """Serves all open pages from the web server's event loop."""

    def __init__(self, agent: Agent, latest: Latest, views: Views, health: Health, *, has_tokens: bool) -> None:
        self._agent, self._latest, self._views, self._health = agent, latest, views, health
        self._has_tokens = has_tokens
        self._run = uuid.uuid4().hex[:8]
        """Revisions begin again with each start."""
        self._pages: dict[asyncio.Event, tuple[str | None, object]] = {}
        """The machine that each page shows, if one, and the revision that it was last told."""

    def message(self, machine: str | None, role: str) -> dict[str, Any]:
        floor = self._agent.transactions.planner.floor
        timeline = floor.timeline()
        zone = timeline.zone
        return {
            "revision": f"{self._run}-{self._revision(machine)}",
            "now": self._agent.clock(),
            "speed": self._agent.clock.speed,
            "shop": floor.shop.name,
            "zone": zone.utcoffset(None).total_seconds() if isinstance(zone, timezone) else str(zone),
            "unit": timeline.seconds(1000),
            "start": timeline.origin + timeline.seconds(timeline.zero),
            "links": [link._asdict() for link in self._health.links()],
            "trouble": trouble.as_data() if (trouble := self._health.trouble()) else None,
            "role": role,
            "signed_in": self._has_tokens,
        }

    async def serve(self, socket: WebSocket, machine: str | None) -> None:
        if socket.state.role is None or len(self._pages) >= _MOST_PAGES:
            return await socket.close(1008)
        await socket.accept()
        due = asyncio.Event()
        # Pages send nothing, so whatever comes is the end.
        ended = asyncio.ensure_future(socket.receive())
        ended.add_done_callback(lambda _: due.set())
        try:
            with contextlib.suppress(WebSocketDisconnect):
                while not ended.done():
                    due.clear()
                    self._pages[due] = machine, self._revision(machine)
                    await socket.send_text(to_json(self.message(machine, socket.state.role)).decode())
                    await due.wait()
        finally:
            self._pages.pop(due, None)
            ended.cancel()

    async def keep_beating(self) -> None:
        beaten = 0.0
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            # Pages fetch as soon as they hear, so they do not hear while the agent is at work.
            if (beat := time.monotonic() - beaten > _BEAT) or not self._latest.agent_is_busy:
                beaten = time.monotonic() if beat else beaten
                for due, (machine, told) in self._pages.items():
                    if beat or told != self._revision(machine):
                        due.set()

    def _revision(self, machine: str | None) -> int | None:
        if machine is None:
            return self._views.offered_revision()
        posted = self._latest.lists.get(machine)
        return None if posted is None else posted.revision
