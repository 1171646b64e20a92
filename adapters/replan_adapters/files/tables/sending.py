"""An orders table as events for a running agent, whose memory of event ids makes a second sending harmless."""

import hashlib
import json
import uuid
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

from replan_adapters.files.tables.reading import OrderRow, OrderTable
from replan_solver.shop.schema import Order

Event = dict[str, Any]
Send = Callable[[Sequence[Event]], Sequence[Event]]
"""From events to the results that came."""

_REJECTED_BEFORE = "this id was rejected before: "
_MOST_ATTEMPTS = 100


class Outcome(NamedTuple):
    row: OrderRow
    state: Literal["new", "updated", "sent before", "closed", "rejected", "unanswered"]
    reason: str | None = None


def send_orders(table: OrderTable, saved: datetime, send: Send) -> list[Outcome]:
    """Create each order once, then state its row as of when the file was `saved`, so that newer news stands."""
    outcomes = _create(table.rows, send)
    present = [row for row in table.rows if outcomes[row.place].state in ("new", "updated")]
    changes = [_change(row, table.fields, saved) for row in present]
    for row, (status, reason) in zip(present, _answers(changes, send), strict=True):
        if status == "unanswered":
            outcomes[row.place] = Outcome(row, "unanswered")
        elif status.startswith("rejected"):
            closed = reason.startswith("order: unknown order") or reason.endswith("is cancelled")
            outcomes[row.place] = Outcome(row, "closed") if closed else Outcome(row, "rejected", reason)
        elif outcomes[row.place].state != "new":
            outcomes[row.place] = Outcome(row, "updated" if status == "applied" else "sent before", reason or None)
    return list(outcomes.values())


def _create(rows: Sequence[OrderRow], send: Send) -> dict[str, Outcome]:
    """The id depends on the order alone, so a finished order never comes back. A rejected id is used up."""
    outcomes = {}
    for attempt in (*range(1, _MOST_ATTEMPTS), uuid.uuid4().hex):
        events = [_event("order.created", row.order, attempt) for row in rows]
        again = []
        for row, (status, reason) in zip(rows, _answers(events, send), strict=True):
            if status == "applied":
                outcomes[row.place] = Outcome(row, "new")
            elif status == "duplicate" or (reason.startswith("order.id:") and "exists already" in reason):
                outcomes[row.place] = Outcome(row, "updated")
            elif status == "unanswered":
                outcomes[row.place] = Outcome(row, "unanswered")
            else:
                outcomes[row.place] = Outcome(row, "rejected", reason)
                again += [row] * (status == "rejected before")
        rows = again
    return outcomes


def _change(row: OrderRow, fields: Sequence[str], saved: datetime) -> Event:
    """An emptied cell puts its field back. The id holds the time, or a row edited and edited back would be old news."""
    order = {field: Order.model_fields[field].default for field in fields} | row.order
    time = saved.astimezone(UTC).isoformat()
    return _event("order.changed", order, [order, time]) | {"time": time}


def _event(type_: str, order: Event, version: object) -> Event:
    digest = hashlib.sha256(json.dumps([type_, order["id"], version], sort_keys=True).encode()).hexdigest()[:20]
    return {"id": f"import-{order['id'][:60]}-{digest}", "type": type_, "source": "replan import", "order": order}


def _answers(events: Sequence[Event], send: Send) -> list[tuple[str, str]]:
    results = {result["id"]: result for result in reversed(send(events))} if events else {}
    answers = []
    for event in events:
        result = results.get(event["id"], {})
        status, reason = str(result.get("status", "unanswered")), str(result.get("reason") or "")
        before = reason.startswith(_REJECTED_BEFORE)
        answers.append(("rejected before" if before else status, reason.removeprefix(_REJECTED_BEFORE)))
    return answers
