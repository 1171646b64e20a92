"""Tables as events for a running agent. It remembers what they last said, so any computer may send them again."""

import hashlib
import json
import uuid
from collections.abc import Callable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, NamedTuple

from replan_adapters.files.tables.orders import OrderRow, needed_by
from replan_adapters.files.tables.reading import Sendable
from replan_solver.messages import Text, as_text
from replan_solver.shop.schema import Calendar, Machine, Material, Operator, Order, Product, Record

Event = dict[str, Any]
Send = Callable[[Sequence[Event]], Sequence[Event]]
"""From events to the results that came."""
State = Literal["new", "updated", "unchanged", "cancelled", "closed", "left out", "rejected", "unanswered"]

_STATES: dict[str, State] = {
    "import.new": "new",
    "import.cancelled": "cancelled",
    **dict.fromkeys(("import.changed", "import.fields_changed", "import.paused", "import.resumed"), "updated"),
    "import.left_out": "left out",
    **dict.fromkeys(("order.stays_cancelled", "order.stays_done", "order.closed_long_ago"), "closed"),
}
"""By the codes of a result. The first that it has counts."""
_SETTINGS = ("time_zone", "start", "due_time", "setup_needs_part", "objective", "tool_change")
DEFINITIONS: dict[str, type[Record]] = {
    "calendar": Calendar, "operator": Operator, "material": Material, "machine": Machine, "product": Product,
}  # fmt: skip
"""In the order in which they rest on each other."""
_TRIED_AT_ONCE = 300
_CREATED_NOTHING = {"event.rejected_before", "event.retracted_before"}


class Item(NamedTuple):
    kind: str
    name: str
    place: str | None
    event: Event


class Outcome(NamedTuple):
    item: Item
    state: State
    reason: str | None = None


def send_tables(read: Callable[[str | None], Sendable], tables: Sendable, send: Send, *, dry: bool) -> list[Outcome]:
    """`read` gives the tables in another time unit, should the agent count in one."""
    items = _items(tables)
    answers = _answers(items[:1], send)
    if unit := next((it.params["unit"] for it in _texts(answers[0]) if it.code == "shop.other_time_unit"), None):
        items = _items(read(unit))
        answers = _answers(items[:1], send)
    if not answers[0]:
        return [Outcome(item, "unanswered") for item in items]
    outcomes = [_outcome(items[0], answers[0])]
    at_once = _TRIED_AT_ONCE if dry else len(items)
    for first in range(1, len(items), at_once):
        part = items[first : first + at_once]
        outcomes += _sent(part, _needed_for(part, outcomes) if dry else [], send, dry=dry)
    return outcomes


def _sent(items: Sequence[Item], needed: Sequence[Item], send: Send, *, dry: bool) -> list[Outcome]:
    """An open order goes under an id of its own first. If the log has that, the order must not be created again."""
    tried = [it._replace(event=it.event | {"id": _lasting_id(it)}) for it in items]
    answers = _answers([*needed, *tried], send)[len(needed) :]
    again = {
        place: items[place]._replace(event=items[place].event | {"seen": _CREATED_NOTHING.isdisjoint(_codes(answer))})
        for place, answer in enumerate(answers)
        if answer.get("status") == "duplicate"
    }
    if again:
        # A what-if has forgotten the definitions that came with the first try.
        rest = [*needed, *(it for it in items if it.kind != "order")] if dry else []
        for place, answer in zip(again, _answers([*rest, *again.values()], send)[len(rest) :], strict=True):
            answers[place] = answer
    return [_outcome(item, answer) for item, answer in zip(items, answers, strict=True)]


def _lasting_id(item: Item) -> str:
    """Stored logs have these ids, so their making must not change."""
    if item.kind != "order" or "status" in item.event:
        return str(item.event["id"])
    digest = hashlib.sha256(json.dumps(["order.created", item.name, 1]).encode()).hexdigest()[:20]
    return f"import-{item.name[:60]}-{digest}"


def _needed_for(part: Sequence[Item], before: Sequence[Outcome]) -> list[Item]:
    """A what-if leaves nothing behind, so each begins with the changes that its rows rest on."""
    products = {item.event["order"].get("product") for item in part if item.kind == "order"}
    changed = (it.item for it in before if it.state in ("new", "updated"))
    return [
        it for it in changed if it.kind not in ("order", "machine") and (it.kind != "product" or it.name in products)
    ]


