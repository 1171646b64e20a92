"""A file of events run on a shop, in the time that the events themselves state."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import TypeAdapter, ValidationError

from replan_agent.event_log import MemoryLog
from replan_agent.events import Entry
from replan_agent.planner import Planner, new_planner
from replan_agent.policy import Policy
from replan_agent.standing import Standing
from replan_solver.fields import Moment
from replan_solver.model import Shop
from replan_solver.shop_problem import timeline_of
from replan_solver.stopping import Stop

_MOMENT: TypeAdapter[Any] = TypeAdapter(Moment)
_FIRST_PLAN, _IMPROVEMENT = Stop(iterations=200_000), Stop(iterations=5000)
"""Counted, not timed, so that a second run gives the same."""


class Replay:
    def __init__(self, shop: Shop, policy: Policy, events: Sequence[dict[str, Any]], today: float) -> None:
        """Time begins at the shop's start, else at the first event that has a time, else `today`."""
        self._timeline, self._events = timeline_of(shop), events
        stated = (moment for event in events if (moment := self._stated(event)) is not None)
        self.now = self._timeline.origin if shop.start else next(stated, today)
        self._log = MemoryLog()
        self.planner: Planner = new_planner(shop, policy, self.now, self._log)
        self.planner.plan_afresh(self.now, "First plan", _FIRST_PLAN)
        self.entries: list[Entry] = []
        self.plans: list[tuple[int, float, str]] = []
        self._note(self.planner.standing)
        self._log.extend(self.planner.journal.take(), self.planner.floor)

    def run(self, until: float | None = None) -> None:
        for event in self._events:
            moment = max(self.now, self._stated(event) or self.now)
            if until is not None and moment > until:
                break
            self.now = moment
            self.entries.append(entry := Entry(event, moment))
            self.planner.receive(entry)
            self._replan()
        if until is not None and until > self.now:
            self.now = until
            self.planner.pass_time(until)
            self._replan()

    def _replan(self) -> None:
        planner = self.planner
        if planner.owed.count:
            planner.repair(self.now)
        else:
            planner.follow_drift(self.now)
        self._note(planner.standing)
        planner.improve(self.now, _IMPROVEMENT)
        self._note(planner.standing)
        self._log.extend(planner.journal.take(), planner.floor)

    def _note(self, standing: Standing) -> None:
        if len(self.plans) < standing.version:
            self.plans.append((standing.version, standing.made, standing.reason))

    def _stated(self, event: dict[str, Any]) -> float | None:
        with suppress(ValidationError):
            return self._timeline.posix(_MOMENT.validate_python(event.get("time")))
        return None
