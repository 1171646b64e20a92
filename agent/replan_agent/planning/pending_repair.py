"""The triggers that have come since the last repair."""

from dataclasses import dataclass, field
from typing import Any

from replan_agent.floor.change import Effect
from replan_solver.messages import Text, several

_TRIGGERS_NAMED = 3
_EVENTS_KEPT = 2000


@dataclass(slots=True)
class PendingRepair:
    """Everything that the next repair has to answer."""

    triggers: list[Text] = field(default_factory=list)
    count: int = 0
    effect: Effect = field(default_factory=Effect)
    events: list[dict[str, Any]] = field(default_factory=list)
    """As they came, to tell whether a what-if has tried just these."""

    def add(self, trigger: Text, effect: Effect, event: dict[str, Any] | None = None) -> None:
        self.count += 1
        if len(self.events) < _EVENTS_KEPT:
            self.events.append(event or {})
        if trigger not in self.triggers:
            self.triggers.insert(0 if effect.immediate else len(self.triggers), trigger)
            del self.triggers[_TRIGGERS_NAMED:]
        self.effect.immediate |= effect.immediate
        self.effect.unavailable |= effect.unavailable
        self.effect.restored |= effect.restored
        self.effect.expedited |= effect.expedited
        self.effect.regraded |= effect.regraded

    @property
    def causes(self) -> dict[str, frozenset[str]]:
        """As the solver's `repair` takes them."""
        return {name: frozenset(getattr(self.effect, name)) for name in ("unavailable", "restored", "expedited")}

    @property
    def reason(self) -> Text:
        more = self.count - len(self.triggers)
        return (
            Text("plan.more_triggers", triggers=several(self.triggers), more=more)
            if more > 0
            else several(self.triggers)
        )
