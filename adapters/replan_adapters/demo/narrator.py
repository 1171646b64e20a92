"""Tells in the terminal what the floor sees on MQTT."""

import time
from typing import Any

from replan_adapters.terminal import printable

_ORDERS_SHOWN = 9


class Narrator:
    def __init__(self, begins: float) -> None:
        self.reactions: list[float] = []
        self._begins = begins
        self._sent: float | None = None
        self._changed: dict[str, dict[str, Any]] = {}

    def trigger(self, headline: str, now: float) -> None:
        self._line(f"\n[{self._minute(now)}] {headline}")
        self._sent = time.perf_counter()

    def list_received(self, document: dict[str, Any]) -> None:
        self._changed[document["machine"]] = document

    def plan_received(self, plan: dict[str, Any], now: float) -> None:
        """The summary follows its lists, so all of them have arrived."""
        lists = [it for _, it in sorted(self._changed.items()) if it["reason"].startswith(plan["reason"])]
        self._changed = {}
        moved, version = plan["measures"]["moved"], plan["plan_version"]
        if version == 1:
            self._line(f"\n[{self._minute(now)}] First plan: all done after {plan['measures']['makespan']:.0f} min")
        elif self._sent is not None and not plan["reason"].startswith("A better plan"):
            self.reactions.append(time.perf_counter() - self._sent)
            self._sent = None
            self._line(
                f"  Plan {version} reached the floor in {self.reactions[-1] * 1000:.0f} ms, moving {moved} tasks"
            )
        else:
            self._line(f"\n[{self._minute(now)}] Plan {version}: {plan['reason']}")
            if not moved:
                return
        for document in lists:
            self._show(document, plan["reason"])

    def alert_received(self, alert: dict[str, Any]) -> None:
        self._line(f"  ! {alert['message']}")

    def _show(self, document: dict[str, Any], cause: str) -> None:
        names = [f"[{task['order']}]" if task["status"] == "running" else task["order"] for task in document["tasks"]]
        orders = " ".join(names[:_ORDERS_SHOWN] + ["..."] * (len(names) > _ORDERS_SHOWN)) or "no work"
        self._line(f"  {document['machine']:<4} {orders}")
        if change := document["reason"].removeprefix(cause).removeprefix(": "):
            self._line(f"         {change}")

    def _minute(self, now: float) -> str:
        return f"minute {max(0, now - self._begins) / 60:3.0f}"

    @staticmethod
    def _line(text: str) -> None:
        print("\n".join(map(printable, text.split("\n"))), flush=True)
