"""Reading the floor without holding up the agent: on a copy, on one thread, and once for all who ask."""

import asyncio
import gzip
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from pydantic_core import to_json

from replan_adapters.web.gantt import gantt_document
from replan_adapters.web.latest import Latest, PauseForAgent
from replan_adapters.web.replans import Replan
from replan_agent.floor.state import Floor
from replan_agent.planning.planner import Planner
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.transaction import TransactionRunner
from replan_solver.messages import Text

T = TypeVar("T")

_ANSWER_WITHIN = 10.0
_LEAST_INTERVAL = 0.25
_REST = 8
"""After building the Gantt's data, the board rests this many times as long as that took."""
_KEPT_SECONDS = 2.0
"""A document holds the time, so even an unchanged floor gets a new one."""
_GANTT_KEPT_SECONDS = 60.0


class UnavailableError(Exception):
    """The agent's loop does not answer."""


def answer_of(asked: "Future[T]") -> T:
    try:
        return asked.result(_ANSWER_WITHIN)
    except TimeoutError:
        asked.cancel()
        raise UnavailableError(Text("agent.silent")) from None


def copy_to_read(floor: Floor) -> Floor:
    """Closed orders are shared with the live floor: they hardly ever change, and a week of them is slow to copy."""
    twin = replace(floor, orders={key: order for key, order in floor.orders.items() if order.closed_at is None}).copy()
    twin.orders = floor.orders | twin.orders
    return twin


@dataclass(slots=True)
class View:
    """A copy of the planner at one revision, with the documents made from it so far."""

    revision: int
    planner: Planner
    alerts: dict[tuple[str, str], Text]
    replans: tuple[Replan, ...]
    documents: dict[Hashable, tuple[float, bytes]] = field(default_factory=dict)


class Views:
    """Hands out the current `View`. Close it to end its thread."""

    def __init__(self, agent: Agent, latest: Latest) -> None:
        self._agent, self._latest = agent, latest
        self._worker = ThreadPoolExecutor(1, "board")
        self._view: View | None = None
        self._gantt = (-1, 0.0, b"")
        self._offered, self._rests_until = 0, 0.0

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def offered_revision(self) -> int:
        """What open boards are told to fetch. It follows the floor at a pace that leaves the agent its time."""
        now = time.monotonic()
        if self._offered != self._latest.revision and now >= self._rests_until:
            self._offered, self._rests_until = self._latest.revision, now + _LEAST_INTERVAL
        return self._offered

    async def aside(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._worker.submit(work))

    def prepare_gantt(self) -> None:
        """A page is about to ask for it, once it has its scripts."""
        self._worker.submit(self._gantt_of, self.offered_revision())

    async def gantt(self) -> bytes:
        """JSON in gzip, at least as new as the offered revision."""
        return await self.aside(partial(self._gantt_of, self.offered_revision()))

    async def read(self, work: Callable[[View, float], T]) -> T:
        """`work` gets a view with every event that has had its result, and the time."""
        return await self.aside(lambda: work(self._fresh(), self._agent.clock()))

    async def document(self, key: Hashable, build: Callable[[View, float], object]) -> bytes:
        def kept_or_built(view: View, now: float) -> bytes:
            if key not in view.documents or time.monotonic() - view.documents[key][0] > _KEPT_SECONDS:
                view.documents[key] = time.monotonic(), to_json(build(view, now))
            return view.documents[key][1]

        return await self.read(kept_or_built)

    def _gantt_of(self, wanted: int) -> bytes:
        revision, built, body = self._gantt
        if revision < wanted or (self._agent.ready and time.monotonic() - built > _GANTT_KEPT_SECONDS):
            began, pause = time.thread_time(), PauseForAgent(self._latest)
            view = self._fresh(pause)
            document = gantt_document(view.planner, view.alerts, view.replans, self._agent.clock(), pause)
            body = gzip.compress(to_json(document), 1)
            self._gantt = view.revision, time.monotonic(), body
            self._rests_until = max(self._rests_until, time.monotonic() + _REST * (time.thread_time() - began))
        return body

    def _fresh(self, pause: PauseForAgent | None = None) -> View:
        if self._view is None or (self._view.revision != self._latest.revision and self._agent.ready):
            pause = pause or PauseForAgent(self._latest)
            pause()
            floor, published, revision, replans = answer_of(self._agent.ask(self._copy))
            alerts = self._latest.alerts
            pause()
            self._view = View(revision, Planner(floor, published, self._agent.clock()), alerts, replans)
        return self._view

    def _copy(self, transactions: TransactionRunner) -> tuple[Floor, PublishedPlan, int, tuple[Replan, ...]]:
        return (
            copy_to_read(transactions.planner.floor),
            transactions.planner.published,
            self._latest.revision,
            self._latest.replans,
        )
