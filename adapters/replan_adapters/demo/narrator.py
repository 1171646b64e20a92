"""Tells in the terminal what the floor sees on MQTT."""

import time
from itertools import groupby
from typing import Any

from replan_adapters.demo.crew import operator_of
from replan_adapters.terminal import printable

_ORDERS_SHOWN = 9
_WIDTH = 110
_DRIFT = (" ended late", " ended early", " is behind", " is ahead", " is overrunning", " has not started", " is done")


class Narrator:
    def __init__(self, begins: float) -> None:
        self.reactions: list[float] = []
        self._begins = begins
        self._awaited: dict[str, float] = {}
        self._changed: dict[str, dict[str, Any]] = {}
        self._orders: dict[str, list[tuple[str, str, str | None]]] = {}

    def trigger(self, headline: str, answer: str | None, now: float) -> None:
        self._line(f"\n[{self._minute(now)}] {headline}")
        if answer:
            self._awaited[answer] = time.perf_counter()

    def list_received(self, document: dict[str, Any]) -> None:
        machine = document["machine"]
        tasks = [(task["order"], task["operation"], operator_of(task)) for task in document["tasks"]]
        before, self._orders[machine] = self._orders.get(machine, []), tasks
        # Times that only slide are no news.
        if tasks != before:
            self._changed[machine] = document

    def plan_received(self, plan: dict[str, Any], now: float) -> None:
        """The summary follows its lists, so all of them have arrived."""
        reason, moved, version = plan["reason"], plan["measures"]["moved"], plan["plan_version"]
        lists = [it for _, it in sorted(self._changed.items()) if it["reason"].startswith(reason)]
        self._changed = {}
        is_better = reason.startswith("A better plan")
        answered = [] if is_better else [self._awaited.pop(words) for words in list(self._awaited) if words in reason]
        self.reactions += [time.perf_counter() - sent for sent in answered]
        moving = f"moving {moved} task{'s' * (moved != 1)}"
        if version == 1:
            self._line(f"\n[{self._minute(now)}] First plan: all done after {plan['measures']['makespan']:.0f} min")
        elif answered:
            self._line(f"  Plan {version} reached the floor in {self.reactions[-1] * 1000:.0f} ms, {moving}")
        elif "The quality of" in reason and not is_better:
            self._line(f"\n[{self._minute(now)}] Quality refresh (E_k): {reason[0].lower()}{reason[1:]}")
        elif not moved and (is_better or any(words in reason for words in _DRIFT)):
            return
        elif is_better:
            self._line(f"  Plan {version} is a better one that the search found, {moving}")
        else:
            self._line(f"\n[{self._minute(now)}] Plan {version}: {reason}")
        for document in lists:
            self._show(document, None if is_better else reason)

    def alert_received(self, alert: dict[str, Any]) -> None:
        self._line(f"  {'!' if alert['state'] == 'raised' else '.'} {alert['message']}")

    def _show(self, document: dict[str, Any], cause: str | None) -> None:
        loads = groupby(document["tasks"], lambda task: task.get("load") or id(task))
        names = ["+".join(sorted(map(_name, load))) for _, load in loads]
        orders = " ".join(names[:_ORDERS_SHOWN] + ["..."] * (len(names) > _ORDERS_SHOWN)) or "no work"
        self._line(f"    {document['machine']:<5} {orders}")
        if cause and (change := document["reason"].removeprefix(cause).removeprefix(": ")):
            self._line(
                f"           {change if len(change) < _WIDTH else change[:_WIDTH].rpartition('; ')[0] + '; ...'}"
            )

    def _minute(self, now: float) -> str:
        return f"minute {max(0, now - self._begins) / 60:3.0f}"

    @staticmethod
    def _line(text: str) -> None:
        print("\n".join(map(printable, text.split("\n"))), flush=True)


def _name(task: dict[str, Any]) -> str:
    name = f"[{task['order']}]" if task["status"] == "running" else task["order"]
    return f"{name} ({operator})" if (operator := operator_of(task)) else name
