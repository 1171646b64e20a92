"""What the board knows of the agent without asking it. The loop's thread writes here, and any thread reads."""

import time
from dataclasses import dataclass

from replan_adapters.web.replans import Replan
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.publishing.messages import Message
from replan_agent.runtime.loop import Agent
from replan_agent.runtime.ports import Listener
from replan_agent.runtime.transaction import TransactionRunner
from replan_agent.store.writing import Transaction
from replan_solver.messages import Text

_REPLANS_KEPT = 12
_LISTS_LEAVE = 0.05
"""Seconds after a plan's commit in which the network's thread is sending the lists."""
_LONGEST_PAUSE = 0.6


@dataclass(frozen=True, slots=True)
class SentList:
    """A dispatch list as it was sent, and what its page shows besides."""

    revision: int
    payload: bytes
    down_until: str | None
    down_reason: Text | None


class Latest(Listener):
    """The agent's plan, lists and alerts as of its last commit."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.revision = 0
        """Counts the transactions that changed anything."""
        self.published = PublishedPlan()
        self.replans: tuple[Replan, ...] = ()
        """Newest first."""
        self.lists: dict[str, SentList] = {}
        self.alerts: dict[tuple[str, str], Text] = {}
        self._planned = 0.0

    def catch_up(self, transactions: TransactionRunner) -> None:
        """After a restart the stored lists and plan stand, and no transaction tells of them."""
        self._note_lists(transactions.store.retained())
        self.published, self.alerts = transactions.planner.published, dict(transactions.publisher.raised)
        if not self.replans:
            self.replans = (
                Replan(transactions.store.plan(self.published.version - 1) or PublishedPlan(), self.published),
            )

    def committed(self, transaction: Transaction) -> None:
        if transaction.plan or transaction.alerts or any(entry.status == "applied" for entry in transaction.entries):
            self.revision += 1
        if plan := transaction.plan:
            # Plans that only follow the floor's drift would soon push out the ones that a planner asks about.
            if self.replans and (plan.moved or transaction.reaction is not None):
                replan = Replan(self.published, plan, answers_trigger=transaction.reaction is not None)
                self.replans = (replan, *self.replans[: _REPLANS_KEPT - 1])
            self.published, self._planned = plan, time.monotonic()
        if transaction.alerts:
            self.alerts = dict(self._agent.transactions.publisher.raised)
        self._note_lists(transaction.messages)

    @property
    def agent_is_busy(self) -> bool:
        planner = self._agent.transactions.planner
        replanning = planner.pending_repair.count or planner.published.version != self.published.version
        return bool(replanning or self._agent.backlog or time.monotonic() - self._planned < _LISTS_LEAVE)

    def _note_lists(self, messages: list[Message]) -> None:
        floor = self._agent.transactions.planner.floor
        for message in messages:
            if message.channel != "dispatch" or message.subject is None:
                continue
            if message.payload:
                machine = floor.machines[message.subject]
                until = None if machine.down_until is None else floor.timeline().text(machine.down_until)
                self.lists[message.subject] = SentList(self.revision, message.payload, until, machine.down_reason)
            else:
                self.lists.pop(message.subject, None)


class PauseForAgent:
    """Called between the steps of one job, it waits while the agent replans: both need the interpreter lock."""

    def __init__(self, latest: Latest) -> None:
        self._latest = latest
        self.waited = 0.0

    def __call__(self) -> None:
        while self.waited < _LONGEST_PAUSE and self._latest.agent_is_busy:
            time.sleep(0.01)
            self.waited += 0.01
