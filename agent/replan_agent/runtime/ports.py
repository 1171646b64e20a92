"""What the loop asks of those who listen to it."""

from collections.abc import Callable

from replan_agent.publishing.messages import Message
from replan_agent.store.writing import Transaction
from replan_solver.messages import Text

SendAhead = Callable[[list[Message]], None]
"""Sends lists whose events are on disk, before their plan is. It marks those that it has sent, and waits briefly."""


class Listener:
    """Called on the loop's thread, so a listener hands work on and returns at once."""

    def committed(self, transaction: Transaction) -> None:
        """The transaction is on disk."""

    def readiness(self, ready: bool, why_not: Text | None) -> None:
        """Whether events are being handled. Something that nobody asked for comes with a reason."""
