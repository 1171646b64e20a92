"""What happens to the demo's line, in minutes from its start."""

import random
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, NamedTuple

from replan_adapters.demo.line import DemoLine

STORY_MINUTES = 112
REFRESH_MINUTES = 8
NEW_MACHINE = "MT5"
_PRODUCTS = [f"P{number}" for number in range(1, 21)]
_CENTRES = ("MT1", "MT2", "MT3", "MT4")


class StoryEvent(NamedTuple):
    minute: float
    headline: str
    act: Callable[[DemoLine], None]
    answer: str | None
    """Words in the reason of the plan that answers it, if it calls for one at once."""


def story() -> Iterator[StoryEvent]:
    urgent = {"id": "RUSH-1", "product": "P3", "priority": "urgent", "due": 65}
    yield StoryEvent(10, "An urgent order arrives", _event("order.created", order=urgent), "RUSH-1")
    yield StoryEvent(19, "MT4 is taken out of the line", _event("machine.removed", machine="MT4"), "MT4 was removed")
    yield StoryEvent(28, "Order TK18 is paused", _event("order.paused", order="TK18"), "TK18 was paused")
    joins = _event("machine.added", machine={"id": NEW_MACHINE, "groups": ["5-axis"]})
    yield StoryEvent(37, "A new five-axis machine joins", joins, f"{NEW_MACHINE} was added")
    absent = _event("operator.absent", operator="FITTER-1", until=110)
    yield StoryEvent(41, "FITTER-1 is called away before the gearbox BOX-1 is assembled", absent, "FITTER-1")
    yield StoryEvent(
        46, "A tool breaks: MT3 locks set TS3 (OPC UA)", _tool("TS3", is_broken=True), "TS3 is unavailable"
    )
    yield StoryEvent(55, "Order TK18 is resumed", _event("order.resumed", order="TK18"), "TK18 was resumed")
    yield StoryEvent(62, "The broken tool is replaced (OPC UA)", _tool("TS3", is_broken=False), "TS3 is available")
    scrap = _event("quality.measured", machine="MT2", good=14, scrap=6)
    yield StoryEvent(70, "Inspection scraps 6 of 20 pieces from MT2", scrap, None)
    yield StoryEvent(84, "MT4 is back in the line", _event("machine.added", machine={"id": "MT4"}), "MT4 was added")
    yield from _breakdown(93, "MT3", 9)
    yield from _for_ever()


def _for_ever() -> Iterator[StoryEvent]:
    rng = random.Random(1)
    for number in count(21):
        minute = STORY_MINUTES + 10 * (number - 20)
        priority = rng.choices(["normal", "high", "urgent"], [6, 2, 1])[0]
        order = {"id": f"TK{number}", "product": rng.choice(_PRODUCTS), "priority": priority, "due": minute + 150}
        headline = f"The MES sends order TK{number} ({priority})"
        yield StoryEvent(minute, headline, _event("order.created", order=order), f"TK{number} arrived")
        if number % 12 == 0:
            yield from _breakdown(minute + 2, rng.choice(_CENTRES), 6)
        elif number % 12 == 6:
            good = _event("quality.measured", machine="MT2", good=40, scrap=0)
            yield StoryEvent(minute + 5, "Inspection passes 40 pieces from MT2", good, None)


def _breakdown(minute: float, machine: str, minutes: float) -> Iterator[StoryEvent]:
    fails, runs = f"{machine} reports OutOfService (OPC UA)", f"{machine} runs again (OPC UA)"
    yield StoryEvent(minute, fails, lambda line: line.fail(machine), f"{machine} is down")
    yield StoryEvent(minute + minutes, runs, lambda line: line.restore(machine), f"{machine} is back")


def _event(type_: str, **fields: Any) -> Callable[[DemoLine], None]:
    return lambda line: line.send({"type": type_, **fields})


def _tool(tool_set: str, *, is_broken: bool) -> Callable[[DemoLine], None]:
    return lambda line: line.set_broken("MT3", tool_set, is_broken=is_broken)
