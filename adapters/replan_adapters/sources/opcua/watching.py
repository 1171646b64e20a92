"""Keeps one server in sight: connects, surveys, subscribes, notices what changes there, and starts over on a loss."""

import asyncio
import logging
import time
from collections.abc import Callable

from asyncua import Client, ua

from replan_adapters.sources.opcua.feed import Feed
from replan_adapters.sources.opcua.floor_view import FloorView
from replan_adapters.sources.opcua.next_job import NextJob
from replan_adapters.sources.opcua.reporting import WRITE, Reporter
from replan_adapters.sources.opcua.session import SERVER_STATE, Access, SessionRefusedError, check_state, failure_text
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.space import OperationLimits, Space
from replan_adapters.sources.opcua.survey import ShopNames, Survey, survey
from replan_adapters.sources.opcua.tool_stock import ToolStock
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.events.entry import Entry
from replan_agent.floor.state import Floor
from replan_agent.runtime.clock import Clock
from replan_solver.messages import Text

log = logging.getLogger("replan.sources")

_FIRST_RETRY, _LAST_RETRY = 0.2, 3.0
_LOGIN_RETRY = 30.0
"""Servers lock an account that keeps failing."""
_TICK = 0.1
_POLL = 2.0
"""Seconds between looks at the namespaces and at the lists of machines, tools and jobs."""
_SURVEY = 120.0
"""Seconds between full surveys, which also find a tool that was given another name."""


class Watch:
    """One server, on the event loop that all watches share."""

    def __init__(self, settings: ServerSettings, visits: Visits, clock: Clock, floor_view: FloorView) -> None:
        self._floor_view = floor_view
        self._settings, self._visits, self._clock, self._access = settings, visits, clock, Access(settings)
        self._feed: Feed | None = None
        self._said: set[str] = set()

    async def run(
        self, floor: Floor, stock: ToolStock, deliver: Callable[[list[Entry]], None], is_full: Callable[[], bool]
    ) -> None:
        """Until it is cancelled. While `is_full`, the server is not listened to."""
        self._is_full = is_full
        self._reporter, self._deliver = Reporter(self._settings, floor, self._clock, self._floor_view, stock), deliver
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
            while self._is_full():
                await asyncio.sleep(_TICK)
            began = time.monotonic()
            try:
                async with self._access.session() as client:
                    await self._serve(client)
            except (Exception, asyncio.CancelledError) as error:
                # The library cancels the requests of a connection that closes, which must not end this task.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise
                why = failure_text(error)
                if time.monotonic() - began > _LAST_RETRY + self._settings.timeout:
                    pause, complaint = _FIRST_RETRY, None
                if why != complaint:
                    is_expected = isinstance(error, OSError | ua.UaError | SessionRefusedError | asyncio.CancelledError)
                    log.warning("%s: %s. Trying again", self._settings.url, why, exc_info=not is_expected)
                complaint = why
                self._reporter.lose_link(why)
                self._report()
                is_login = why.code == "opcua.link.login_refused"
                await asyncio.sleep(_LOGIN_RETRY if is_login and pause == _LAST_RETRY else pause)
                pause = min(2 * pause, _LAST_RETRY)

    async def _serve(self, client: Client) -> None:
        space = await Space.of(client)
        check_state(*await space.data_values([SERVER_STATE]))
        log.info("%s: connected, with security %s", self._settings.url, self._settings.protection)
        self._feed = feed = Feed(space, self._settings, self._reporter, self._visits, self._clock)
        jobs = (feed.listen(self._report), self._keep_surveying(feed, space), self._keep_writing(feed, space))
        tasks = [asyncio.create_task(job) for job in (*jobs, self._end_when_full())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            next(task for task in tasks if task in done).result()
        finally:
            self._feed = None
            feed.report(is_last=True)
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _end_when_full(self) -> None:
        while not self._is_full():
            await asyncio.sleep(_TICK)
        raise SessionRefusedError(Text("opcua.link.agent_behind"))

    async def _keep_surveying(self, feed: Feed, first: Space) -> None:
        outline, wait = None, _POLL
        while True:
            space, shop, found = await self._survey(first.client, first.limits)
            if space.namespaces[: len(first.namespaces)] != first.namespaces:
                # Every node that is watched may be another one.
                raise ConnectionError
            if outline != (outline := [found.signals.outline(), shop.copies]):
                await feed.follow(space, found.signals)
                self._report()
                wait = _POLL
            # A machine or tool that has just appeared may get its nodes a moment later, so surveys thin out slowly.
            has_changed = await self._poll_for(wait, feed, space, shop, found)
            wait = _POLL if has_changed or not found.signals.is_whole else min(3 * wait, _SURVEY)

    async def _survey(self, client: Client, limits: OperationLimits) -> tuple[Space, ShopNames, Survey]:
        space, shop = await Space.of(client, limits), self._floor_view.shop
        found = await survey(space, self._settings, shop)
        findings = found.signals.findings + [(logging.WARNING, it) for it in found.signals.mistakes]
        for level, text in findings:
            if text not in self._said:
                log.log(level, "%s: %s", self._settings.url, text)
        self._said = {text for _, text in findings}
        return space, shop, found

    async def _poll_for(self, seconds: float, feed: Feed, space: Space, shop: ShopNames, found: Survey) -> bool:
        """Returns early, and True, when there may be something else to watch."""
        began, absent = time.monotonic(), feed.absent
        while time.monotonic() - began < seconds:
            polled = time.monotonic()
            while shop == self._floor_view.shop and time.monotonic() - polled < _POLL:
                await asyncio.sleep(_TICK)
            check_state(*await space.data_values([SERVER_STATE]))
            await feed.monitor.retry_items()
            if shop != self._floor_view.shop or feed.absent - absent or await _has_changed(space, found):
                return True
        return False

    async def _keep_writing(self, feed: Feed, space: Space) -> None:
        signals, jobs = None, dict[str, NextJob]()
        while True:
            await asyncio.sleep(_TICK)
            if signals is not feed.signals:
                signals = feed.signals
                jobs = {machine: NextJob(points) for machine, points in signals.next_jobs.items()}
            for machine, job in jobs.items():
                if (waiting := self._floor_view.waiting(machine)) is not None:
                    await job.keep(space, next(iter(waiting), None))
                    unwritten = job.trouble and Text(
                        "opcua.unwritten", machine=machine, url=self._settings.url, why=job.trouble
                    )
                    self._reporter.notice(WRITE, machine, unwritten)


async def _has_changed(space: Space, found: Survey) -> bool:
    members = [
        [it.BrowseName.Name or "" for it in some] for some in await space.references([it.id for it in found.lists])
    ]
    known = [[it.name for it in folder.children] for folder in found.lists]
    return members != known or await space.client.get_namespace_array() != space.namespaces
