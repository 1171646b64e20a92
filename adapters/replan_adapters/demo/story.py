"""What happens to the demo's line, in minutes from its start."""

import random
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

STORY_MINUTES = 110
_PRODUCTS = [f"P{number}" for number in range(1, 21)]


class Happening(NamedTuple):
    minute: float
    headline: str
    event: dict[str, Any]


def story() -> Iterator[Happening]:
    urgent = {"id": "RUSH-1", "product": "P3", "priority": "urgent", "due": 65}
    yield Happening(18, "An urgent order arrives", {"type": "order.created", "order": urgent})
    yield Happening(30, "MT4 is taken out of the line", {"type": "machine.removed", "machine": "MT4"})
    yield Happening(42, "Order TK18 is paused", {"type": "order.paused", "order": "TK18"})
    machine = {"id": "MT5", "groups": ["5-axis"]}
    yield Happening(56, "A new five-axis machine joins", {"type": "machine.added", "machine": machine})
    yield Happening(70, "Order TK18 is resumed", {"type": "order.resumed", "order": "TK18"})
    yield Happening(98, "MT4 is back in the line", {"type": "machine.added", "machine": {"id": "MT4"}})
    yield from _orders_for_ever()


def _orders_for_ever() -> Iterator[Happening]:
    rng = random.Random(1)
    for number in count(21):
        minute = STORY_MINUTES + 9 * (number - 20)
        priority = rng.choices(["normal", "high", "urgent"], [6, 2, 1])[0]
        order = {"id": f"TK{number}", "product": rng.choice(_PRODUCTS), "priority": priority, "due": minute + 150}
        yield Happening(
            minute, f"The MES sends order TK{number} ({priority})", {"type": "order.created", "order": order}
        )
