"""Keeps one server in sight: connects, surveys, subscribes, notices what changes there, and starts over on a loss."""

import asyncio
import logging
import time
from collections.abc import Callable

from asyncua import Client, ua

from replan_adapters.sources.opcua.feed import Feed
from replan_adapters.sources.opcua.reporting import Reporter
from replan_adapters.sources.opcua.session import Access, RefusedError, failure_text
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.space import Space
from replan_adapters.sources.opcua.survey import ShopNames, Survey, survey
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.events.kinds import Entry
from replan_agent.floor.state import Floor
from replan_agent.runtime.clock import Clock

log = logging.getLogger("replan.sources")

_FIRST_RETRY, _LAST_RETRY = 0.2, 3.0
_LOGIN_RETRY = 30.0
"""Servers lock an account that keeps failing."""
_TICK = 0.1
_GLANCE = 2.0
"""Seconds between looks at the namespaces and at the lists of machines, tools and jobs."""
_SURVEY = 120.0
"""Seconds between full surveys, which also find a tool that was given another name."""


class Watch:
    def __init__(self, settings: ServerSettings, visits: Visits, clock: Clock) -> None:
        self.shop = ShopNames(frozenset(), frozenset())
        """Any thread may replace it."""
        self._settings, self._visits, self._clock, self._access = settings, visits, clock, Access(settings)
        self._feed: Feed | None = None
        self._said: set[str] = set()

    async def run(self, floor: Floor, deliver: Callable[[list[Entry]], None]) -> None:
        self._reporter, self._deliver = Reporter(self._settings, floor, self._clock), deliver
        await asyncio.gather(self._keep_connected(), self._keep_time())

    def _report(self) -> None:
        if self._feed:
            self._feed.report()
        self._reporter.pass_time()
        if self._reporter.entries:
            entries, self._reporter.entries = self._reporter.entries, []
            self._deliver(entries)

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_TICK)
            try:
                self._report()
            except Exception:
                log.exception("%s: its values could not be handled", self._settings.url)

    async def _keep_connected(self) -> None:
        pause, complaint = _FIRST_RETRY, None
        while True:
            began = time.monotonic()
            try:
                async with self._access.session() as client:
                    await self._serve(client)
            except (Exception, asyncio.CancelledError) as caught:
                # The library cancels the requests of a connection that closes, which must not end this task.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise
                error = caught if isinstance(caught, Exception) else ConnectionError("the connection was lost")
                why = failure_text(error)
                if time.monotonic() - began > _LAST_RETRY + self._settings.timeout:
                    pause, complaint = _FIRST_RETRY, None
                if why != complaint:
                    is_expected = isinstance(error, OSError | ua.UaError | RefusedError)
                    log.warning("%s: %s. Trying again", self._settings.url, why, exc_info=not is_expected)
                complaint = why
                self._reporter.lose_link(why)
                self._report()
                await asyncio.sleep(_LOGIN_RETRY if "login" in why and pause == _LAST_RETRY else pause)
                pause = min(2 * pause, _LAST_RETRY)

    async def _serve(self, client: Client) -> None:
        log.info("%s: connected, with security %s", self._settings.url, self._settings.protection)
        space, shop, found = await self._survey(client)
        while True:
            feed = Feed(space, found.signals, self._settings, self._reporter, self._visits, self._clock)
            await feed.subscribe()
            self._feed = feed
            listening = asyncio.create_task(feed.listen(self._report))
            looking = asyncio.create_task(self._next_change(space, shop, found, feed))
            try:
                await asyncio.wait([listening, looking], return_when=asyncio.FIRST_COMPLETED)
                if listening.done():
                    listening.result()
                space, shop, found = looking.result()
            finally:
                self._feed = None
                feed.report(is_last=True)
                for task in (listening, looking):
                    task.cancel()
                await asyncio.gather(listening, looking, return_exceptions=True)
            await feed.close()

    async def _survey(self, client: Client) -> tuple[Space, ShopNames, Survey]:
        space, shop = Space(client, await client.get_namespace_array()), self.shop
        found = await survey(space, self._settings, shop)
        findings = found.signals.findings
        for level, text in findings:
            if text not in self._said:
                log.log(level, "%s: %s", self._settings.url, text)
        self._said = {text for _, text in findings}
        return space, shop, found

    async def _next_change(
        self, space: Space, shop: ShopNames, found: Survey, feed: Feed
    ) -> tuple[Space, ShopNames, Survey]:
        """Wait until there is something else to watch than `feed` does."""
        namespaces, outline = space.namespaces, found.signals.outline()
        # A machine or tool that has just appeared may get its nodes a moment later, so surveys thin out slowly.
        wait, surveyed = _GLANCE, time.monotonic()
        while True:
            glanced = time.monotonic()
            while shop == self.shop and time.monotonic() - glanced < _GLANCE:
                await asyncio.sleep(_TICK)
            if shop != self.shop or await _has_changed(space, found):
                wait = _GLANCE
            elif any(await space.read(feed.absent, ua.AttributeIds.NodeClass)):
                return await self._survey(space.client)
            elif time.monotonic() - surveyed >= wait:
                wait = min(3 * wait, _SURVEY)
            else:
                continue
            space, shop, found = await self._survey(space.client)
            surveyed = time.monotonic()
            if space.namespaces != namespaces or found.signals.outline() != outline:
                return space, shop, found


async def _has_changed(space: Space, found: Survey) -> bool:
    members = [
        [it.BrowseName.Name or "" for it in some] for some in await space.references([it.id for it in found.lists])
    ]
    known = [[it.name for it in folder.children] for folder in found.lists]
    return members != known or await space.client.get_namespace_array() != space.namespaces
