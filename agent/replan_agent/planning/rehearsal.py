"""The plan that a searched what-if showed, kept so that the same events can be answered with it."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from replan_solver.incremental.terms import Terms, frozen_tasks
from replan_solver.plan import Plan, TaskKey, queues

_OF_THE_MESSAGE = ("id", "time", "source")
_KEPT = 8


@dataclass(frozen=True, slots=True)
class Rehearsal:
    """`Planner.rehearse` makes it on a fork, and `Planner.expect` takes it."""

    version: int
    """Of the plan that was published when the fork was made."""
    events: list[dict[str, Any]]
    """The `contents` of those that called for a repair."""
    before: Plan
    repaired: Plan
    plan: Plan
    """The waiting tasks without the events, after their repair, and after the search: as they were shown."""
    orders: frozenset[str]
    """Those whose ends were promised."""

    def yardsticks(self, present: Plan, repaired: Plan, terms: Terms) -> list[Plan]:
        """What `plan` must keep the terms against: the present repair, or its own if the same work is still frozen.

        The agent's search goes on while somebody reads the answer, and what it gains must not cost the promise.
        """

        def frozen(plan: Plan) -> dict[str, list[TaskKey]]:
            return {key: [it.key for it in queue] for key, queue in queues(frozen_tasks(plan, terms)).items()}

        return [repaired, self.repaired] if frozen(present) == frozen(self.before) else [repaired]


class Rehearsals:
    """The last few that were shown."""

    def __init__(self) -> None:
        self._kept: deque[Rehearsal] = deque(maxlen=_KEPT)

    def keep(self, rehearsal: Rehearsal) -> None:
        self._kept.appendleft(rehearsal)

    def take(self, events: Iterable[Mapping[str, Any]], last_answer: int) -> Rehearsal | None:
        """The newest for these events that began from that version or a later one. The next plan outdates them all."""
        if not self._kept:
            return None
        kept, wanted = list(self._kept), contents(events)
        self._kept.clear()
        return next((it for it in kept if it.version >= last_answer and it.events == wanted), None)


def contents(events: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [{name: value for name, value in event.items() if name not in _OF_THE_MESSAGE} for event in events]
