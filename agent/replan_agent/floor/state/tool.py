"""What is known about a tool set."""

from dataclasses import dataclass, field
from typing import NamedTuple

from replan_agent.floor.stamps import Stamp


class Outage(NamedTuple):
    """One copy of a tool set that cannot be used."""

    until: int | None
    tool: str | None


@dataclass(slots=True)
class ToolState:
    """A tool set's copies, and which of them are out."""

    copies: int
    outages: list[Outage] = field(default_factory=list)
    stamps: dict[str, Stamp] = field(default_factory=dict)
    surplus: list[Outage] = field(default_factory=list)
    """Outages beyond the number of copies. Each takes effect when another ends."""
    sensed: dict[str, str] = field(default_factory=dict)
    """Tools that a server reports as unusable, and that server."""

    @property
    def is_out(self) -> bool:
        """Whether no copy is there or expected back."""
        return len(self.outages) >= self.copies and all(it.until is None for it in self.outages)
