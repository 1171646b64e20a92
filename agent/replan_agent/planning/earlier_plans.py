"""The plans that stood before the last triggers, so that undoing a slip brings back the lists that people had."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from replan_agent.events.entry import event_id
from replan_agent.events.kinds import RETRACTION
from replan_solver.plan import Plan

_KEPT = 8
_KEPT_FOR = 600.0
"""Seconds. After that, people have taken up the plan that followed."""


class _Replaced(NamedTuple):
    plan: Plan
    at: float
    by: frozenset[str | None]
    """The ids of the triggers."""


class EarlierPlans:
    """Told of every answer to triggers. It holds nothing across a restart."""

    def __init__(self) -> None:
        self._replaced: deque[_Replaced] = deque(maxlen=_KEPT)
        self._retracted: set[str] = set()

    def note_retracted(self, event_ids: Iterable[str]) -> None:
        self._retracted.update(event_ids)

    def to_repair(self, present: Plan, triggers: Sequence[Mapping[str, Any]], now: float) -> Plan:
        """The plan from before the last triggers, if these only take them back; else `present`."""
        plan, replaced, retracted = present, self._replaced, self._retracted
        if all(it.get("type") == RETRACTION for it in triggers):
            while replaced and replaced[-1].by <= retracted and now - replaced[-1].at < _KEPT_FOR:
                plan = replaced.pop().plan
        if plan is present:
            replaced.append(_Replaced(present, now, frozenset([event_id(it.get("id")) for it in triggers] or [None])))
        retracted.clear()
        return plan
