"""A file of events run on a shop, in the time that the events themselves state."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

from pydantic import TypeAdapter, ValidationError

from replan_agent.events.entry import Entry
from replan_agent.events.kinds import REPORTS_OF_WORK
from replan_agent.floor.event_log import MemoryLog
from replan_agent.planning.planner import Planner, new_planner
from replan_agent.planning.published_plan import PublishedPlan
from replan_agent.policy import Policy
from replan_solver.messages import Text
from replan_solver.shop.fields import Moment
from replan_solver.shop.schema import Shop
from replan_solver.shop.to_problem import timeline_of
from replan_solver.stopping import Stop

_MOMENT: TypeAdapter[Any] = TypeAdapter(Moment)
_FIRST_PLAN, _IMPROVEMENT = Stop(iterations=200_000), Stop(iterations=5000)
"""Counted, not timed, so that a second run gives the same."""
_REPORTS = (*REPORTS_OF_WORK, "machine.counted")
_LAST_EVENTS = 200
_PLAN_EVERY = 8 * 3600.0
"""Before its last events, a long file's reports of work are answered together this often, like a burst.
The floor comes out the same, and thousands of plans that nobody would see are not made."""


class Replay:
    """A planner in virtual time, with nothing stored or sent."""

    def __init__(self, shop: Shop, policy: Policy, events: Sequence[dict[str, Any]], today: float) -> None:
        """Time begins at the shop's start, else at the first event that has a time, else `today`."""
        self._timeline, self._events = timeline_of(shop), events
        stated = (moment for event in events if (moment := self._stated(event)) is not None)
        self.now = self._timeline.origin if shop.start else next(stated, today)
        self._log = MemoryLog()
        self.planner: Planner = new_planner(shop, policy, self.now, self._log)
        self.planner.plan_afresh(self.now, Text("plan.first"), _FIRST_PLAN, is_final=True)
        self.entries: list[Entry] = []
        self.plans: list[tuple[int, float, Text]] = []
        self._note(self.planner.published)
        self._log.extend(self.planner.journal.take(), self.planner.floor)

    def run(self, until: float | None = None, *, every_plan: bool = False) -> None:
        stated = (self._stated(event) or self.now for event in self._events)
        moments = [it for it in accumulate(stated, max, initial=self.now) if until is None or it <= until][1:]
        searched = self.now
        for place, (moment, event) in enumerate(zip(moments, self._events, strict=False)):
            self.now = moment
            self.entries.append(entry := Entry(event, moment))
            self.planner.receive(entry)
            if every_plan or place >= len(moments) - _LAST_EVENTS or moment >= searched + _PLAN_EVERY:
                searched = moment
                self._replan()
            elif self.planner.pending_repair.count and entry.type not in _REPORTS:
                # The sizes of an order's lots come from the plan, and later reports rest on them.
                self.planner.repair(moment)
                self._note(self.planner.published)
            self._log.extend(self.planner.journal.take(), self.planner.floor)
        if until is not None and until > self.now:
            self.now = until
            self.planner.pass_time(until)
            self._replan()

    def _replan(self) -> None:
        planner = self.planner
        if planner.pending_repair.count:
            planner.repair(self.now)
        else:
            planner.follow_drift(self.now)
        self._note(planner.published)
        planner.improve(self.now, _IMPROVEMENT)
        self._note(planner.published)

    def _note(self, published: PublishedPlan) -> None:
        if len(self.plans) < published.version:
            self.plans.append((published.version, published.made, published.reason))

    def _stated(self, event: dict[str, Any]) -> float | None:
        with suppress(ValidationError):
            return self._timeline.posix(_MOMENT.validate_python(event.get("time")))
        return None
