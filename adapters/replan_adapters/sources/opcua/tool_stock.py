"""Which unusable tools cost their set a copy. It spans all servers, as machines may share a magazine."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from replan_adapters.sources.opcua.signals import ToolSignals
from replan_agent.floor.state import Floor
from replan_solver.messages import Text


class Listing(NamedTuple):
    """A tool as one machine lists it, when it was last believed."""

    url: str
    tool: ToolSignals
    fault: Text | None


class ToolChange(NamedTuple):
    """A tool goes out, or with no fault comes back."""

    url: str
    tool_set: str
    name: str
    fault: Text | None


class ToolStock:
    def __init__(self, floor: Floor) -> None:
        self._listings: dict[str, dict[str, Listing]] = defaultdict(dict)
        self._out = defaultdict[str, dict[str, str]](dict, {key: dict(it.sensed) for key, it in floor.tools.items()})
        """By set: the tools that the floor counts as out, and the server that said so."""
        self._unreviewed: set[str] = set()

    def is_unusable(self, tool: ToolSignals) -> bool:
        listing = self._listings[tool.tool_set].get(tool.name)
        return bool(listing.fault) if listing else tool.name in self._out[tool.tool_set]

    def note(self, url: str, tool: ToolSignals, fault: Text | None) -> None:
        listing, listings = Listing(url, tool, fault), self._listings[tool.tool_set]
        if listings.get(tool.name) != listing:
            listings[tool.name] = listing
            self._unreviewed.add(tool.tool_set)

    def keep_only(self, url: str, kept: Collection[tuple[str, str]]) -> list[ToolChange]:
        """The server has no other tools than these."""
        changes = []
        for tool_set in sorted(self._out.keys() | self._listings.keys()):
            listings, out = self._listings[tool_set], self._out[tool_set]
            names = {name for name, it in listings.items() if it.url == url} | {it for it in out if out[it] == url}
            for name in sorted(name for name in names if (tool_set, name) not in kept):
                listings.pop(name, None)
                self._unreviewed.add(tool_set)
                if out.pop(name, None) is not None:
                    changes.append(ToolChange(url, tool_set, name, None))
        return changes

    def review(self, copies: Mapping[str, int]) -> list[ToolChange]:
        changes = []
        for tool_set in sorted(self._unreviewed):
            listings, out = self._listings[tool_set], self._out[tool_set]
            # Those that are out stay out, if there is a choice.
            ordered = sorted(listings.values(), key=lambda it: (it.tool.name not in out, it.tool.name))
            costly = _costly(ordered, copies.get(tool_set, 1))
            for name in [name for name in out if name in listings and name not in costly]:
                changes.append(ToolChange(out.pop(name), tool_set, name, None))
            for name in [name for name in costly if name not in out]:
                out[name] = listings[name].url
                changes.append(ToolChange(out[name], tool_set, name, listings[name].fault))
        self._unreviewed.clear()
        return changes


def _costly(listings: list[Listing], copies: int) -> list[str]:
    """Unusable tools, each once, less those for which a sister in the same magazine stands in."""
    families = defaultdict(list)
    for listing in listings:
        families[listing.tool.family or listing.tool.name].append(listing)
    costly: dict[object, str] = {}
    for sisters in families.values():
        unusable: dict[object, str] = {}
        for tool in (it.tool for it in sisters if it.fault):
            unusable.setdefault(tool.identity or tool.name, tool.name)
        usable = [it.tool for it in sisters if (it.tool.identity or it.tool.name) not in unusable]
        is_missed = not {it.tool.machine for it in sisters} <= {tool.machine for tool in usable}
        short = max(copies - len({tool.identity or tool.name for tool in usable}), is_missed)
        costly = dict(list(unusable.items())[:short]) | costly
    return list(costly.values())
