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
    for head, rows in (
        (("Operator", "State", "At", "Until", ""), _operators(state)),
        (("Material", "Stock", "Needed", "Expected", "Next"), _materials(state)),
        (("Order", "State", "Due", "End", ""), _orders_in_trouble(state)),
    ):
        lines += ["", table([head, *rows[:_MOST_ROWS]])] if rows else []
        lines += [f"and {len(rows) - _MOST_ROWS} more; --json has all"] * (len(rows) > _MOST_ROWS)
    alerts = [printable(f"! {alert['message']}") for alert in state["alerts"] if not alert["kind"].startswith("order.")]
    return "\n".join(lines + [""] * bool(alerts) + alerts[:_MOST_ROWS])


def _machines(state: Mapping[str, Any]) -> str:
    head = ("Machine", "State", "Quality", *(f"{name.title()} ({state['time_unit']})" for name in _TIMES), "")
    rows = [
        (key, it["state"], f"{it['quality']:.1%}", *(f"{it[name]:,.1f}" for name in _TIMES), it["reason"])
        for key, it in state["machines"].items()
    ]
    return table([head, *rows])


def _operators(state: Mapping[str, Any]) -> Sequence[Sequence[object]]:
    """Those who are absent come first."""
    return [
        (
            key,
            it["state"],
            ", ".join(at["machine"] for at in it["at"]),
            short_time(it["until"], state["time"]),
            it["reason"],
        )
        for key, it in sorted(state["operators"].items(), key=lambda item: item[1]["state"] != "absent")
    ]


def _materials(state: Mapping[str, Any]) -> Sequence[Sequence[object]]:
    """Those with the least to spare come first."""
    rows = []
    for key, it in sorted(state["materials"].items(), key=lambda item: item[1]["stock"] - item[1]["needed"]):
        coming = [receipt for receipt in it["receipts"] if not receipt["overdue"]]
        amounts = (f"{amount:,.10g}" for amount in (it["stock"], it["needed"], sum(one["quantity"] for one in coming)))
        rows.append((key, *amounts, short_time(coming[0]["time"] if coming else None, state["time"])))
    return rows


def _orders_in_trouble(state: Mapping[str, Any]) -> Sequence[Sequence[object]]:
    today, rows = state["time"], []
    for key, order in sorted(state["orders"].items(), key=lambda item: (not item[1]["reason"], -item[1]["late_by"])):
        if order["state"] in ("paused", "blocked") or (order["late_by"] and order["state"] != "done"):
            late = f"{order['late_by']:,g} {state['time_unit']} late" if order["late_by"] else ""
            times = short_time(order["due"], today), short_time(order["end"], today)
            rows.append((key, order["state"], *times, order["reason"] or late))
    return rows
