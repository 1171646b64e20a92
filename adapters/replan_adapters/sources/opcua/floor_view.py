"""What the watches need to know of the floor. The agent's loop replaces each part whole, so any thread may read."""

from collections.abc import Iterable
from typing import Any

from pydantic_core import from_json

from replan_adapters.sources.opcua.survey import ShopNames
from replan_agent.floor.order_numbers import UNMATCHED
from replan_agent.floor.state import Floor
from replan_agent.publishing.messages import Message
from replan_agent.store.writing import Transaction


class FloorView:
    def __init__(self) -> None:
        self.shop = ShopNames(frozenset(), frozenset())
        self.busy: frozenset[str] = frozenset()
        """Machines on which a task runs."""
        self.unmatched: frozenset[str] = frozenset()
        """Machines whose order number has started no task."""
        self.plans = 0
        """Rises with each plan."""
        self._layout = -1
        self._lists: dict[str, bytes] = {}

    def follow(self, floor: Floor, transaction: Transaction) -> None:
        self.take_lists(transaction.messages)
        if floor.layout != self._layout:
            # A machine that is added may be one that a server has been showing all along.
            copies = {key: tool.copies for key, tool in floor.tools.items()}
            self._layout, self.shop = floor.layout, ShopNames(frozenset(floor.machines), frozenset(copies), copies)
        self.busy = frozenset(key for key, machine in floor.machines.items() if machine.running)
        self.unmatched = frozenset(floor.notices.get(UNMATCHED, ()))
        self.plans += transaction.plan is not None or not self.plans

    def take_lists(self, messages: Iterable[Message]) -> None:
        self._lists.update({it.subject: it.payload for it in messages if it.channel == "dispatch" and it.subject})

    def waiting(self, machine: str) -> list[dict[str, Any]] | None:
        """The tasks that wait on the list which operators see. None while it has no list."""
        payload = self._lists.get(machine)
        tasks = from_json(payload)["tasks"] if payload else []
        return None if payload is None else [task for task in tasks if task["status"] == "waiting"]