def _items(tables: Sendable) -> list[Item]:
    run, unit = uuid.uuid4().hex[:16], {"time_unit": tables.time_unit} if tables.time_unit else {}
    head = {"type": "row.imported", "source": "replan import", **unit}
    listed = [Item("shop", "settings", None, {"shop": _settings(tables)}), *_definitions(tables), *_orders(tables)]
    return [it._replace(event={"id": f"import-{run}-{number}", **head, **it.event}) for number, it in enumerate(listed)]


def _settings(tables: Sendable) -> Event:
    document = tables.document
    settings = {key: document[key] for key in _SETTINGS if key in document}
    return settings | ({"machines": [it["id"] for it in document["machines"]]} if "machines" in tables.columns else {})


def _definitions(tables: Sendable) -> Iterator[Item]:
    """Only what the tables speak of: an emptied cell puts its field back, and a missing column changes nothing."""
    document, columns = tables.document, tables.columns
    if not document:
        return
    for key in ("tool_sets", "changeovers"):
        if key in columns or key in document:
            # Tool sets that only the routings name leave the agent's copies as they are.
            shop = {key if key in columns else "tool_sets_used": document.get(key, [])}
            yield Item("shop", key.replace("_", " "), None, {"shop": shop})
    fields = {
        "calendar": [*(it for it in ("holidays", "overtime") if it in columns), *columns.get("shifts", ())],
        "machine": [
            *columns.get("machines", ()),
            *["breaks", "unavailable"] * ("downtime" in columns),
            *["calendar"] * ("shifts" in columns),
        ],
        "operator": [
            *columns.get("operators", ()),
            *["breaks"] * ("absences" in columns),
            *["calendar"] * ("shifts" in columns),
        ],
        "material": ["receipts"] * ("receipts" in columns),
        "product": ["family"],
    }
    for kind, model in DEFINITIONS.items():
        # A name in the routings alone may be one of the agent's groups.
        for it in document.get(f"{kind}s", ()) if kind != "machine" or "machines" in columns else ():
            yield Item(kind, it["id"], None, {kind: _defaults(model, fields[kind]) | it})


def _orders(tables: Sendable) -> Iterator[Item]:
    columns = [*tables.columns.get("orders", ()), *tables.columns.get("jobs", ())]
    columns += ["weight"] * ("lateness_weight" in columns)
    defaults, is_net = _defaults(Order, columns), "done" in columns or "remaining" in columns
    for it in _parts_first(tables.rows):
        event: Event = {"order": it.order, "status": it.status}
        if it.status == "open":
            event = {"order": defaults | it.order, **({"net": True, "ordered": it.ordered} if is_net else {})}
        yield Item("order", it.order["id"], it.row.place(), event)


def _parts_first(rows: Sequence[OrderRow]) -> Sequence[OrderRow]:
    """So that no order is blocked for a moment by one that is yet to come."""
    graph = {it.order["id"]: needs for it in rows if (needs := needed_by(it.order))}
    try:
        turns = {name: turn for turn, name in enumerate(TopologicalSorter(graph).static_order()) if name in graph}
    except CycleError:
        # The agent names the circle.
        return rows
    return sorted(rows, key=lambda it: turns.get(it.order["id"], -1))


def _defaults(model: type[Record], names: Sequence[str]) -> Event:
    return {name: it.default for name, it in model.model_fields.items() if name in names and not it.is_required()}


def _answers(items: Sequence[Item], send: Send) -> list[Event]:
    results = {result["id"]: result for result in reversed(send([item.event for item in items]))}
    return [results.get(item.event["id"], {}) for item in items]


def _texts(result: Event) -> list[Text]:
    try:
        return as_text(result).walk()
    except KeyError:
        # It has no reason, or one from a later version.
        return []


def _codes(result: Event) -> set[str]:
    return {text.code for text in _texts(result)}


def _outcome(item: Item, result: Event) -> Outcome:
    if not result:
        return Outcome(item, "unanswered")
    codes = _codes(result)
    state: State = next((state for code, state in _STATES.items() if code in codes), "unchanged")
    return Outcome(item, "rejected" if result["status"] == "rejected" else state, result.get("reason"))
