"""The floor's state for a terminal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from replan_adapters.terminal import printable, short_time, table

_MOST_ROWS = 30
_TIMES = ("working", "setup", "idle", "down")


def state_text(state: Mapping[str, Any]) -> str:
    counts = Counter(order["state"] for order in state["orders"].values())
    lines = [
        printable(f"{state['shop'] or 'The floor'} at {state['time']}, after {state['events']:,} events"),
        printable(f"Plan {state['plan_version']}: {state['reason']}"),
        f"Orders: {', '.join(f'{count} {name}' for name, count in counts.most_common()) or 'none'}",
        "",
        _machines(state),
    ]
    if orders := _orders_in_trouble(state):
        lines += ["", table([("Order", "State", "Due", "End", ""), *orders[:_MOST_ROWS]])]
        lines += [f"and {len(orders) - _MOST_ROWS} more; --json has all"] * (len(orders) > _MOST_ROWS)
    alerts = [printable(f"! {alert['message']}") for alert in state["alerts"] if not alert["kind"].startswith("order.")]
    return "\n".join(lines + [""] * bool(alerts) + alerts[:_MOST_ROWS])


def _machines(state: Mapping[str, Any]) -> str:
    head = ("Machine", "State", "Quality", *(f"{name.title()} ({state['time_unit']})" for name in _TIMES), "")
    rows = [
        (key, it["state"], f"{it['quality']:.1%}", *(f"{it[name]:,.1f}" for name in _TIMES), it["reason"])
        for key, it in state["machines"].items()
    ]
    return table([head, *rows])


def _orders_in_trouble(state: Mapping[str, Any]) -> Sequence[Sequence[object]]:
    today, rows = state["time"], []
    for key, order in sorted(state["orders"].items(), key=lambda item: (not item[1]["reason"], -item[1]["late_by"])):
        if order["state"] in ("paused", "blocked") or (order["late_by"] and order["state"] != "done"):
            late = f"{order['late_by']:,g} {state['time_unit']} late" if order["late_by"] else ""
            times = short_time(order["due"], today), short_time(order["end"], today)
            rows.append((key, order["state"], *times, order["reason"] or late))
    return rows
