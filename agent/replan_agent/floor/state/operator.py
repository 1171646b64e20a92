"""What is known about an operator."""

from dataclasses import dataclass, field
from typing import NamedTuple

from replan_agent.floor.stamps import Stamp
from replan_solver.problem import Window
from replan_solver.shop.schema import Operator


class Absence(NamedTuple):
    """With no `until`, it lasts until further notice."""

    since: int
    until: int | None
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class OperatorState:
    """An operator as last stated. It is replaced when it changes, so that what follows from it can be cached."""

    spec: Operator
    absences: tuple[Absence, ...] = ()
    """By their beginnings. They may overlap."""
    overtime: tuple[Window, ...] = ()
    """Stretches for which the operator was said to be present."""
    leaves_at: int | None = None
    """`gone_from`, while that is still to come."""
    stamps: dict[str, Stamp] = field(default_factory=dict)

    @property
    def gone_from(self) -> int | None:
        """When an absence with no end begins."""
        return next((it.since for it in self.absences if it.until is None), None)

    @property
    def is_gone(self) -> bool:
        return self.leaves_at is None and self.gone_from is not None

    def absence_at(self, tick: int) -> Absence | None:
        return next((it for it in self.absences if it.since <= tick and (it.until is None or tick < it.until)), None)
