"""Runs the watches of all servers on one thread, and takes their events to the agent on another."""

import asyncio
import contextlib
import logging
import queue
import threading
from collections.abc import Iterator, Sequence

from replan_adapters.sources.opcua.floor_view import FloorView
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.tool_stock import ToolStock
from replan_adapters.sources.opcua.watching import Watch
from replan_adapters.sources.rfid.visits import Visits
from replan_agent.events.entry import Entry
from replan_agent.floor.state import Floor
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.ports import Listener
from replan_agent.store.writing import Transaction

log = logging.getLogger("replan.sources")

_JOIN_TIMEOUT = 3.0
_MOST_WAITING = 20_000
"""Events that the agent has not taken. Beyond these the links are closed, which the floor knows as a gap."""


class Servers(Listener):
    """All OPC UA servers, as one part of the daemon. Add it to the agent's listeners."""

    def __init__(self, agent: Agent, servers: Sequence[ServerSettings], visits: Visits) -> None:
        self._agent, self._floor_view = agent, FloorView()
        self._watches = [Watch(settings, visits, agent.clock, self._floor_view) for settings in servers]
        self._outgoing: queue.SimpleQueue[list[Entry] | None] = queue.SimpleQueue()
        self._queued = self._taken = 0
        """Events ever. Each count is written by one thread."""
        self._stopping = threading.Event()

    def committed(self, transaction: Transaction) -> None:
        if not self._floor_view.plans:
            self._floor_view.take_lists(self._agent.store.retained())
        self._floor_view.follow(self._agent.transactions.planner.floor, transaction)

    @contextlib.contextmanager
    def running(self, floor: Floor) -> Iterator[None]:
        """`floor` is a copy, which says what the servers have reported so far."""
        watching = threading.Thread(target=lambda: asyncio.run(self._watch(floor)), name="opcua", daemon=True)
        carrying = threading.Thread(target=self._carry, name="opcua-events", daemon=True)
        watching.start()
        carrying.start()
        try:
            yield
        finally:
            self._stopping.set()
            watching.join(_JOIN_TIMEOUT)
            self._outgoing.put(None)
            carrying.join(_JOIN_TIMEOUT)

    async def _watch(self, floor: Floor) -> None:
        # The library leaves tasks of a lost connection to fail unwatched.
        asyncio.get_running_loop().set_exception_handler(
            lambda _, context: log.debug("%s: %r", context["message"], context.get("exception"))
        )
        stock = ToolStock(floor)
        watches = asyncio.gather(*(watch.run(floor, stock, self._queue, self._is_full) for watch in self._watches))
        while not (self._stopping.is_set() or watches.done()):
            await asyncio.sleep(0.1)
        watches.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await watches

    def _queue(self, entries: list[Entry]) -> None:
        self._queued += len(entries)
        self._outgoing.put(entries)

    def _is_full(self) -> bool:
        return self._queued - self._taken > _MOST_WAITING

    def _carry(self) -> None:
        """A full inbox makes this thread wait, while the other goes on answering the servers."""
        while (entries := self._outgoing.get()) is not None:
            self._agent.submit(entries)
            self._taken += len(entries)
